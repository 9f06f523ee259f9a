//! Reads the sequence parameter sets of H.264 and H.265, as far as the colours.
//!
//! GStreamer's parsers keep a full range to themselves unless every other colour tag is stated too,
//! and say nothing where the container has spoken.

mod bits;
mod h264;
mod h265;
mod holes;
#[cfg(test)]
mod tests;

use self::bits::Bits;
pub use self::h264::PlainStream;
pub use self::holes::has_hole;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    H264,
    H265,
}

/// What a stream states of how its pictures are to be shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Presentation {
    pub has_oblong_pixels: bool,
    pub is_full_range: bool,
    /// As H.273 numbers them.
    pub matrix: Option<u8>,
}

impl Codec {
    pub fn of(media_type: &str) -> Option<Self> {
        match media_type {
            "video/x-h264" => Some(Self::H264),
            "video/x-h265" => Some(Self::H265),
            _ => None,
        }
    }

    /// `record` is the content of an `avcC` or an `hvcC` box.
    pub fn read_record(self, record: &[u8]) -> Option<Presentation> {
        match self {
            Self::H264 => h264::read(h264::set_in(record)?),
            Self::H265 => h265::read(h265::set_in(record)?),
        }
    }

    /// `picture` is a keyframe in byte-stream form, which has its parameters before it.
    pub fn read_byte_stream(self, picture: &[u8]) -> Option<Presentation> {
        for start in 3..picture.len() {
            if picture[start - 3..start] != [0, 0, 1] {
                continue;
            }
            let unit = &picture[start..];
            match (self, unit[0] & 0x1f, unit[0] >> 1 & 0x3f) {
                (Self::H264, h264::SEQUENCE, _) => return h264::read(unit),
                (Self::H265, _, h265::SEQUENCE) => return h265::read(unit),
                // The picture's own data has begun.
                (Self::H264, 1..=5, _) | (Self::H265, _, 0..=31) => return None,
                _ => {}
            }
        }
        None
    }
}

impl Presentation {
    /// Both codecs start their optional "video usability information" alike.
    fn read(bits: &mut Bits) -> Option<Self> {
        const STATED_SHAPE: u32 = 255;
        let mut presentation = Self::default();
        if !bits.flag()? {
            return Some(presentation);
        }
        if bits.flag()? {
            presentation.has_oblong_pixels = match bits.take(8)? {
                STATED_SHAPE => bits.take(16)? != bits.take(16)?,
                shape => shape > 1,
            };
        }
        let has_overscan = bits.flag()?;
        bits.skip(has_overscan.into());
        if bits.flag()? {
            let _video_format = bits.take(3)?;
            presentation.is_full_range = bits.flag()?;
            if bits.flag()? {
                let _primaries_and_transfer = bits.take(16)?;
                presentation.matrix = bits.take(8)?.try_into().ok();
            }
        }
        Some(presentation)
    }
}

/// Takes one parameter set, which has its length before it, off the front of a record.
fn take_set<'a>(record: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u16::from_be_bytes(*record.split_off(..2)?.first_chunk()?);
    record.split_off(..usize::from(length))
}
