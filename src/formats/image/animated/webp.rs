//! Animated WebP. Each frame is decoded as a still, since the crate's own animation would take the
//! memory for its canvas without asking.

use std::io::Read;
use std::time::Duration;

use super::canvas::{Disposal, Patch};
use super::{Bytes, Patches, cut_short, damaged};
use crate::base::{Bitmap, Rect, Result, Size};
use crate::formats::{bytes, image};

const FORMAT: &str = "WebP";
const HAS_ALPHA: u8 = 0x10;
const IS_ANIMATED: u8 = 0x02;

pub struct Reader<R> {
    file: R,
    /// The bytes of chunks that are still to come.
    left: u64,
    size: Size,
    /// 0 is endless.
    pub passes: u32,
}

impl<R: Bytes> Reader<R> {
    pub fn new(mut file: R) -> Result<Self> {
        let mut start = [0; 30];
        file.read_exact(&mut start).map_err(|_| cut_short(FORMAT))?;
        if start[12..16] != *b"VP8X" || start[20] & IS_ANIMATED == 0 {
            return Err(damaged(FORMAT, "it is not animated"));
        }
        let size = Size::new(number(&start[24..27]) + 1, number(&start[27..]) + 1);
        let left = u64::from(number(&start[4..8])).saturating_sub(22);
        let mut reader = Self { file, left, size, passes: 1 };
        let settings = reader.next_chunk(b"ANIM")?.unwrap_or_default();
        reader.passes = settings.get(4..6).map_or(1, number);
        Ok(reader)
    }

    fn next_chunk(&mut self, name: &[u8; 4]) -> Result<Option<Vec<u8>>> {
        let mut header = [0; 8];
        while self.left >= 8 {
            self.file.read_exact(&mut header).map_err(|_| cut_short(FORMAT))?;
            let length = u64::from(number(&header[4..])).next_multiple_of(2);
            self.left = self.left.saturating_sub(8 + length);
            if header[..4] != *name {
                self.file.seek_relative(length as i64).map_err(|_| cut_short(FORMAT))?;
                continue;
            }
            let mut content = Vec::new();
            return match self.file.by_ref().take(length).read_to_end(&mut content) {
                Ok(count) if count as u64 == length => Ok(Some(content)),
                Ok(_) => Err(cut_short(FORMAT)),
                Err(error) => Err(damaged(FORMAT, error)),
            };
        }
        Ok(None)
    }
}

impl<R: Bytes> Patches for Reader<R> {
    fn size(&self) -> Size {
        self.size
    }

    fn next(&mut self, pixels: &mut Bitmap) -> Result<Option<Patch>> {
        let Some(frame) = self.next_chunk(b"ANMF")? else { return Ok(None) };
        let (fields, chunks) = frame.split_first_chunk::<16>().ok_or_else(|| cut_short(FORMAT))?;
        image::webp::decode(&as_still(&fields[6..12], chunks), pixels)?;
        let [left, top] = [&fields[..3], &fields[3..6]].map(|half| 2 * number(half) as i32);
        Ok(Some(Patch {
            place: Rect::from(pixels.size).moved(left, top),
            delay: Duration::from_millis(number(&fields[12..15]).into()),
            blends: fields[15] & 2 == 0,
            disposal: if fields[15] & 1 == 0 { Disposal::Keep } else { Disposal::Clear },
        }))
    }
}

/// `size` is width and height as both kinds of header have them.
fn as_still(size: &[u8], chunks: &[u8]) -> Vec<u8> {
    let flags = if chunks.starts_with(b"VP8 ") { 0 } else { HAS_ALPHA };
    let length = (chunks.len() as u32).saturating_add(22).to_le_bytes();
    [b"RIFF", &length[..], b"WEBPVP8X", &[10, 0, 0, 0, flags, 0, 0, 0], size, chunks].concat()
}

fn number(field: &[u8]) -> u32 {
    bytes::little_endian(field) as u32
}
