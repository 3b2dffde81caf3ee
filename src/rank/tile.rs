//! Estimates the scores of one tile, with a bound on each estimate's error.
//!
//! Most terms are rounded to 16-bit weights and go through the kernels. The others, whose shape or
//! values have no kernel, are added one posting at a time.

use super::kernels::{Batch, Lane};
use super::plan::{Column, Part, Plan, Shape, Term};
use crate::index::list::{Block, Layout, TILE, tile_width};
use crate::index::values::Encoding;
use crate::index::{Segment, Statistic};
use crate::simd::{Isa, multiversion};
use crate::storage::frame::f32_at;

/// The terms that share the 16-bit range. Fewer get finer weights, but each batch costs a pass.
const BATCH_COST: usize = 256;
/// A term with values is rounded three times, so it counts for more.
const VALUED_COST: usize = 4;
/// Leaves room for every weight of a batch being rounded up.
const RANGE: f64 = 65_535.0 - 2.0 * BATCH_COST as f64;
/// The value 1 as the kernels see it.
const FULL: f64 = 255.0 * 256.0;
/// Covers the rounding of `f32` sums, relative to their terms.
const ROUNDING: f32 = 4e-6;

/// A term's postings in the tile, for each part of the plan.
pub(super) type Blocks<'a> = Vec<Vec<(&'a Term, Block<'a>)>>;

/// A term that a kernel can add.
struct Fast<'a> {
    block: Block<'a>,
    /// What a posting adds, or with values what the value 1 would add unclipped.
    weight: f64,
    /// From 0 to 1; `None` if values do not matter.
    clip: Option<f64>,
}

impl<'a> Fast<'a> {
    fn new(shape: Shape, term: &Term, block: Block<'a>) -> Option<Self> {
        let (weight, clip) = match (shape, block.encoding, block.layout) {
            (Shape::Saturating { .. }, ..) => return None,
            (_, Encoding::One, _) | (Shape::Presence, _, Layout::Places | Layout::Bitmap) => {
                (term.weight * shape.of(1.0, term.clip), None)
            }
            (Shape::Linear, Encoding::Fraction, _) => (term.weight, Some(1.0)),
            (Shape::Clipped, Encoding::Fraction, _) => (term.weight, Some(term.clip.min(1.0))),
            _ => return None,
        };
        Some(Self { block, weight, clip })
    }
}

/// Rounds terms of one sign. Returns the batch, the score of one step of its sums, and how far
/// their total can be off.
fn quantise<'a>(terms: &[Fast<'a>]) -> (Batch<'a>, f64, f64) {
    let peak: f64 = terms.iter().map(|term| term.weight.abs() * term.clip.unwrap_or(1.0)).sum();
    let step = terms.iter().fold(peak, |span, term| span.max(term.weight.abs())) / RANGE;
    let (mut batch, mut error) = (Batch::default(), 0.0);
    for &Fast { block, weight, clip } in terms {
        let steps = weight.abs() / step;
        let lane = match clip {
            None => Lane { members: block.members, codes: &[], weight: (steps + 0.5) as u16, clip: 0 },
            Some(clip) => Lane {
                members: block.members,
                codes: block.values,
                weight: (steps * 65_536.0 / FULL + 0.5) as u16,
                clip: (clip * FULL + 0.5) as u16,
            },
        };
        error += clip.map_or((steps - f64::from(lane.weight)).abs(), |clip| 1.0 + 0.5 * clip + 0.5 * steps / FULL);
        match (block.layout, clip) {
            (Layout::Places, _) => batch.places.push(lane),
            (Layout::Column, _) => batch.columns.push(lane),
            (Layout::Bitmap, None) => batch.bitmaps.push(lane),
            (Layout::Bitmap, Some(_)) => batch.packed.push(lane),
        }
    }
    (batch, step.copysign(terms[0].weight), error * step + f64::from(ROUNDING) * peak)
}

/// One thread's buffers. After `estimate`, each score is within `error` of `score`.
#[derive(Default)]
pub(super) struct Tile {
    pub score: Vec<f32>,
    pub error: Vec<f32>,
    /// All 0 between uses, as are `part` and `precise`.
    sums: Vec<u16>,
    part: Vec<f32>,
    precise: Vec<f64>,
}

/// Where a tile lies.
#[derive(Clone, Copy)]
pub(super) struct Position<'a> {
    pub segment: &'a Segment,
    pub segment_index: usize,
    pub tile: usize,
}

impl Position<'_> {
    fn slice<'c>(&self, column: &'c Column) -> &'c [[u8; 4]] {
        &column.0[self.segment_index].as_chunks().0[self.tile * TILE..]
    }
}

