//! BMP, TGA and Netpbm's formats, which store little more than rows of pixels.

use std::io::Cursor;

use image_rs::codecs::{bmp::BmpDecoder, pnm::PnmDecoder, tga::TgaDecoder};
use image_rs::{ImageDecoder, ImageError};

use super::{Format, cut_short, damaged, unusual};
use crate::base::picture::argb;
use crate::base::{BLACK, Bitmap, Error, Result, Size, memory};

pub fn is_bmp(head: &[u8]) -> bool {
    let has_known_header = matches!(head.get(14..18), Some([12 | 40 | 56 | 108 | 124, 0, 0, 0]));
    head.starts_with(b"BM") && (head.get(6..10) == Some(&[0; 4]) || has_known_header)
}

pub fn is_pnm(head: &[u8]) -> bool {
    let [b'P', kind @ b'1'..=b'7', rest @ ..] = head else { return false };
    let starts_header = |next: &u8| matches!(next, b'#' | b'1'..=b'9') || *kind == b'7';
    rest.first().is_some_and(u8::is_ascii_whitespace)
        && rest.trim_ascii_start().first().is_some_and(starts_header)
}

/// TGA has no magic number, so every field of its header has to make sense.
pub fn is_tga(head: &[u8]) -> bool {
    let Some(header) = head.first_chunk::<18>() else { return false };
    let word = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
    let has_palette = match (header[1], word(5), header[7]) {
        (0, 0, _) if word(3) == 0 => false,
        (1, 1.., 15 | 16 | 24 | 32) => true,
        _ => return false,
    };
    // The bit of value 8 says that it is run-length encoded.
    let depth_fits = match (header[2] & !8, header[16]) {
        (1, 8 | 16) => has_palette,
        (2, 15 | 16 | 24 | 32) | (3, 1 | 8 | 16) => true,
        _ => false,
    };
    depth_fits && word(12) > 0 && word(14) > 0 && header[17] < 0x40
}

pub fn read_header(bytes: &[u8], format: Format) -> Result<(Box<dyn ImageDecoder + '_>, Size)> {
    let reader = Cursor::new(bytes);
    let decoder: Result<Box<dyn ImageDecoder>, _> = match format {
        Format::Bmp => BmpDecoder::new(reader).map(|it| Box::new(it) as _),
        Format::Tga => TgaDecoder::new(reader).map(|it| Box::new(it) as _),
        _ => PnmDecoder::new(reader).map(|it| Box::new(it) as _),
    };
    let decoder = decoder.map_err(|error| fault(format, error))?;
    let (width, height) = decoder.dimensions();
    Ok((decoder, Size::new(width, height)))
}

fn fault(format: Format, error: ImageError) -> Error {
    match error {
        ImageError::IoError(_) => cut_short(format.name()),
        ImageError::Unsupported(error) => unusual(format, error),
        ImageError::Decoding(error) => match std::error::Error::source(&error) {
            Some(cause) => damaged(format.name(), cause),
            None => damaged(format.name(), error),
        },
        error => damaged(format.name(), error),
    }
}

pub fn decode(bytes: &[u8], format: Format, into: &mut Bitmap) -> Result<()> {
    let (decoder, size) = read_header(bytes, format)?;
    into.reshape(size)?;
    let colour = decoder.color_type();
    let (channels, width) = (colour.channel_count().into(), colour.bytes_per_pixel().into());
    let read = |samples: &mut [u8]| {
        decoder.read_image_boxed(samples).map_err(|error| match error {
            ImageError::Limits(_) => memory::exhausted(size),
            error => fault(format, error),
        })
    };
    if channels >= 3 && width == channels {
        into.fill_with(channels, read)?;
    } else {
        let mut samples = memory::zeroed(size.area() * width, size)?;
        read(&mut samples)?;
        for (pixel, samples) in into.pixels.iter_mut().zip(samples.chunks_exact(width)) {
            let level = |channel: usize| match width == channels {
                true => samples[channel],
                false => samples[channel * 2 + usize::from(cfg!(target_endian = "little"))],
            };
            let alpha = if colour.has_alpha() { level(channels - 1) } else { 255 };
            let [red, green, blue] = if colour.has_color() { [0, 1, 2] } else { [0; 3] }.map(level);
            *pixel = argb(alpha, red, green, blue);
        }
    }
    if colour.has_alpha() && format != Format::Pnm {
        ignore_unused_alpha(into);
    }
    Ok(())
}

/// Many programs leave the fourth byte at 0. A frame that is meant to be clear has no colour either.
fn ignore_unused_alpha(bitmap: &mut Bitmap) {
    let bits = bitmap.pixels.iter().fold(0, |any, pixel| any | pixel);
    if bits != 0 && bits & BLACK == 0 {
        bitmap.pixels.iter_mut().for_each(|pixel| *pixel |= BLACK);
    }
}
