//! APNG: a PNG with more frames behind its first.

use std::time::Duration;

use png::{BlendOp, DisposeOp, Transformations};

use super::canvas::{Disposal, Patch};
use super::{Bytes, Patches};
use crate::base::{Bitmap, Rect, Result, Size, memory, picture};
use crate::formats::image::png::{convert, damaged};

pub struct Reader<R: Bytes> {
    png: png::Reader<R>,
    frames_left: u32,
    /// Whether the frame that the reader has come to is still to be decoded.
    is_at_frame: bool,
    samples: Vec<u8>,
}

/// Walks the chunks before the first picture, so that a still costs next to nothing.
pub fn passes(file: &mut impl Bytes) -> Option<u32> {
    const MAX_CHUNKS: usize = 256;
    file.seek_relative(8).ok()?;
    for _ in 0..MAX_CHUNKS {
        let mut words = [[0; 4]; 4];
        file.read_exact(words.as_flattened_mut()).ok()?;
        let [length, _, frames, passes] = words.map(u32::from_be_bytes);
        match &words[1] {
            b"acTL" => return (frames > 1).then_some(passes),
            b"IDAT" => return None,
            // Eight bytes of its content have been read, and four of a checksum follow it.
            _ => file.seek_relative(i64::from(length) - 4).ok()?,
        }
    }
    None
}

impl<R: Bytes> Reader<R> {
    pub fn new(file: R) -> Result<Self> {
        let mut decoder = png::Decoder::new(file);
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        decoder
            .set_transformations(Transformations::normalize_to_color8() | Transformations::ALPHA);
        let header = decoder.read_header_info().map_err(damaged)?;
        let size = Size::new(header.width, header.height);
        picture::require_within_limits(size)?;
        let png = decoder.read_info().map_err(damaged)?;
        Ok(Self {
            frames_left: png.info().animation_control.map_or(0, |it| it.num_frames),
            // Otherwise the first picture is only for programs that know no APNG.
            is_at_frame: png.info().frame_control.is_some(),
            samples: memory::zeroed(png.output_buffer_size().unwrap_or_default(), size)?,
            png,
        })
    }
}

impl<R: Bytes> Patches for Reader<R> {
    fn size(&self) -> Size {
        Size::new(self.png.info().width, self.png.info().height)
    }

    fn next(&mut self, pixels: &mut Bitmap) -> Result<Option<Patch>> {
        let Some(frames_left) = self.frames_left.checked_sub(1) else { return Ok(None) };
        self.frames_left = frames_left;
        if !std::mem::take(&mut self.is_at_frame) {
            self.png.next_frame_info().map_err(damaged)?;
        }
        let output = self.png.next_frame(&mut self.samples).map_err(damaged)?;
        let (info, channels) = (self.png.info(), output.color_type.samples());
        // The decoder spreads an interlaced frame over rows of the whole canvas.
        let stride = channels * if info.interlaced { info.width } else { output.width } as usize;
        pixels.reshape(Size::new(output.width, output.height))?;
        for (row, samples) in pixels.rows_mut().zip(self.samples.chunks(stride)) {
            convert(&samples[..row.len() * channels], channels, row)?;
        }

        let frame = info.frame_control.unwrap_or_default();
        let per_second = if frame.delay_den == 0 { 100 } else { frame.delay_den.into() };
        Ok(Some(Patch {
            place: Rect::from(pixels.size).moved(frame.x_offset as i32, frame.y_offset as i32),
            delay: Duration::from_secs(frame.delay_num.into()) / per_second,
            blends: frame.blend_op == BlendOp::Over,
            disposal: match frame.dispose_op {
                DisposeOp::None => Disposal::Keep,
                DisposeOp::Background => Disposal::Clear,
                DisposeOp::Previous => Disposal::Restore,
            },
        }))
    }
}
