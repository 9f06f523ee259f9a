//! The tag by which cameras and editors turn a picture without rewriting its pixels.

use super::tags::Directory;
use super::{Format, jpeg};
use crate::base::{Bitmap, Orientation, Result};

const ORIENTATION: u16 = 274;

pub fn orientation(bytes: &[u8], format: Format) -> Orientation {
    let exif = match format {
        Format::Jpeg => jpeg::exif(bytes),
        Format::Png => in_png(bytes),
        Format::WebP => in_webp(bytes),
        Format::Tiff => Some(bytes),
        _ => None,
    };
    // Some writers carry JPEG's prefix over into other formats.
    let tags = exif.and_then(|it| Directory::of(it.strip_prefix(b"Exif\0\0").unwrap_or(it)));
    let value = tags.and_then(|tags| tags.number(ORIENTATION)).unwrap_or(1);
    Orientation {
        transpose: matches!(value, 5..=8),
        mirror_x: matches!(value, 2 | 3 | 6 | 7),
        mirror_y: matches!(value, 3 | 4 | 7 | 8),
    }
}

/// Browsers heed it only ahead of the pixels.
fn in_png(bytes: &[u8]) -> Option<&[u8]> {
    let mut rest = bytes.get(8..)?;
    loop {
        let (length, chunk) = rest.split_first_chunk()?;
        let (name, chunk) = chunk.split_first_chunk::<4>()?;
        let (data, after) = chunk.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        match name {
            b"eXIf" => return Some(data),
            b"IDAT" => return None,
            _ => rest = after.get(4..)?,
        }
    }
}

fn in_webp(bytes: &[u8]) -> Option<&[u8]> {
    let mut rest = bytes.get(12..)?;
    loop {
        let (name, chunk) = rest.split_first_chunk::<4>()?;
        let (length, chunk) = chunk.split_first_chunk()?;
        let (data, after) = chunk.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        if name == b"EXIF" {
            return Some(data);
        }
        rest = after.get(data.len() % 2..)?;
    }
}

pub fn turn(bitmap: &mut Bitmap, orientation: Orientation) -> Result<()> {
    if orientation.transpose {
        *bitmap = transposed(bitmap)?;
    }
    if orientation.mirror_y {
        bitmap.pixels.reverse();
    }
    // Reversing all the pixels has mirrored each row too.
    if orientation.mirror_x != orientation.mirror_y {
        bitmap.rows_mut().for_each(<[_]>::reverse);
    }
    Ok(())
}

fn transposed(bitmap: &Bitmap) -> Result<Bitmap> {
    /// Rows that are read together, so that each write fills a cache line.
    const BAND: usize = 16;
    let mut result = Bitmap::transparent(bitmap.size.transposed())?;
    let width = bitmap.size.width as usize;
    for (index, band) in bitmap.pixels.chunks(width * BAND).enumerate() {
        for (x, row) in result.rows_mut().enumerate() {
            let column = band[x..].iter().step_by(width);
            row[index * BAND..].iter_mut().zip(column).for_each(|(to, from)| *to = *from);
        }
    }
    Ok(result)
}
