//! Scores every vector of an embedding field, and keeps the best.

use std::ops::Range;

use rayon::prelude::*;

use super::dot::{RoundedQuery, dot};
use super::profile::Centre;
use crate::index::{DocAddress, EmbeddingField};
use crate::rank::top::TopK;
use crate::rank::{Scored, Selection};
use crate::simd::Isa;

/// The vectors that one thread takes at a time: a few megabytes.
const SLOTS_PER_TASK: usize = 8192;
/// With a filter that passes fewer than one in so many, only those are multiplied.
const SELECTIVE: usize = 4;

/// The score w·d of a stored unit vector d, or with a centre w·(d − m) / |d − m|.
pub(super) struct Direction<'a> {
    weights: RoundedQuery,
    centre: Option<&'a Centre>,
    /// w·m
    mean_product: f64,
}

impl<'a> Direction<'a> {
    pub fn new(weights: &[f32], centre: Option<&'a Centre>) -> Self {
        let mean_product = centre.map_or(0.0, |centre| dot(weights, &centre.mean));
        Self { weights: RoundedQuery::new(weights), centre, mean_product }
    }

    /// The score of a slot, from the product of the weights with its codes.
    #[inline(always)]
    fn finish(&self, field: &EmbeddingField, segment: usize, slot: usize, product: f32) -> f64 {
        let scale = field.segments[segment].scale(slot);
        let cosine = f64::from(product) * f64::from(scale);
        let score = match self.centre {
            Some(centre) if scale != 0.0 => (cosine - self.mean_product) * centre.inverse_distance(segment, slot),
            _ => cosine,
        };
        // Only a damaged file gives something else. Adding 0 turns -0 into 0.
        if score.is_finite() { score + 0.0 } else { 0.0 }
    }
}

/// The best of the documents that have an embedding, best first.
pub(super) fn scan(isa: Isa, field: &EmbeddingField, direction: &Direction, selection: Selection) -> Vec<Scored> {
    let mut tasks: Vec<(usize, Range<usize>)> = Vec::new();
    let mut slots = 0;
    for (index, segment) in field.segments.iter().enumerate() {
        let starts = (0..segment.slots()).step_by(SLOTS_PER_TASK);
        tasks.extend(starts.map(|start| (index, start..segment.slots().min(start + SLOTS_PER_TASK))));
        slots += segment.slots();
    }
    let is_selective = selection.filter.is_some_and(|filter| filter.len() * SELECTIVE < slots);
    let scan = Scan { isa, field, direction, selection, is_selective };
    let run = |(segment, slots): &(usize, Range<usize>)| scan.best_of(*segment, slots.clone());
    let leaders: Vec<Vec<Scored>> =
        if slots > SLOTS_PER_TASK { tasks.par_iter().map(run).collect() } else { tasks.iter().map(run).collect() };

    let mut best = TopK::new(selection.limit);
    leaders.into_iter().flatten().for_each(|scored| best.push(scored));
    best.into_best_first()
}

struct Scan<'a> {
    isa: Isa,
    field: &'a EmbeddingField,
    direction: &'a Direction<'a>,
    selection: Selection<'a>,
    is_selective: bool,
}

impl Scan<'_> {
    fn best_of(&self, index: usize, slots: Range<usize>) -> Vec<Scored> {
        let segment = &self.field.segments[index];
        let weights = &self.direction.weights;
        let mut products = vec![0.0; slots.len()];
        if !self.is_selective {
            weights.products(self.isa, segment.codes_of(slots.clone()), &mut products);
        }
        let mut best = TopK::new(self.selection.limit);
        for (slot, product) in slots.zip(products) {
            let Some(row) = segment.live_row(slot) else { continue };
            let address = DocAddress { segment: index, row };
            if self.selection.filter.is_some_and(|filter| !filter.contains(address)) {
                continue;
            }
            let product = if self.is_selective { weights.product(self.isa, segment.codes(slot)) } else { product };
            let score = self.direction.finish(self.field, index, slot, product);
            if score >= self.selection.min_score {
                best.push(Scored { score, address });
            }
        }
        best.into_best_first()
    }
}
