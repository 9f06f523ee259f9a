//! The first page of a TIFF: grey, palette, RGB, YCbCr or CMYK, with or without alpha.

mod disguise;

use std::io::Cursor;

use tiff::decoder::ifd::Value;
use tiff::decoder::{BufferLayoutPreference, Decoder};
use tiff::tags::{CompressionMethod, SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use self::disguise::Disguise;
use super::{Format, cut_short, damaged, unusual};
use crate::base::picture::argb;
use crate::base::{Bitmap, Error, Pixel, Result, Size, memory};

type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

fn fault(error: TiffError) -> Error {
    match error {
        TiffError::IoError(_) => cut_short("TIFF"),
        TiffError::UnsupportedError(feature) => unusual(Format::Tiff, feature),
        error => damaged("TIFF", error),
    }
}

pub fn size(bytes: &[u8]) -> Result<Size> {
    let size = Reader::new(Cursor::new(bytes)).and_then(|mut reader| reader.dimensions());
    size.map(|(width, height)| Size::new(width, height)).map_err(fault)
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let size = size(bytes)?;
    into.reshape(size)?;
    let disguise = Disguise::of(&mut Reader::new(Cursor::new(bytes)).map_err(fault)?);
    let bytes = disguise.apply(bytes, size)?;
    let mut reader = Reader::new(Cursor::new(&bytes)).map_err(fault)?;
    let colour = reader.colortype().map_err(fault)?;
    let model = Model::of(&mut reader, colour, disguise)?;
    let layout = reader.image_buffer_layout().map_err(fault)?;
    let bits = usize::from(colour.bit_depth());
    let is_float = match (layout.sample_format, bits) {
        (SampleFormat::Uint, 1 | 2 | 4 | 8 | 16) => false,
        (SampleFormat::IEEEFP, 32) => true,
        (kind, _) => {
            return Err(unusual(Format::Tiff, format_args!("{bits}-bit {kind:?} samples")));
        }
    };
    let mut data = memory::zeroed(layout.complete_len, size)?;
    memory::require_room(working_memory(&mut reader, colour, bytes.len()), size)?;
    reader.read_image_bytes(&mut data).map_err(fault)?;

    let channels = colour.num_samples().into();
    let samples = Samples { data, layout, channels, bits, is_float };
    let (right, bottom) = (size.width as usize - 1, size.height as usize - 1);
    if (0..3).any(|channel| samples.level(disguise.locate(right, bottom, channel)).is_none()) {
        return Err(damaged("TIFF", "it has fewer samples than its size needs"));
    }
    for (y, row) in into.rows_mut().enumerate() {
        for (x, pixel) in row.iter_mut().enumerate() {
            *pixel =
                model.pixel(|channel| samples.level(disguise.locate(x, y, channel)).unwrap_or(0));
        }
    }
    Ok(())
}

/// What the library takes for one strip or tile: a row of it, or all of one that is a JPEG.
fn working_memory(reader: &mut Reader<'_>, colour: ColorType, file: usize) -> usize {
    let (width, height) = reader.chunk_dimensions();
    let row = (width as usize).saturating_mul(usize::from(colour.num_samples()) * 4);
    let method = reader.get_tag_unsigned(Tag::Compression).ok();
    if method != Some(CompressionMethod::ModernJPEG.to_u16()) {
        return row;
    }
    row.saturating_mul(height.min(Size::MAX_SIDE) as usize).saturating_add(file * 2)
}

struct Samples {
    data: Vec<u8>,
    layout: BufferLayoutPreference,
    channels: usize,
    bits: usize,
    is_float: bool,
}

impl Samples {
    /// From 0 to 255. A channel that the file lacks is at 255, which suits alpha.
    fn level(&self, (x, y, channel): (usize, usize, usize)) -> Option<u8> {
        if channel >= self.channels {
            return Some(255);
        }
        let (plane, index) =
            if self.layout.planes > 1 { (channel, x) } else { (0, x * self.channels + channel) };
        let row = plane * self.layout.len + y * self.layout.row_stride.map_or(0, usize::from);
        let (bits, at) = (self.bits, row + index * self.bits / 8);
        let bytes = self.data.get(at..at + bits.div_ceil(8))?;
        let byte = |offset: usize| bytes[offset];
        Some(match bits {
            _ if self.is_float => (f32::from_ne_bytes([0, 1, 2, 3].map(byte)) * 255.0 + 0.5) as u8,
            16 => (u16::from_ne_bytes([0, 1].map(byte)) >> 8) as u8,
            8 => byte(0),
            _ => (byte(0) << (index * bits % 8) >> (8 - bits)) * (255 / ((1 << bits) - 1)),
        })
    }
}

enum Model {
    /// A colour for each level.
    Palette(Box<[Pixel; 256]>),
    /// The channels that give red, green, blue and alpha.
    Direct {
        channels: [usize; 4],
        is_premultiplied: bool,
    },
    Cmyk,
    /// For each channel, the level that means none and the level that means all.
    YCbCr([[f32; 2]; 3]),
}

impl Model {
    fn of(reader: &mut Reader<'_>, colour: ColorType, disguise: Disguise) -> Result<Self> {
        let has_palette = matches!(disguise, Disguise::Palette);
        let is_premultiplied =
            reader.get_tag_u16_vec(Tag::ExtraSamples).is_ok_and(|it| it.first() == Some(&1));
        Ok(match colour {
            _ if matches!(disguise, Disguise::Blocks(_)) => Self::YCbCr(ranges(reader)),
            ColorType::Gray(_) | ColorType::Multiband { num_samples: 2, .. } if has_palette => {
                let map = reader.get_tag_u16_vec(Tag::ColorMap).map_err(fault)?;
                let count = map.len() / 3;
                Self::Palette(Box::new(std::array::from_fn(|level| {
                    let index = level * count.saturating_sub(1) / 255;
                    let of =
                        |channel: usize| map.get(channel * count + index).map_or(0, |&it| it >> 8);
                    argb(0, of(0) as u8, of(1) as u8, of(2) as u8)
                })))
            }
            ColorType::Gray(_) | ColorType::Multiband { num_samples: 2, .. } => {
                Self::Direct { channels: [0, 0, 0, 1], is_premultiplied }
            }
            ColorType::RGB(_) | ColorType::RGBA(_) => {
                Self::Direct { channels: [0, 1, 2, 3], is_premultiplied }
            }
            ColorType::CMYK(_) | ColorType::CMYKA(_) => Self::Cmyk,
            ColorType::YCbCr(_) => Self::YCbCr(ranges(reader)),
            _ => return Err(unusual(Format::Tiff, format_args!("the colour type {colour:?}"))),
        })
    }

    fn pixel(&self, level: impl Fn(usize) -> u8) -> Pixel {
        match *self {
            Self::Palette(ref colours) => colours[usize::from(level(0))] | argb(level(1), 0, 0, 0),
            Self::Direct { channels, is_premultiplied } => {
                let [red, green, blue, alpha] = channels.map(level);
                let straight = |level: u8| match is_premultiplied && alpha > 0 {
                    true => (u32::from(level) * 255 / u32::from(alpha)).min(255) as u8,
                    false => level,
                };
                argb(alpha, straight(red), straight(green), straight(blue))
            }
            Self::Cmyk => {
                let light = |ink| u32::from(255 - level(ink));
                let [red, green, blue] = [0, 1, 2].map(|ink| (light(ink) * light(3) / 255) as u8);
                argb(level(4), red, green, blue)
            }
            Self::YCbCr(ranges) => {
                let [luma, blue, red] =
                    [(0, 255.0), (1, 127.0), (2, 127.0)].map(|(channel, span)| {
                        let [none, all] = ranges[channel];
                        (f32::from(level(channel)) - none) * span / (all - none)
                    });
                let [red, green, blue] = [1.402 * red, -0.344 * blue - 0.714 * red, 1.772 * blue]
                    .map(|difference| (luma + difference + 0.5) as u8);
                argb(255, red, green, blue)
            }
        }
    }
}

fn ranges(reader: &mut Reader<'_>) -> [[f32; 2]; 3] {
    const REFERENCE_BLACK_WHITE: u16 = 532;
    let mut ranges = [[0.0, 255.0], [128.0, 255.0], [128.0, 255.0]];
    let tag = Tag::from_u16_exhaustive(REFERENCE_BLACK_WHITE);
    if let Ok(Value::List(levels)) = reader.get_tag(tag) {
        for (level, stated) in ranges.as_flattened_mut().iter_mut().zip(levels) {
            if let Value::Rational(above, below @ 1..) = stated {
                *level = above as f32 / below as f32;
            }
        }
    }
    ranges
}
