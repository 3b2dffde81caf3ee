//! Lines two sketches up and correlates their edges. Edges, unlike brightness, tell two sunsets
//! or two objects on white apart.

use super::codes::{Plane, Span};
use crate::kinds::sketch::SIDE;

const CELLS: usize = 20;
/// Differences saturate around this many grey levels, so that no one edge decides.
const SOFTNESS: f32 = 4.0;
const MIN_OVERLAP: f32 = 0.6;
const GIVE_UP: f32 = 0.7;
const TAPS: usize = 10;

/// Where all of one picture lies in another: vertically and horizontally.
pub(super) type Placement = [Span; 2];

/// The placement of b in a if these two windows show the same thing.
pub(super) fn placement(in_a: [Span; 2], in_b: [Span; 2]) -> Placement {
    [0, 1].map(|axis| {
        let size = (in_a[axis][1] - in_a[axis][0]) / (in_b[axis][1] - in_b[axis][0]);
        let low = in_a[axis][0] - size * in_b[axis][0];
        [low, low + size]
    })
}

/// Gaussian samples of a span, clear of its ends: each one's first pixel and its weights.
fn samples([low, high]: Span) -> [(usize, [f32; TAPS]); CELLS] {
    let cell = SIDE as f32 * (high - low) / (CELLS + 2) as f32;
    let spread = 2.0 * ((0.9 * cell).powi(2) - 1.0 / 12.0);
    std::array::from_fn(|index| {
        let centre = SIDE as f32 * low + cell * (index as f32 + 1.5);
        let first = ((centre + 0.5) as usize).saturating_sub(TAPS / 2).min(SIDE - TAPS);
        let weights: [f32; TAPS] =
            std::array::from_fn(|tap| (-((first + tap) as f32 + 0.5 - centre).powi(2) / spread).exp());
        let total: f32 = weights.iter().sum();
        (first, weights.map(|weight| weight / total))
    })
}

fn edges(plane: &Plane, window: [Span; 2]) -> Vec<f32> {
    let across = samples(window[1]);
    let cells = samples(window[0]).map(|(first, weights)| {
        let mut line = [0.0; SIDE];
        for (row, weight) in plane[first..].iter().zip(weights) {
            line.iter_mut().zip(row).for_each(|(sum, grey)| *sum += weight * grey);
        }
        across
            .map(|(first, weights)| line[first..].iter().zip(weights).map(|(grey, weight)| grey * weight).sum::<f32>())
    });
    let mut steps = Vec::with_capacity(2 * CELLS * CELLS);
    cells.windows(2).for_each(|rows| steps.extend(rows[1].iter().zip(rows[0]).map(|(below, above)| below - above)));
    cells.iter().for_each(|row| steps.extend(row.windows(2).map(|pair| pair[1] - pair[0])));
    steps.iter_mut().for_each(|step| *step /= step.abs() + SOFTNESS);
    let mean = steps.iter().sum::<f32>() / steps.len() as f32;
    steps.iter_mut().for_each(|step| *step -= mean);
    steps
}

fn correlation(a: &Plane, b: &Plane, placement: Placement) -> f32 {
    let in_a = placement.map(|span| span.map(|end| end.clamp(0.0, 1.0)));
    let in_b =
        [0, 1].map(|axis| in_a[axis].map(|end| (end - placement[axis][0]) / (placement[axis][1] - placement[axis][0])));
    if !in_a.iter().chain(&in_b).all(|span| span[1] - span[0] >= MIN_OVERLAP) {
        return 0.0;
    }
    let sums = edges(a, in_a)
        .into_iter()
        .zip(edges(b, in_b))
        .fold([0.0; 3], |[pq, pp, qq], (p, q)| [pq + p * q, pp + p * p, qq + q * q]);
    sums[0] / ((sums[1] * sums[2]).sqrt() + 1e-3)
}

/// The best correlation that can be reached by nudging the most promising of `starts`.
pub(super) fn verify<'a>(a: &Plane, starts: impl Iterator<Item = (&'a Plane, Placement)>) -> f32 {
    let scored = starts.map(|(b, placement)| (correlation(a, b, placement), b, placement));
    let Some((mut best, b, mut placement)) = scored.max_by(|x, y| x.0.total_cmp(&y.0)) else { return 0.0 };
    for step in [0.02, 0.01, 0.005] {
        for _ in 0..2 {
            let before = best;
            for side in 0..4 {
                let nudged = [step, -step].into_iter().map(|nudge| {
                    let mut trial = placement;
                    trial[side / 2][side % 2] += nudge;
                    (correlation(a, b, trial), trial)
                });
                (best, placement) = nudged.into_iter().find(|trial| trial.0 > best).unwrap_or((best, placement));
            }
            if best < GIVE_UP {
                return best;
            } else if best == before {
                break;
            }
        }
    }
    best
}
