//! The features of a 256 × 256 picture, numbered as GIFT numbers them: colour blocks, the colour
//! histogram, texture blocks, the texture histogram.

use super::{BLOCK, BLOCKS, CLASSES, COLOURS, FILTERS, PIXELS, SIDE, colour, texture};
use crate::schema::{Group, GroupKind, Schema};
use crate::simd::Isa;
use crate::vector::{FeatureId, FeatureVector};

/// Colour blocks come in these sides, each size numbered row by row after the smaller ones.
const COLOUR_BLOCK_SIDES: [usize; 4] = [16, 32, 64, 128];
const COLOUR_BLOCK_COUNT: usize = 256 + 64 + 16 + 4;

/// A colour is numbered by hue, then saturation, then value. The greys follow.
const HUES: usize = 18;
const SATURATIONS: usize = 3;
const FIRST_GREY: usize = 162;
/// A filter is numbered by orientation, then scale.
const ORIENTATIONS: usize = 4;

/// The first feature of each group after the colour blocks.
const COLOUR_HISTOGRAM: usize = COLOUR_BLOCK_COUNT * COLOURS;
const TEXTURE_BLOCKS: usize = COLOUR_HISTOGRAM + COLOURS;
const TEXTURE_HISTOGRAM: usize = TEXTURE_BLOCKS + FILTERS * BLOCKS * CLASSES;
/// The number of feature ids.
pub(crate) const FEATURE_COUNT: usize = TEXTURE_HISTOGRAM + FILTERS * CLASSES;

/// More than most pictures have.
const USUAL_FEATURES: usize = 2048;

/// The groups are numbered as GIFT numbers them.
pub(crate) fn schema() -> Schema {
    let groups = [
        ("colour blocks", GroupKind::Block, 0),
        ("colour histogram", GroupKind::Histogram, COLOUR_HISTOGRAM),
        ("texture blocks", GroupKind::Block, TEXTURE_BLOCKS),
        ("texture histogram", GroupKind::Histogram, TEXTURE_HISTOGRAM),
    ];
    Schema {
        groups: groups.iter().map(|&(name, kind, _)| Group { name: name.into(), kind }).collect(),
        ranges: groups.iter().enumerate().map(|(code, &(_, _, first))| (FeatureId(first as u64), code)).collect(),
    }
}

/// The features of `SIDE` × `SIDE` RGB pixels.
pub(super) fn extract(isa: Isa, rgb: &[u8]) -> FeatureVector {
    assert_eq!(rgb.len(), 3 * PIXELS);
    let mut entries = Vec::with_capacity(USUAL_FEATURES);
    let mut push = |feature: usize, value: f32| entries.push((FeatureId(feature as u64), value));

    let mut colours = vec![0; PIXELS];
    let mut brightness = vec![0; PIXELS];
    colour::quantise(isa, rgb, &mut colours, &mut brightness);
    let (modes, histogram) = colour::count(isa, &colours);
    for (block, &mode) in modes.iter().enumerate() {
        push(COLOURS * block + usize::from(mode), 1.0);
    }
    for (colour, share) in shares(&histogram, PIXELS) {
        push(COLOUR_HISTOGRAM + colour, share);
    }

    let mut histogram = [0; FILTERS * CLASSES];
    for (index, &class) in texture::classes(isa, &brightness).as_flattened().iter().enumerate() {
        let filter = index / BLOCKS;
        histogram[filter * CLASSES + usize::from(class)] += 1;
        if class > 0 {
            push(TEXTURE_BLOCKS + CLASSES * index + usize::from(class), 1.0);
        }
    }
    for (bin, share) in shares(&histogram, BLOCKS) {
        push(TEXTURE_HISTOGRAM + bin, share);
    }
    FeatureVector::from_sorted(entries)
}

/// The bins whose share of `total` does not round to 0 in 255ths.
fn shares(counts: &[u32], total: usize) -> impl Iterator<Item = (usize, f32)> {
    let rounded = counts.iter().map(move |&count| (255.0 * f64::from(count) / total as f64).round_ties_even() as f32);
    rounded.enumerate().filter(|&(_, steps)| steps > 0.0).map(|(bin, steps)| (bin, steps / 255.0))
}

