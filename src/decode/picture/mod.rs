//! From a picture file's bytes to upright RGB pixels of a wanted size.

mod animation;
mod budget;
mod converter;
mod eighth;
mod jpeg;
mod palette;

use std::io::Cursor;

pub(crate) use fast_image_resize::FilterType;
use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{PixelType, ResizeAlg, ResizeOptions, Resizer};
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits, RgbImage};

use super::Outcome;
use budget::Reservation;
use converter::Foreign;

/// Larger pictures are refused from their header.
const MAX_PIXELS: u64 = 1 << 28;
/// Resizing takes memory by the length of a side, however thin the picture is.
const MAX_SIDE: u32 = 150_000;
const CUT_OFF: &str = "the file is cut off";
pub(crate) const NOT_A_PICTURE: &str = "not a picture in a format that giftr reads";

/// How a picture is interpreted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// As a viewer shows it: upright, over white, and a telling frame of an animation.
    AsShown,
    /// As GIFT does: the first frame's samples, at full size, with orientation and alpha ignored.
    AsGift,
}

enum Format {
    Native(ImageFormat),
    Foreign(Foreign),
}

fn format_of(head: &[u8]) -> Option<Format> {
    let native = image::guess_format(head).ok().filter(|format| match format {
        // These magic numbers are two letters, with which text can begin too.
        ImageFormat::Bmp => head.get(15..18) == Some(&[0; 3]),
        ImageFormat::Pnm => {
            head[2..].trim_ascii_start().first().is_some_and(|next| b"#0123456789WHD".contains(next))
                && head[2].is_ascii_whitespace()
        }
        format => format.reading_enabled(),
    });
    Foreign::of(head).map(Format::Foreign).or(native.map(Format::Native))
}

/// Whether a file that starts so is a picture.
pub(crate) fn is_picture(head: &[u8]) -> bool {
    format_of(head).is_some()
}

/// The media type of a picture that browsers show.
pub(crate) fn browser_type(head: &[u8]) -> Option<&'static str> {
    match format_of(head)? {
        Format::Native(ImageFormat::Tiff | ImageFormat::Pnm) | Format::Foreign(_) => None,
        Format::Native(format) => Some(format.to_mime_type()),
    }
}

fn check_size(width: u32, height: u32) -> Outcome<u64> {
    match u64::from(width) * u64::from(height) {
        0 => Err("the picture has no pixels".into()),
        _ if width.max(height) > MAX_SIDE => {
            Err(format!("{width} × {height} pixels has a side longer than the limit of {MAX_SIDE}"))
        }
        pixels @ ..=MAX_PIXELS => Ok(pixels),
        _ => Err(format!("{width} × {height} pixels is more than the limit of {} megapixels", MAX_PIXELS / 1_000_000)),
    }
}

fn cause(error: ImageError) -> String {
    if let ImageError::Unsupported(unsupported) = &error
        && matches!(unsupported.kind(), image::error::UnsupportedErrorKind::Color(_))
    {
        return format!("giftr does not read this kind of samples; convert it to RGB ({error})");
    }
    let message = error.to_string();
    let lower = message.to_lowercase();
    let cut_off =
        ["unexpected end", "end of file", "fill whole buffer", "unexpectedeof"].iter().any(|sign| lower.contains(sign));
    if cut_off { CUT_OFF.into() } else { message }
}

/// Decoded pixels, as they are stored, and how to turn them upright.
pub(crate) struct Picture {
    pixels: RgbImage,
    orientation: Orientation,
    /// The stored size, which `pixels` may be a reduction of.
    size: (u32, u32),
    _memory: Reservation,
}

impl Picture {
    /// Decodes at a size of at least `side` × `side`, if the picture is that large.
    pub fn decode(bytes: &[u8], side: u32, reading: Reading) -> Outcome<Self> {
        let mut picture = match format_of(bytes).ok_or(NOT_A_PICTURE)? {
            Format::Native(ImageFormat::Jpeg) => {
                jpeg::decode(bytes, if reading == Reading::AsGift { u32::MAX } else { side })?
            }
            Format::Native(ImageFormat::Tiff) if let Some(greys) = palette::as_greys(bytes) => palette::decode(&greys)?,
            Format::Native(format) => Self::decode_native(bytes, format, reading)?,
            // The converters turn the picture upright themselves.
            Format::Foreign(format) => {
                Self { orientation: Orientation::NoTransforms, ..Self::decode(&format.convert(bytes)?, side, reading)? }
            }
        };
        if reading == Reading::AsGift {
            picture.orientation = Orientation::NoTransforms;
        }
        Ok(picture)
    }

