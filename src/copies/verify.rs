//! Lines two sketches up and correlates their gradients. Gradients, unlike brightness, tell two
//! sunsets or two objects on white apart.

use super::geometry::{Edge, Plane, Span, Window};
use crate::kinds::sketch::SIDE;

/// The overlap of two pictures is resampled to this many cells along each side.
const CELLS: usize = 20;
/// The pixels along one axis that go into a cell.
const TAPS: usize = 10;
/// The standard deviation of a cell's blur, in cells.
const BLUR: f32 = 0.9;
/// The variance of the blur that a pixel has already, as the mean over a box.
const PIXEL_VARIANCE: f32 = 1.0 / 12.0;
/// Differences saturate around this many grey levels, so that no one contour decides.
const SOFTNESS: f32 = 4.0;
/// The share of each side that two pictures must have in common.
const MIN_OVERLAP: f32 = 0.6;
/// Keeps the correlation of featureless pictures near 0.
const MIN_ENERGY: f32 = 1e-3;
/// The distances by which a placement's edges are moved, as shares of the side.
const NUDGES: [f32; 3] = [0.02, 0.01, 0.005];
const ROUNDS_PER_NUDGE: usize = 2;
/// A correlation that is below this after a round is no copy's, and is not refined further.
const GIVE_UP: f32 = 0.7;

/// A guess at how a second picture lies in the first.
#[derive(Clone, Copy)]
pub(super) struct Alignment<'a> {
    /// The second picture, in the orientation of the first.
    pub other: &'a Plane,
    /// Where all of it lies in the first.
    pub placement: Window,
}

/// A Gaussian mean of neighbouring pixels along one axis.
#[derive(Clone, Copy)]
struct Cell {
    first_pixel: usize,
    weights: [f32; TAPS],
}

/// The cells of a span. A margin of one cell keeps them clear of its ends.
fn cells_of(span: Span) -> [Cell; CELLS] {
    let cell_width = SIDE as f32 * span.length() / (CELLS + 2) as f32;
    let twice_variance = 2.0 * ((BLUR * cell_width).powi(2) - PIXEL_VARIANCE);
    std::array::from_fn(|index| {
        let centre = SIDE as f32 * span.start + cell_width * (index as f32 + 1.5);
        let first_pixel = ((centre + 0.5) as usize).saturating_sub(TAPS / 2).min(SIDE - TAPS);
        let weights: [f32; TAPS] =
            std::array::from_fn(|tap| (-((first_pixel + tap) as f32 + 0.5 - centre).powi(2) / twice_variance).exp());
        let total: f32 = weights.iter().sum();
        Cell { first_pixel, weights: weights.map(|weight| weight / total) }
    })
}

fn resample(plane: &Plane, window: Window) -> [[f32; CELLS]; CELLS] {
    let across = cells_of(window.horizontal);
    cells_of(window.vertical).map(|down| {
        let mut line = [0.0; SIDE];
        for (row, weight) in plane[down.first_pixel..].iter().zip(down.weights) {
            for (sum, grey) in line.iter_mut().zip(row) {
                *sum += weight * grey;
            }
        }
        across.map(|cell| line[cell.first_pixel..].iter().zip(cell.weights).map(|(grey, weight)| grey * weight).sum())
    })
}

/// The softened differences between neighbouring cells of a window, less their mean.
fn gradients(plane: &Plane, window: Window) -> Vec<f32> {
    let cells = resample(plane, window);
    let mut gradients = Vec::with_capacity(2 * CELLS * CELLS);
    for [above, below] in cells.array_windows() {
        gradients.extend(below.iter().zip(above).map(|(below, above)| below - above));
    }
    for row in &cells {
        gradients.extend(row.array_windows().map(|[left, right]| right - left));
    }
    for gradient in &mut gradients {
        *gradient /= gradient.abs() + SOFTNESS;
    }
    let mean = gradients.iter().sum::<f32>() / gradients.len() as f32;
    for gradient in &mut gradients {
        *gradient -= mean;
    }
    gradients
}

/// Pearson's correlation of the gradients where two pictures overlap; 0 if they overlap too little.
fn correlation(picture: &Plane, Alignment { other, placement }: Alignment) -> f32 {
    let in_picture = placement.clamped();
    let in_other = in_picture.relative_to(placement);
    if !in_picture.has_sides_of_at_least(MIN_OVERLAP) || !in_other.has_sides_of_at_least(MIN_OVERLAP) {
        return 0.0;
    }
    let mut products = 0.0;
    let mut own_squares = 0.0;
    let mut other_squares = 0.0;
    for (own, other) in gradients(picture, in_picture).into_iter().zip(gradients(other, in_other)) {
        products += own * other;
        own_squares += own * own;
        other_squares += other * other;
    }
    products / (f32::sqrt(own_squares * other_squares) + MIN_ENERGY)
}

/// The best correlation that coordinate ascent reaches from the most promising of `starts`.
pub(super) fn best_correlation<'a>(picture: &Plane, starts: impl Iterator<Item = Alignment<'a>>) -> f32 {
    let scored = starts.map(|start| (correlation(picture, start), start));
    let Some((mut best, mut alignment)) = scored.max_by(|(a, _), (b, _)| a.total_cmp(b)) else { return 0.0 };
    // Invariant: `best` is the correlation of `alignment`, and the highest so far.
    for nudge in NUDGES {
        for _ in 0..ROUNDS_PER_NUDGE {
            let before_round = best;
            for edge in Edge::ALL {
                for distance in [nudge, -nudge] {
                    let trial = Alignment { placement: alignment.placement.nudged(edge, distance), ..alignment };
                    let trial_correlation = correlation(picture, trial);
                    if trial_correlation > best {
                        best = trial_correlation;
                        alignment = trial;
                        break;
                    }
                }
            }
            if best < GIVE_UP {
                return best;
            }
            if best == before_round {
                break;
            }
        }
    }
    best
}
