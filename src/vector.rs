//! The sparse feature vector: every document, query and category is one.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use crate::error::{Error, Result};
pub use crate::feature_id::FeatureId;

/// Features with their weights. No feature occurs twice.
///
/// A vector is ordered by feature unless you sort it otherwise; the order never changes the
/// result of an operation.
///
/// ```
/// use giftr::{FeatureId, FeatureVector};
///
/// let mut vector: FeatureVector = [(FeatureId(7), 3.0), (FeatureId(2), 4.0)].into_iter().collect();
/// vector.normalise();
/// assert_eq!(vector.weight(FeatureId(2)), 0.8);
/// assert!((vector.dot(&vector) - 1.0).abs() < 1e-6);
/// ```
#[derive(Clone, Debug, Default)]
pub struct FeatureVector {
    entries: Vec<(FeatureId, f32)>,
    reordered: bool,
}

const STORED_MAGIC: [u8; 8] = *b"GIFTRVE1";
const STORED_ENTRY: usize = 12;

impl FeatureVector {
    /// A vector with no features.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes entries whose features ascend strictly.
    pub(crate) fn from_sorted(entries: Vec<(FeatureId, f32)>) -> Self {
        debug_assert!(entries.is_sorted_by(|a, b| a.0 < b.0));
        Self { entries, reordered: false }
    }

