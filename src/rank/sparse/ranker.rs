//! A postings field with all that weightings need to know about it.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::plan::{PerDocument, Plan};
use super::scan::scan;
use crate::error::Result;
use crate::feature_map::FeatureMap;
use crate::index::{PostingsField, PostingsSegment, Statistic};
use crate::rank::view::View;
use crate::rank::{Scored, Selection};
use crate::simd::Isa;

/// A normaliser below this counts as 0, since its reciprocal could overflow an `f32` sum.
const SMALLEST_NORMALISER: f32 = 1e-30;

/// What some of GIFT's weightings divide a document's terms by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Normaliser {
    /// The document's largest value.
    Maximum,
    /// Its Euclidean length.
    Length,
    /// Its length after weighting each value by the feature's idf.
    WeightedLength,
}

pub(crate) struct Ranker {
    pub field: PostingsField,
    pub view: View,
    pub isa: Isa,
    /// By `Normaliser`.
    reciprocals: [OnceLock<PerDocument>; 3],
}

impl Ranker {
    pub fn new(field: PostingsField, view: View) -> Self {
        Self { field, view, isa: Isa::best(), reciprocals: Default::default() }
    }

    /// One over each document's normaliser. It is computed when a query first needs it.
    pub(super) fn reciprocals(&self, normaliser: Normaliser) -> Result<PerDocument> {
        let cache = &self.reciprocals[normaliser as usize];
        if let Some(known) = cache.get() {
            return Ok(known.clone());
        }
        let computed = match normaliser {
            Normaliser::Maximum => PerDocument::derived(&self.field, Statistic::Maximum, reciprocal),
            Normaliser::Length => PerDocument::derived(&self.field, Statistic::SquareSum, |sum| reciprocal(sum.sqrt())),
            Normaliser::WeightedLength => {
                let of_segment =
                    |sums: Vec<f64>| PerDocument::encode(sums.into_iter().map(|sum| reciprocal(sum.sqrt() as f32)));
                self.weighted_square_sums()?.into_iter().map(of_segment).collect()
            }
        };
        Ok(cache.get_or_init(|| computed).clone())
    }

    /// Σ (value · idf)² for every row of every segment, with GIFT's idf: ln(documents / count).
    /// It changes with every commit, so it is not stored.
    fn weighted_square_sums(&self) -> Result<Vec<Vec<f64>>> {
        let documents = self.field.len() as f64;
        let mut idfs = FeatureMap::default();
        for (feature, count) in self.field.features() {
            *idfs.entry(feature) = (documents / f64::from(count)).ln();
        }
        let of_row = |segment: &PostingsSegment, row: u32| {
            let mut sum = 0.0;
            segment.forward.for_each(row, |feature, value| sum += (f64::from(value) * idfs.get(feature)).powi(2))?;
            Ok(sum)
        };
        let of_segment = |segment: &PostingsSegment| {
            (0..segment.rows() as u32).into_par_iter().map(|row| of_row(segment, row)).collect()
        };
        self.field.segments.iter().map(of_segment).collect()
    }

    pub(super) fn scan(&self, plan: &Plan, selection: Selection) -> Result<Vec<Scored>> {
        scan(self.isa, &self.field, plan, selection)
    }
}

fn reciprocal(normaliser: f32) -> f32 {
    if normaliser > SMALLEST_NORMALISER { 1.0 / normaliser } else { 0.0 }
}
