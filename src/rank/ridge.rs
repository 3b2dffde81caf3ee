//! Ridge regression in the dual, which suits few examples with many features.

use rayon::prelude::*;

use crate::feature_map::FeatureMap;
use crate::simd::{Isa, multiversion};
use crate::vector::FeatureVector;

/// What is added to the diagonal of the Gram matrix of unit vectors.
pub(crate) const RIDGE: f64 = 0.5;

/// A few vectors, inverted, for the dot products of another with all of them.
pub(crate) struct Products {
    len: usize,
    /// Each feature's range in `postings`.
    ranges: FeatureMap<(u32, u32)>,
    postings: Vec<(u32, f32)>,
}

impl Products {
    pub fn new<'a>(vectors: impl IntoIterator<Item = &'a FeatureVector>) -> Self {
        let vectors: Vec<_> = vectors.into_iter().collect();
        let mut ranges = FeatureMap::<(u32, u32)>::default();
        vectors.iter().flat_map(|vector| vector.iter()).for_each(|(feature, _)| ranges.entry(feature).1 += 1);
        let mut total = 0;
        for (feature, (_, count)) in ranges.to_sorted() {
            *ranges.entry(feature) = (total, total);
            total += count;
        }
        let mut postings = vec![(0, 0.0); total as usize];
        for (index, vector) in (0..).zip(&vectors) {
            for (feature, value) in vector.iter() {
                let end = &mut ranges.entry(feature).1;
                postings[*end as usize] = (index, value);
                *end += 1;
            }
        }
        Self { len: vectors.len(), ranges, postings }
    }

    pub fn with(&self, vector: &FeatureVector) -> Vec<f64> {
        let mut products = vec![0.0; self.len];
        for (feature, weight) in vector.iter() {
            let (start, end) = self.ranges.get(feature);
            for &(index, value) in &self.postings[start as usize..end as usize] {
                products[index as usize] += f64::from(weight) * f64::from(value);
            }
        }
        products
    }
}

multiversion! {
    /// Sums in a fixed order, so that every instruction set gives the same result.
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<16>(), b[..a.len()].as_chunks::<16>());
        let mut sums = [0.0; 16];
        for (a, b) in a_lanes.iter().zip(b_lanes) {
            for lane in 0..16 {
                sums[lane] += a[lane] * b[lane];
            }
        }
        sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
    }
}

/// Solves `(gram + RIDGE · I) x = target` for each target, by Cholesky's method.
pub(crate) fn solve(mut gram: Vec<Vec<f64>>, mut targets: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let isa = Isa::best();
    for index in 0..gram.len() {
        let (above, rest) = gram.split_at_mut(index);
        let row = &mut rest[0];
        for (column, earlier) in above.iter().enumerate() {
            row[column] = (row[column] - dot(isa, &row[..column], earlier)) / earlier[column];
        }
        // In exact arithmetic the pivot is at least the ridge.
        row[index] = (row[index] + RIDGE - dot(isa, &row[..index], row)).max(RIDGE / 2.0).sqrt();
    }
    targets.par_iter_mut().for_each(|x| {
        for (index, row) in gram.iter().enumerate() {
            x[index] = (x[index] - dot(isa, &x[..index], row)) / row[index];
        }
        for (index, row) in gram.iter().enumerate().rev() {
            let solved = x[index] / row[index];
            x[index] = solved;
            x[..index].iter_mut().zip(row).for_each(|(x, factor)| *x -= solved * factor);
        }
    });
    targets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::FeatureId;

    #[test]
    fn the_solution_satisfies_the_system() {
        let vectors: Vec<FeatureVector> =
            (0..40u64).map(|i| (0..9).map(|f| (FeatureId((i * f) % 23), (i + f) as f32 / 50.0)).collect()).collect();
        let products = Products::new(&vectors);
        let target: Vec<f64> = (0..40).map(|i| f64::from(i % 2)).collect();
        let solution =
            solve(vectors.iter().map(|vector| products.with(vector)).collect(), vec![target.clone()]).remove(0);
        for (i, vector) in vectors.iter().enumerate() {
            let fitted: f64 = vectors.iter().zip(&solution).map(|(other, x)| vector.dot(other) * x).sum();
            assert!((fitted + RIDGE * solution[i] - target[i]).abs() < 1e-9);
        }
    }
}
