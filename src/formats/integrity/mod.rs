//! Finds damage in a container's own structure.
//!
//! Demuxers pass over it in silence, or take it for the end of the file. No picture or sound is
//! decoded here, but all of the file may be read.

mod broadcast;
mod chunked;
mod nested;
mod sound;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use self::broadcast::declared_sound;
use super::blob::{Blob, BlobReader};
use super::bytes::start_of;
use super::{ebml, kind};

/// What a walk has found at one position.
enum Step {
    /// With where the next piece begins.
    Intact(u64),
    /// With where the walk can go on, which may be the end.
    Broken(u64),
    /// What follows is none of the container's.
    End,
}

/// Says where the file is damaged, as a clause. Formats that it does not know pass.
pub fn examine(blob: &Blob) -> Option<String> {
    let (head, file) = (blob.head().ok()?, blob.open().ok()?);
    let Some(Range { start, end }) = broken_bytes(&head, &file).filter(|it| !is_padding(&file, it))
    else {
        return blob
            .fails_checksum()
            .then(|| "it does not match its checksum in the zip".to_owned());
    };
    let size = file.size();
    let share = ((end - start) * 100).div_ceil(size);
    Some(match end < size {
        true => format!("{share}% of the file is broken, from byte {start} to byte {end}"),
        false => {
            format!("the last {share}% of the file is broken or cut short, from byte {start} on")
        }
    })
}

/// A file of more than `largest` bytes is not read, and passes.
pub fn examine_up_to(blob: &Blob, largest: u64) -> Option<String> {
    let is_wanted = largest > 0 && blob.open().is_ok_and(|file| file.size() <= largest);
    is_wanted.then(|| examine(blob))?
}

/// Opus and ALAC take a packet of nothing but zeros for silence, though no encoder writes one.
pub fn is_blank_packet(packet: &[u8]) -> bool {
    packet.len() >= 16 && packet.iter().all(|byte| *byte == 0)
}

/// A file that is kept in flash may have been filled up to whole sectors.
fn is_padding(file: &BlobReader, bytes: &Range<u64>) -> bool {
    const SECTOR: u64 = 512;
    const PAGE: u64 = 4096;
    let is_blank =
        || start_of(file, bytes, PAGE).is_some_and(|it| it.iter().all(|byte| *byte == 0));
    let fills_a_page = bytes.end.is_multiple_of(SECTOR) && bytes.end - bytes.start < PAGE;
    bytes.end == file.size() && fills_a_page && is_blank()
}

fn broken_bytes(head: &[u8], file: &BlobReader) -> Option<Range<u64>> {
    match head {
        _ if head.starts_with(ebml::MAGIC) => nested::matroska(file),
        _ if kind::is_mp4(head) => nested::mp4(file),
        [b'O', b'g', b'g', b'S', ..] => chunked::ogg(file),
        [b'F', b'L', b'V', ..] => chunked::flv(file),
        [b'G', b'I', b'F', ..] => chunked::gif(file),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'A', b'V', b'I', b' ', ..]
        | [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => chunked::riff(file),
        [b'D', b'K', b'I', b'F', ..] => chunked::ivf(file),
        [0x30, 0x26, 0xb2, 0x75, ..] => chunked::asf(file),
        [0xff, 0xe0..=0xff, ..] | [b'I', b'D', b'3', ..] => sound::frames(file),
        [0, 0, 1, 0xba, ..] => broadcast::program_stream(file),
        [0, 0, 0, 1, ..] if kind::transport_packets(head).is_none() => {
            broadcast::elementary_stream(file)
        }
        _ => broadcast::transport_stream(head, file),
    }
}

/// From the first broken piece to the end of the last.
fn walk(within: Range<u64>, mut step: impl FnMut(u64) -> Step) -> Option<Range<u64>> {
    let (mut position, mut broken) = (within.start, None::<Range<u64>>);
    while position < within.end {
        let (next, is_intact) = match step(position) {
            Step::Intact(next) => (next, next <= within.end),
            Step::Broken(next) => (next, false),
            Step::End => break,
        };
        let next = next.clamp(position + 1, within.end);
        if !is_intact {
            broken = Some(broken.map_or(position, |earlier| earlier.start)..next);
        }
        position = next;
    }
    broken
}

/// Where a walk finds its feet again: at the next `mark` after `position`, or else at the end.
fn next_mark(file: &BlobReader, position: u64, mark: &[u8; 4]) -> u64 {
    const PIECE: u64 = 4096;
    for start in (position + 1..file.size()).step_by(PIECE as usize - mark.len()) {
        let piece = start_of(file, &(start..file.size()), PIECE).unwrap_or_default();
        if let Some(offset) = piece.windows(mark.len()).position(|bytes| bytes == mark) {
            return start + offset as u64;
        }
    }
    file.size()
}

/// Whether a box or a chunk can have this name.
fn is_name(name: &[u8]) -> bool {
    name.iter().all(|byte| matches!(byte, b' '..=b'~' | 0xa9))
}