impl Tile {
    pub fn estimate(&mut self, isa: Isa, plan: &Plan, at: Position, blocks: &Blocks) {
        let rows = (at.segment.rows() - at.tile * TILE).min(TILE);
        self.score.clear();
        self.score.resize(rows, 0.0);
        self.error.clear();
        self.error.resize(rows, 0.0);
        self.part.resize(rows, 0.0);
        self.sums.resize(tile_width(at.segment.rows(), at.tile), 0);

        let mut unscaled_error = 0.0;
        for (part, blocks) in plan.parts.iter().zip(blocks) {
            let error = self.add_part(isa, part, at, blocks) as f32;
            match &part.scale {
                Some(scale) => {
                    add_scaled(isa, &mut self.part, at.slice(scale), error, &mut self.score, &mut self.error)
                }
                None => unscaled_error += error,
            }
        }
        let (offset, error) = (plan.offset as f32, unscaled_error + ROUNDING * plan.offset.abs() as f32);
        let bias = plan.bias.as_ref().map(|(column, factor)| (at.slice(column), *factor as f32));
        finish(
            isa,
            &mut self.score,
            &mut self.error,
            (offset, error),
            bias,
            plan.scale.as_ref().map(|scale| at.slice(scale)),
        );
    }

    /// Adds a part to `part` if it has a scale, else to `score`. Returns the error of its kernels.
    fn add_part(&mut self, isa: Isa, part: &Part, at: Position, blocks: &[(&Term, Block)]) -> f64 {
        let target = if part.scale.is_some() { &mut self.part } else { &mut self.score };
        let (mut fast, mut any_precise) = (Vec::with_capacity(blocks.len()), false);
        let lengths = &at.segment.documents.column(Statistic::Sum)[4 * at.tile * TILE..];
        for &(term, block) in blocks {
            if let Some(term) = Fast::new(part.shape, term, block) {
                fast.extend((term.weight != 0.0).then_some(term));
                continue;
            }
            any_precise = true;
            self.precise.resize(target.len(), 0.0);
            block.for_each(|place, value| {
                if let Some(sum) = self.precise.get_mut(place) {
                    *sum += term.weight * part.shape.apply(value, term.clip, || f32_at(lengths, place));
                }
            });
        }
        if any_precise {
            add_precise(
                isa,
                &mut self.precise,
                part.scale.as_ref().map(|scale| at.slice(scale)),
                target,
                &mut self.error,
            );
        }

        // Lists of one layout go together, which keeps the kernels' groups full.
        fast.sort_by_key(|term| (term.weight < 0.0, term.block.layout as u8));
        let mut error = 0.0;
        for mut rest in fast.chunk_by(|a, b| (a.weight < 0.0) == (b.weight < 0.0)) {
            while !rest.is_empty() {
                let mut cost = 0;
                let fits = |term: &&Fast| {
                    cost += if term.clip.is_some() { VALUED_COST } else { 1 };
                    cost <= BATCH_COST
                };
                let (terms, later) = rest.split_at(rest.iter().take_while(fits).count());
                let (batch, step, batch_error) = quantise(terms);
                batch.add_to(isa, &mut self.sums);
                add_sums(isa, &mut self.sums, step as f32, target);
                (error, rest) = (error + batch_error, later);
            }
        }
        error
    }
}

multiversion! {
    fn add_sums(sums: &mut [u16], step: f32, target: &mut [f32]) {
        let (rows, padding) = sums.split_at_mut(target.len());
        for (total, sum) in target.iter_mut().zip(rows) {
            *total += step * f32::from(std::mem::take(sum));
        }
        padding.fill(0);
    }
}

multiversion! {
    fn add_precise(precise: &mut [f64], scales: Option<&[[u8; 4]]>, target: &mut [f32], errors: &mut [f32]) {
        for (row, ((sum, total), error)) in precise.iter_mut().zip(target).zip(errors).enumerate() {
            let sum = std::mem::take(sum) as f32;
            *total += sum;
            *error += ROUNDING * sum.abs() * scales.map_or(1.0, |scales| f32::from_le_bytes(scales[row]));
        }
    }
}

multiversion! {
    fn add_scaled(part: &mut [f32], scales: &[[u8; 4]], part_error: f32, scores: &mut [f32], errors: &mut [f32]) {
        for (((sum, &scale), score), error) in part.iter_mut().zip(scales).zip(scores).zip(errors) {
            *score += f32::from_le_bytes(scale) * std::mem::take(sum);
            *error += f32::from_le_bytes(scale) * part_error;
        }
    }
}

multiversion! {
    fn finish(scores: &mut [f32], errors: &mut [f32], constant: (f32, f32), bias: Option<(&[[u8; 4]], f32)>, scales: Option<&[[u8; 4]]>) {
        for (score, error) in scores.iter_mut().zip(errors.iter_mut()) {
            (*score, *error) = (*score + constant.0, *error + constant.1);
        }
        if let Some((biases, factor)) = bias {
            for ((score, error), &bias) in scores.iter_mut().zip(errors.iter_mut()).zip(biases) {
                let bias = factor * f32::from_le_bytes(bias);
                (*score, *error) = (*score + bias, *error + ROUNDING * bias.abs());
            }
        }
        for ((score, error), &scale) in scores.iter_mut().zip(errors).zip(scales.unwrap_or_default()) {
            (*score, *error) = (*score * f32::from_le_bytes(scale), *error * f32::from_le_bytes(scale));
        }
    }
}
