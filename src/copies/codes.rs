//! Binary codes of a sketch's windows: the signs of their lowest frequencies.

use std::f32::consts::PI;
use std::sync::LazyLock;

use crate::kinds::sketch::SIDE;
use crate::simd::{Isa, multiversion};

const FREQUENCIES: usize = 9;
/// Lanes for the frequencies of one axis.
const PADDED: usize = 16;
/// The top bits of a code, which are looked up exactly.
pub(super) const KEY_BITS: usize = 24;
/// A window in which half the coefficients are below this is flat, and gets no code.
const FLAT: f32 = 0.02;

pub(super) type Plane = [[f32; SIDE]; SIDE];
/// A part of an axis that runs from 0 to 1.
pub(super) type Span = [f32; 2];
type Basis = [[f32; PADDED]; SIDE];

/// A sketch in one of its eight orientations, centred on mid-grey.
pub(super) fn plane(greys: &[u8; SIDE * SIDE], symmetry: u8) -> Plane {
    let flip = |at: usize, bit: u8| if symmetry & bit == 0 { at } else { SIDE - 1 - at };
    let index = |row: usize, column: usize| if symmetry & 4 == 0 { row * SIDE + column } else { column * SIDE + row };
    std::array::from_fn(|row| {
        std::array::from_fn(|column| f32::from(greys[index(flip(row, 2), flip(column, 1))]) - 128.0)
    })
}

/// The 64 lowest frequency pairs but the constant one, lowest first.
static ORDER: LazyLock<Vec<(usize, usize)>> = LazyLock::new(|| {
    let mut pairs: Vec<_> = (0..FREQUENCIES).flat_map(|u| (0..FREQUENCIES).map(move |v| (u, v))).collect();
    pairs.sort_by_key(|&(u, v)| u * u + v * v);
    pairs[1..=64].into()
});

/// Resamples a span and takes its cosine transform, as one matrix.
fn basis([low, high]: Span) -> Basis {
    let mut basis = [[0.0; PADDED]; SIDE];
    for cell in 0..SIDE {
        let centre = SIDE as f32 * low + (high - low) * (cell as f32 + 0.5);
        let tent: [f32; SIDE] =
            std::array::from_fn(|x| (1.0 - (x as f32 + 0.5 - centre).abs() / (1.5 * (high - low))).max(0.0));
        let total = tent.iter().sum::<f32>() * SIDE as f32;
        for frequency in 0..FREQUENCIES {
            let wave = (PI * frequency as f32 * (cell as f32 + 0.5) / SIDE as f32).cos() / total;
            basis.iter_mut().zip(tent).for_each(|(row, weight)| row[frequency] += wave * weight);
        }
    }
    basis
}

pub(super) struct Code {
    pub bits: u64,
    pub window: u16,
    /// The two key bits that are most likely to differ in a copy, as masks.
    pub weakest: [u64; 2],
}

/// Windows: every pair of spans, each trimmed by whole steps at its two ends.
pub(super) struct Grid {
    spans: Vec<Span>,
    bases: Vec<Basis>,
}

/// The windows of indexed pictures: coarse, but down to 60 % of a side.
pub(super) static STORED: LazyLock<Grid> = LazyLock::new(|| Grid::new(0.1, 3, 4));
/// Small trims of a picture, one of which lines up with a stored window of its original.
pub(super) static PROBE: LazyLock<Grid> = LazyLock::new(|| Grid::new(0.05, 2, 4));
/// For a single example, which may also be the original of an indexed crop.
pub(super) static SEARCH: LazyLock<Grid> = LazyLock::new(|| Grid::new(1.0 / 30.0, 9, 9));

impl Grid {
    fn new(step: f32, most: u8, total: u8) -> Self {
        let trims = (0..=most).flat_map(|a| (0..=most.min(total - a)).map(move |b| (a, b)));
        let spans: Vec<Span> = trims.map(|(a, b)| [f32::from(a) * step, 1.0 - f32::from(b) * step]).collect();
        Self { bases: spans.iter().copied().map(basis).collect(), spans }
    }

    /// The vertical and the horizontal span of a window.
    pub fn window(&self, window: u16) -> [Span; 2] {
        [self.spans[usize::from(window) / self.spans.len()], self.spans[usize::from(window) % self.spans.len()]]
    }

    pub fn codes(&self, plane: &Plane) -> Vec<Code> {
        codes(Isa::best(), &self.bases, &ORDER, plane)
    }
}

multiversion! {
    fn codes(bases: &[Basis], order: &[(usize, usize)], plane: &Plane) -> Vec<Code> {
        let mut codes = Vec::with_capacity(bases.len() * bases.len());
        for (vertical, down) in bases.iter().enumerate() {
            let mut half = [[0.0; SIDE]; FREQUENCIES];
            for (u, sums) in half.iter_mut().enumerate() {
                for (weights, row) in down.iter().zip(plane) {
                    for x in 0..SIDE {
                        sums[x] += weights[u] * row[x];
                    }
                }
            }
            for (horizontal, across) in bases.iter().enumerate() {
                let mut coefficients = [[0.0f32; PADDED]; FREQUENCIES];
                for (x, weights) in across.iter().enumerate() {
                    for u in 0..FREQUENCIES {
                        for v in 0..PADDED {
                            coefficients[u][v] += half[u][x] * weights[v];
                        }
                    }
                }
                let (mut bits, mut strong, mut weakest) = (0, 0, [u32::MAX; 2]);
                for (rank, &(u, v)) in order.iter().enumerate() {
                    bits = bits << 1 | u64::from(coefficients[u][v] > 0.0);
                    strong += usize::from(coefficients[u][v].abs() > FLAT);
                    if rank < KEY_BITS {
                        // The rank rides in the low bits of the magnitude.
                        let tagged = coefficients[u][v].abs().to_bits() & !31 | rank as u32;
                        weakest = [weakest[0].min(tagged), weakest[1].min(weakest[0].max(tagged))];
                    }
                }
                if strong >= 32 {
                    codes.push(Code { bits, window: (vertical * bases.len() + horizontal) as u16, weakest: weakest.map(|tagged| 1 << (63 - tagged % 32)) });
                }
            }
        }
        codes
    }
}