/// A square of the picture, in pixels.
pub(super) struct Block {
    pub left: usize,
    pub top: usize,
    pub side: usize,
}

impl Block {
    /// The blocks of one side are numbered row by row.
    fn numbered(number: usize, side: usize) -> Self {
        let per_row = SIDE / side;
        Self { left: number % per_row * side, top: number / per_row * side, side }
    }

    fn of_colour(mut number: usize) -> Option<Self> {
        for side in COLOUR_BLOCK_SIDES {
            match number.checked_sub((SIDE / side).pow(2)) {
                Some(among_larger) => number = among_larger,
                None => return Some(Self::numbered(number, side)),
            }
        }
        None
    }
}

/// The square that a block feature describes.
pub(super) fn block_of(FeatureId(feature): FeatureId) -> Option<Block> {
    match feature as usize {
        id @ ..COLOUR_HISTOGRAM => Block::of_colour(id / COLOURS),
        id @ TEXTURE_BLOCKS..TEXTURE_HISTOGRAM => {
            Some(Block::numbered((id - TEXTURE_BLOCKS) / CLASSES % BLOCKS, BLOCK))
        }
        _ => None,
    }
}

fn colour_name(colour: usize) -> String {
    match colour.checked_sub(FIRST_GREY) {
        Some(grey) => format!("grey {grey}"),
        None => format!(
            "hue {}, saturation {}, value {}",
            colour % HUES,
            colour / HUES % SATURATIONS,
            colour / (HUES * SATURATIONS)
        ),
    }
}

fn texture_name(filter: usize, class: usize) -> String {
    format!("scale {}, orientation {}, energy {class}", filter / ORIENTATIONS, filter % ORIENTATIONS)
}

/// What a feature stands for, in words.
pub(super) fn describe(feature @ FeatureId(number): FeatureId) -> Option<String> {
    let what = match number as usize {
        id @ ..COLOUR_HISTOGRAM => colour_name(id % COLOURS),
        id @ ..TEXTURE_BLOCKS => colour_name(id - COLOUR_HISTOGRAM),
        id @ ..TEXTURE_HISTOGRAM => {
            texture_name((id - TEXTURE_BLOCKS) / CLASSES / BLOCKS, (id - TEXTURE_BLOCKS) % CLASSES)
        }
        id @ ..FEATURE_COUNT => texture_name((id - TEXTURE_HISTOGRAM) / CLASSES, (id - TEXTURE_HISTOGRAM) % CLASSES),
        _ => return None,
    };
    Some(match block_of(feature) {
        Some(Block { left, top, side }) => format!("{what} in the {side}-pixel block at {left}, {top}"),
        None => format!("share of {what}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::vectors::fts;

    #[test]
    fn uniform_pictures_give_gifts_feature_files() {
        for (pixel, checksum) in [([0, 0, 0], 0x4dbc_3ff2), ([255; 3], 0xf13d_5cf8), ([128, 128, 129], 0x8e4b_3cd5)] {
            for isa in Isa::available() {
                assert_eq!(
                    crc32fast::hash(&fts::encode(&extract(isa, &pixel.repeat(PIXELS))).unwrap()),
                    checksum,
                    "{pixel:?} {isa:?}"
                );
            }
        }
    }

    #[test]
    #[ignore = "needs ../shared/gift-reference"]
    fn reference_pictures_give_gifts_feature_files_on_every_instruction_set() {
        let reference = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/gift-reference");
        let pictures: Vec<_> =
            reference.join("images").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        assert_eq!(pictures.len(), 27);
        for picture in pictures {
            let name = picture.file_stem().unwrap().to_str().unwrap();
            let expected = std::fs::read(reference.join(format!("collection/{name}_png.fts"))).unwrap();
            let pixels = image::open(&picture).unwrap().into_rgb8();
            for isa in Isa::available() {
                assert!(fts::encode(&extract(isa, &pixels)).unwrap() == expected, "{name} {isa:?}");
            }
        }
    }
}
