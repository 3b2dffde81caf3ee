//! Quantisation to 166 colours in HSV, and the colours of blocks.

use super::{BLOCK, COLOURS, SIDE};
use crate::simd::multiversion;

/// Marks a pixel whose colour depends on rounding errors in `f64`.
const UNDECIDED: u8 = 255;
const GREYS: u8 = 162;

/// The definition. Many colours land on x.5, so the order of these operations matters.
fn exact_colour([r, g, b]: [u8; 3]) -> u8 {
    let bin = |byte: u8, bins: u32| (u32::from(byte) * bins).saturating_sub(1) / 255;
    let value = r.max(g).max(b);
    if r == g && g == b {
        return GREYS + bin(value, 4) as u8;
    }
    let [r, g, b] = [r, g, b].map(|sample| f64::from(sample) / 255.0);
    let largest = r.max(g).max(b);
    let spread = largest - r.min(g).min(b);
    let sector = if b == largest {
        4.0 + (r - g) / spread
    } else if g == largest {
        2.0 + (b - r) / spread
    } else {
        (g - b) / spread
    };
    let degrees = if sector * 60.0 < 0.0 { sector * 60.0 + 360.0 } else { sector * 60.0 };
    let byte = |share: f64| (share * 255.0).round_ties_even() as u8;
    (bin(byte(degrees / 360.0), 18) + 18 * bin(byte(spread / largest), 3) + 54 * bin(value, 3)) as u8
}

/// The same colour in arithmetic that vectorises, unless it lies exactly between two bins.
#[inline(always)]
fn quick_colour(r: u8, g: u8, b: u8) -> u8 {
    let (value, spread) = (r.max(g).max(b), r.max(g).max(b) - r.min(g).min(b));
    let [ri, gi, bi, largest, d] = [r as i32, g as i32, b as i32, value as i32, spread as i32];
    let sixths = if b == value {
        4 * d + ri - gi
    } else if g == value {
        2 * d + bi - ri
    } else {
        gi - bi + if g < b { 6 * d } else { 0 }
    };
    // The hue byte is a multiple of 1/(2d), so it is either a tie or at least 1/510 from one.
    let hue = 42.5 * sixths as f32 / d.max(1) as f32;
    let hue_bin = |hue: f32| {
        // Adding 2^23 rounds to the nearest integer and leaves it in the low bits.
        let byte = ((hue + 8_388_608.0).to_bits() & 0x1ff) as u16;
        ((byte * 18).saturating_sub(1) / 255) as u8
    };
    let (low, high) = (hue_bin((hue - 0.0005).max(0.0)), hue_bin(hue + 0.0005));
    // Saturation changes bin at 85.5 and 170.5 of 255.
    let (scaled, first, second) = (510 * d, 171 * largest, 341 * largest);
    let saturation = u8::from(scaled > first) + u8::from(scaled > second);
    let tie = (low != high) | (scaled == first) | (scaled == second);
    let colour = low + 18 * saturation + 54 * (u8::from(value > 85) + u8::from(value > 170));
    if spread == 0 {
        GREYS + (value >> 6)
    } else if tie {
        UNDECIDED
    } else {
        colour
    }
}

multiversion! {
    /// Each pixel's colour index, and its largest sample.
    pub(super) fn quantise(rgb: &[u8], colours: &mut [u8], brightness: &mut [u8]) {
        const RUN: usize = 64;
        let runs = rgb.as_chunks::<3>().0.as_chunks::<RUN>().0.iter();
        for (pixels, (colours, brightness)) in runs.zip(colours.as_chunks_mut::<RUN>().0.iter_mut().zip(brightness.as_chunks_mut::<RUN>().0)) {
            let mut planes = [[0; RUN]; 3];
            for i in 0..RUN {
                [planes[0][i], planes[1][i], planes[2][i]] = pixels[i];
            }
            let mut undecided = false;
            for i in 0..RUN {
                colours[i] = quick_colour(planes[0][i], planes[1][i], planes[2][i]);
                brightness[i] = planes[0][i].max(planes[1][i]).max(planes[2][i]);
                undecided |= colours[i] == UNDECIDED;
            }
            if undecided {
                for (colour, &pixel) in colours.iter_mut().zip(pixels).filter(|entry| *entry.0 == UNDECIDED) {
                    *colour = exact_colour(pixel);
                }
            }
        }
    }
}

multiversion! {
    /// The most frequent colour of each of the 340 blocks, and the count of each colour.
    pub(super) fn count(colours: &[u8]) -> (Vec<u8>, Vec<u32>) {
        // Padded, so that a byte indexes it without a check.
        let mut level = vec![[0u32; 256]; BLOCK * BLOCK];
        for (y, row) in colours.as_chunks::<SIDE>().0.iter().enumerate() {
            let blocks = &mut level[y / BLOCK * BLOCK..][..BLOCK];
            // Going across the blocks keeps equal neighbours from waiting on one counter.
            for x in 0..BLOCK {
                for (block, counts) in blocks.iter_mut().enumerate() {
                    counts[usize::from(row[block * BLOCK + x])] += 1;
                }
            }
        }
        let mut modes = Vec::with_capacity(340);
        for side in [16, 8, 4, 2] {
            let mut coarser = vec![[0; 256]; side * side / 4];
            for (block, counts) in level.iter().enumerate() {
                let parent = &mut coarser[block / side / 2 * (side / 2) + block % side / 2];
                let mut best = 0;
                for colour in 0..COLOURS.next_multiple_of(16) {
                    parent[colour] += counts[colour];
                    // On a tie the lowest colour wins.
                    best = best.max(counts[colour] << 8 | (255 - colour as u32));
                }
                modes.push(255 - best as u8);
            }
            level = coarser;
        }
        (modes, level[0][..COLOURS].to_vec())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;

    #[test]
    fn all_colours_get_gifts_index() {
        let rgb: Vec<u8> =
            (0..1u32 << 24).flat_map(|colour| [(colour >> 16) as u8, (colour >> 8) as u8, colour as u8]).collect();
        for isa in Isa::available() {
            let (mut colours, mut brightness) = (vec![0; 1 << 24], vec![0; 1 << 24]);
            quantise(isa, &rgb, &mut colours, &mut brightness);
            assert_eq!(crc32fast::hash(&colours), 0x0051_80c0, "{isa:?}");
        }
    }
}
