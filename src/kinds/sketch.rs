//! A picture in 32 × 32 greys: what copies are recognised by. It is stored as a document's note.

use image::RgbImage;

pub(crate) const SIDE: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Sketch<'a> {
    /// The size of the upright picture.
    pub width: u32,
    pub height: u32,
    pub greys: &'a [u8; SIDE * SIDE],
}

impl<'a> Sketch<'a> {
    /// The note for a picture of `size` that was squeezed to `square`.
    pub fn note(square: &RgbImage, size: (u32, u32)) -> Vec<u8> {
        let side = square.width() as usize;
        let span = |cell: usize| cell * side / SIDE..(cell + 1) * side / SIDE;
        let mut note = [size.0.to_le_bytes(), size.1.to_le_bytes()].concat();
        for row in 0..SIDE {
            let mut sums = vec![0u16; 3 * side];
            for line in square.chunks(3 * side).skip(span(row).start).take(span(row).len()) {
                sums.iter_mut().zip(line).for_each(|(sum, &sample)| *sum += u16::from(sample));
            }
            note.extend((0..SIDE).map(|column| {
                let cell = &sums.as_chunks().0[span(column)];
                let luma: u32 =
                    cell.iter().map(|&[r, g, b]| 77 * u32::from(r) + 150 * u32::from(g) + 29 * u32::from(b)).sum();
                let weight = (256 * cell.len() * span(row).len()) as u32;
                ((luma + weight / 2) / weight) as u8
            }));
        }
        note
    }

    pub fn from_note(note: &'a [u8]) -> Option<Self> {
        let (width, rest) = note.split_first_chunk()?;
        let (height, greys) = rest.split_first_chunk()?;
        Some(Self {
            width: u32::from_le_bytes(*width),
            height: u32::from_le_bytes(*height),
            greys: greys.try_into().ok()?,
        })
    }
}
