//! Perceptual hashes of a sketch's windows. As in pHash, a code is the signs of the lowest
//! frequencies of the discrete cosine transform.

use std::f32::consts::PI;
use std::sync::LazyLock;

use super::geometry::{Plane, Span, Window};
use crate::kinds::sketch::SIDE;
use crate::simd::{Isa, multiversion};

const CODE_BITS: usize = 64;
/// The top bits of a code, which are looked up exactly. They are its lowest frequencies, and so the
/// most stable.
pub(super) const KEY_BITS: usize = 24;
/// The frequencies along one axis: enough for the `CODE_BITS` lowest pairs.
const FREQUENCIES: usize = 9;
/// The same, padded to fill SIMD registers.
const PADDED_FREQUENCIES: usize = 16;
/// A window in which more than half the coefficients are within this is flat, and gets no code.
const FLAT: f32 = 0.02;
/// The radius of the tent filter that resamples a span, in the cells that it is resampled to.
const TENT_RADIUS: f32 = 1.5;

/// For each pixel along an axis, its weight in each frequency.
type Basis = [[f32; PADDED_FREQUENCIES]; SIDE];
/// By vertical frequency, then horizontal.
type Coefficients = [[f32; PADDED_FREQUENCIES]; FREQUENCIES];

#[derive(Clone, Copy)]
struct Frequency {
    vertical: usize,
    horizontal: usize,
}

/// The frequency of each bit of a code, from the top bit: the lowest ones but the constant.
static BIT_FREQUENCIES: LazyLock<Vec<Frequency>> = LazyLock::new(|| {
    let row = |vertical| (0..FREQUENCIES).map(move |horizontal| Frequency { vertical, horizontal });
    let mut all: Vec<Frequency> = (0..FREQUENCIES).flat_map(row).collect();
    all.sort_by_key(|frequency| frequency.vertical.pow(2) + frequency.horizontal.pow(2));
    all[1..=CODE_BITS].into()
});

/// Resamples a span to `SIDE` cells and takes their cosine transform, as one matrix.
fn basis(span: Span) -> Basis {
    let mut basis = [[0.0; PADDED_FREQUENCIES]; SIDE];
    // In pixels, since the span has `SIDE` cells and the whole axis `SIDE` pixels.
    let cell_width = span.length();
    for cell in 0..SIDE {
        let centre = SIDE as f32 * span.start + cell_width * (cell as f32 + 0.5);
        let tent: [f32; SIDE] =
            std::array::from_fn(|x| (1.0 - (x as f32 + 0.5 - centre).abs() / (TENT_RADIUS * cell_width)).max(0.0));
        let normaliser = tent.iter().sum::<f32>() * SIDE as f32;
        for frequency in 0..FREQUENCIES {
            let wave = (PI * frequency as f32 * (cell as f32 + 0.5) / SIDE as f32).cos() / normaliser;
            for (pixel, weight) in basis.iter_mut().zip(tent) {
                pixel[frequency] += wave * weight;
            }
        }
    }
    basis
}

pub(super) struct Code {
    pub bits: u64,
    /// The number of its window in the grid.
    pub window: u16,
    /// The two key bits that are most likely to differ in a copy, as masks.
    pub weakest: [u64; 2],
}

/// A set of windows: every pair of a vertical and a horizontal span.
pub(super) struct Grid {
    spans: Vec<Span>,
    /// One for each span.
    bases: Vec<Basis>,
}

/// The spans of a grid: the whole axis, trimmed by whole steps at its two ends.
struct Trims {
    /// As a share of the side.
    step: f32,
    most_at_one_end: u8,
    most_in_all: u8,
}

/// The windows of indexed pictures: coarse, but down to 60 % of a side.
pub(super) static STORED: LazyLock<Grid> =
    LazyLock::new(|| Grid::new(Trims { step: 0.1, most_at_one_end: 3, most_in_all: 4 }));
/// Small trims of a picture, one of which lines up with a stored window of its original.
pub(super) static PROBE: LazyLock<Grid> =
    LazyLock::new(|| Grid::new(Trims { step: 0.05, most_at_one_end: 2, most_in_all: 4 }));
