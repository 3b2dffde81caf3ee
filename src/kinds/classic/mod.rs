//! GIFT's colour and texture features of a 256 × 256 picture.

mod colour;
mod texture;

use crate::schema::{Group, GroupKind, Schema};
use crate::simd::Isa;
use crate::vector::{FeatureId, FeatureVector};

/// The width and height that pictures are squeezed to.
pub(crate) const SIDE: usize = 256;
const PIXELS: usize = SIDE * SIDE;
/// The side of the smallest blocks, and their number along a side of the picture.
const BLOCK: usize = 16;
const BLOCKS: usize = BLOCK * BLOCK;

const COLOURS: usize = 166;
const FILTERS: usize = 12;
const CLASSES: usize = 10;

const COLOUR_HISTOGRAM: usize = 340 * COLOURS;
const TEXTURE_BLOCKS: usize = COLOUR_HISTOGRAM + COLOURS;
const TEXTURE_HISTOGRAM: usize = TEXTURE_BLOCKS + FILTERS * BLOCKS * CLASSES;
/// The number of feature ids.
pub(crate) const FEATURES: usize = TEXTURE_HISTOGRAM + FILTERS * CLASSES;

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
        ranges: groups.iter().enumerate().map(|(code, group)| (FeatureId(group.2 as u64), code)).collect(),
    }
}

/// The features of `SIDE` × `SIDE` RGB pixels.
pub(crate) fn extract(isa: Isa, rgb: &[u8]) -> FeatureVector {
    assert_eq!(rgb.len(), 3 * PIXELS);
    let mut entries = Vec::with_capacity(2048);
    let mut push = |feature: usize, value: f32| entries.push((FeatureId(feature as u64), value));

    let (mut colours, mut brightness) = (vec![0; PIXELS], vec![0; PIXELS]);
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
        histogram[index / BLOCKS * CLASSES + usize::from(class)] += 1;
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
    rounded.enumerate().filter(|entry| entry.1 > 0.0).map(|(bin, n)| (bin, n / 255.0))
}

/// The square that a block feature describes, as left, top and side in pixels.
pub(crate) fn region(feature: FeatureId) -> Option<[usize; 3]> {
    let (side, block) = match feature.0 as usize {
        id @ ..COLOUR_HISTOGRAM => match id / COLOURS {
            block @ ..256 => (16, block),
            block @ ..320 => (32, block - 256),
            block @ ..336 => (64, block - 320),
            block => (128, block - 336),
        },
        id @ TEXTURE_BLOCKS..TEXTURE_HISTOGRAM => (BLOCK, (id - TEXTURE_BLOCKS) / CLASSES % BLOCKS),
        _ => return None,
    };
    Some([block % (SIDE / side) * side, block / (SIDE / side) * side, side])
}

/// What a feature stands for, in words.
pub(crate) fn describe(feature: FeatureId) -> Option<String> {
    let colour = |index: usize| match index {
        162.. => format!("grey {}", index - 162),
        _ => format!("hue {}, saturation {}, value {}", index % 18, index / 18 % 3, index / 54),
    };
    let texture =
        |filter: usize, class: usize| format!("scale {}, orientation {}, energy {class}", filter / 4, filter % 4);
    let what = match feature.0 as usize {
        id @ ..COLOUR_HISTOGRAM => colour(id % COLOURS),
        id @ ..TEXTURE_BLOCKS => colour(id - COLOUR_HISTOGRAM),
        id @ ..TEXTURE_HISTOGRAM => texture((id - TEXTURE_BLOCKS) / CLASSES / BLOCKS, (id - TEXTURE_BLOCKS) % CLASSES),
        id @ ..FEATURES => texture((id - TEXTURE_HISTOGRAM) / CLASSES, (id - TEXTURE_HISTOGRAM) % CLASSES),
        _ => return None,
    };
    Some(match region(feature) {
        Some([left, top, side]) => format!("{what} in the {side}-pixel block at {left}, {top}"),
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
