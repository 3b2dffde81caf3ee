//! TIFF files with a colour map, which the decoder refuses. It does read them as greys.

use std::io::Cursor;

use image::RgbImage;
use image::metadata::Orientation;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::budget::Reservation;
use super::{CUT_OFF, Picture, check_size};
use crate::decode::Outcome;

const PHOTOMETRIC: usize = 262;
const PALETTE: usize = 3;
const BLACK_IS_ZERO: u8 = 1;

/// The file with its first picture declared grey, if that has a colour map.
pub(super) fn as_greys(file: &[u8]) -> Option<Vec<u8>> {
    let big_endian = file.starts_with(b"MM");
    let number = |at: usize, width: usize| {
        let (bytes, append) = (file.get(at..at + width)?.iter(), |sum: usize, &byte: &u8| sum << 8 | usize::from(byte));
        Some(if big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index);
    let value = entries.find(|&entry| number(entry, 2) == Some(PHOTOMETRIC))? + 8;
    (number(value, 2)? == PALETTE).then(|| {
        let mut greys = file.to_vec();
        greys[value + usize::from(big_endian)] = BLACK_IS_ZERO;
        greys
    })
}

/// Decodes what `as_greys` gave, and looks up the colours.
pub(super) fn decode(greys: &[u8]) -> Outcome<Picture> {
    let cause = |error: tiff::TiffError| format!("broken TIFF: {error}");
    let mut decoder = Decoder::new(Cursor::new(greys)).map_err(cause)?.with_limits(Limits::unlimited());
    let size = decoder.dimensions().map_err(cause)?;
    let memory = Reservation::wait_for(4 * check_size(size.0, size.1)?);
    let map = decoder.get_tag_u16_vec(Tag::ColorMap).map_err(cause)?;
    let bits = match decoder.colortype().map_err(cause)? {
        tiff::ColorType::Gray(bits @ (1 | 2 | 4 | 8)) if map.len() == 3 << bits => usize::from(bits),
        _ => return Err("the TIFF's colour map is not one for 1, 2, 4 or 8 bits".into()),
    };
    let exif = decoder.get_tag_unsigned(Tag::Orientation).ok();
    let orientation = exif.and_then(Orientation::from_exif).unwrap_or(Orientation::NoTransforms);
    let DecodingResult::U8(packed) = decoder.read_image().map_err(cause)? else { return Err(CUT_OFF.into()) };
    let mut samples = Vec::with_capacity(3 * size.0 as usize * size.1 as usize);
    for row in packed.chunks_exact((size.0 as usize * bits).div_ceil(8)) {
        for bit in (0..size.0 as usize).map(|x| x * bits) {
            let index = usize::from(row[bit / 8] << (bit % 8) >> (8 - bits));
            samples.extend([0, 1, 2].map(|channel| (map[(channel << bits) + index] >> 8) as u8));
        }
    }
    let pixels = RgbImage::from_raw(size.0, size.1, samples).ok_or(CUT_OFF)?;
    Ok(Picture { pixels, orientation, size, _memory: memory })
}

#[cfg(test)]
mod tests {
    use super::super::{Picture, Reading};

    #[test]
    fn packed_indices_get_their_colours() {
        let tags: [[u32; 3]; 7] =
            [[256, 1, 3], [257, 1, 1], [258, 1, 2], [262, 1, 3], [273, 1, 122], [279, 1, 1], [320, 12, 98]];
        let mut file = b"II*\0\x08\0\0\0\x07\0".to_vec();
        file.extend(
            tags.iter().flat_map(|&[tag, count, value]| [tag | 3 << 16, count, value]).flat_map(u32::to_le_bytes),
        );
        file.extend([0; 4].into_iter().chain((0..12).flat_map(|sample| [0, sample])).chain([0b11_00_10_00]));
        let picture = Picture::decode(&file, 1, Reading::AsShown).unwrap();
        assert_eq!(*picture.pixels, [3, 7, 11, 0, 4, 8, 2, 6, 10]);
    }
}
