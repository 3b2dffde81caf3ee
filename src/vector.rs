//! The sparse feature vector: every document, query and category is one.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use xxhash_rust::xxh3::Xxh3;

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
    /// Whether the entries may be in another order than by ascending feature.
    reordered: bool,
}

/// A stored vector is this, the number of its entries as a `u64`, and the entries; all little-endian.
const STORED_MAGIC: [u8; 8] = *b"GIFTRVE1";
const STORED_ENTRY_BYTES: usize = size_of::<u64>() + size_of::<f32>();

impl FeatureVector {
    /// A vector with no features.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes entries whose features ascend strictly.
    pub(crate) fn from_sorted(entries: Vec<(FeatureId, f32)>) -> Self {
        debug_assert!(entries.is_sorted_by(|(earlier, _), (later, _)| earlier < later));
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
        let entry = if self.reordered {
            self.entries.iter().find(|entry| feature_of(entry) == feature)
        } else {
            self.entries.binary_search_by_key(&feature, feature_of).ok().map(|index| &self.entries[index])
        };
        entry.map_or(0.0, |&(_, weight)| weight)
    }

    /// The entries by ascending feature.
    pub(crate) fn by_feature(&self) -> Cow<'_, [(FeatureId, f32)]> {
        let mut entries = Cow::from(&self.entries);
        if self.reordered {
            entries.to_mut().sort_unstable_by_key(feature_of);
        }
        entries
    }

    /// The dot product.
    pub fn dot(&self, other: &Self) -> f64 {
        let left = self.by_feature();
        let right = other.by_feature();
        let mut sum = 0.0;
        // A merge. Invariant: `sum` covers every common feature before `left[i]` and `right[j]`.
        // It is free of branches, which would be mispredicted half the time.
        let mut i = 0;
        let mut j = 0;
        while let (Some(&(feature_i, weight_i)), Some(&(feature_j, weight_j))) = (left.get(i), right.get(j)) {
            sum += if feature_i == feature_j { f64::from(weight_i) * f64::from(weight_j) } else { 0.0 };
            i += usize::from(feature_i <= feature_j);
            j += usize::from(feature_j <= feature_i);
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

    /// Replaces each weight by what `weigh` makes of it, in the current order.
    pub(crate) fn reweigh(&mut self, mut weigh: impl FnMut(FeatureId, f32) -> f32) {
        for (feature, weight) in &mut self.entries {
            *weight = weigh(*feature, *weight);
        }
    }

    /// Orders the entries by ascending feature.
    pub fn sort_by_feature(&mut self) {
        if std::mem::take(&mut self.reordered) {
            self.entries.sort_unstable_by_key(feature_of);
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
        self.entries.sort_unstable_by(|&(feature_a, weight_a), &(feature_b, weight_b)| {
            key(weight_b).total_cmp(&key(weight_a)).then(feature_a.cmp(&feature_b))
        });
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
        match sum.entries.iter().find(|&&(_, weight)| weight < 0.0) {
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
        Self::from_sorted(sums.filter(|&(_, sum)| sum != 0.0).collect())
    }

    /// The same sum in double precision, by ascending feature and with its zeros.
    pub(crate) fn precise_combination<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Vec<(FeatureId, f64)> {
        let mut entries = Vec::new();
        for (vector, factor) in parts {
            entries.extend(vector.iter().map(|(feature, weight)| (feature, factor * f64::from(weight))));
        }
        sum_repeats(entries)
    }

    /// Whether any weight is below 0.
    pub fn has_negative(&self) -> bool {
        self.iter().any(|(_, weight)| weight < 0.0)
    }

    /// The number of bytes that [`store`](Self::store) writes.
    pub fn stored_size(&self) -> usize {
        STORED_MAGIC.len() + size_of::<u64>() + STORED_ENTRY_BYTES * self.len()
    }

    /// Writes the vector.
    pub fn store(&self, mut out: impl Write) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(self.stored_size());
        bytes.extend(STORED_MAGIC);
        bytes.extend((self.len() as u64).to_le_bytes());
        for (FeatureId(id), weight) in self.by_feature().iter() {
            bytes.extend(id.to_le_bytes());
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
            if entries.last().is_some_and(|last| feature_of(last) >= feature) {
                return Err(malformed());
            }
            entries.push((feature, f32::from_le_bytes(read(&mut input)?)));
        }
        Ok(Self::from_sorted(entries))
    }
}

fn feature_of<T>(&(feature, _): &(FeatureId, T)) -> FeatureId {
    feature
}

/// One entry for each feature, ascending. The sort is stable, so weights are added in the order given.
fn sum_repeats<T: Copy + std::ops::AddAssign>(mut entries: Vec<(FeatureId, T)>) -> Vec<(FeatureId, T)> {
    entries.sort_by_key(feature_of);
    entries.dedup_by(|(feature, weight), (kept_feature, sum)| {
        let is_repeat = feature == kept_feature;
        if is_repeat {
            *sum += *weight;
        }
        is_repeat
    });
    entries
}

/// The weights of a repeated feature add up.
impl FeatureVector {
    /// A hash that only equal vectors share.
    pub(crate) fn fingerprint(&self) -> u128 {
        let mut hasher = Xxh3::new();
        for &(FeatureId(feature), weight) in self.by_feature().iter() {
            hasher.update(&feature.to_le_bytes());
            hasher.update(&weight.to_le_bytes());
        }
        hasher.digest128()
    }
}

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
        vector.iter().map(|(FeatureId(id), _)| id).collect()
    }

    /// Its orders by feature, by weight and by absolute weight all differ.
    fn mixed() -> FeatureVector {
        vector(&[(1, -4.0), (3, 2.0), (5, 3.0)])
    }

    fn overlapping_pair() -> [FeatureVector; 2] {
        [vector(&[(1, 2.0), (2, 1.0)]), vector(&[(2, 1.0), (3, 4.0)])]
    }

    fn stored(vector: &FeatureVector) -> Vec<u8> {
        let mut bytes = Vec::new();
        vector.store(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn collecting_sorts_by_feature_and_adds_repeats() {
        let collected = vector(&[(5, 1.0), (1, -4.0), (3, 2.0), (5, 2.0)]);
        assert_eq!(order(&collected), [1, 3, 5]);
        assert_eq!(collected, mixed());
    }

    #[test]
    fn sorting_by_weight_puts_the_largest_first() {
        let mut sorted = mixed();
        sorted.sort_by_weight();
        assert_eq!(order(&sorted), [5, 3, 1]);
    }

    #[test]
    fn sorting_by_absolute_weight_ignores_signs() {
        let mut sorted = mixed();
        sorted.sort_by_absolute_weight();
        assert_eq!(order(&sorted), [1, 5, 3]);
    }

    #[test]
    fn order_changes_no_result() {
        for sort in [FeatureVector::sort_by_weight, FeatureVector::sort_by_absolute_weight] {
            let mut sorted = mixed();
            sort(&mut sorted);
            assert_eq!(sorted.dot(&vector(&[(1, 1.0), (5, 2.0), (9, 7.0)])), 2.0);
            assert_eq!(sorted.weight(FeatureId(1)), -4.0);
            assert_eq!(sorted, mixed());
        }
    }

    #[test]
    fn truncation_by_weight_keeps_the_largest() {
        let mut truncated = mixed();
        truncated.truncate_by_weight(2);
        assert_eq!(order(&truncated), [3, 5]);
    }

    #[test]
    fn truncation_by_absolute_weight_ignores_signs() {
        let mut truncated = mixed();
        truncated.truncate_by_absolute_weight(2);
        assert_eq!(order(&truncated), [1, 5]);
    }

    #[test]
    fn a_weighted_sum_has_the_features_of_both() {
        let [a, b] = overlapping_pair();
        assert_eq!(a.weighted_sum(2.0, &b, 0.5).unwrap(), vector(&[(1, 4.0), (2, 2.5), (3, 2.0)]));
    }

    #[test]
    fn a_weighted_sum_names_its_negative_feature() {
        let [a, b] = overlapping_pair();
        let error = a.weighted_sum(1.0, &b, -1.0).unwrap_err();
        assert!(matches!(error, Error::Negative { feature: FeatureId(3) }), "{error:?}");
    }

    #[test]
    fn a_signed_sum_keeps_negative_weights_and_drops_zeros() {
        let [a, b] = overlapping_pair();
        assert_eq!(a.signed_weighted_sum(1.0, &b, -1.0), vector(&[(1, 2.0), (3, -4.0)]));
    }

    #[test]
    fn a_negative_weight_is_noticed() {
        assert!(mixed().has_negative());
        assert!(!vector(&[(1, 2.0), (2, 1.0)]).has_negative());
    }

    #[test]
    fn an_average_can_take_in_an_inverted_vector() {
        let [a, b] = overlapping_pair();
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
    fn restore_reads_what_store_wrote() {
        let original = vector(&[(1, -0.25), (u64::MAX, 3.0)]);
        assert_eq!(FeatureVector::restore(&stored(&original)[..]).unwrap(), original);
    }

    #[test]
    fn stored_size_is_what_store_writes() {
        assert_eq!(mixed().stored_size(), stored(&mixed()).len());
    }

    #[test]
    fn restore_refuses_a_vector_that_is_cut_short() {
        let bytes = stored(&mixed());
        for length in 0..bytes.len() {
            assert_eq!(FeatureVector::restore(&bytes[..length]).ok(), None, "cut to {length} bytes");
        }
    }
}