/// For a single example, which may also be the original of an indexed crop.
pub(super) static SEARCH: LazyLock<Grid> =
    LazyLock::new(|| Grid::new(Trims { step: 1.0 / 30.0, most_at_one_end: 9, most_in_all: 9 }));

impl Grid {
    fn new(Trims { step, most_at_one_end, most_in_all }: Trims) -> Self {
        let mut spans = Vec::new();
        for at_start in 0..=most_at_one_end {
            for at_end in 0..=most_at_one_end.min(most_in_all - at_start) {
                spans.push(Span { start: f32::from(at_start) * step, end: 1.0 - f32::from(at_end) * step });
            }
        }
        Self { bases: spans.iter().copied().map(basis).collect(), spans }
    }

    pub fn window(&self, number: u16) -> Window {
        let number = usize::from(number);
        Window { vertical: self.spans[number / self.spans.len()], horizontal: self.spans[number % self.spans.len()] }
    }

    /// The codes of the windows that are not flat.
    pub fn codes(&self, plane: &Plane) -> Vec<Code> {
        codes(Isa::best(), &self.bases, &BIT_FREQUENCIES, plane)
    }
}

multiversion! {
    /// The transform is separable, so its vertical half is shared by all windows of a vertical span.
    fn codes(bases: &[Basis], bit_frequencies: &[Frequency], plane: &Plane) -> Vec<Code> {
        let mut codes = Vec::with_capacity(bases.len() * bases.len());
        for (vertical, down) in bases.iter().enumerate() {
            let columns = transform_columns(plane, down);
            for (horizontal, across) in bases.iter().enumerate() {
                let window = (vertical * bases.len() + horizontal) as u16;
                if let Some(code) = code_of(&transform_rows(&columns, across), bit_frequencies, window) {
                    codes.push(code);
                }
            }
        }
        codes
    }
}

/// For each vertical frequency, its coefficient in each column of pixels.
#[inline(always)]
fn transform_columns(plane: &Plane, basis: &Basis) -> [[f32; SIDE]; FREQUENCIES] {
    let mut columns = [[0.0; SIDE]; FREQUENCIES];
    for (frequency, sums) in columns.iter_mut().enumerate() {
        for (weights, row) in basis.iter().zip(plane) {
            for x in 0..SIDE {
                sums[x] += weights[frequency] * row[x];
            }
        }
    }
    columns
}

#[inline(always)]
fn transform_rows(columns: &[[f32; SIDE]; FREQUENCIES], basis: &Basis) -> Coefficients {
    let mut coefficients = [[0.0; PADDED_FREQUENCIES]; FREQUENCIES];
    for (x, weights) in basis.iter().enumerate() {
        for vertical in 0..FREQUENCIES {
            for horizontal in 0..PADDED_FREQUENCIES {
                coefficients[vertical][horizontal] += columns[vertical][x] * weights[horizontal];
            }
        }
    }
    coefficients
}

/// `None` for a flat window.
#[inline(always)]
fn code_of(coefficients: &Coefficients, bit_frequencies: &[Frequency], window: u16) -> Option<Code> {
    // The bits of magnitudes are ordered as they are. With a bit's rank in the lowest of them, two
    // minima find the weakest bits without a branch.
    const RANK_MASK: u32 = KEY_BITS.next_power_of_two() as u32 - 1;
    let mut bits = 0;
    let mut strong_coefficients = 0;
    // Invariant: these are the two smallest tagged magnitudes among the key bits so far.
    let mut smallest = u32::MAX;
    let mut second_smallest = u32::MAX;
    for (rank, frequency) in bit_frequencies.iter().enumerate() {
        let coefficient = coefficients[frequency.vertical][frequency.horizontal];
        bits = (bits << 1) | u64::from(coefficient > 0.0);
        strong_coefficients += usize::from(coefficient.abs() > FLAT);
        if rank < KEY_BITS {
            let tagged = (coefficient.abs().to_bits() & !RANK_MASK) | rank as u32;
            second_smallest = second_smallest.min(smallest.max(tagged));
            smallest = smallest.min(tagged);
        }
    }
    let mask_of = |tagged: u32| 1 << (u64::BITS - 1 - (tagged & RANK_MASK));
    let weakest = [mask_of(smallest), mask_of(second_smallest)];
    (strong_coefficients >= CODE_BITS / 2).then_some(Code { bits, window, weakest })
}
