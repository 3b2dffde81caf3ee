//! The bank of twelve Gabor filters, and the energy class of each block under each.
//!
//! The filters are three scales × four orientations. A block's *energy* is the root mean square of a
//! filter's response over its pixels. Beyond the picture, pixels are 0.

use std::f64::consts::{LN_2, PI, SQRT_2};
use std::sync::LazyLock;

use super::{BLOCK, BLOCKS, CLASSES, FILTERS, SIDE};
use crate::simd::{Isa, multiversion};

const SCALES: usize = 3;
const ORIENTATIONS: usize = 4;
/// The frequency of the finest scale, in cycles a pixel. Each further scale halves it.
const HIGHEST_FREQUENCY: f64 = 0.375;
/// How far the filters of each scale reach, in pixels.
const RADII: [usize; SCALES] = [4, 8, 17];
const MARGIN: usize = RADII[SCALES - 1];
const PADDED_SIDE: usize = SIDE + 2 * MARGIN;
/// Energies in `f32` are off by up to 1.2e-5. One this close to a class boundary is computed again
/// in `f64`, so that every instruction set gives GIFT's class.
const DOUBT: f32 = 6e-5;

/// The one-dimensional filters of a scale, from the centre outwards. Each Gabor filter is a
/// product of two of them, or for the diagonals a sum or difference of two products.
#[derive(Clone, Copy)]
struct Taps<T> {
    gauss: [T; MARGIN + 1],
    wave: [T; MARGIN + 1],
    diagonal_cos: [T; MARGIN + 1],
    /// Odd, where the others are even.
    diagonal_sin: [T; MARGIN + 1],
}

fn taps<T>(scale: usize, convert: fn(f64) -> T) -> Taps<T> {
    let frequency = HIGHEST_FREQUENCY / f64::from(1 << scale);
    // This gives each filter a bandwidth of one octave.
    let sigma = 3.0 * (2.0 * LN_2).sqrt() / (2.0 * PI * frequency);
    let gaussian = |x: f64| (-x * x / (2.0 * sigma * sigma)).exp() / (sigma * (2.0 * PI).sqrt());
    let modulated = |wave: fn(f64) -> f64, frequency: f64| {
        std::array::from_fn(|x| convert(gaussian(x as f64) * wave(2.0 * PI * frequency * x as f64)))
    };
    Taps {
        gauss: modulated(f64::cos, 0.0),
        wave: modulated(f64::cos, frequency),
        diagonal_cos: modulated(f64::cos, frequency / SQRT_2),
        diagonal_sin: modulated(f64::sin, frequency / SQRT_2),
    }
}

static TAPS: LazyLock<[Taps<f32>; SCALES]> =
    LazyLock::new(|| std::array::from_fn(|scale| taps(scale, |tap| tap as f32)));

/// A scale takes four separable products, each of a filter along the rows and one along the columns.
const PRODUCTS: usize = 4;
const WAVE_ACROSS: usize = 0;
const WAVE_DOWN: usize = 1;
const COSINES: usize = 2;
/// The only odd one, so `..SINES` are the even ones.
const SINES: usize = 3;

/// One row of a block: a vector register, or a few.
type Lanes = [f32; BLOCK];
/// By filter, then by block.
type Energies = [[f32; BLOCKS]; FILTERS];

/// The rows of a strip one block wide after each product's first filter, with a margin of zeros
/// above and below. It is aligned so that no `Lanes` straddles a cache line.
#[repr(align(64))]
struct FilteredRows {
    rows: [[Lanes; PRODUCTS]; PADDED_SIDE],
}

// The functions from here to `energies` are always inlined, and loop over fixed lengths, so that
// they are vectorised for each instruction set. `FUSED` says whether multiply-add is fast.

#[inline(always)]
fn add_product<const FUSED: bool>(sum: &mut Lanes, tap: f32, lanes: &Lanes) {
    for i in 0..BLOCK {
        sum[i] = if FUSED { tap.mul_add(lanes[i], sum[i]) } else { tap * lanes[i] + sum[i] };
    }
}

#[inline(always)]
fn plus(a: &Lanes, b: &Lanes) -> Lanes {
    let mut sum = [0.0; BLOCK];
    for i in 0..BLOCK {
        sum[i] = a[i] + b[i];
    }
    sum
}

#[inline(always)]
fn minus(a: &Lanes, b: &Lanes) -> Lanes {
    let mut difference = [0.0; BLOCK];
    for i in 0..BLOCK {
        difference[i] = a[i] - b[i];
    }
    difference
}

