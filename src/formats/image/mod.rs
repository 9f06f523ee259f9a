//! The file formats of still and animated images.

pub mod animated;
mod channels;
mod etc1;
mod exif;
mod jpeg;
mod png;
mod psplash;
mod raster;
mod tags;
#[cfg(test)]
mod tests;
mod tiff;
mod webp;

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::base::{Bitmap, Error, Orientation, Pixel, Result, Size};

/// The usual extensions of the formats, commonest first.
pub const EXTENSIONS: [&str; 13] =
    ["png", "jpg", "jpeg", "webp", "bmp", "tif", "tiff", "tga", "ppm", "pgm", "pbm", "pnm", "pkm"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Png,
    Jpeg,
    WebP,
    Gif,
    Etc1,
    Bmp,
    Tiff,
    Tga,
    Pnm,
    Psplash,
}

impl Format {
    /// Recognises a file by its first bytes.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [0xff, 0xd8, 0xff, ..] => Some(Self::Jpeg),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some(Self::WebP),
            [b'G', b'I', b'F', b'8', ..] => Some(Self::Gif),
            [b'P', b'K', b'M', b' ', ..] => Some(Self::Etc1),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Self::Tiff),
            _ if raster::is_bmp(bytes) => Some(Self::Bmp),
            _ if raster::is_pnm(bytes) => Some(Self::Pnm),
            _ if psplash::is_header(bytes) => Some(Self::Psplash),
            _ if raster::is_tga(bytes) => Some(Self::Tga),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::WebP => "WebP",
            Self::Gif => "GIF",
            Self::Etc1 => "ETC1",
            Self::Bmp => "BMP",
            Self::Tiff => "TIFF",
            Self::Tga => "TGA",
            Self::Pnm => "PNM",
            Self::Psplash => "psplash",
        }
    }

    fn require(bytes: &[u8]) -> Result<Self> {
        Self::of(bytes).ok_or_else(|| {
            let cause = match unsupported_format(bytes) {
                Some(format) => format!("a {format} image cannot be a frame"),
                None if bytes.is_empty() => "the file is empty".into(),
                None => "not a PNG, JPEG, WebP, GIF, BMP, TIFF, TGA, PNM or ETC1 image".into(),
            };
            Error::new(cause).remedy("save it as PNG")
        })
    }
}

pub const QMG: &str = "Samsung QMG";

/// The name of an image format that people may take for usable.
pub fn unsupported_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'Q', b'M' | b'G', ..] | [b'I', b'M', ..] | [b'I', b'F', b'E', b'G', ..]
            if bytes.iter().take(32).any(|&byte| byte == 0) =>
        {
            Some(QMG)
        }
        _ => matches!(bytes.get(4..12), Some(b"ftypavif" | b"ftypheic" | b"ftypmif1"))
            .then_some("HEIF or AVIF"),
    }
}

/// Decodes any [`Format`] and turns it upright, reusing the memory of `into`. After an error its
/// pixels are arbitrary.
pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let format = Format::require(bytes)?;
    contained(|| match format {
        Format::Png => png::decode(bytes, into),
        _ => decode_any(bytes, format, into),
    })?;
    exif::turn(into, exif::orientation(bytes, format))
}

/// Most boots need only PNG, and this keeps the other decoders out of the code that they read.
#[inline(never)]
fn decode_any(bytes: &[u8], format: Format, into: &mut Bitmap) -> Result<()> {
    match format {
        Format::Png => png::decode(bytes, into),
        Format::Jpeg => jpeg::decode(bytes, into),
        Format::WebP => webp::decode(bytes, into),
        Format::Gif => animated::first_picture(bytes).map(|picture| *into = picture),
        Format::Etc1 => etc1::decode(bytes, into),
        Format::Psplash => psplash::decode(bytes, into),
        Format::Tiff => tiff::decode(bytes, into),
        Format::Bmp | Format::Tga | Format::Pnm => raster::decode(bytes, format, into),
    }
}

/// Whether its EXIF data turns or mirrors it.
pub fn is_turned(bytes: &[u8]) -> bool {
    Format::of(bytes).is_some_and(|it| exif::orientation(bytes, it) != Orientation::UPRIGHT)
}

/// Whether every Android decodes these bytes to the picture that [`decode`] gives.
pub fn suits_android(bytes: &[u8]) -> bool {
    matches!(Format::of(bytes), Some(Format::Png | Format::Jpeg)) && !is_turned(bytes)
}

/// Encodes quickly: RGB, or RGBA if any pixel is not opaque.
pub fn encode_png(bitmap: &Bitmap) -> Result<Vec<u8>> {
    png::encode(bitmap, ::png::Compression::Fast)
}

/// Like [`encode_png`], but takes its time, for files that will be kept.
pub fn encode_small_png(bitmap: &Bitmap) -> Result<Vec<u8>> {
    png::encode(bitmap, ::png::Compression::Balanced)
}

/// The upright size that the header states, which may be past the limits.
pub fn size(bytes: &[u8]) -> Result<Size> {
    let format = Format::require(bytes)?;
    let stored = contained(|| match format {
        Format::Png => png::size(bytes),
        Format::Jpeg => Ok(jpeg::read_headers(bytes)?.1),
        Format::WebP => Ok(webp::read_headers(bytes)?.1),
        Format::Gif => animated::gif_size(bytes),
        Format::Etc1 => etc1::size(bytes),
        Format::Psplash => psplash::size(bytes),
        Format::Tiff => tiff::size(bytes),
        Format::Bmp | Format::Tga | Format::Pnm => Ok(raster::read_header(bytes, format)?.1),
    })?;
    Ok(exif::orientation(bytes, format).size(stored))
}

/// A bug in a decoding library should cost one frame, not the boot.
fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(damaged("image", "decoder fault")))
}

fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    Error::new(format_args!("damaged {format}: {}", cause.trim().trim_matches(['"', '.'])))
        .remedy("export it again")
}

fn cut_short(format: &str) -> Error {
    damaged(format, "it is cut short")
}

fn unusual(format: Format, feature: impl std::fmt::Display) -> Error {
    Error::new(format_args!("this kind of {} cannot be read: {feature}", format.name()))
        .remedy("save it as PNG")
}

impl Bitmap {
    /// Has `write` put RGB or RGBA bytes at the end of our own memory, then widens them in place
    /// from the top, which spares a second picture's worth of memory.
    fn fill_with(
        &mut self,
        channels: usize,
        write: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let (width, start) = (self.size.width as usize, self.size.area() * (4 - channels));
        write(&mut bytemuck::cast_slice_mut(&mut self.pixels)[start..])?;
        let mut row = vec![0; width * channels];
        for y in 0..self.size.height as usize {
            let bytes: &[u8] = bytemuck::cast_slice(&self.pixels);
            row.copy_from_slice(&bytes[start + y * width * channels..][..width * channels]);
            convert_row(&row, channels, &mut self.pixels[y * width..][..width])?;
        }
        Ok(())
    }
}

/// From RGB or RGBA bytes.
fn convert_row(row: &[u8], channels: usize, pixels: &mut [Pixel]) -> Result<()> {
    channels::from_bytes(row, channels, pixels)
        .ok_or_else(|| Error::new("a row of the image has the wrong length"))
}
