//! JPEG: baseline and progressive, in colour or grey.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{cut_short, damaged};
use crate::base::{Bitmap, Result, Size, memory};

/// Forgives stray bytes between headers, which are common and harmless.
pub fn read_headers(bytes: &[u8]) -> Result<(JpegDecoder<ZCursor<&[u8]>>, Size)> {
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

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let (mut decoder, size) = read_headers(bytes)?;
    into.reshape(size)?;
    if !has_end_marker(bytes) {
        return Err(cut_short("JPEG"));
    }
    memory::require_room(working_memory(bytes, size), size)?;
    // Otherwise damage in the picture itself comes out as a grey area, with no error.
    decoder.set_options(decoder.options().set_strict_mode(true));
    into.fill_with(3, |rgb| decoder.decode_into(rgb).map_err(|error| damaged("JPEG", error)))
}

pub fn exif(bytes: &[u8]) -> Option<&[u8]> {
    let mut segments = segments(bytes).filter(|(marker, _)| *marker == 0xe1);
    segments.find_map(|(_, data)| data.strip_prefix(b"Exif\0\0"))
}

/// The marker and data of each header, up to that of the first scan.
fn segments(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = bytes.get(2..).unwrap_or_default();
    std::iter::from_fn(move || {
        let is_marker = |pair: &[u8]| matches!(pair, [0xff, 0xc0..=0xcf | 0xda..=0xfe]);
        let start = rest.windows(2).position(is_marker)?;
        let (&[_, marker, high, low], after) = rest[start..].split_first_chunk()?;
        let length = u16::from_be_bytes([high, low]).saturating_sub(2);
        let (data, after) = after.split_at_checked(length.into())?;
        rest = if marker == 0xda { &[] } else { after };
        Some((marker, data))
    })
}

/// With several scans, the decoder keeps two bytes for every sample until it has read the last.
fn working_memory(bytes: &[u8], size: Size) -> usize {
    let (mut is_progressive, mut components, mut in_first_scan) = (false, &[][..], 0);
    for (marker, data) in segments(bytes) {
        match (marker, data) {
            (0xc0..=0xc2, [_, _, _, _, _, _, rest @ ..]) => {
                (is_progressive, components) = (marker == 0xc2, rest.as_chunks::<3>().0);
            }
            (0xda, [count, ..]) => in_first_scan = usize::from(*count),
            _ => {}
        }
    }
    if !is_progressive && in_first_scan == components.len() {
        return 0;
    }
    let blocks = components.iter().map(|[_, it, _]| usize::from(it >> 4) * usize::from(it & 15));
    let padded = Size::new(size.width + 32, size.height + 32).area();
    2 * blocks.clone().sum::<usize>() * (padded / blocks.max().unwrap_or(1).max(1))
}

/// The decoder misses a cut in the last rows. A thumbnail in the headers has a marker of its own.
fn has_end_marker(bytes: &[u8]) -> bool {
    let mut rest = bytes.get(2..).unwrap_or_default();
    while let [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    rest.windows(2).rev().any(|marker| marker == [0xff, 0xd9])
}
