//! What symphonia does not tell of a WebM or Matroska file: its default track, and its length.

use super::view::View;
use super::{Prepared, no_sound_track, truncated};
use crate::base::Result;
use crate::formats::blob::BlobReader;
use crate::formats::ebml::{SEGMENT, find};
use crate::formats::matroska::{SOUND, Track, VIDEO, default_sound, tracks};

pub fn is_sound_only(file: &BlobReader) -> bool {
    let tracks = tracks(file).unwrap_or_default();
    tracks.iter().any(|track| track.kind == SOUND) && tracks.iter().all(|track| track.kind != VIDEO)
}

pub fn prepare(file: &BlobReader) -> Result<Prepared> {
    let end = find(file, 0..file.size(), SEGMENT).map_or(file.size(), |segment| segment.end);
    let choose = |tracks: Vec<Track>| {
        default_sound(&tracks).map(|track| track.number).ok_or_else(no_sound_track)
    };
    Ok(Prepared {
        track: tracks(file).map(choose).transpose()?,
        truncation: (end > file.size()).then(|| truncated(file, end)),
        ..View::empty(file).keep(0..end).front_to_back().into()
    })
}
