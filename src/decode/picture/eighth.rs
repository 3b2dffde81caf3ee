//! A camera's JPEG at an eighth of its size. Each pixel is then the mean of a block, which is its
//! first coefficient, so the other 63 are passed over, several at a time, and never decoded.

use image::RgbImage;

/// The bits that one lookup sees.
const WINDOW: u32 = 11;
/// In a leap's count of coefficients: the block ends with it.
const ENDS_BLOCK: u8 = 0x80;

/// A Huffman table.
struct Table {
    /// For each window, the length and the symbol of its first code; length 0 if that is longer.
    short: Vec<(u8, u8)>,
    /// For each window, the bits and the coefficients of all the codes that it holds whole.
    leaps: Box<[(u8, u8); 1 << WINDOW]>,
    /// Every code as the end of its range of 16 bits, with its length and symbol.
    codes: Vec<(u32, u8, u8)>,
}

/// The coefficients that an AC symbol stands for, or `None` if it ends the block.
fn coefficients(symbol: u8) -> Option<u8> {
    (symbol & 15 != 0 || symbol == 0xf0).then_some((symbol >> 4) + 1)
}

impl Table {
    fn take(segment: &mut &[u8]) -> Option<Self> {
        let (mut codes, mut short, mut end) = (Vec::new(), Vec::with_capacity(1 << WINDOW), 0);
        for (length, &count) in (1..).zip(segment.split_off(..16)?) {
            for &symbol in segment.split_off(..count.into())? {
                end = Some(end + (1 << (16 - length))).filter(|&end| end <= 1 << 16)?;
                codes.push((end, length, symbol));
                if u32::from(length) <= WINDOW {
                    short.resize(end as usize >> (16 - WINDOW), (length, symbol));
                }
            }
        }
        short.resize(1 << WINDOW, (0, 0));
        let leap = |window: usize| {
            let (mut bits, mut count) = (0, 0);
            while u32::from(bits) < WINDOW && count < 48 {
                let (length, symbol) = short[(window << bits) % (1 << WINDOW)];
                if length == 0 || u32::from(bits + length) > WINDOW {
                    break;
                }
                bits += length + (symbol & 15);
                let Some(more) = coefficients(symbol) else { return (bits, count | ENDS_BLOCK) };
                count += more;
            }
            // No block has room for 64 more, so such a window is left to the slow path.
            (bits, if bits == 0 { 64 } else { count })
        };
        Some(Self { leaps: Box::new(std::array::from_fn(leap)), short, codes })
    }

    /// The length and the symbol of the code that `bits` start with.
    #[inline(always)]
    fn first(&self, bits: u64) -> Option<(u8, u8)> {
        match self.short[(bits >> (64 - WINDOW)) as usize] {
            (0, _) => {
                let index = self.codes.partition_point(|code| u64::from(code.0) <= bits >> 48);
                self.codes.get(index).map(|&(_, length, symbol)| (length, symbol))
            }
            found => Some(found),
        }
    }
}

/// The coded data between two markers, without its stuffing and with zeros after it.
#[derive(Default)]
struct Bits {
    bytes: Vec<u8>,
    position: usize,
}

impl Bits {
    const PADDING: usize = 16;

    /// Takes the data up to the next marker, and returns that.
    fn refill(&mut self, rest: &mut &[u8]) -> Option<u8> {
        self.bytes.clear();
        self.position = 0;
        loop {
            self.bytes.extend(rest.split_off(..memchr::memchr(0xff, rest)?)?);
            match rest.split_off(..2)?[1] {
                0 => self.bytes.push(0xff),
                marker => {
                    self.bytes.extend([0; Self::PADDING]);
                    return Some(marker);
                }
            }
        }
    }

    /// Whether the blocks have taken exactly the data that there is.
    fn is_used_up(&self) -> bool {
        self.position.div_ceil(8) + Self::PADDING == self.bytes.len()
    }

    /// At least the next 57 bits.
    #[inline(always)]
    fn peek(&self, position: usize) -> Option<u64> {
        Some(u64::from_be_bytes(*self.bytes.get(position / 8..)?.first_chunk()?) << (position % 8))
    }

