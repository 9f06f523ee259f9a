//! What symphonia does not tell of a WebM or Matroska file: its default track, and its length.

use std::ops::Range;

use super::view::View;
use super::{Prepared, no_sound_track, truncated};
use crate::base::Result;
use crate::formats::blob::BlobReader;
use crate::formats::bytes::{big_endian, start_of};
use crate::formats::ebml::{SEGMENT, elements, find};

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

pub fn is_sound_only(file: &BlobReader) -> bool {
    let tracks = tracks(file).unwrap_or_default();
    tracks.iter().any(|track| track.kind == SOUND) && tracks.iter().all(|track| track.kind != VIDEO)
}

pub fn prepare(file: &BlobReader) -> Result<Prepared> {
    let end = find(file, 0..file.size(), SEGMENT).map_or(file.size(), |segment| segment.end);
    let choose = |tracks: Vec<Track>| {
        let sounds = tracks.iter().filter(|track| track.kind == SOUND);
        let best = sounds.min_by_key(|track| !track.is_default);
        best.map(|track| track.number).ok_or_else(no_sound_track)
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
