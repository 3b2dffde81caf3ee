//! Estimates the scores of one tile, with a bound on each estimate's error.
//!
//! Most terms go through the kernels. The others, whose shape or values have no kernel, are added
//! one posting at a time.

use super::kernels::{ROOT_ERROR, add_roots, prefetch, unpack};
use super::omit::Omitted;
use super::plan::{Column, Part, Plan, Shape, Term};
use super::quantise::{Fast, ROUNDING, Rounded, batches};
use crate::index::block::{Block, Layout, TILE, tile_width};
use crate::index::values::Encoding;
use crate::index::{Segment, Statistic};
use crate::simd::{Isa, multiversion};
use crate::storage::frame::f32_at;

/// The rows whose estimates are finished together, and passed over if none of them can make it.
pub(super) const STRIDE: usize = 256;

/// Sums that straddle cache lines are slower to update.
const LINE: usize = 64;

/// Some terms, each with its postings in the tile.
pub(super) type Run<'a> = Vec<(&'a Term, Block<'a>)>;
/// The runs of each part of the plan.
pub(super) type Blocks<'a> = Vec<Vec<Run<'a>>>;

/// Where a tile lies.
#[derive(Clone, Copy)]
pub(super) struct Position<'a> {
    pub segment: &'a Segment,
    pub segment_index: usize,
    pub tile: usize,
}

impl Position<'_> {
    pub fn rows(&self) -> usize {
        (self.segment.rows() - self.tile * TILE).min(TILE)
    }

    fn slice<'c>(&self, column: &'c Column) -> &'c [[u8; 4]] {
        &column.0[self.segment_index].as_chunks().0[self.tile * TILE..][..self.rows()]
    }
}

/// One thread's buffers. All but `column` are 0 between uses.
#[derive(Default)]
pub(super) struct Buffers {
    /// One for each part with a scale, and one for all the others.
    totals: Vec<Vec<f32>>,
    sums: Vec<u16>,
    precise: Vec<f64>,
    column: Vec<u8>,
}

/// Each row's sum over some parts, which is within `error` of its total plus `shift`.
struct Sums<'a> {
    totals: &'a mut [f32],
    scales: Option<&'a [[u8; 4]]>,
    shift: f32,
    error: f32,
}

/// The estimates of a tile. Every stride must be taken, which leaves the buffers 0.
pub(super) struct Estimates<'a> {
    sums: Vec<Sums<'a>>,
    bias: Option<(&'a [[u8; 4]], f32)>,
    offset: f32,
    /// How far the offset can be off, since it stands in for the lists that were left out.
    error: f32,
    scales: Option<&'a [[u8; 4]]>,
}

impl Buffers {
    /// Lists of less than `least_worth` are left out.
    pub fn estimate<'a>(
        &'a mut self,
        isa: Isa,
        plan: &'a Plan,
        at: Position,
        blocks: &Blocks,
        least_worth: f64,
    ) -> Estimates<'a> {
        let width = tile_width(at.segment.rows(), at.tile);
        self.sums.resize(width + LINE / 2, 0);
        self.column.resize(width, 0);
        let mut used: Vec<(Option<&Column>, [f64; 2])> = Vec::new();
        let mut omitted = Omitted::default();
        for (part, blocks) in plan.parts.iter().zip(blocks) {
            let shared = used.iter().position(|other| other.0.is_none() && part.scale.is_none());
            let index = shared.unwrap_or_else(|| {
                used.push((part.scale.as_ref(), [0.0; 2]));
                used.len() - 1
            });
            self.totals.resize_with(self.totals.len().max(used.len()), Vec::new);
            self.totals[index].resize(width, 0.0);
            let omit = |term: &Fast| omitted.takes(plan, part, term, width, least_worth);
            let error = self.add_part(isa, part, at, blocks, index, omit);
            used[index].1.iter_mut().zip(error).for_each(|(sum, error)| *sum += error);
        }
        let [least, most] = omitted.range(plan);
        let sums = self.totals.iter_mut().zip(used).map(|(totals, (scale, [low, high]))| {
            totals[at.rows()..].fill(0.0);
            let (shift, error) = (((low + high) / 2.0) as f32, (1.001 * (high - low) / 2.0) as f32);
            Sums { totals: &mut totals[..at.rows()], scales: scale.map(|scale| at.slice(scale)), shift, error }
        });
        Estimates {
            sums: sums.collect(),
            bias: plan.bias.as_ref().map(|(column, factor)| (at.slice(column), *factor as f32)),
            offset: (plan.offset + (least + most) / 2.0) as f32,
            error: (1.001 * (most - least) / 2.0) as f32,
            scales: plan.scale.as_ref().map(|scale| at.slice(scale)),
        }
    }

    /// Adds a part to the `index`-th totals, and returns the least and the most that it is short of the truth.
    fn add_part(
        &mut self,
        isa: Isa,
        part: &Part,
        at: Position,
        blocks: &[Run],
        index: usize,
        mut omit: impl FnMut(&Fast) -> bool,
    ) -> [f64; 2] {
        let (totals, mut error) = (&mut self.totals[index], [0.0; 2]);
        let aligned = self.sums.as_ptr().align_offset(LINE).min(LINE / 2);
        let sums = &mut self.sums[aligned..][..totals.len()];
        let mut widen = |by: [f64; 2]| error = [error[0] + by[0], error[1] + by[1]];
        let (mut fast, mut roots, mut any_precise) = (Vec::with_capacity(part.terms.len()), Vec::new(), false);
        let lengths = &at.segment.documents.column(Statistic::Sum)[4 * at.tile * TILE..];
        for &(term, block) in blocks.iter().flatten() {
            if let Some(term) = Fast::new(part.shape, term, block) {
                fast.extend((!omit(&term)).then_some(term));
            } else if let (Shape::Root, Encoding::Fraction, Layout::Column | Layout::Bitmap) =
                (part.shape, block.encoding, block.layout)
            {
                let weight = (term.weight / 255f64.sqrt()) as f32;
                widen([-ROOT_ERROR, ROOT_ERROR].map(|share| share * term.weight.abs()));
                match block.layout {
                    Layout::Column => roots.push((block.values, weight)),
                    _ => {
                        add_roots(isa, &[(unpack(isa, block.members, block.values, &mut self.column), weight)], totals)
                    }
                }
            } else {
                any_precise = true;
                self.precise.resize(at.rows(), 0.0);
                block.for_each(|place, value| {
                    if let Some(sum) = self.precise.get_mut(place) {
                        *sum += term.weight * part.shape.apply(value, term.clip, || f32_at(lengths, place));
                    }
                });
            }
        }
        add_roots(isa, &roots, totals);
        for Rounded { batch, step, error } in batches(fast) {
            batch.add_to(isa, sums, &mut self.column);
            add_sums(isa, sums, step as f32, totals);
            widen(error);
        }
        if any_precise {
            let largest = add_precise(isa, &mut self.precise, totals);
            // A scaled part is alone in its totals, so the size of each bounds its own rounding.
            widen(
                [-ROUNDING, ROUNDING].map(|share| if part.scale.is_some() { 0.0 } else { f64::from(share * largest) }),
            );
        }
        error
    }
}

