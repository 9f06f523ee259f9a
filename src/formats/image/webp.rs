//! WebP, lossy and lossless. Of an animated one, the first picture.

use std::io::Cursor;

use image_webp::WebPDecoder;

use super::damaged;
use crate::base::{Bitmap, Result, Size, memory};

pub fn read_headers(bytes: &[u8]) -> Result<(WebPDecoder<Cursor<&[u8]>>, Size)> {
    let decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(|error| damaged("WebP", error))?;
    let (width, height) = decoder.dimensions();
    Ok((decoder, Size::new(width, height)))
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let (mut decoder, size) = read_headers(bytes)?;
    into.reshape(size)?;
    let channels = if decoder.has_alpha() { 4 } else { 3 };
    // The most that the decoder keeps for a pixel: its planes, transforms, alpha and canvas.
    let working = match (decoder.is_animated(), decoder.is_lossy(), decoder.has_alpha()) {
        (true, ..) => 16,
        (_, true, true) => 8,
        (_, false, false) => 5,
        _ => 2,
    };
    memory::require_room(size.area() * working, size)?;
    into.fill_with(channels, |out| decoder.read_image(out).map_err(|error| damaged("WebP", error)))
}
