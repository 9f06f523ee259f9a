//! Numbers and short runs of bytes, read from files that may end anywhere.

use std::ops::Range;

use rawzip::ReaderAt;

pub fn bytes_at<const N: usize>(file: &impl ReaderAt, position: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact_at(&mut bytes, position).ok().map(|()| bytes)
}

/// The first `most` bytes of a range, or `None` if the file ends before they do.
pub fn start_of(file: &impl ReaderAt, range: &Range<u64>, most: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; range.end.saturating_sub(range.start).min(most) as usize];
    file.read_exact_at(&mut bytes, range.start).ok().map(|()| bytes)
}

/// The CRC-32 of a range of any length, or `None` if the file ends before it does.
pub fn checksum_of(file: &impl ReaderAt, range: Range<u64>) -> Option<u32> {
    const PIECE: u64 = 64 << 10;
    let mut hasher = crc32fast::Hasher::new();
    for start in range.clone().step_by(PIECE as usize) {
        hasher.update(&start_of(file, &(start..range.end), PIECE)?);
    }
    Some(hasher.finalize())
}

pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}
