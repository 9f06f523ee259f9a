//! The library refuses palettes and subsampled colour, but unpacks the same bytes when a copy of
//! the file says that they are greys.

use std::borrow::Cow;

use tiff::tags::{CompressionMethod, Tag};

use super::Reader;
use crate::base::{Result, Size, memory};
use crate::formats::image::tags::Directory;

#[derive(Clone, Copy)]
pub enum Disguise {
    None,
    Palette,
    /// YCbCr, as ffmpeg saves a video's frames: for each block of this size, its luma, then one
    /// Cb and one Cr.
    Blocks(Size),
}

impl Disguise {
    pub fn of(reader: &mut Reader<'_>) -> Self {
        const PALETTE: u16 = 3;
        const YCBCR: u16 = 6;
        let mut number = |tag| reader.get_tag_unsigned::<u16>(tag).ok();
        let is_jpeg = number(Tag::Compression) == Some(CompressionMethod::ModernJPEG.to_u16());
        let is_plain = number(Tag::PlanarConfiguration) != Some(2)
            && number(Tag::TileWidth).is_none()
            && number(Tag::Predictor).unwrap_or(1) == 1;
        match number(Tag::PhotometricInterpretation) {
            Some(PALETTE) => Self::Palette,
            Some(YCBCR) if is_plain && !is_jpeg => {
                match reader.get_tag_u32_vec(Tag::ChromaSubsampling).as_deref() {
                    Ok(&[width @ 1..=4, height @ 1..=4]) if width * height > 1 => {
                        Self::Blocks(Size::new(width, height))
                    }
                    _ => Self::None,
                }
            }
            _ => Self::None,
        }
    }

    pub fn apply(self, bytes: &[u8], size: Size) -> Result<Cow<'_, [u8]>> {
        const GREY: u32 = 1;
        let directory = Directory::of(bytes).filter(|_| !matches!(self, Self::None));
        let Some(directory) = directory else { return Ok(bytes.into()) };
        let mut copy = memory::zeroed(bytes.len(), size)?;
        copy.copy_from_slice(bytes);
        let mut set = |tag: Tag, value| directory.set(&mut copy, tag.to_u16(), value);
        set(Tag::PhotometricInterpretation, GREY);
        if let Self::Blocks(block) = self {
            let rows = directory.number(Tag::RowsPerStrip.to_u16()).unwrap_or(size.height);
            set(Tag::ImageWidth, size.width.div_ceil(block.width) * (block.area() as u32 + 2));
            set(Tag::ImageLength, size.height.div_ceil(block.height));
            set(Tag::RowsPerStrip, rows.div_ceil(block.height));
            set(Tag::SamplesPerPixel, 1);
            set(Tag::BitsPerSample, 8);
        }
        Ok(copy.into())
    }

    /// The column, row and channel at which the library's result has a sample of the real picture.
    pub fn locate(self, x: usize, y: usize, channel: usize) -> (usize, usize, usize) {
        let Self::Blocks(block) = self else { return (x, y, channel) };
        let (width, height) = (block.width as usize, block.height as usize);
        let within =
            if channel == 0 { y % height * width + x % width } else { block.area() + channel - 1 };
        (x / width * (block.area() + 2) + within, y / height, 0)
    }
}
