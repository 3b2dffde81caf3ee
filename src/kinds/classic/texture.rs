//! The bank of twelve Gabor filters, and the energy class of each block under each.

use std::f64::consts::{LN_2, PI, SQRT_2};
use std::sync::LazyLock;

use super::{BLOCK, BLOCKS, FILTERS, SIDE};
use crate::simd::{Isa, multiversion};

const RADII: [usize; 3] = [4, 8, 17];
const MARGIN: usize = 17;
const PADDED: usize = SIDE + 2 * MARGIN;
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
    let frequency = 0.375 / f64::from(1 << scale);
    let sigma = 3.0 * (2.0 * LN_2).sqrt() / (2.0 * PI * frequency);
    let modulated = |wave: fn(f64) -> f64, frequency: f64| {
        std::array::from_fn(|i| {
            let i = i as f64;
            convert(
                (-i * i / (2.0 * sigma * sigma)).exp() / (sigma * (2.0 * PI).sqrt()) * wave(2.0 * PI * frequency * i),
            )
        })
    };
    Taps {
        gauss: modulated(f64::cos, 0.0),
        wave: modulated(f64::cos, frequency),
        diagonal_cos: modulated(f64::cos, frequency / SQRT_2),
        diagonal_sin: modulated(f64::sin, frequency / SQRT_2),
    }
}

static TAPS: LazyLock<[Taps<f32>; 3]> = LazyLock::new(|| [0, 1, 2].map(|scale| taps(scale, |tap| tap as f32)));

/// One row of a block: a vector register, or a few.
type Lanes = [f32; BLOCK];
type Energies = [[f32; BLOCKS]; FILTERS];

#[inline(always)]
fn add_product<const FUSED: bool>(sum: &mut Lanes, tap: f32, lanes: &Lanes) {
    for i in 0..BLOCK {
        sum[i] = if FUSED { tap.mul_add(lanes[i], sum[i]) } else { tap * lanes[i] + sum[i] };
    }
}

#[inline(always)]
fn fold<const ODD: bool>(before: &Lanes, after: &Lanes) -> Lanes {
    let mut folded = [0.0; BLOCK];
    for i in 0..BLOCK {
        folded[i] = if ODD { before[i] - after[i] } else { before[i] + after[i] };
    }
    folded
}

/// Filters a strip one block wide: rows first, then columns. The strip stays in the cache.
#[inline(always)]
fn filter_strip<const FUSED: bool, const RADIUS: usize>(
    plane: &[[f32; PADDED]],
    strip: usize,
    taps: &Taps<f32>,
    rows: &mut [[Lanes; 4]; PADDED],
    energies: &mut [[f32; BLOCKS]],
) {
    let by_row = [&taps.wave, &taps.gauss, &taps.diagonal_cos, &taps.diagonal_sin];
    for (line, out) in plane.iter().zip(&mut rows[MARGIN..]) {
        let window = &line[strip * BLOCK..][..BLOCK + 2 * MARGIN];
        let at = |offset: usize| -> &Lanes { window[offset..].first_chunk().expect("the window has a margin") };
        let mut sums = [[0.0; BLOCK]; 4];
        for filter in 0..3 {
            add_product::<FUSED>(&mut sums[filter], by_row[filter][0], at(MARGIN));
        }
        #[expect(clippy::needless_range_loop, reason = "it indexes four filters and two windows")]
        for i in 1..=RADIUS {
            let even = fold::<false>(at(MARGIN - i), at(MARGIN + i));
            for filter in 0..3 {
                add_product::<FUSED>(&mut sums[filter], by_row[filter][i], &even);
            }
            add_product::<FUSED>(&mut sums[3], by_row[3][i], &fold::<true>(at(MARGIN - i), at(MARGIN + i)));
        }
        *out = sums;
    }

    let by_column = [&taps.gauss, &taps.wave, &taps.diagonal_cos, &taps.diagonal_sin];
    for block in 0..BLOCK {
        let mut squares = [[0.0; BLOCK]; 4];
        for y in block * BLOCK..(block + 1) * BLOCK {
            let window = &rows[y..][..=2 * MARGIN];
            let mut sums = [[0.0; BLOCK]; 4];
            for filter in 0..3 {
                add_product::<FUSED>(&mut sums[filter], by_column[filter][0], &window[MARGIN][filter]);
            }
            for j in 1..=RADIUS {
                let (above, below) = (&window[MARGIN - j], &window[MARGIN + j]);
                for filter in 0..3 {
                    add_product::<FUSED>(
                        &mut sums[filter],
                        by_column[filter][j],
                        &fold::<false>(&above[filter], &below[filter]),
                    );
                }
                add_product::<FUSED>(&mut sums[3], by_column[3][j], &fold::<true>(&above[3], &below[3]));
            }
            let responses = [sums[0], fold::<true>(&sums[2], &sums[3]), sums[1], fold::<false>(&sums[2], &sums[3])];
            for orientation in 0..4 {
                for i in 0..BLOCK {
                    squares[orientation][i] += responses[orientation][i] * responses[orientation][i];
                }
            }
        }
        for orientation in 0..4 {
            energies[orientation][block * BLOCK + strip] =
                (squares[orientation].iter().sum::<f32>() / BLOCKS as f32).sqrt();
        }
    }
}