    fn decode_native(bytes: &[u8], format: ImageFormat, reading: Reading) -> Outcome<Self> {
        let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
        let mut limits = Limits::no_limits();
        limits.max_alloc = Some(4 << 30);
        reader.limits(limits);
        let mut decoder = reader.into_decoder().map_err(cause)?;
        let (size, colour) = (decoder.dimensions(), decoder.color_type());
        let area = check_size(size.0, size.1)?;
        let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
        let frames = if reading == Reading::AsShown { animation::frames(bytes, format) } else { None };
        // Only PNG decodes straight into the output; the others hold a second copy.
        let copies = if frames.is_some() { 4 } else { 1 + u64::from(format != ImageFormat::Png) };
        let memory = Reservation::wait_for(copies * decoder.total_bytes().max(3 * area));
        let (samples, colour) = match frames {
            Some(frames) => (animation::telling_frame(frames).map_err(cause)?, ColorType::Rgba8),
            None => {
                let mut samples = vec![0; decoder.total_bytes() as usize];
                decoder.read_image(&mut samples).map_err(cause)?;
                (samples, colour)
            }
        };
        let pixels = RgbImage::from_raw(size.0, size.1, flatten(samples, colour, reading)).ok_or(CUT_OFF)?;
        Ok(Self { pixels, orientation, size, _memory: memory })
    }

    fn is_turned(&self) -> bool {
        self.orientation.to_exif() > 4
    }

    /// The upright width and height.
    pub fn size(&self) -> (u32, u32) {
        if self.is_turned() { (self.size.1, self.size.0) } else { self.size }
    }

    /// The upright picture, stretched to exactly this size.
    pub fn resized(&self, width: u32, height: u32, filter: FilterType) -> Outcome<RgbImage> {
        let (width, height) = if self.is_turned() { (height, width) } else { (width, height) };
        let source = ImageRef::new(self.pixels.width(), self.pixels.height(), &self.pixels, PixelType::U8x3)
            .map_err(|error| error.to_string())?;
        let mut target = Image::new(width, height, PixelType::U8x3);
        let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(filter));
        Resizer::new().resize(&source, &mut target, &options).map_err(|error| error.to_string())?;
        let mut resized =
            DynamicImage::from(RgbImage::from_raw(width, height, target.into_vec()).ok_or("resizing failed")?);
        resized.apply_orientation(self.orientation);
        Ok(resized.into_rgb8())
    }

    /// The upright picture as a JPEG file that fits into `side` × `side`.
    pub fn thumbnail(&self, side: u32) -> Outcome<Vec<u8>> {
        let (width, height) = self.size();
        let fit =
            |length: u32| (u64::from(length) * u64::from(side) / u64::from(width.max(height).max(side))).max(1) as u32;
        let mut file = Vec::new();
        let pixels = self.resized(fit(width), fit(height), FilterType::Lanczos3)?;
        image::codecs::jpeg::JpegEncoder::new_with_quality(&mut file, 85).encode_image(&pixels).map_err(cause)?;
        Ok(file)
    }
}

/// Turns samples of any type into 8-bit RGB. It works in place, since they can fill gigabytes.
fn flatten(mut samples: Vec<u8>, colour: ColorType, reading: Reading) -> Vec<u8> {
    if colour == ColorType::Rgb8 {
        return samples;
    }
    let (stride, channels) = (usize::from(colour.bytes_per_pixel()), usize::from(colour.channel_count()));
    let (count, depth) = (samples.len() / stride, stride / channels);
    samples.resize(samples.len().max(3 * count), 0);
    let convert = |pixel: usize| {
        let sample = |channel: usize| match samples[pixel * stride + channel * depth..][..depth] {
            [a, b] => (u32::from(u16::from_ne_bytes([a, b])) + 128) / 257,
            [a, b, c, d] => (f32::from_ne_bytes([a, b, c, d]).clamp(0.0, 1.0) * 255.0 + 0.5) as u32,
            ref byte => u32::from(byte[0]),
        };
        let alpha = if colour.has_alpha() && reading == Reading::AsShown { sample(channels - 1) } else { 255 };
        let rgb = if channels < 3 { [sample(0); 3] } else { [sample(0), sample(1), sample(2)] };
        samples[3 * pixel..][..3]
            .copy_from_slice(&rgb.map(|value| ((value * alpha + 255 * (255 - alpha) + 127) / 255) as u8));
    };
    if stride >= 3 {
        (0..count).for_each(convert)
    } else {
        (0..count).rev().for_each(convert)
    }
    samples.truncate(3 * count);
    samples
}
