//! Rounds terms to the kernels' small integers, and keeps track of what that can cost.

use super::kernels::{Batch, Lane, MAX_OCTET_FACTOR, MAX_OCTET_WEIGHT, Octet};
use super::plan::{Shape, Term};
use crate::index::block::{Block, Layout};
use crate::index::values::Encoding;

/// The terms that share the 16-bit range. Fewer get finer weights, but each batch costs a pass.
const BATCH_COST: usize = 512;
/// A term with values loses more by rounding, so it counts for more.
const VALUED_COST: usize = 8;
/// Leaves room for every weight of a batch being rounded up.
const RANGE: f64 = 63_000.0;
/// The value 1 as the kernels see it: a shifted byte, or half a byte.
const FULL: f64 = 255.0 * 256.0;
const FULL_NIBBLE: f64 = 15.0;
/// Covers the rounding of `f32` sums, relative to their terms.
pub(super) const ROUNDING: f32 = 4e-6;

/// A term that a kernel can add.
pub(super) struct Fast<'a> {
    block: Block<'a>,
    /// What a posting adds, or with values what the value 1 would add unclipped.
    pub weight: f64,
    /// From 0 to 1; `None` if values do not matter.
    clip: Option<f64>,
}

impl<'a> Fast<'a> {
    pub fn new(shape: Shape, term: &Term, block: Block<'a>) -> Option<Self> {
        let (weight, clip) = match (shape, block.encoding, block.layout) {
            (Shape::Saturating { .. }, ..) => return None,
            (_, Encoding::One, _) | (Shape::Presence, _, Layout::Places | Layout::Bitmap) => {
                (term.weight * shape.of(1.0, term.clip), None)
            }
            (Shape::Linear, Encoding::Fraction, _) => (term.weight, Some(1.0)),
            (Shape::Clipped, Encoding::Fraction, layout) if layout != Layout::Nibbles => {
                (term.weight, Some(term.clip.min(1.0)))
            }
            _ => return None,
        };
        Some(Self { block, weight, clip })
    }

    /// The magnitude of the most that it adds.
    pub fn peak(&self) -> f64 {
        self.weight.abs() * self.clip.unwrap_or(1.0)
    }

    /// The time that it takes in a tile of `width`, as measured against a column's.
    pub fn cost(&self, width: usize) -> f64 {
        let members = self.block.members.len() as f64 / width as f64;
        match self.block.layout {
            Layout::Column => 1.0,
            Layout::Nibbles => 0.5,
            Layout::Bitmap if self.is_bitmap() => 0.2,
            Layout::Bitmap => 2.0,
            Layout::Gaps => 18.0 * members,
            Layout::Places => 12.0 * members,
        }
    }

    fn is_bitmap(&self) -> bool {
        self.block.layout == Layout::Bitmap && self.clip.is_none()
    }

    /// By sign and kernel, then heaviest first, so that the terms of an octet have similar weights.
    fn order(&self) -> u64 {
        let class = u64::from(self.weight < 0.0) << 4 | u64::from(self.clip.is_some()) << 3 | self.block.layout as u64;
        class << 32 | u64::from(!(self.weight.abs() as f32).to_bits())
    }
}

/// A batch whose terms add `step` times its sums, and then from `error[0]` to `error[1]` more.
pub(super) struct Rounded<'a> {
    pub batch: Batch<'a>,
    pub step: f64,
    pub error: [f64; 2],
}

pub(super) fn batches<'a>(mut terms: Vec<Fast<'a>>) -> Vec<Rounded<'a>> {
    terms.retain(|term| term.weight != 0.0);
    terms.sort_by_cached_key(Fast::order);
    let mut batches = Vec::new();
    for mut rest in terms.chunk_by(|a, b| (a.weight < 0.0) == (b.weight < 0.0)) {
        while !rest.is_empty() {
            let mut cost = 0;
            let fits = |term: &&Fast| {
                cost += if term.clip.is_some() { VALUED_COST } else { 1 };
                cost <= BATCH_COST
            };
            let (now, later) = rest.split_at(rest.iter().take_while(fits).count());
            batches.push(round(now));
            rest = later;
        }
    }
    batches
}

/// The terms have one sign, and the bitmaps among them lie together.
fn round<'a>(terms: &[Fast<'a>]) -> Rounded<'a> {
    let peak: f64 = terms.iter().map(Fast::peak).sum();
    let most_steps = |term: &Fast| if term.is_bitmap() { MAX_OCTET_WEIGHT * MAX_OCTET_FACTOR } else { RANGE };
    let step = terms.iter().fold(peak / RANGE, |step, term| step.max(term.weight.abs() / most_steps(term)));
    let (mut batch, mut error) = (Batch::default(), [0.0; 2]);
    let mut note = |off: f64| error = [error[0] + off.min(0.0), error[1] + off.max(0.0)];

    let bitmaps: Vec<&Fast> = terms.iter().filter(|term| term.is_bitmap()).collect();
    for eight in bitmaps.chunks(8) {
        let heaviest = eight.iter().fold(0.0, |most, term| term.weight.abs().max(most)) / step;
        let factor = (heaviest / MAX_OCTET_WEIGHT + 1.0).min(MAX_OCTET_FACTOR) as u8;
        let mut octet = Octet { bitmaps: [eight[0].block.members; 8], weights: [0; 8], factor };
        for (lane, term) in eight.iter().enumerate() {
            let steps = term.weight.abs() / step;
            (octet.bitmaps[lane], octet.weights[lane]) = (term.block.members, (steps / f64::from(factor) + 0.5) as u8);
            note(steps - f64::from(octet.weights[lane]) * f64::from(factor));
        }
        batch.octets.push(octet);
    }

    for &Fast { block, weight, clip } in terms.iter().filter(|term| !term.is_bitmap()) {
        let steps = weight.abs() / step;
        let mut lane = Lane { members: block.members, codes: block.values, weight: 0, clip: 0 };
        match clip {
            None => {
                (lane.codes, lane.weight) = (&[], (steps + 0.5) as u16);
                note(steps - f64::from(lane.weight));
            }
            Some(_) if block.layout == Layout::Nibbles => {
                lane.weight = (steps / FULL_NIBBLE + 0.5) as u16;
                note(steps - f64::from(lane.weight) * FULL_NIBBLE);
            }
            Some(clip) => {
                (lane.weight, lane.clip) = ((steps * 65_536.0 / FULL + 0.5) as u16, (clip * FULL + 0.5) as u16);
                let either_way = 0.5 * clip + 0.5 * steps / FULL + 1e-4;
                note(-either_way);
                // The kernel also drops the product's fraction.
                note(either_way + 1.0);
            }
        }
        match block.layout {
            Layout::Places => batch.places.push(lane),
            Layout::Gaps => batch.gaps.push(lane),
            Layout::Bitmap => batch.packed.push(lane),
            Layout::Column => batch.columns.push(lane),
            Layout::Nibbles => batch.nibbles.push(lane),
        }
    }
    let (step, slack) = (step.copysign(terms[0].weight), 2.0 * f64::from(ROUNDING) * peak);
    let [a, b] = error.map(|steps| steps * step);
    Rounded { batch, step, error: [a.min(b) - slack, a.max(b) + slack] }
}
