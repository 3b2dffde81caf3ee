//! Verifies a segment's inverted file against its forward file.

use rayon::prelude::*;

use super::list::Postings;
use super::segment::PostingsSegment;
use super::statistics::statistics_of;
use crate::error::Result;
use crate::index::documents::DocumentTable;
use crate::progress::Progress;
use crate::vector::FeatureId;

/// A hash of one posting, by SplitMix64's multipliers. A sum of these does not depend on the order
/// of the postings, so the two files can be compared with one number for each row.
fn fingerprint(FeatureId(feature): FeatureId, value: f32) -> u64 {
    let spread = feature.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (spread ^ u64::from(value.to_bits())).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed ^ mixed >> 31).wrapping_mul(0x94d0_49bb_1331_11eb)
}

impl PostingsSegment {
    pub(in crate::index) fn check(&self, documents: &DocumentTable, progress: &mut Progress) -> Result<()> {
        let sums = self.fingerprint_lists(progress)?;
        sums.into_par_iter().enumerate().try_for_each(|(row, sum_of_lists)| {
            let row = row as u32;
            let vector = self.forward.vector(row)?;
            let name = String::from_utf8_lossy(documents.key(row)?);
            let sum = vector.iter().fold(0u64, |sum, (feature, value)| sum.wrapping_add(fingerprint(feature, value)));
            if sum != sum_of_lists {
                let cause = format!("its postings for {name} are not those of the forward file");
                return Err(self.inverted.lists.damaged(&cause));
            }
            if statistics_of(vector.iter().map(|(_, value)| value)) != self.statistics.of_row(row) {
                let cause = format!("its statistics for {name} are not those of the forward file");
                return Err(self.statistics.frame.damaged(&cause));
            }
            Ok(())
        })
    }

    /// Verifies the order and the count of each list, and sums the fingerprints of each row.
    fn fingerprint_lists(&self, progress: &mut Progress) -> Result<Vec<u64>> {
        if !self.features().is_sorted_by(|a, b| a < b) {
            return Err(self.inverted.offsets.damaged("its features are out of order"));
        }
        let mut sums = vec![0u64; self.rows()];
        let mut postings = Postings::default();
        let mut count_live = self.counter();
        for (index, feature) in self.features().enumerate() {
            progress.report("comparing", index, self.inverted.table.len())?;
            postings.clear();
            self.inverted.read(index, &mut postings)?;
            let live = postings.rows.iter().filter(|&&row| !self.deletions.contains(row)).count();
            if !postings.rows.is_sorted_by(|a, b| a < b) || live != count_live(feature) as usize {
                let cause = format!("the list of feature {feature} is out of order or miscounted");
                return Err(self.inverted.lists.damaged(&cause));
            }
            for (&row, &value) in postings.rows.iter().zip(&postings.values) {
                sums[row as usize] = sums[row as usize].wrapping_add(fingerprint(feature, value));
            }
        }
        Ok(sums)
    }
}
