//! Quantisation to 166 colours in HSV, and the colours of blocks.
//!
//! There are 18 hues × 3 saturations × 3 values, numbered with the hue varying fastest, and then 4 greys.

use super::{BLOCK, BLOCKS, COLOURS, SIDE};
use crate::simd::multiversion;

const HUES: u8 = 18;
const SATURATIONS: u8 = 3;
const VALUES: u8 = 3;
const FIRST_GREY: u8 = HUES * SATURATIONS * VALUES;
const GREYS: u8 = 4;
/// Marks a pixel whose colour depends on rounding errors in `f64`.
const UNDECIDED: u8 = 255;

/// The picture is divided into blocks four times, with this many along a side.
const BLOCKS_PER_SIDE: [usize; 4] = [16, 8, 4, 2];
const BLOCKS_OF_ALL_SIZES: usize = 340;

/// The pixels of each colour. It is padded, so that a byte indexes it without a check.
type Histogram = [u32; 256];

#[inline(always)]
fn colour_of_bins(hue: u8, saturation: u8, value: u8) -> u8 {
    hue + HUES * saturation + HUES * SATURATIONS * value
}

/// Which of so many equal bins a byte falls in. A boundary belongs to the bin below it.
#[inline(always)]
fn bin(byte: u16, bins: u8) -> u8 {
    ((byte * u16::from(bins)).saturating_sub(1) / 255) as u8
}

/// The definition: hue, saturation and value are each rounded to a byte, and then binned. Many
/// colours land on x.5, so the order of these operations matters.
fn exact_colour([r, g, b]: [u8; 3]) -> u8 {
    let value = u16::from(r.max(g).max(b));
    if r == g && g == b {
        return FIRST_GREY + bin(value, GREYS);
    }
    let [r, g, b] = [r, g, b].map(|sample| f64::from(sample) / 255.0);
    let largest = r.max(g).max(b);
    let chroma = largest - r.min(g).min(b);
    let sector = if b == largest {
        4.0 + (r - g) / chroma
    } else if g == largest {
        2.0 + (b - r) / chroma
    } else {
        (g - b) / chroma
    };
    let degrees = if sector * 60.0 < 0.0 { sector * 60.0 + 360.0 } else { sector * 60.0 };
    let byte = |share: f64| u16::from((share * 255.0).round_ties_even() as u8);
    colour_of_bins(bin(byte(degrees / 360.0), HUES), bin(byte(chroma / largest), SATURATIONS), bin(value, VALUES))
}

/// The same colour in arithmetic that vectorises, or `UNDECIDED` if it lies exactly between two bins.
/// Its `if`s become selections, and `|` stands for `||` so that there is no branch.
#[inline(always)]
fn quick_colour(r: u8, g: u8, b: u8) -> u8 {
    // The hue byte is a multiple of 1 / (2 · chroma), so it is either a tie or at least 1/510 from
    // one. This is less than that, and more than the error of an `f32`.
    const NEAR_A_TIE: f32 = 0.0005;
    const BYTE_PER_SECTOR: f32 = 255.0 / 6.0;

    let value = r.max(g).max(b);
    let chroma_byte = value - r.min(g).min(b);
    let chroma = i32::from(chroma_byte);
    let sector_times_chroma = if b == value {
        4 * chroma + i32::from(r) - i32::from(g)
    } else if g == value {
        2 * chroma + i32::from(b) - i32::from(r)
    } else {
        i32::from(g) - i32::from(b) + if g < b { 6 * chroma } else { 0 }
    };
    let hue = BYTE_PER_SECTOR * sector_times_chroma as f32 / chroma.max(1) as f32;
    let hue_bin = bin(round_to_byte((hue - NEAR_A_TIE).max(0.0)), HUES);
    let hue_bin_just_above = bin(round_to_byte(hue + NEAR_A_TIE), HUES);

    // The saturation byte, 255 · chroma / value, changes bin at 85.5 and 170.5. Multiplying both
    // sides by 2 · value leaves whole numbers.
    let saturation = 510 * chroma;
    let first_boundary = 171 * i32::from(value);
    let second_boundary = 341 * i32::from(value);
    let saturation_bin = u8::from(saturation > first_boundary) + u8::from(saturation > second_boundary);
    let value_bin = u8::from(value > 85) + u8::from(value > 170);

    let is_tie = (hue_bin != hue_bin_just_above) | (saturation == first_boundary) | (saturation == second_boundary);
    let colour = colour_of_bins(hue_bin, saturation_bin, value_bin);
    if chroma_byte == 0 {
        // Each of the four greys takes 64 values.
        FIRST_GREY + value / 64
    } else if is_tie {
        UNDECIDED
    } else {
        colour
    }
}

