//! Verifies a commit: every checksum, then the inverted file against the forward file.

use rayon::prelude::*;

use super::documents::statistics;
use super::list::Postings;
use super::manifest::Manifest;
use super::segment::Segment;
use super::snapshot::Snapshot;
use crate::error::{Error, IoContext, Result};
use crate::progress::Progress;
use crate::storage::Storage;
use crate::storage::frame::Frame;
use crate::vector::FeatureId;

/// What is wrong with the last commit; empty if it is whole.
pub(crate) fn check(storage: &dyn Storage, progress: &mut Progress) -> Result<Vec<Error>> {
    let snapshot = match Snapshot::open(storage, &[]) {
        Ok(snapshot) => snapshot,
        Err(error) => return Ok(unopenable_files(storage).filter(|all| !all.is_empty()).unwrap_or(vec![error])),
    };
    let files: Vec<&Frame> = snapshot.files().collect();
    let mut problems = Vec::new();
    for (done, file) in files.iter().enumerate() {
        progress.report("checksums", done, files.len())?;
        problems.extend(file.verify().err());
    }
    if problems.is_empty() {
        for segment in &snapshot.segments {
            if segment.descriptions.schema != snapshot.segments[0].descriptions.schema {
                problems
                    .push(segment.descriptions.frame.damaged("its feature groups are not those of the first segment"));
            }
            match compare(segment, progress) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                outcome => problems.extend(outcome.err()),
            }
        }
    }
    Ok(problems)
}

/// Opening stops at the first bad file; this names them all.
fn unopenable_files(storage: &dyn Storage) -> Option<Vec<Error>> {
    let verify = |name: &String| {
        let tag = super::manifest::tag_of(name);
        Frame::new(storage.path(name), storage.open(name).on("open", storage.path(name))?, tag)?.verify()
    };
    Some(Manifest::read(storage).ok()?.files().iter().filter_map(|name| verify(name).err()).collect())
}

/// A sum of these over a document's postings does not depend on their order, so the two files
/// can be compared with one number per document.
fn fingerprint(feature: FeatureId, value: f32) -> u64 {
    let mixed = (feature.0.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ u64::from(value.to_bits()))
        .wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed ^ mixed >> 31).wrapping_mul(0x94d0_49bb_1331_11eb)
}

fn compare(segment: &Segment, progress: &mut Progress) -> Result<()> {
    let inverted = &segment.inverted;
    let mut sums = vec![0u64; segment.rows()];
    let mut postings = Postings::default();
    let mut count = segment.counter();
    if !segment.features().is_sorted_by(|a, b| a < b) {
        return Err(inverted.offsets.damaged("its features are out of order"));
    }
    for (index, feature) in segment.features().enumerate() {
        progress.report("comparing", index, inverted.table.len())?;
        postings.clear();
        inverted.read(index, &mut postings)?;
        let live = postings.rows.iter().filter(|&&row| !segment.deletions.contains(row)).count();
        if !postings.rows.is_sorted_by(|a, b| a < b) || live != count(feature) as usize {
            return Err(inverted
                .lists
                .damaged(&format!("the list of feature {feature} is out of order or miscounted")));
        }
        for (&row, &value) in postings.rows.iter().zip(&postings.values) {
            sums[row as usize] = sums[row as usize].wrapping_add(fingerprint(feature, value));
        }
    }
    sums.into_par_iter().enumerate().try_for_each(|(row, sum)| {
        let row = row as u32;
        let vector = segment.forward.vector(row)?;
        let name = String::from_utf8_lossy(segment.documents.key(row)?);
        if vector.iter().fold(0u64, |sum, (feature, value)| sum.wrapping_add(fingerprint(feature, value))) != sum {
            return Err(inverted.lists.damaged(&format!("its postings for {name} are not those of the forward file")));
        }
        if statistics(vector.iter().map(|entry| entry.1)) != segment.documents.statistics(row) {
            return Err(segment
                .documents
                .frame
                .damaged(&format!("its statistics for {name} are not those of the forward file")));
        }
        Ok(())
    })
}
