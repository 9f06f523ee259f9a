//! The tracks of a Matroska or WebM file.

use std::ops::Range;
use std::time::Duration;

use super::blob::BlobReader;
use super::bytes::{big_endian, bytes_at, start_of};
use super::ebml::{self, SEGMENT, elements, find};

const TRACKS: u64 = 0x1654_ae6b;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_ID: u64 = 0x86;
const CODEC_DELAY: u64 = 0x56aa;

/// The types of track.
pub const VIDEO: u64 = 1;
pub const SOUND: u64 = 2;

pub struct Track {
    pub number: u32,
    pub kind: u64,
    is_default: bool,
    is_opus: bool,
    delay: Duration,
}

pub fn tracks(file: &BlobReader) -> Option<Vec<Track>> {
    bytes_at::<4>(file, 0).filter(|magic| magic == ebml::MAGIC)?;
    let list = find(file, find(file, 0..file.size(), SEGMENT)?, TRACKS)?;
    let track = |(_, entry): (u64, Range<u64>)| {
        let bytes = |id| start_of(file, &find(file, entry.clone(), id)?, 8);
        let field = |id| Some(big_endian(&bytes(id)?));
        Some(Track {
            number: field(TRACK_NUMBER)?.try_into().ok()?,
            kind: field(TRACK_TYPE)?,
            is_default: field(FLAG_DEFAULT) != Some(0),
            is_opus: bytes(CODEC_ID).is_some_and(|id| id.starts_with(b"A_OPUS")),
            delay: Duration::from_nanos(field(CODEC_DELAY).unwrap_or(0)),
        })
    };
    Some(elements(file, list).filter_map(track).collect())
}

pub fn default_sound(tracks: &[Track]) -> Option<&Track> {
    tracks.iter().filter(|track| track.kind == SOUND).min_by_key(|track| !track.is_default)
}

/// The encoder's silence at the start of the sound, which GStreamer removes only from Opus.
pub fn unheeded_delay(file: &BlobReader) -> Duration {
    const LONGEST: Duration = Duration::from_secs(1);
    let tracks = tracks(file).unwrap_or_default();
    let sound = default_sound(&tracks).filter(|track| !track.is_opus && track.delay < LONGEST);
    sound.map_or(Duration::ZERO, |track| track.delay)
}