/// Adding 2²³ rounds an `f32` to the nearest integer and leaves that in its low bits. Unlike
/// `round`, that vectorises everywhere.
#[inline(always)]
fn round_to_byte(number: f32) -> u16 {
    const TWO_TO_THE_23: f32 = 8_388_608.0;
    ((number + TWO_TO_THE_23).to_bits() & 0x1ff) as u16
}

multiversion! {
    /// Each pixel's colour index, and its largest sample.
    pub(super) fn quantise(rgb: &[u8], colours: &mut [u8], brightness: &mut [u8]) {
        // The pixels that are done together: one AVX-512 register of each channel.
        const RUN: usize = 64;
        let (pixels, _) = rgb.as_chunks::<3>();
        let (pixel_runs, _) = pixels.as_chunks::<RUN>();
        let (colour_runs, _) = colours.as_chunks_mut::<RUN>();
        let (brightness_runs, _) = brightness.as_chunks_mut::<RUN>();
        for (pixels, (colours, brightness)) in pixel_runs.iter().zip(colour_runs.iter_mut().zip(brightness_runs)) {
            let [mut reds, mut greens, mut blues] = [[0; RUN]; 3];
            for i in 0..RUN {
                [reds[i], greens[i], blues[i]] = pixels[i];
            }
            let mut any_undecided = false;
            for i in 0..RUN {
                colours[i] = quick_colour(reds[i], greens[i], blues[i]);
                brightness[i] = reds[i].max(greens[i]).max(blues[i]);
                any_undecided |= colours[i] == UNDECIDED;
            }
            if any_undecided {
                for (colour, &pixel) in colours.iter_mut().zip(pixels) {
                    if *colour == UNDECIDED {
                        *colour = exact_colour(pixel);
                    }
                }
            }
        }
    }
}

multiversion! {
    /// The most frequent colour of each of the 340 blocks, smallest blocks first; and the count of
    /// each colour in the whole picture.
    pub(super) fn count(colours: &[u8]) -> (Vec<u8>, Vec<u32>) {
        let mut histograms = smallest_blocks_histograms(colours);
        let mut modes = Vec::with_capacity(BLOCKS_OF_ALL_SIZES);
        // Invariant: `histograms` are those of the `side` × `side` blocks, row by row.
        for side in BLOCKS_PER_SIDE {
            let mut parents: Vec<Histogram> = vec![[0; 256]; side * side / 4];
            for (block, histogram) in histograms.iter().enumerate() {
                let row = block / side;
                let column = block % side;
                let parent = &mut parents[row / 2 * (side / 2) + column / 2];
                // The count above the complement of the colour, so that one maximum finds the most
                // frequent colour, and on a tie the lowest.
                let mut best = 0;
                // Going on into the padding gives the loop whole SIMD registers.
                for colour in 0..COLOURS.next_multiple_of(16) {
                    parent[colour] += histogram[colour];
                    best = best.max((histogram[colour] << 8) | (255 - colour as u32));
                }
                modes.push(255 - best as u8);
            }
            histograms = parents;
        }
        (modes, histograms[0][..COLOURS].to_vec())
    }
}

#[inline(always)]
fn smallest_blocks_histograms(colours: &[u8]) -> Vec<Histogram> {
    let mut histograms = vec![[0; 256]; BLOCKS];
    let (rows, _) = colours.as_chunks::<SIDE>();
    for (y, row) in rows.iter().enumerate() {
        let row_of_blocks = &mut histograms[y / BLOCK * BLOCK..][..BLOCK];
        // Going across the blocks keeps equal neighbours from waiting on one counter.
        for x in 0..BLOCK {
            for (block, histogram) in row_of_blocks.iter_mut().enumerate() {
                histogram[usize::from(row[block * BLOCK + x])] += 1;
            }
        }
    }
    histograms
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;

    #[test]
    fn all_colours_get_gifts_index() {
        const ALL_COLOURS: usize = 1 << 24;
        /// The CRC-32 of GIFT's indices for all colours, with blue varying fastest.
        const GIFTS_CHECKSUM: u32 = 0x0051_80c0;
        let rgb: Vec<u8> =
            (0..ALL_COLOURS).flat_map(|colour| [(colour >> 16) as u8, (colour >> 8) as u8, colour as u8]).collect();
        for isa in Isa::available() {
            let mut colours = vec![0; ALL_COLOURS];
            quantise(isa, &rgb, &mut colours, &mut vec![0; ALL_COLOURS]);
            assert_eq!(crc32fast::hash(&colours), GIFTS_CHECKSUM, "{isa:?}");
        }
    }
}
