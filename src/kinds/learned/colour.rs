//! A picture's colours, wherever they are in it.
//!
//! The network tells kinds of things apart, and colour tells one thing of a kind from another.

use image::RgbImage;

use crate::field::Embedding;

const HUES: usize = 18;
const SATURATIONS: usize = 3;
const VALUES: usize = 3;
const GREYS: usize = 4;
const FIRST_GREY: usize = HUES * SATURATIONS * VALUES;
pub(super) const BINS: usize = FIRST_GREY + GREYS;

/// The hue of a pixel whose samples differ by less is mostly noise.
const MIN_CHROMA: usize = 16;

/// The square roots of a histogram in HSV, so that a large plain background does not outweigh all else.
pub(super) fn histogram(picture: &RgbImage) -> Embedding {
    let mut counts = [0u32; BINS];
    let (pixels, _) = picture.as_chunks::<3>();
    for &pixel in pixels {
        counts[bin_of(pixel)] += 1;
    }
    Embedding::from_floats(&counts.map(|count| (count as f32).sqrt()))
}

fn bin_of(pixel: [u8; 3]) -> usize {
    const SAMPLE_VALUES: usize = 256;
    const HUES_PER_SECTOR: usize = HUES / 6;
    let [red, green, blue] = pixel.map(usize::from);
    let value = red.max(green).max(blue);
    let chroma = value - red.min(green).min(blue);
    if chroma < MIN_CHROMA {
        return FIRST_GREY + value * GREYS / SAMPLE_VALUES;
    }
    // The circle of hues has six sectors: red starts the first, green the third and blue the fifth.
    let sector_times_chroma = if value == red {
        6 * chroma + green - blue
    } else if value == green {
        2 * chroma + blue - red
    } else {
        4 * chroma + red - green
    };
    let hue = HUES_PER_SECTOR * sector_times_chroma / chroma % HUES;
    let saturation = (SATURATIONS * chroma / value).min(SATURATIONS - 1);
    hue + HUES * (saturation + SATURATIONS * (value * VALUES / SAMPLE_VALUES))
}

#[cfg(test)]
mod tests {
    use image::Rgb;

    use super::*;

    #[test]
    fn the_primaries_are_a_third_of_the_circle_apart() {
        assert_eq!([[255, 0, 0], [0, 255, 0], [0, 0, 255]].map(|pixel| bin_of(pixel) % HUES), [0, 6, 12]);
    }

    #[test]
    fn every_bin_has_some_colour_and_no_colour_lies_outside() {
        let mut is_used = [false; BINS];
        for colour in (0..1u32 << 24).step_by(7) {
            let [red, green, blue, _] = colour.to_le_bytes();
            is_used[bin_of([red, green, blue])] = true;
        }
        assert_eq!(is_used, [true; BINS]);
    }

    #[test]
    fn a_quarter_of_the_pixels_gives_half_the_weight() {
        let picture = RgbImage::from_fn(5, 1, |x, _| Rgb(if x == 0 { [0; 3] } else { [255; 3] }));
        assert_eq!(histogram(&picture).codes[FIRST_GREY..], [64, 0, 0, 127]);
    }
}