multiversion! {
    fn energies(brightness: &[u8]) -> Energies {
        #[repr(align(64))]
        struct Rows([[Lanes; 4]; PADDED]);

        let mut plane = vec![[0.0; PADDED]; SIDE];
        for (line, pixels) in plane.iter_mut().zip(brightness.as_chunks::<SIDE>().0) {
            for x in 0..SIDE {
                line[MARGIN + x] = f32::from(pixels[x]);
            }
        }
        let (mut rows, mut energies, taps) = (Rows([[[0.0; BLOCK]; 4]; PADDED]), [[0.0; BLOCKS]; FILTERS], &*TAPS);
        for strip in 0..BLOCK {
            filter_strip::<FUSED, { RADII[0] }>(&plane, strip, &taps[0], &mut rows.0, &mut energies[0..4]);
            filter_strip::<FUSED, { RADII[1] }>(&plane, strip, &taps[1], &mut rows.0, &mut energies[4..8]);
            filter_strip::<FUSED, { RADII[2] }>(&plane, strip, &taps[2], &mut rows.0, &mut energies[8..12]);
        }
        energies
    }
}

/// One block's energy under one filter, in double precision.
fn exact_energy(brightness: &[u8], filter: usize, block: usize) -> f64 {
    let (taps, radius) = (taps(filter / 4, |tap| tap), RADII[filter / 4] as isize);
    let (left, top) = ((block % BLOCK * BLOCK) as isize, (block / BLOCK * BLOCK) as isize);
    let inside = |at: isize| (0..SIDE as isize).contains(&at);
    let pixel = |x: isize, y: isize| {
        if inside(x) && inside(y) { f64::from(brightness[y as usize * SIDE + x as usize]) } else { 0.0 }
    };
    let separable = |by_row: &[f64], by_column: &[f64], odd: bool| -> Vec<f64> {
        let tap = |taps: &[f64], i: isize| if odd && i < 0 { -taps[i.unsigned_abs()] } else { taps[i.unsigned_abs()] };
        let row = |y| {
            std::array::from_fn(|x| (-radius..=radius).map(|i| tap(by_row, i) * pixel(left + x as isize - i, y)).sum())
        };
        let rows: Vec<[f64; BLOCK]> = (top - radius..top + BLOCK as isize + radius).map(row).collect();
        let column = |at: usize| {
            (-radius..=radius).map(|j| tap(by_column, j) * rows[at / BLOCK + (radius - j) as usize][at % BLOCK]).sum()
        };
        (0..BLOCKS).map(column).collect()
    };
    let responses = match filter % 4 {
        0 => separable(&taps.wave, &taps.gauss, false),
        2 => separable(&taps.gauss, &taps.wave, false),
        diagonal => {
            let cosines = separable(&taps.diagonal_cos, &taps.diagonal_cos, false);
            let sines = separable(&taps.diagonal_sin, &taps.diagonal_sin, true);
            cosines.iter().zip(sines).map(|(cos, sin)| if diagonal == 1 { cos - sin } else { cos + sin }).collect()
        }
    };
    (responses.iter().map(|response| response * response).sum::<f64>() / BLOCKS as f64).sqrt()
}

/// The energy class, 0 to 9, for each filter and block.
pub(super) fn classes(isa: Isa, brightness: &[u8]) -> [[u8; BLOCKS]; FILTERS] {
    let class = |floor: u32| floor.clamp(1, 10) as u8 - 1;
    let energies = energies(isa.without_avx512(), brightness);
    std::array::from_fn(|filter| {
        std::array::from_fn(|block| {
            match [-DOUBT, DOUBT].map(|error| class((energies[filter][block] + error) as u32)) {
                [low, high] if low == high => low,
                _ => class(exact_energy(brightness, filter, block) as u32),
            }
        })
    })
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn a_white_corner_has_gifts_energies() {
        for (filter, expected) in [(0, 8.368646), (4, 8.824039), (8, 11.082066), (9, 2.775295)] {
            assert!((exact_energy(&[255; SIDE * SIDE], filter, 0) - expected).abs() < 1e-6);
        }
    }

    #[test]
    fn single_precision_stays_within_the_doubt() {
        let mut random = StdRng::seed_from_u64(1);
        let noise: Vec<u8> = (0..SIDE * SIDE).map(|_| random.random_range(150..=255)).collect();
        for isa in Isa::available() {
            for (index, &energy) in energies(isa, &noise).as_flattened().iter().enumerate().step_by(5) {
                let exact = exact_energy(&noise, index / BLOCKS, index % BLOCKS);
                assert!((f64::from(energy) - exact).abs() < f64::from(DOUBT) / 2.0, "{isa:?} {index}");
            }
        }
    }
}
