//! What `best` knows about a collection as a whole: its mean, and each document's relation to it.
//!
//! These figures are stored as annexes of the index. They are frozen between recomputations, so
//! that a small update need not touch the other segments.

use rayon::prelude::*;

use super::plan::Column;
use super::view::{View, rarity};
use crate::error::{Error, Result};
use crate::feature_map::FeatureMap;
use crate::index::{DocAddress, FeatureTable, Snapshot, Writer};
use crate::kinds::FeatureKind;
use crate::progress::Progress;
use crate::storage::frame::{Frame, f32_at, u64_at};
use crate::vector::{FeatureId, FeatureVector};

const HEADER: usize = 24;
/// The profile is computed again when this share of the collection has changed.
const STALE_SHARE: f64 = 0.1;
/// The mean is taken as if there were this many more, empty documents. That fades centring out
/// in collections too small to have a meaningful mean.
const DAMPING: usize = 10;
/// Documents per task, and per progress report.
const TASK: usize = 512;
const ROUND: usize = 32 * TASK;

/// Subtracting only part of the mean keeps what a collection's documents have in common visible.
fn shrinkage(kind: FeatureKind) -> f64 {
    if kind == FeatureKind::Classic { 0.6 } else { 0.9 }
}

/// The mean and the rarity of each feature.
pub(super) struct Profile {
    changes: u64,
    unseen_rarity: f32,
    /// The mean's squared length.
    pub mean_square: f64,
    table: FeatureTable<16>,
}

impl Profile {
    pub fn read(annex: &Frame) -> Result<Self> {
        let body = annex.body();
        let table = body
            .get(HEADER..)
            .and_then(|table| FeatureTable::new(body.slice_ref(table)))
            .ok_or_else(|| annex.damaged("it ends inside a record"))?;
        Ok(Self {
            changes: u64_at(body, 0),
            unseen_rarity: rarity(0, u64_at(body, 1) as usize),
            mean_square: f64::from_bits(u64_at(body, 2)),
            table,
        })
    }

    fn figures(&self, index: usize) -> (f32, f32) {
        (f32_at(self.table.payload(index), 0), f32_at(self.table.payload(index), 1))
    }

    /// Gives the mean and the rarity of ascending features.
    pub fn finder(&self) -> impl FnMut(FeatureId) -> (f32, f32) + '_ {
        let mut find = self.table.finder();
        move |feature| find(feature).map_or((0.0, self.unseen_rarity), |index| self.figures(index))
    }
}

/// The columns of the segments' annexes.
pub(super) struct Norms {
    /// The dot product of each unit vector with the mean.
    pub mean_product: Column,
    /// One over each unit vector's distance from the mean.
    pub inverse_distance: Column,
    /// For each group, what turns shaped values into the unit vector's.
    pub factors: Vec<Column>,
}

impl Norms {
    pub fn read(snapshot: &Snapshot, view: &View) -> Result<Self> {
        let count = 2 + view.schema.groups.len();
        let column = |index: usize| {
            let slices = snapshot.segments.iter().map(|segment| match (&segment.annex, 4 * segment.rows()) {
                (Some(annex), width) if annex.body().len() == count * width => {
                    Ok(annex.body().slice(index * width..(index + 1) * width))
                }
                (Some(annex), _) => Err(annex.damaged("it does not fit its segment")),
                (None, _) => Err(Error::damaged(segment.documents.frame.path(), "its segment has no annex")),
            });
            slices.collect::<Result<_>>().map(Column)
        };
        Ok(Self {
            mean_product: column(0)?,
            inverse_distance: column(1)?,
            factors: (2..count).map(column).collect::<Result<_>>()?,
        })
    }
}

/// One over the distance from the mean of a unit vector, or 0 for an empty one.
pub(super) fn inverse_distance(unit: &FeatureVector, mean_product: f64, mean_square: f64) -> f64 {
    if unit.is_empty() { 0.0 } else { 1.0 / (1.0 - 2.0 * mean_product + mean_square).max(1e-6).sqrt() }
}