    /// The number of features.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no features.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The features and their weights, in the current order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (FeatureId, f32)> + '_ {
        self.entries.iter().copied()
    }

    /// The weight of a feature; 0 if it is absent.
    pub fn weight(&self, feature: FeatureId) -> f32 {
        let place = if self.reordered {
            self.entries.iter().position(|entry| entry.0 == feature)
        } else {
            self.entries.binary_search_by_key(&feature, |entry| entry.0).ok()
        };
        place.map_or(0.0, |place| self.entries[place].1)
    }

    /// The entries by ascending feature.
    pub(crate) fn by_feature(&self) -> Cow<'_, [(FeatureId, f32)]> {
        let mut entries = Cow::from(&self.entries);
        if self.reordered {
            entries.to_mut().sort_unstable_by_key(|entry| entry.0);
        }
        entries
    }

    /// The dot product.
    pub fn dot(&self, other: &Self) -> f64 {
        let (left, right) = (self.by_feature(), other.by_feature());
        let (mut i, mut j, mut sum) = (0, 0, 0.0);
        while let (Some(a), Some(b)) = (left.get(i), right.get(j)) {
            // Free of branches, which would be mispredicted half the time.
            sum += if a.0 == b.0 { f64::from(a.1) * f64::from(b.1) } else { 0.0 };
            i += usize::from(a.0 <= b.0);
            j += usize::from(b.0 <= a.0);
        }
        sum
    }

    /// The Euclidean length.
    pub fn norm(&self) -> f64 {
        self.iter().map(|(_, weight)| f64::from(weight).powi(2)).sum::<f64>().sqrt()
    }

    /// Scales the vector to length 1. A vector of length 0 stays as it is.
    pub fn normalise(&mut self) {
        let norm = self.norm();
        if norm > 0.0 {
            self.reweigh(|_, weight| (f64::from(weight) / norm) as f32);
        }
    }

    pub(crate) fn reweigh(&mut self, mut weigh: impl FnMut(FeatureId, f32) -> f32) {
        for (feature, weight) in &mut self.entries {
            *weight = weigh(*feature, *weight);
        }
    }

    /// Orders the entries by ascending feature.
    pub fn sort_by_feature(&mut self) {
        if std::mem::take(&mut self.reordered) {
            self.entries.sort_unstable_by_key(|entry| entry.0);
        }
    }

    /// Orders the entries by falling weight, ties by ascending feature.
    pub fn sort_by_weight(&mut self) {
        self.sort_falling(|weight| weight);
    }

    /// Orders the entries by falling absolute weight, ties by ascending feature.
    pub fn sort_by_absolute_weight(&mut self) {
        self.sort_falling(f32::abs);
    }

    fn sort_falling(&mut self, key: impl Fn(f32) -> f32) {
        self.entries.sort_unstable_by(|a, b| key(b.1).total_cmp(&key(a.1)).then(a.0.cmp(&b.0)));
        self.reordered = true;
    }

    /// Keeps the `n` largest weights, ordered by feature.
    pub fn truncate_by_weight(&mut self, n: usize) {
        self.sort_by_weight();
        self.entries.truncate(n);
        self.sort_by_feature();
    }

    /// Keeps the `n` largest absolute weights, ordered by feature.
    pub fn truncate_by_absolute_weight(&mut self, n: usize) {
        self.sort_by_absolute_weight();
        self.entries.truncate(n);
        self.sort_by_feature();
    }

    /// Takes `self` as the mean of `count` vectors and makes it the mean of those and `other`, or
    /// of those and `-other` if `inverted`.
    pub fn add_to_average(&mut self, count: usize, other: &Self, inverted: bool) {
        let share = 1.0 / (count as f64 + 1.0);
        *self = self.signed_weighted_sum(1.0 - share, other, if inverted { -share } else { share });
    }

    /// `weight · self + other_weight · other`, or [`Error::Negative`] if a component of that is
    /// negative.
    pub fn weighted_sum(&self, weight: f64, other: &Self, other_weight: f64) -> Result<Self> {
        let sum = self.signed_weighted_sum(weight, other, other_weight);
        match sum.entries.iter().find(|entry| entry.1 < 0.0) {
            Some(&(feature, _)) => Err(Error::Negative { feature }),
            None => Ok(sum),
        }
    }

    /// `weight · self + other_weight · other`. Components that come to 0 are left out.
    pub fn signed_weighted_sum(&self, weight: f64, other: &Self, other_weight: f64) -> Self {
        Self::combination([(self, weight), (other, other_weight)])
    }

    /// The sum of any number of weighted vectors, without the components that come to 0.
    pub(crate) fn combination<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let sums = Self::precise_combination(parts).into_iter().map(|(feature, sum)| (feature, sum as f32));
        Self::from_sorted(sums.filter(|entry| entry.1 != 0.0).collect())
    }

    /// The same sum in double precision, by ascending feature and with its zeros.
    pub(crate) fn precise_combination<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Vec<(FeatureId, f64)> {
        let weighted =
            parts.into_iter().flat_map(|(vector, factor)| vector.iter().map(move |(f, x)| (f, factor * f64::from(x))));
        sum_repeats(weighted.collect())
    }

    /// Whether any weight is below 0.
    pub fn has_negative(&self) -> bool {
        self.iter().any(|(_, weight)| weight < 0.0)
    }

    /// The number of bytes that [`store`](Self::store) writes.
    pub fn stored_size(&self) -> usize {
        STORED_MAGIC.len() + 8 + STORED_ENTRY * self.len()
    }

    /// Writes the vector.
    pub fn store(&self, mut out: impl Write) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(self.stored_size());
        bytes.extend(STORED_MAGIC);
        bytes.extend((self.len() as u64).to_le_bytes());
        for (feature, weight) in self.by_feature().iter() {
            bytes.extend(feature.0.to_le_bytes());
            bytes.extend(weight.to_le_bytes());
        }
        out.write_all(&bytes)
    }

    /// Reads one vector that [`store`](Self::store) wrote, and no byte beyond it.
    pub fn restore(mut input: impl Read) -> io::Result<Self> {
        fn read<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
            let mut bytes = [0; N];
            input.read_exact(&mut bytes).map(|()| bytes)
        }
        let malformed = || io::Error::new(io::ErrorKind::InvalidData, "not a stored feature vector");
        if read(&mut input)? != STORED_MAGIC {
            return Err(malformed());
        }
        let mut entries: Vec<(FeatureId, f32)> = Vec::new();
        for _ in 0..u64::from_le_bytes(read(&mut input)?) {
            let feature = FeatureId(u64::from_le_bytes(read(&mut input)?));
            if entries.last().is_some_and(|last| last.0 >= feature) {
                return Err(malformed());
            }
            entries.push((feature, f32::from_le_bytes(read(&mut input)?)));
        }
        Ok(Self::from_sorted(entries))
    }
}