/// Applies each product's first filter to a strip. The pixels on both sides of the centre share a
/// tap, so they are added, or for the odd filter subtracted, before they are multiplied.
#[inline(always)]
fn filter_rows<const FUSED: bool, const RADIUS: usize>(
    plane: &[[f32; PADDED_SIDE]],
    strip: usize,
    taps: &Taps<f32>,
    filtered: &mut FilteredRows,
) {
    let filters = [&taps.wave, &taps.gauss, &taps.diagonal_cos, &taps.diagonal_sin];
    for (line, out) in plane.iter().zip(&mut filtered.rows[MARGIN..]) {
        let window = &line[strip * BLOCK..][..BLOCK + 2 * MARGIN];
        let at = |offset: usize| -> &Lanes { window[offset..].first_chunk().expect("the window has a margin") };
        let mut sums = [[0.0; BLOCK]; PRODUCTS];
        for product in 0..SINES {
            add_product::<FUSED>(&mut sums[product], filters[product][0], at(MARGIN));
        }
        #[expect(clippy::needless_range_loop, reason = "it indexes four filters and two windows")]
        for distance in 1..=RADIUS {
            let left = at(MARGIN - distance);
            let right = at(MARGIN + distance);
            let both = plus(left, right);
            for product in 0..SINES {
                add_product::<FUSED>(&mut sums[product], filters[product][distance], &both);
            }
            add_product::<FUSED>(&mut sums[SINES], filters[SINES][distance], &minus(left, right));
        }
        *out = sums;
    }
}

/// Applies each product's second filter at the strip's row `y`, and gives each orientation's response.
#[inline(always)]
fn responses<const FUSED: bool, const RADIUS: usize>(
    filtered: &FilteredRows,
    y: usize,
    taps: &Taps<f32>,
) -> [Lanes; ORIENTATIONS] {
    let filters = [&taps.gauss, &taps.wave, &taps.diagonal_cos, &taps.diagonal_sin];
    let window = &filtered.rows[y..][..=2 * MARGIN];
    let mut sums = [[0.0; BLOCK]; PRODUCTS];
    for product in 0..SINES {
        add_product::<FUSED>(&mut sums[product], filters[product][0], &window[MARGIN][product]);
    }
    for distance in 1..=RADIUS {
        let above = &window[MARGIN - distance];
        let below = &window[MARGIN + distance];
        for product in 0..SINES {
            let both = plus(&above[product], &below[product]);
            add_product::<FUSED>(&mut sums[product], filters[product][distance], &both);
        }
        add_product::<FUSED>(&mut sums[SINES], filters[SINES][distance], &minus(&above[SINES], &below[SINES]));
    }
    // cos(a ± b) = cos a · cos b ∓ sin a · sin b
    [sums[WAVE_ACROSS], minus(&sums[COSINES], &sums[SINES]), sums[WAVE_DOWN], plus(&sums[COSINES], &sums[SINES])]
}

/// Writes the energies of one scale's orientations for a strip one block wide, which stays in the cache.
#[inline(always)]
fn filter_strip<const FUSED: bool, const RADIUS: usize>(
    plane: &[[f32; PADDED_SIDE]],
    strip: usize,
    taps: &Taps<f32>,
    filtered: &mut FilteredRows,
    energies: &mut [[f32; BLOCKS]; ORIENTATIONS],
) {
    filter_rows::<FUSED, RADIUS>(plane, strip, taps, filtered);
    for block in 0..BLOCK {
        let mut squares = [[0.0; BLOCK]; ORIENTATIONS];
        for y in block * BLOCK..(block + 1) * BLOCK {
            let responses = responses::<FUSED, RADIUS>(filtered, y, taps);
            for orientation in 0..ORIENTATIONS {
                for i in 0..BLOCK {
                    squares[orientation][i] += responses[orientation][i] * responses[orientation][i];
                }
            }
        }
        for orientation in 0..ORIENTATIONS {
            let mean_square = squares[orientation].iter().sum::<f32>() / (BLOCK * BLOCK) as f32;
            energies[orientation][block * BLOCK + strip] = mean_square.sqrt();
        }
    }
}