/// Brings the staged index's annexes up to date: if `exact` or after many changes all of them,
/// else only those of new segments.
pub(crate) fn refresh(writer: &mut Writer, view: &View, exact: bool, progress: &mut Progress) -> Result<()> {
    writer.flush(progress)?;
    let snapshot = writer.staged();
    let tolerated = if exact { 0.0 } else { STALE_SHARE * snapshot.len() as f64 };
    let current = snapshot.annex.as_ref().and_then(|annex| annex.verify().and_then(|()| Profile::read(annex)).ok());
    let stale = current.is_none_or(|profile| snapshot.manifest.changes.abs_diff(profile.changes) as f64 > tolerated);
    if stale {
        writer.set_annex(None, &compute_profile(&snapshot, view, progress)?)?;
    }
    let due: Vec<usize> =
        (0..snapshot.segments.len()).filter(|&index| stale || snapshot.segments[index].annex.is_none()).collect();
    let Some(annex) = writer.staged().annex.clone().filter(|_| !due.is_empty()) else { return Ok(()) };
    let profile = Profile::read(&annex)?;
    let mut known = FeatureMap::default();
    (0..profile.table.len()).for_each(|index| *known.entry(profile.table.feature(index)) = profile.figures(index));
    for segment in due {
        writer.set_annex(Some(segment), &compute_norms(&snapshot, segment, view, &profile, &known, progress)?)?;
    }
    Ok(())
}

fn compute_profile(snapshot: &Snapshot, view: &View, progress: &mut Progress) -> Result<Vec<u8>> {
    let (features, documents) = (snapshot.features(), snapshot.len());
    let mut rarities = FeatureMap::default();
    features.iter().for_each(|&(feature, count)| *rarities.entry(feature) = rarity(count as usize, documents));
    let addresses: Vec<DocAddress> = snapshot.addresses().collect();
    let sum_of = |task: &[DocAddress]| {
        let mut sums = FeatureMap::<f64>::default();
        for &address in task {
            let mut unit = snapshot.vector(address)?;
            view.normalise(&mut unit, |feature| rarities.get(feature));
            unit.iter().for_each(|(feature, value)| *sums.entry(feature) += f64::from(value));
        }
        Ok(sums.to_sorted())
    };
    // Tasks of a fixed size, added in order, give the same sums on any number of threads.
    let mut sums = FeatureMap::<f64>::default();
    for (index, round) in addresses.chunks(ROUND).enumerate() {
        progress.report("averaging", index * ROUND, documents)?;
        let partial: Vec<_> = round.par_chunks(TASK).map(sum_of).collect::<Result<_>>()?;
        partial.into_iter().flatten().for_each(|(feature, sum)| *sums.entry(feature) += sum);
    }
    let mean = |feature| (shrinkage(view.kind) * sums.get(feature) / (documents + DAMPING) as f64) as f32;
    let mean_square: f64 = features.iter().map(|entry| f64::from(mean(entry.0)).powi(2)).sum();
    let mut body = [snapshot.manifest.changes, documents as u64, mean_square.to_bits()].map(u64::to_le_bytes).concat();
    for (feature, _) in features {
        body.extend(feature.0.to_le_bytes());
        body.extend([mean(feature), rarities.get(feature)].map(f32::to_le_bytes).as_flattened());
    }
    Ok(body)
}

fn compute_norms(
    snapshot: &Snapshot,
    segment: usize,
    view: &View,
    profile: &Profile,
    known: &FeatureMap<(f32, f32)>,
    progress: &mut Progress,
) -> Result<Vec<u8>> {
    let figures_of = |row: usize| {
        let mut unit = snapshot.vector(DocAddress { segment, row: row as u32 })?;
        let factors = view.normalise(&mut unit, |feature| {
            Some(known.get(feature).1).filter(|&rarity| rarity > 0.0).unwrap_or(profile.unseen_rarity)
        });
        let product: f64 = unit.iter().map(|(feature, value)| f64::from(value) * f64::from(known.get(feature).0)).sum();
        Ok([vec![product, inverse_distance(&unit, product, profile.mean_square)], factors].concat())
    };
    let rows = snapshot.segments[segment].rows();
    let mut body = vec![[0; 4]; rows * (2 + view.schema.groups.len())];
    for start in (0..rows).step_by(ROUND) {
        progress.report("centring", start, rows)?;
        let round: Vec<Vec<f64>> =
            (start..rows.min(start + ROUND)).into_par_iter().map(figures_of).collect::<Result<_>>()?;
        for (row, figures) in (start..).zip(round) {
            figures.into_iter().enumerate().for_each(|(column, figure)| {
                body[column * rows + row] = (figure.min(f32::MAX.into()) as f32).to_le_bytes()
            });
        }
    }
    Ok(body.into_flattened())
}
