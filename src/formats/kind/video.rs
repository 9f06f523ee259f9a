//! The first bytes of videos, and whether their last ones are there.

use std::io::{Read, Seek, SeekFrom};

use super::has;
use crate::base::error::{Error, Result};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::image;

const EBML: &[u8] = b"\x1a\x45\xdf\xa3";
const MAX_BOXES: usize = 256;

fn is_mp4(head: &[u8]) -> bool {
    has(head, 4, &[b"ftyp", b"styp", b"moov", b"mdat"])
        || has(head, 0, &[b"\0"]) && has(head, 4, &[b"free", b"wide", b"skip"])
}

pub fn is_video(head: &[u8]) -> bool {
    let packets = |first: usize, length: usize| {
        (0..4).all(|packet| head.get(first + packet * length) == Some(&0x47))
    };
    let transport_stream = [188, 192].into_iter().any(|n| (0..n).any(|first| packets(first, n)));
    let elementary = has(head, 0, &[b"\0\0\x01\xba", b"\0\0\x01\xb3", b"\0\0\0\x01"]);
    let containers: &[&[u8]] = &[EBML, b"OggS", b"FLV", b"DKIF", b"YUV4MPEG", b"0&\xb2\x75"];
    image::unsupported_format(head).is_none()
        && (is_mp4(head)
            || has(head, 0, containers)
            || has(head, 8, &[b"AVI "])
            || transport_stream
            || elementary)
}

/// Finds an MP4 or WebM that was cut short, which a decoder reports late and vaguely, if at all.
pub fn require_whole_video(blob: &Blob) -> Result<()> {
    let (head, mut reader) = (blob.head()?, blob.open()?);
    let size = reader.size();
    let needed = if is_mp4(&head) {
        mp4_length(&mut reader)
    } else if head.starts_with(EBML) {
        Some(matroska_length(&head).unwrap_or(size))
    } else {
        Some(size)
    };
    let cause = match needed {
        Some(needed) if needed <= size => return Ok(()),
        Some(needed) => format!("the video is truncated: it has {size} of at least {needed} bytes"),
        None => "the video is truncated or unfinished: its index (moov) is missing".into(),
    };
    Err(Error::new(cause).in_file(blob.name()).remedy("copy or export it again"))
}

/// Where the first `moov` and the first `mdat` begin. Any other file has neither.
pub fn mp4_index_and_media(reader: &mut BlobReader) -> Vec<u64> {
    let (mut found, mut start) = ([(b"moov", None), (b"mdat", None)], 0);
    for _ in 0..MAX_BOXES {
        let Some((header, next)) = mp4_box(reader, start) else { break };
        for (_, place) in found.iter_mut().filter(|(name, _)| has(&header, 4, &[*name])) {
            place.get_or_insert(start);
        }
        if found.iter().all(|(_, place)| place.is_some()) || start == 0 && !is_mp4(&header) {
            break;
        }
        start = next;
    }
    found.into_iter().filter_map(|(_, place)| place).collect()
}

/// The first bytes of the box at `start`, and where it ends.
fn mp4_box(reader: &mut BlobReader, start: u64) -> Option<([u8; 16], u64)> {
    let mut header = [0; 16];
    reader.seek(SeekFrom::Start(start)).and_then(|_| reader.read_exact(&mut header)).ok()?;
    let length = match big_endian(&header[..4]) {
        0 => reader.size() - start,
        1 => big_endian(&header[8..]),
        length => length,
    };
    Some((header, start.saturating_add(length.max(8))))
}

/// Where the top-level boxes that matter end; `None` if there is no `moov` among them.
fn mp4_length(reader: &mut BlobReader) -> Option<u64> {
    let (mut end, mut indexed) = (0u64, false);
    for _ in 0..MAX_BOXES {
        let Some((header, next)) = mp4_box(reader, end) else {
            return (indexed || end > reader.size()).then_some(end);
        };
        // Phones append data of their own, which is no box at all.
        if next > reader.size() && !has(&header, 4, &[b"moov", b"mdat", b"moof"]) {
            return indexed.then_some(end);
        }
        indexed |= has(&header, 4, &[b"moov"]);
        end = next;
    }
    Some(end)
}

/// Where the segment ends; `None` for a live stream, which does not say.
fn matroska_length(head: &[u8]) -> Option<u64> {
    let element_end = |start: u64| {
        let at = usize::try_from(start).ok()?.checked_add(EBML.len())?;
        let width = head.get(at)?.checked_ilog2().map(|bit| 8 - bit as usize)?;
        let unknown = (1 << (7 * width)) - 1;
        let length = big_endian(head.get(at..at + width)?) & unknown;
        (length != unknown).then_some((at + width) as u64 + length)
    };
    let segment = element_end(0)?;
    element_end(segment).filter(|_| has(head, segment as usize, &[b"\x18\x53\x80\x67"]))
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
