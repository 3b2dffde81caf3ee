//! The frame that stands for an animation. The first is often blank or fading in.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::{AnimationDecoder, Frames, ImageFormat, ImageResult, RgbaImage};

const MAX_FRAMES: usize = 64;
const MAX_BYTES: usize = 128 << 20;

/// `None` for a still picture, and for an animation whose frames the decoder cannot compose.
pub(super) fn frames(bytes: &[u8], format: ImageFormat) -> Option<Frames<'_>> {
    use image::ImageDecoder;
    let input = Cursor::new(bytes);
    match format {
        ImageFormat::Gif => Some(GifDecoder::new(input).ok()?.into_frames()),
        ImageFormat::WebP => {
            WebPDecoder::new(input).ok().filter(WebPDecoder::has_animation).map(WebPDecoder::into_frames)
        }
        ImageFormat::Png => {
            let is_8_bit = |png: &PngDecoder<_>| png.color_type().bytes_per_pixel() == png.color_type().channel_count();
            let png = PngDecoder::new(input).ok().filter(|png| png.is_apng().unwrap_or(false) && is_8_bit(png))?;
            Some(png.apng().ok()?.into_frames())
        }
        _ => None,
    }
}

/// The standard deviation of the brightness over white.
fn contrast(frame: &RgbaImage) -> f64 {
    let darkness = frame
        .pixels()
        .map(|&image::Rgba([r, g, b, a])| f64::from((765 - u32::from(r) - u32::from(g) - u32::from(b)) * u32::from(a)));
    let (count, sum, squares) =
        darkness.fold((0.0, 0.0, 0.0), |(count, sum, squares), x| (count + 1.0, sum + x, squares + x * x));
    (squares / count - (sum / count).powi(2)).max(0.0).sqrt()
}

/// The RGBA samples of the first frame, unless a later one has much more contrast.
pub(super) fn telling_frame(mut frames: Frames) -> ImageResult<Vec<u8>> {
    let Some(first) = frames.next() else { return Ok(Vec::new()) };
    let mut kept = first?.into_buffer();
    let mut kept_contrast = contrast(&kept);
    for frame in frames.take(MAX_FRAMES.min(MAX_BYTES / kept.len().max(1))).map_while(Result::ok) {
        let contrast = contrast(frame.buffer());
        if contrast > 1.5 * kept_contrast {
            (kept, kept_contrast) = (frame.into_buffer(), contrast);
        }
    }
    Ok(kept.into_raw())
}
