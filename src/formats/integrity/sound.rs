//! MPEG audio and AAC with no container, in which each frame says how long it is.

use std::ops::Range;

use super::{Step, walk};
use crate::formats::blob::BlobReader;
use crate::formats::bytes::{big_endian, bytes_at, start_of};

/// In units of 8 kbit/s, for the layers II and III of MPEG-1, and for both in later versions.
const BIT_RATES: [[u8; 14]; 3] = [
    [4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48],
    [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40],
    [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20],
];

/// Anything may come before the first frame, and a tag after any. The sound's end is not stated.
pub fn frames(file: &BlobReader) -> Option<Range<u64>> {
    let step = |position| {
        if let Some(next) = after_frame(file, position).or_else(|| after_tag(file, position)) {
            return Step::Intact(next);
        }
        match (bytes_at::<6>(file, position), next_frames(file, position)) {
            (Some([b'T', b'A', b'G', ..] | [b'A', b'P', b'E', ..]), _) => Step::End,
            (_, Some(next)) => Step::Broken(next),
            (Some([0, 0, 0, 0, 0, 0]), None) => Step::Broken(file.size()),
            _ => Step::End,
        }
    };
    let start = after_tag(file, 0).unwrap_or(0);
    // The tag may also be in front of FLAC, whose noise could be taken for frames.
    let first = next_frames(file, start).filter(|_| bytes_at(file, start) != Some(*b"fLaC"))?;
    walk(first..file.size(), step)
}

fn after_tag(file: &BlobReader, position: u64) -> Option<u64> {
    let [b'I', b'D', b'3', _, _, _, length @ ..] = bytes_at::<10>(file, position)? else {
        return None;
    };
    Some(position + 10 + length.iter().fold(0, |sum, byte| sum << 7 | u64::from(*byte)))
}

fn after_frame(file: &BlobReader, position: u64) -> Option<u64> {
    let [0xff, kind @ 0xe0..=0xff, rates, rest @ ..] = bytes_at::<6>(file, position)? else {
        return None;
    };
    let (is_first_version, layer) = (kind & 0x18 == 0x18, 4 - (kind >> 1 & 3));
    let (table, samples) = match (layer, is_first_version) {
        (4, _) => {
            return Some(big_endian(&rest) >> 5 & 0x1fff)
                .filter(|it| *it >= 7)
                .map(|it| position + it);
        }
        (2, true) => (0, 1152),
        (3, true) => (1, 1152),
        (2, false) => (2, 1152),
        (3, false) => (2, 576),
        _ => return None,
    };
    let bit_rate = *BIT_RATES[table].get(usize::from(rates >> 4).checked_sub(1)?)?;
    let rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))?;
    let slowness = [4, 4, 2, 1][usize::from(kind >> 3 & 3)];
    let padding = u64::from(rates >> 1 & 1);
    Some(position + samples * u64::from(bit_rate) * 1000 * slowness / rate + padding)
}

/// The next place with so many frames in a row that it is no chance.
fn next_frames(file: &BlobReader, from: u64) -> Option<u64> {
    const PIECE: u64 = 4096;
    let is_run = |start: &u64| (0..4).try_fold(*start, |at, _| after_frame(file, at)).is_some();
    (from..file.size()).step_by(PIECE as usize).find_map(|start| {
        let piece = start_of(file, &(start..file.size()), PIECE).unwrap_or_default();
        let syncs = (start..).zip(piece).filter(|(_, byte)| *byte == 0xff);
        syncs.map(|(position, _)| position).find(is_run)
    })
}
