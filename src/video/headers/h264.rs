//! The sequence parameter set of H.264, by section 7.3.2.1.1 of the standard.

use super::{Bits, Presentation, take_set};

pub const SEQUENCE: u8 = 7;

const BASELINE: u32 = 66;
const MAIN: u32 = 77;
const EXTENDED: u32 = 88;
const HIGH: u32 = 100;

/// A stream in progressive 8-bit 4:2:0 with square pixels, whose pictures are stored in the order
/// in which they are shown. That is what x264 writes without B-frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlainStream {
    /// Of whole macroblocks, before cropping.
    pub area: u64,
}

impl PlainStream {
    /// `record` is the content of an `avcC` box. Any other stream gives `None`.
    pub fn read(record: &[u8]) -> Option<Self> {
        let has_one_set = record.get(5)? & 0x1f == 1;
        let mut bits = Bits::unescaped(set_in(record)?.get(1..)?);
        let plain = read_coding(&mut bits)?;
        let has_oblong_pixels = Presentation::read(&mut bits)?.has_oblong_pixels;
        plain.filter(|_| has_one_set && !has_oblong_pixels)
    }
}

pub fn set_in(record: &[u8]) -> Option<&[u8]> {
    let [1, _, _, _, _, _, sets @ ..] = record else { return None };
    take_set(&mut &*sets)
}

pub fn read(set: &[u8]) -> Option<Presentation> {
    let mut bits = Bits::unescaped(set.get(1..)?);
    read_coding(&mut bits)?;
    Presentation::read(&mut bits)
}

/// Reads all that comes before the presentation, and tells whether that much is plain.
fn read_coding(bits: &mut Bits) -> Option<Option<PlainStream>> {
    const CONSTRAINED: u32 = 0x40;
    let (profile, constraints, _level) = (bits.take(8)?, bits.take(8)?, bits.take(8)?);
    let _id = bits.golomb()?;
    let has_plain_samples = match profile {
        BASELINE => constraints & CONSTRAINED != 0,
        MAIN | EXTENDED => profile == MAIN,
        _ => read_samples(bits)? && profile == HIGH,
    };
    let _frame_number_bits = bits.golomb()?;
    let is_in_decoding_order = read_order(bits)?;
    let (_references, _may_have_gaps) = (bits.golomb()?, bits.flag()?);
    let [columns, rows] = [bits.golomb()?, bits.golomb()?].map(|count| u64::from(count) + 1);
    let is_progressive = bits.flag()?;
    // Whether fields adapt, if there are fields, and how motion is inferred.
    bits.skip(if is_progressive { 1 } else { 2 });
    // libav rounds a crop at the left to its own alignment.
    let mut starts_in_the_corner = true;
    if bits.flag()? {
        let [left, _, top, _] = [bits.golomb()?, bits.golomb()?, bits.golomb()?, bits.golomb()?];
        starts_in_the_corner = [left, top] == [0, 0];
    }
    let area = columns.checked_mul(rows)?.checked_mul(16 * 16)?;
    let is_plain =
        has_plain_samples && is_in_decoding_order && is_progressive && starts_in_the_corner;
    Some(is_plain.then_some(PlainStream { area }))
}

/// Returns whether they are 8-bit 4:2:0, lossy, and scaled in the usual way.
fn read_samples(bits: &mut Bits) -> Option<bool> {
    const SUBSAMPLED_BOTH_WAYS: u32 = 1;
    const NOT_SUBSAMPLED: u32 = 3;
    let chroma = bits.golomb()?;
    bits.skip((chroma == NOT_SUBSAMPLED).into());
    let extra_bits = [bits.golomb()?, bits.golomb()?];
    let (is_lossless, has_scaling_lists) = (bits.flag()?, bits.flag()?);
    if has_scaling_lists {
        for list in 0..if chroma == NOT_SUBSAMPLED { 12 } else { 8 } {
            if bits.flag()? {
                skip_scaling_list(bits, if list < 6 { 16 } else { 64 })?;
            }
        }
    }
    let is_usual = chroma == SUBSAMPLED_BOTH_WAYS && extra_bits == [0, 0];
    Some(is_usual && !is_lossless && !has_scaling_lists)
}

fn skip_scaling_list(bits: &mut Bits, length: usize) -> Option<()> {
    let mut scale = 8;
    for _ in 0..length {
        scale = (scale + bits.signed_golomb()?) % 256;
        // The rest of the list repeats the last value.
        if scale == 0 {
            break;
        }
    }
    Some(())
}

/// Returns whether pictures are shown in the order in which they are decoded.
fn read_order(bits: &mut Bits) -> Option<bool> {
    const COUNTED: u32 = 0;
    const CYCLIC: u32 = 1;
    const AS_DECODED: u32 = 2;
    let order = bits.golomb()?;
    if order == COUNTED {
        bits.golomb()?;
    } else if order == CYCLIC {
        bits.skip(1);
        bits.skip_golombs(2)?;
        let cycle = bits.golomb()?;
        bits.skip_golombs(cycle)?;
    }
    Some(order == AS_DECODED)
}
