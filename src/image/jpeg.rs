//! JPEG: baseline and progressive, in colour or grey.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Bitmap, damaged};
use crate::error::Result;
use crate::geometry::Size;

/// Forgives stray bytes between headers, which are common and harmless.
fn read_headers(bytes: &[u8]) -> Result<(JpegDecoder<ZCursor<&[u8]>>, Size)> {
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(|error| damaged("JPEG", error))?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    Ok((decoder, Size::new(width as u32, height as u32)))
}

pub fn size(bytes: &[u8]) -> Result<Size> {
    Ok(read_headers(bytes)?.1)
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let (mut decoder, size) = read_headers(bytes)?;
    into.reshape(size)?;
    if !has_end_marker(bytes) {
        return Err(damaged("JPEG", "it is cut short"));
    }
    // Otherwise damage in the picture itself comes out as a grey area, with no error.
    decoder.set_options(decoder.options().set_strict_mode(true));
    into.fill_with(3, |rgb| decoder.decode_into(rgb).map_err(|error| damaged("JPEG", error)))
}

/// The decoder misses a cut in the last rows. A thumbnail in the headers has a marker of its own.
fn has_end_marker(bytes: &[u8]) -> bool {
    let mut rest = bytes.get(2..).unwrap_or_default();
    while let [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    rest.windows(2).rev().any(|marker| marker == [0xff, 0xd9])
}