    /// Passes over a block, and returns how its first coefficient differs from the last block's.
    #[inline(always)]
    fn block(&mut self, dc: &Table, ac: &Table) -> Option<i32> {
        let bits = self.peek(self.position)?;
        let (length, size) = dc.first(bits).filter(|code| code.1 < 12)?;
        let value = (bits << length >> 32 >> (32 - size)) as i32;
        let difference = if 2 * value < 1 << size { value + 1 - (1 << size) } else { value };
        let (mut position, mut next) = (self.position + usize::from(length + size), 1);
        'block: while next < 64 {
            let mut bits = self.peek(position)?;
            // A leap takes at most 26 bits, so two fit into what was read.
            for _ in 0..2 {
                let (used, count) = ac.leaps[(bits >> (64 - WINDOW)) as usize];
                if next + (count & !ENDS_BLOCK) >= 64 {
                    let (length, symbol) = ac.first(bits)?;
                    position += usize::from(length + (symbol & 15));
                    next += coefficients(symbol).unwrap_or(64);
                    continue 'block;
                }
                (position, bits, next) = (position + usize::from(used), bits << used, next + count);
                if count >= ENDS_BLOCK {
                    break 'block;
                }
            }
        }
        self.position = position;
        Some(difference)
    }
}

struct Component<'a> {
    /// Its blocks across and down in a unit of the scan.
    across: usize,
    down: usize,
    step: i32,
    dc: &'a Table,
    ac: &'a Table,
}

/// `None` unless the file is a flawless baseline JPEG in YCbCr, with one scan.
pub(super) fn decode(file: &[u8]) -> Option<RgbImage> {
    let (mut rest, mut frame, mut interval) = (file.strip_prefix(b"\xff\xd8")?, &[][..], 0);
    let (mut steps, mut tables) = ([None; 4], [const { None }; 8]);
    let number = |bytes: &[u8]| Some(usize::from(u16::from_be_bytes(*bytes.first_chunk()?)));
    let scan = loop {
        let &[0xff, marker] = rest.split_off(..2)? else { return None };
        let mut segment = rest.split_off(..number(rest)?)?.get(2..)?;
        match marker {
            0xc0 | 0xc1 if frame.is_empty() => frame = segment,
            0xc4 => {
                while let Some(&id) = segment.split_off_first() {
                    *tables.get_mut(usize::from(id >> 4) * 4 + usize::from(id & 15))? =
                        Some(Table::take(&mut segment)?);
                }
            }
            0xdb => {
                while let Some(&id) = segment.split_off_first() {
                    *steps.get_mut(usize::from(id))? = Some(i32::from(segment.split_off(..64)?[0]));
                }
            }
            0xdd => interval = number(segment)?,
            0xda => break segment,
            // Adobe's segment can declare other colours.
            0xee if segment.get(11) != Some(&1) => return None,
            0xe0..=0xef | 0xfe => {}
            _ => return None,
        }
    };
    let ([8, size @ .., 3], sampling) = frame.split_first_chunk::<6>()? else { return None };
    let ([3, selectors @ .., 0, 63, 0], (height, width)) = (scan, (number(size)?, number(&size[2..])?)) else {
        return None;
    };
    let component = |index: usize| {
        let (&[id, blocks, step], &[selected, pair]) =
            (sampling.as_chunks().0.get(index)?, selectors.as_chunks().0.get(index)?);
        let (across, down) = (usize::from(blocks >> 4), usize::from(blocks & 15));
        let table = |index: u8| tables.get(usize::from(index))?.as_ref();
        let is_usual =
            id == selected && usize::from(id) == index + 1 && (1..=2).contains(&across) && (1..=2).contains(&down);
        let (dc, ac) = (table(pair >> 4).filter(|_| is_usual)?, table(4 + (pair & 15))?);
        Some(Component { across, down, step: (*steps.get(usize::from(step))?)?, dc, ac })
    };
    let components = [component(0)?, component(1)?, component(2)?];
    if components[1..].iter().any(|colour| colour.across * colour.down > 1) {
        return None;
    }
    read_scan(rest, &components, (width.div_ceil(8), height.div_ceil(8)), interval)
}