impl Estimates<'_> {
    /// Writes the least and the most that the stride's rows from `start` can score, and returns the most of all.
    pub fn take(&mut self, isa: Isa, start: usize, lows: &mut [f32], highs: &mut [f32]) -> f32 {
        let columns = self.sums.iter().map(|sums| sums.scales).chain([self.bias.map(|bias| bias.0), self.scales]);
        for column in columns.flatten() {
            (0..4 * STRIDE)
                .step_by(LINE)
                .for_each(|at| prefetch(column.as_ptr().cast(), 4 * (start + 2 * STRIDE) + at));
        }
        finish(isa, self, start, lows, highs)
    }
}

/// Turns a float's bits into an integer of the same order, and back. Integers' maximum vectorises.
#[inline(always)]
fn in_order(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

multiversion! {
    fn add_sums(sums: &mut [u16], step: f32, totals: &mut [f32]) {
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total += step * f32::from(std::mem::take(sum));
        }
    }
}

multiversion! {
    /// Returns the largest magnitude that it added.
    fn add_precise(precise: &mut [f64], totals: &mut [f32]) -> f32 {
        let mut largest = 0;
        for (total, sum) in totals.iter_mut().zip(precise) {
            let sum = std::mem::take(sum) as f32;
            *total += sum;
            largest = sum.abs().to_bits().max(largest);
        }
        f32::from_bits(largest)
    }
}

multiversion! {
    fn finish(tile: &mut Estimates, start: usize, scores: &mut [f32], errors: &mut [f32]) -> f32 {
        const ONES: [[u8; 4]; STRIDE] = [1f32.to_le_bytes(); STRIDE];
        scores.fill(tile.offset);
        errors.fill(tile.error + ROUNDING * tile.offset.abs());
        for Sums { totals, scales, shift, error: sum_error } in &mut tile.sums {
            let (scales, shift, sum_error) = (scales.map_or(&ONES[..], |scales| &scales[start..]), *shift, *sum_error);
            for (((score, error), total), &scale) in scores.iter_mut().zip(&mut *errors).zip(&mut totals[start..]).zip(scales) {
                let (sum, scale) = (std::mem::take(total) + shift, f32::from_le_bytes(scale));
                *score += scale * sum;
                *error += scale * (sum_error + ROUNDING * sum.abs());
            }
        }
        let (biases, factor) = tile.bias.map_or((&ONES[..], 0.0), |(biases, factor)| (&biases[start..], factor));
        let scales = tile.scales.map_or(&ONES[..], |scales| &scales[start..]);
        let mut most = i32::MIN;
        for (((score, error), &bias), &scale) in scores.iter_mut().zip(errors).zip(biases).zip(scales) {
            let (bias, scale) = (factor * f32::from_le_bytes(bias), f32::from_le_bytes(scale));
            let (middle, radius) = ((*score + bias) * scale, (*error + ROUNDING * bias.abs()) * scale);
            let high = middle + radius;
            // Extreme weights can overflow an estimate; then only the exact score tells.
            (*score, *error) = (middle - radius, if high.is_finite() { high } else { f32::INFINITY });
            most = most.max(in_order(error.to_bits().cast_signed()));
        }
        f32::from_bits(in_order(most).cast_unsigned())
    }
}
