//! What symphonia does not tell of a WebM or Matroska file: its default track, and its length.

use std::ops::Range;

use super::view::{View, big_endian, bytes_at, start_of};
use super::{Prepared, no_sound_track, truncated};
use crate::base::error::Result;
use crate::formats::blob::BlobReader;

/// Of those side by side. The list of tracks comes before the many clusters.
const MOST_ELEMENTS: usize = 256;

const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;

/// The types of track.
const VIDEO: u64 = 1;
const SOUND: u64 = 2;

struct Track {
    number: u32,
    kind: u64,
    is_default: bool,
}

pub fn is_matroska(head: &[u8]) -> bool {
    head.starts_with(b"\x1a\x45\xdf\xa3")
}

pub fn is_sound_only(file: &BlobReader) -> bool {
    let tracks = tracks(file).unwrap_or_default();
    tracks.iter().any(|it| it.kind == SOUND) && tracks.iter().all(|it| it.kind != VIDEO)
}

pub fn prepare(file: &BlobReader) -> Result<Prepared> {
    let end = find(file, 0..file.size(), SEGMENT).map_or(file.size(), |segment| segment.end);
    let choose = |tracks: Vec<Track>| {
        let sounds = tracks.iter().filter(|it| it.kind == SOUND);
        sounds.min_by_key(|it| !it.is_default).map(|it| it.number).ok_or_else(no_sound_track)
    };
    Ok(Prepared {
        track: tracks(file).map(choose).transpose()?,
        truncation: (end > file.size()).then(|| truncated(file, end)),
        ..View::empty(file).keep(0..end).front_to_back().into()
    })
}

fn tracks(file: &BlobReader) -> Option<Vec<Track>> {
    let list = find(file, find(file, 0..file.size(), SEGMENT)?, TRACKS)?;
    let track = |(_, entry): (u64, Range<u64>)| {
        let field = |id| Some(big_endian(&start_of(file, &find(file, entry.clone(), id)?, 8)?));
        let (number, kind) = (field(TRACK_NUMBER)?.try_into().ok()?, field(TRACK_TYPE)?);
        Some(Track { number, kind, is_default: field(FLAG_DEFAULT) != Some(0) })
    };
    Some(elements(file, list).filter_map(track).collect())
}

fn find(file: &BlobReader, within: Range<u64>, wanted: u64) -> Option<Range<u64>> {
    elements(file, within).find(|(id, _)| *id == wanted).map(|(_, body)| body)
}

/// The ID and the body of each. A length that was left open reaches as far as it can.
fn elements(file: &BlobReader, within: Range<u64>) -> impl Iterator<Item = (u64, Range<u64>)> {
    let number_at = move |start: u64| {
        let width = u64::from(8 - bytes_at::<1>(file, start)?[0].checked_ilog2()?);
        Some((big_endian(&start_of(file, &(start..start + width), 8)?), width))
    };
    let element_at = move |start: u64| {
        let (id, id_width) = number_at(start).filter(|_| start < within.end)?;
        let (length, width) = number_at(start + id_width)?;
        let (body, open) = (start + id_width + width, (1 << (7 * width)) - 1);
        Some((id, body..if length & open == open { within.end } else { body + (length & open) }))
    };
    let first = element_at(within.start);
    std::iter::successors(first, move |(_, body)| element_at(body.end)).take(MOST_ELEMENTS)
}
