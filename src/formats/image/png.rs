//! PNG of every colour type and depth.

use std::io::{self, Cursor, Write};

use png::{BitDepth, ColorType, Info, Transformations};

use super::convert_row;
use crate::base::picture::argb;
use crate::base::{Bitmap, Context, Error, Pixel, Result, Size, memory};

pub fn damaged(error: png::DecodingError) -> Error {
    match error {
        png::DecodingError::IoError(_) => super::cut_short("PNG"),
        error => super::damaged("PNG", error),
    }
}

pub fn size(bytes: &[u8]) -> Result<Size> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.read_header_info().map(|info| Size::new(info.width, info.height)).map_err(damaged)
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    into.reshape(Size::new(header.width, header.height))?;
    let indexed = header.color_type.samples() == 1 && header.bit_depth != BitDepth::Sixteen;
    if !indexed {
        decoder.set_transformations(Transformations::normalize_to_color8());
    }

    let mut reader = decoder.read_info().map_err(damaged)?;
    let layout = match indexed {
        true => Layout::indexed(reader.info())?,
        false => Layout::Channels(reader.output_color_type().0.samples()),
    };
    if reader.info().interlaced {
        let mut whole = memory::zeroed(reader.output_buffer_size().unwrap_or_default(), into.size)?;
        let stride = reader.next_frame(&mut whole).map_err(damaged)?.line_size;
        let mut rows = whole.chunks_exact(stride).zip(into.rows_mut());
        return rows.try_for_each(|(row, pixels)| layout.convert(row, pixels));
    }
    // Row by row, so that each is converted while it is still in the cache.
    into.rows_mut().try_for_each(|pixels| {
        let row = reader.next_row().map_err(damaged)?;
        layout.convert(row.ok_or_else(|| super::damaged("PNG", "rows are missing"))?.data(), pixels)
    })
}

enum Layout {
    /// A palette, or greys treated as one.
    Indexed { bits: usize, colours: Box<[Pixel; 256]> },
    /// Grey, grey and alpha, RGB or RGBA, a byte each.
    Channels(usize),
}

impl Layout {
    fn indexed(info: &Info<'_>) -> Result<Self> {
        let bits = info.bit_depth as usize;
        let transparency = info.trns.as_deref().unwrap_or_default();
        let colours = if info.color_type == ColorType::Indexed {
            let palette = info.palette.as_deref();
            let palette = palette.ok_or_else(|| super::damaged("PNG", "it has no palette"))?;
            std::array::from_fn(|index| {
                let [red, green, blue] = palette.as_chunks().0.get(index).unwrap_or(&[0; 3]);
                argb(*transparency.get(index).unwrap_or(&255), *red, *green, *blue)
            })
        } else {
            std::array::from_fn(|level| {
                let grey = (level * 255 / ((1 << bits) - 1)) as u8;
                let clear = transparency.last() == Some(&(level as u8));
                argb(if clear { 0 } else { 255 }, grey, grey, grey)
            })
        };
        Ok(Self::Indexed { bits, colours: Box::new(colours) })
    }

    fn convert(&self, row: &[u8], pixels: &mut [Pixel]) -> Result<()> {
        match *self {
            Self::Indexed { bits: 8, ref colours } => {
                map(row, pixels, |[index]| colours[usize::from(index)]);
            }
            Self::Indexed { bits, ref colours } => {
                for (pixels, &byte) in pixels.chunks_mut(8 / bits).zip(row) {
                    for (place, pixel) in pixels.iter_mut().enumerate() {
                        *pixel = colours[usize::from(byte << (place * bits) >> (8 - bits))];
                    }
                }
            }
            Self::Channels(channels) => convert(row, channels, pixels)?,
        }
        Ok(())
    }
}

/// From grey, grey and alpha, RGB or RGBA, a byte each.
pub fn convert(row: &[u8], channels: usize, pixels: &mut [Pixel]) -> Result<()> {
    match channels {
        1 => map(row, pixels, |[grey]| argb(255, grey, grey, grey)),
        2 => map(row, pixels, |[grey, alpha]| argb(alpha, grey, grey, grey)),
        _ => convert_row(row, channels, pixels)?,
    }
    Ok(())
}

fn map<const N: usize>(row: &[u8], pixels: &mut [Pixel], convert: impl Fn([u8; N]) -> Pixel) {
    for (pixel, &samples) in pixels.iter_mut().zip(row.as_chunks().0) {
        *pixel = convert(samples);
    }
}

pub fn encode(bitmap: &Bitmap, compression: png::Compression) -> Result<Vec<u8>> {
    const FAILED: &str = "cannot encode a PNG";
    let Size { width, height } = bitmap.size;
    let opaque = bitmap.is_opaque();
    let colour = if opaque { ColorType::Rgb } else { ColorType::Rgba };
    let mut samples = vec![0; width as usize * colour.samples()];

    let mut file = Growing::default();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(colour);
    encoder.set_compression(compression);
    let written = encoder.write_header().and_then(|mut writer| {
        let mut stream = writer.stream_writer_with_size(1 << 16)?;
        for row in bitmap.rows() {
            super::channels::to_bytes(row, colour.samples(), &mut samples)
                .ok_or(io::Error::from(io::ErrorKind::InvalidInput))?;
            stream.write_all(&samples)?;
        }
        stream.finish().and_then(|()| writer.finish())
    });
    written.context(FAILED)?;
    if file.has_overflowed { Err(memory::exhausted(bitmap.size)) } else { Ok(file.bytes) }
}

/// A file in memory. It notes a failure, which the encoder would lose while it is being dropped.
#[derive(Default)]
struct Growing {
    bytes: Vec<u8>,
    has_overflowed: bool,
}

impl Write for Growing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.has_overflowed = self.has_overflowed || self.bytes.try_reserve(bytes.len()).is_err();
        if self.has_overflowed { Ok(bytes.len()) } else { self.bytes.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
