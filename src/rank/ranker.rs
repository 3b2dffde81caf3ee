//! A snapshot with all that weightings need to know about it.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::plan::{Column, Plan};
use super::scan::{Selection, scan};
use super::top::Scored;
use super::view::View;
use crate::error::Result;
use crate::feature_map::FeatureMap;
use crate::index::{Segment, Snapshot, Statistic};
use crate::simd::Isa;

/// What some of GIFT's weightings divide a document's terms by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Normaliser {
    Maximum,
    Length,
    /// The length after weighting each value by the logarithm of its collection frequency.
    WeightedLength,
}

pub(crate) struct Ranker {
    pub snapshot: Arc<Snapshot>,
    pub view: View,
    pub isa: Isa,
    reciprocals: [OnceLock<Column>; 3],
}

impl Ranker {
    pub fn new(snapshot: Arc<Snapshot>, view: View) -> Self {
        Self { snapshot, view, isa: Isa::best(), reciprocals: Default::default() }
    }

    /// One over each document's normaliser. It is computed when a query first needs it.
    pub(super) fn reciprocals(&self, normaliser: Normaliser) -> Result<Column> {
        let cell = &self.reciprocals[normaliser as usize];
        if let Some(column) = cell.get() {
            return Ok(column.clone());
        }
        let reciprocal = |value: f32| if value > 1e-30 { 1.0 / value } else { 0.0 };
        let column = match normaliser {
            Normaliser::Maximum => Column::derived(&self.snapshot, Statistic::Maximum, reciprocal),
            Normaliser::Length => Column::derived(&self.snapshot, Statistic::SquareSum, |sum| reciprocal(sum.sqrt())),
            Normaliser::WeightedLength => {
                let sums = self.weighted_square_sums()?;
                Column(
                    sums.into_iter()
                        .map(|sums| Column::encode(sums.into_iter().map(|sum| reciprocal(sum.sqrt() as f32))))
                        .collect(),
                )
            }
        };
        Ok(cell.get_or_init(|| column).clone())
    }

    /// Σ (x · ln c)² for every row of every segment. It changes with every commit, so it is not stored.
    pub fn weighted_square_sums(&self) -> Result<Vec<Vec<f64>>> {
        let mut logarithms = FeatureMap::default();
        for (feature, count) in self.snapshot.features() {
            *logarithms.entry(feature) = (self.snapshot.len() as f64 / f64::from(count)).ln();
        }
        let of_segment = |segment: &Segment| {
            let of_row = |row| {
                let mut sum = 0.0;
                segment
                    .forward
                    .for_each(row, |feature, value| sum += (f64::from(value) * logarithms.get(feature)).powi(2))
                    .map(|()| sum)
            };
            (0..segment.entry.documents).into_par_iter().map(of_row).collect()
        };
        self.snapshot.segments.iter().map(of_segment).collect()
    }

    pub(super) fn scan(&self, plan: &Plan, selection: Selection) -> Result<Vec<Scored>> {
        scan(self.isa, &self.snapshot, plan, selection)
    }
}