fn read_scan(mut rest: &[u8], components: &[Component; 3], size: (usize, usize), interval: usize) -> Option<RgbImage> {
    let Component { across, down, .. } = components[0];
    let (columns, rows) = (size.0.div_ceil(across), size.1.div_ceil(down));
    let (mut picture, mut bits) = (RgbImage::new(size.0 as u32, size.1 as u32), Bits::default());
    let (mut marker, mut last) = (bits.refill(&mut rest)?, [0i32; 3]);
    for unit in 0..columns * rows {
        if interval > 0 && unit > 0 && unit % interval == 0 {
            if !bits.is_used_up() || usize::from(marker) != 0xd0 + (unit / interval - 1) % 8 {
                return None;
            }
            (marker, last) = (bits.refill(&mut rest)?, [0; 3]);
        }
        let mut means = [[0.0; 4]; 3];
        for ((component, last), means) in components.iter().zip(&mut last).zip(&mut means) {
            for mean in &mut means[..component.across * component.down] {
                *last = last.wrapping_add(bits.block(component.dc, component.ac)?);
                *mean = (last.wrapping_mul(component.step) as f32 / 8.0).clamp(-128.0, 127.0);
            }
        }
        let [lumas, [blue, ..], [red, ..]] = means;
        let tint = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue];
        for (block, luma) in lumas[..across * down].iter().enumerate() {
            let (x, y) = (unit % columns * across + block % across, unit / columns * down + block / across);
            if let Some(pixel) = picture.get_pixel_mut_checked(x as u32, y as u32) {
                pixel.0 = tint.map(|tint| (luma + tint + 128.5) as u8);
            }
        }
    }
    (bits.is_used_up() && marker == 0xd9).then_some(picture)
}

#[cfg(test)]
mod tests {
    use libjpeg_turbo_rs::{Decoder, Encoder, PixelFormat, ScalingFactor, Subsampling};
    use rand::prelude::*;

    /// Slopes of colour under grey noise, which is strong enough to give long codes.
    fn photograph(subsampling: Subsampling, quality: u8, restart: u16) -> Vec<u8> {
        let mut random = StdRng::seed_from_u64(quality.into());
        let pixel = |x: u32, y: u32| {
            let noise = random.random_range(0..=x / 2);
            image::Rgb([x / 4, y / 4, 70 - x / 4].map(|slope| (slope + noise) as u8))
        };
        let picture = image::RgbImage::from_fn(269, 203, pixel);
        let encoder = Encoder::new(&picture, 269, 203, PixelFormat::Rgb).subsampling(subsampling).quality(quality);
        encoder.restart_blocks(restart).optimize_huffman(restart == 0).encode().unwrap()
    }

    #[test]
    fn the_pixels_are_those_of_the_full_decoder() {
        for (subsampling, tolerance) in [(Subsampling::S444, 2), (Subsampling::S422, 5), (Subsampling::S420, 6)] {
            for (quality, restart) in [(50, 0), (85, 7), (95, 1), (100, 0)] {
                let file = photograph(subsampling, quality, restart);
                let mut decoder = Decoder::new(&file).unwrap();
                decoder.set_scale(ScalingFactor::try_new(1, 8).unwrap());
                decoder.set_output_format(PixelFormat::Rgb);
                let (ours, theirs) = (super::decode(&file).unwrap(), decoder.decode_image().unwrap().data);
                let worst = ours.iter().zip(&theirs).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
                assert!(ours.len() == theirs.len() && worst <= tolerance, "{subsampling:?} {quality}: {worst}");
            }
        }
    }

    #[test]
    fn a_mangled_file_gives_no_panic_and_a_cut_one_no_picture() {
        let (file, mut random) = (photograph(Subsampling::S420, 60, 9), StdRng::seed_from_u64(0));
        for round in 0..3000 {
            let (mut mangled, reach) = (file.clone(), if round % 2 == 0 { 700 } else { file.len() });
            (0..=round % 3).for_each(|_| mangled[random.random_range(0..reach)] = random.random());
            super::decode(&mangled);
            assert!(super::decode(&file[..random.random_range(0..file.len())]).is_none());
        }
    }
}