fn sum_repeats<T: Copy + std::ops::AddAssign>(mut entries: Vec<(FeatureId, T)>) -> Vec<(FeatureId, T)> {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|next, kept| {
        let repeated = next.0 == kept.0;
        if repeated {
            kept.1 += next.1;
        }
        repeated
    });
    entries
}

/// The weights of a repeated feature add up.
impl FromIterator<(FeatureId, f32)> for FeatureVector {
    fn from_iter<I: IntoIterator<Item = (FeatureId, f32)>>(entries: I) -> Self {
        Self::from_sorted(sum_repeats(entries.into_iter().collect()))
    }
}

impl PartialEq for FeatureVector {
    fn eq(&self, other: &Self) -> bool {
        self.by_feature() == other.by_feature()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn vector(entries: &[(u64, f32)]) -> FeatureVector {
        entries.iter().map(|&(feature, weight)| (FeatureId(feature), weight)).collect()
    }

    fn order(vector: &FeatureVector) -> Vec<u64> {
        vector.iter().map(|entry| entry.0.0).collect()
    }

    #[test]
    fn order_changes_no_result() {
        let mut a = vector(&[(5, 1.0), (1, -4.0), (3, 2.0), (5, 2.0)]);
        let b = vector(&[(1, 1.0), (5, 2.0), (9, 7.0)]);
        assert_eq!(order(&a), [1, 3, 5]);
        a.sort_by_weight();
        assert_eq!(order(&a), [5, 3, 1]);
        assert_eq!((a.dot(&b), a.weight(FeatureId(1))), (2.0, -4.0));
        a.sort_by_absolute_weight();
        assert_eq!(order(&a), [1, 5, 3]);
        assert_eq!(a, vector(&[(1, -4.0), (3, 2.0), (5, 3.0)]));
    }

    #[test]
    fn truncation_keeps_the_largest() {
        let mut a = vector(&[(1, -4.0), (3, 2.0), (5, 3.0)]);
        let mut b = a.clone();
        a.truncate_by_weight(2);
        b.truncate_by_absolute_weight(2);
        assert_eq!((order(&a), order(&b)), (vec![3, 5], vec![1, 5]));
    }

    #[test]
    fn sums_and_averages() {
        let (a, b) = (vector(&[(1, 2.0), (2, 1.0)]), vector(&[(2, 1.0), (3, 4.0)]));
        assert_eq!(a.weighted_sum(2.0, &b, 0.5).unwrap(), vector(&[(1, 4.0), (2, 2.5), (3, 2.0)]));
        assert!(matches!(a.weighted_sum(1.0, &b, -1.0), Err(Error::Negative { feature: FeatureId(3) })));
        let difference = a.signed_weighted_sum(1.0, &b, -1.0);
        assert_eq!(difference, vector(&[(1, 2.0), (3, -4.0)]));
        assert!(difference.has_negative() && !a.has_negative());

        let mut mean = FeatureVector::new();
        mean.add_to_average(0, &a, false);
        mean.add_to_average(1, &b, true);
        assert_eq!(mean, vector(&[(1, 1.0), (3, -2.0)]));
    }

    #[test]
    fn the_zero_vector_normalises_to_itself() {
        let mut zero = vector(&[(1, 0.0)]);
        zero.normalise();
        assert_eq!(zero, vector(&[(1, 0.0)]));
    }

    #[test]
    fn restore_reads_what_store_wrote_and_refuses_less() {
        let a = vector(&[(1, -0.25), (u64::MAX, 3.0)]);
        let mut bytes = Vec::new();
        a.store(&mut bytes).unwrap();
        assert_eq!(bytes.len(), a.stored_size());
        assert_eq!(FeatureVector::restore(&bytes[..]).unwrap(), a);
        assert!((0..bytes.len()).all(|cut| FeatureVector::restore(&bytes[..cut]).is_err()));
    }
}