multiversion! {
    fn energies(brightness: &[u8]) -> Energies {
        let mut plane = vec![[0.0; PADDED_SIDE]; SIDE];
        let (pixel_rows, _) = brightness.as_chunks::<SIDE>();
        for (line, pixels) in plane.iter_mut().zip(pixel_rows) {
            for x in 0..SIDE {
                line[MARGIN + x] = f32::from(pixels[x]);
            }
        }

        let taps = &*TAPS;
        let mut filtered = FilteredRows { rows: [[[0.0; BLOCK]; PRODUCTS]; PADDED_SIDE] };
        let mut energies = [[0.0; BLOCKS]; FILTERS];
        let (by_scale, _) = energies.as_chunks_mut();
        for strip in 0..BLOCK {
            filter_strip::<FUSED, { RADII[0] }>(&plane, strip, &taps[0], &mut filtered, &mut by_scale[0]);
            filter_strip::<FUSED, { RADII[1] }>(&plane, strip, &taps[1], &mut filtered, &mut by_scale[1]);
            filter_strip::<FUSED, { RADII[2] }>(&plane, strip, &taps[2], &mut filtered, &mut by_scale[2]);
        }
        energies
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Parity {
    Even,
    Odd,
}

/// One block, for filtering in double precision.
struct ExactBlock<'a> {
    brightness: &'a [u8],
    left: isize,
    top: isize,
    radius: isize,
}

impl ExactBlock<'_> {
    fn pixel(&self, x: isize, y: isize) -> f64 {
        let is_inside = |at: isize| (0..SIDE as isize).contains(&at);
        if is_inside(x) && is_inside(y) { f64::from(self.brightness[y as usize * SIDE + x as usize]) } else { 0.0 }
    }

    /// The response of each pixel to the product of two filters, which both have this parity.
    fn convolve(&self, along_rows: &[f64], along_columns: &[f64], parity: Parity) -> Vec<f64> {
        let Self { left, top, radius, .. } = *self;
        let tap = |taps: &[f64], offset: isize| {
            let magnitude = taps[offset.unsigned_abs()];
            if parity == Parity::Odd && offset < 0 { -magnitude } else { magnitude }
        };
        let filtered_at =
            |x: isize, y: isize| (-radius..=radius).map(|dx| tap(along_rows, dx) * self.pixel(x - dx, y)).sum();
        // The block's row y is `rows[y + radius]`.
        let rows: Vec<[f64; BLOCK]> = (top - radius..top + BLOCK as isize + radius)
            .map(|y| std::array::from_fn(|x| filtered_at(left + x as isize, y)))
            .collect();
        let response_at = |x: usize, y: usize| {
            (-radius..=radius).map(|dy| tap(along_columns, dy) * rows[y + (radius - dy) as usize][x]).sum()
        };
        (0..BLOCK * BLOCK).map(|pixel| response_at(pixel % BLOCK, pixel / BLOCK)).collect()
    }
}

/// One block's energy under one filter, in double precision.
fn exact_energy(brightness: &[u8], filter: usize, block: usize) -> f64 {
    let scale = filter / ORIENTATIONS;
    let taps = taps(scale, |tap| tap);
    let block = ExactBlock {
        brightness,
        left: (block % BLOCK * BLOCK) as isize,
        top: (block / BLOCK * BLOCK) as isize,
        radius: RADII[scale] as isize,
    };
    let responses = match filter % ORIENTATIONS {
        0 => block.convolve(&taps.wave, &taps.gauss, Parity::Even),
        2 => block.convolve(&taps.gauss, &taps.wave, Parity::Even),
        diagonal => {
            let cosines = block.convolve(&taps.diagonal_cos, &taps.diagonal_cos, Parity::Even);
            let sines = block.convolve(&taps.diagonal_sin, &taps.diagonal_sin, Parity::Odd);
            cosines.iter().zip(sines).map(|(cos, sin)| if diagonal == 1 { cos - sin } else { cos + sin }).collect()
        }
    };
    (responses.iter().map(|response| response * response).sum::<f64>() / (BLOCK * BLOCK) as f64).sqrt()
}

/// Class 0 has the energies below 2, the last class those from 10, and the others a whole number each.
fn class_of(whole_energy: u32) -> u8 {
    whole_energy.clamp(1, CLASSES as u32) as u8 - 1
}

/// The energy class, 0 to 9, for each filter and block.
pub(super) fn classes(isa: Isa, brightness: &[u8]) -> [[u8; BLOCKS]; FILTERS] {
    let energies = energies(isa.without_avx512(), brightness);
    let class = |filter: usize, block: usize| {
        let energy = energies[filter][block];
        let at_least = class_of((energy - DOUBT) as u32);
        let at_most = class_of((energy + DOUBT) as u32);
        if at_least == at_most { at_least } else { class_of(exact_energy(brightness, filter, block) as u32) }
    };
    std::array::from_fn(|filter| std::array::from_fn(|block| class(filter, block)))
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn a_white_corner_has_gifts_energies() {
        for (filter, expected) in [(0, 8.368646), (4, 8.824039), (8, 11.082066), (9, 2.775295)] {
            let energy = exact_energy(&[255; SIDE * SIDE], filter, 0);
            assert!((energy - expected).abs() < 1e-6, "filter {filter} gives {energy}, not {expected}");
        }
    }

    #[test]
    fn single_precision_stays_within_the_doubt() {
        let mut random = StdRng::seed_from_u64(1);
        let noise: Vec<u8> = (0..SIDE * SIDE).map(|_| random.random_range(150..=255)).collect();
        for isa in Isa::available() {
            for (index, &energy) in energies(isa, &noise).as_flattened().iter().enumerate().step_by(5) {
                let exact = exact_energy(&noise, index / BLOCKS, index % BLOCKS);
                let error = (f64::from(energy) - exact).abs();
                assert!(error < f64::from(DOUBT) / 2.0, "with {isa:?}, energy {index} is off by {error}");
            }
        }
    }
}
