//! The sequence parameter set of H.265, by section 7.3.2.2 of the standard.

use super::{Bits, Presentation, take_set};

pub const SEQUENCE: u8 = 33;

const PROFILE_BITS: usize = 88;
const LEVEL_BITS: usize = 8;

/// The record has a list of sets for each kind of set.
pub fn set_in(record: &[u8]) -> Option<&[u8]> {
    let mut lists = record.get(23..)?;
    loop {
        let &[kind, high, low] = lists.split_off(..3)?.first_chunk()?;
        for _ in 0..u16::from_be_bytes([high, low]) {
            let set = take_set(&mut lists)?;
            if kind & 0x3f == SEQUENCE {
                return Some(set);
            }
        }
    }
}

pub fn read(set: &[u8]) -> Option<Presentation> {
    const NOT_SUBSAMPLED: u32 = 3;
    let bits = &mut Bits::unescaped(set.get(2..)?);
    let (_video_set, sublayers, _are_nested) = (bits.take(4)?, bits.take(3)?, bits.flag()?);
    skip_profiles(bits, sublayers)?;
    let (_id, chroma) = (bits.golomb()?, bits.golomb()?);
    bits.skip((chroma == NOT_SUBSAMPLED).into());
    let _size = (bits.golomb()?, bits.golomb()?);
    let is_cropped = bits.flag()?;
    bits.skip_golombs(if is_cropped { 4 } else { 0 })?;
    let _depths = (bits.golomb()?, bits.golomb()?);
    let order_bits = bits.golomb()?.checked_add(4)?;
    let layers_with_buffers = if bits.flag()? { sublayers + 1 } else { 1 };
    // Three numbers for each layer's buffers, and six for the sizes of blocks.
    bits.skip_golombs(3 * layers_with_buffers + 6)?;
    if bits.flag()? && bits.flag()? {
        skip_scaling_lists(bits)?;
    }
    let _tools = bits.take(2)?;
    let has_raw_blocks = bits.flag()?;
    if has_raw_blocks {
        let _limits = (bits.take(8)?, bits.golomb()?, bits.golomb()?, bits.flag()?);
    }
    skip_references(bits, order_bits)?;
    let _more_tools = bits.take(2)?;
    Presentation::read(bits)
}

fn skip_profiles(bits: &mut Bits, sublayers: u32) -> Option<()> {
    bits.skip(PROFILE_BITS + LEVEL_BITS);
    if sublayers == 0 {
        return Some(());
    }
    let mut length = 0;
    // The flags have room for eight.
    for layer in 0..8 {
        let (has_profile, has_level) = (bits.flag()?, bits.flag()?);
        if layer < sublayers {
            length += usize::from(has_profile) * PROFILE_BITS + usize::from(has_level) * LEVEL_BITS;
        }
    }
    bits.skip(length);
    Some(())
}

fn skip_scaling_lists(bits: &mut Bits) -> Option<()> {
    // For each size of block: how many lists there are, and how many numbers one has.
    for (lists, numbers) in [(6, 16), (6, 64), (6, 65), (2, 65)] {
        for _ in 0..lists {
            let is_spelled_out = bits.flag()?;
            bits.skip_golombs(if is_spelled_out { numbers } else { 1 })?;
        }
    }
    Some(())
}

fn skip_references(bits: &mut Bits, order_bits: u32) -> Option<()> {
    let mut pictures: u32 = 0;
    for set in 0..bits.golomb()? {
        let follows_the_last = set > 0 && bits.flag()?;
        if follows_the_last {
            let _distance = (bits.flag()?, bits.golomb()?);
            for _ in 0..=std::mem::take(&mut pictures) {
                let is_kept = bits.flag()? || bits.flag()?;
                pictures += u32::from(is_kept);
            }
        } else {
            pictures = bits.golomb()?.checked_add(bits.golomb()?)?;
            for _ in 0..pictures {
                let _distance_and_use = (bits.golomb()?, bits.flag()?);
            }
        }
    }
    let has_long_term_pictures = bits.flag()?;
    if has_long_term_pictures {
        for _ in 0..bits.golomb()? {
            let _order_and_use = (bits.take(order_bits)?, bits.flag()?);
        }
    }
    Some(())
}
