//! Finds the sound track of a file, and what its container says about it.
//!
//! symphonia reads the packets. It is shown a [`View`] of the file, without what it would stumble
//! over or need not read.

mod chunks;
mod foreign;
mod matroska;
mod mp4;
mod view;

use std::io::ErrorKind;
use std::ops::Range;

use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, well_known};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::units::TimeBase;

use self::view::View;
use super::codecs::{LC, no_decoder};
use crate::base::{Error, Result};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::bytes::bytes_at;
use crate::formats::ebml;

pub const COPY_AGAIN: &str = "copy or export it again";

pub struct Container {
    pub reader: Box<dyn FormatReader>,
    pub track: u32,
    pub parameters: AudioCodecParameters,
    /// The spans of the track that are heard, in seconds. With none, all of it is.
    edits: Vec<Range<f64>>,
    /// Where the file is shorter than its header says.
    pub truncation: Option<Error>,
    /// Where the header gives the length as a time, which only decoding can test.
    pub stated_instants: Option<u64>,
    /// Of the whole file, and perhaps a guess.
    pub rough_seconds: Option<f64>,
}

/// What has been read of a file before symphonia sees it.
struct Prepared {
    view: View,
    track: Option<u32>,
    edits: Vec<Range<f64>>,
    truncation: Option<Error>,
    /// In place of what symphonia makes of them.
    codec: Option<AudioCodecId>,
    codec_header: Option<Box<[u8]>>,
}

impl Container {
    /// A packet's time stamp in seconds, or 0 if the track has no clock.
    pub fn seconds_of(&self, stamp: i64) -> f64 {
        let track = self.reader.tracks().iter().find(|track| track.id == self.track);
        track.and_then(|track| track.time_base).map_or(0.0, |tick| stamp as f64 * seconds_in(tick))
    }

    /// The instants that are heard. `primed_at` is where the sound starts if there are no edits.
    pub fn heard(&self, rate: u32, primed_at: u64) -> impl Iterator<Item = Range<u64>> {
        let instant = move |seconds: f64| (seconds * f64::from(rate)).round() as u64;
        let spans = self.edits.iter().map(move |span| instant(span.start)..instant(span.end));
        spans.chain(self.edits.is_empty().then_some(primed_at..u64::MAX))
    }
}

impl From<View> for Prepared {
    fn from(view: View) -> Self {
        let (track, edits, truncation, codec, codec_header) = Default::default();
        Self { view, track, edits, truncation, codec, codec_header }
    }
}

pub fn open(blob: &Blob) -> Result<Container> {
    let Prepared { view, track, edits, truncation, codec, codec_header } = prepare(blob)?;
    let reader = probe(view).map_err(|error| truncation.clone().unwrap_or(error))?;
    let (track, mut parameters) = choose_track(&*reader, track)?;
    parameters.codec = codec.unwrap_or(parameters.codec);
    parameters.extra_data = codec_header.or(parameters.extra_data);
    // Without an encoder's header, which also gives the delay, an MP3's length is an estimate.
    let is_exact = |track: &&Track| match reader.format_info().short_name {
        "flac" => true,
        "mp3" => parameters.codec == well_known::CODEC_ID_MP3 && track.delay.is_some(),
        _ => false,
    };
    let stated_instants =
        reader.tracks().first().filter(is_exact).and_then(|track| track.num_frames);
    let info = reader.media_info();
    let rough_seconds = info
        .time_base
        .zip(info.duration)
        .map(|(tick, ticks)| ticks.get() as f64 * seconds_in(tick));
    Ok(Container { reader, track, parameters, edits, truncation, stated_instants, rough_seconds })
}

fn seconds_in(tick: TimeBase) -> f64 {
    f64::from(tick.numer.get()) / f64::from(tick.denom.get())
}

/// Finds the sounds that their first bytes do not give away: an MP4 or a WebM with no picture.
/// Formats that we can only name count too.
pub fn is_sound_only(blob: &Blob) -> bool {
    let (Ok(head), Ok(file)) = (blob.head(), blob.open()) else { return false };
    foreign::sound_format(&head).is_some()
        || head.starts_with(ebml::MAGIC) && matroska::is_sound_only(&file)
        || mp4::is_mp4(&head) && mp4::is_sound_only(&file)
}

fn prepare(blob: &Blob) -> Result<Prepared> {
    let (head, file) = (blob.head()?, blob.open()?);
    let start = after_id3_tags(&file);
    if let Some(prepared) = chunks::prepare(&file, start) {
        prepared
    } else if mp4::is_mp4(&head) {
        mp4::prepare(&file)
    } else if head.starts_with(ebml::MAGIC) {
        matroska::prepare(&file)
    } else if start > file.size() {
        Err(truncated(&file, start))
    } else if let Some(refusal) = foreign::refusal(&head) {
        // symphonia would search it, and make noise of whatever looks like MP3.
        Err(refusal)
    } else {
        let codec_header = bytes_at(&file, start).and_then(unusual_aac_config);
        Ok(Prepared { codec_header, ..View::empty(&file).keep(start..file.size()).into() })
    }
}

/// The `AudioSpecificConfig` for an ADTS header that is not LC's, which symphonia would take it for.
fn unusual_aac_config(header: [u8; 4]) -> Option<Box<[u8]>> {
    let field =
        |shift: u32, bits: u32| (u32::from_be_bytes(header) >> shift) as u16 & !(!0 << bits);
    let (object, rate, channels) = (field(14, 2) + 1, field(10, 4), field(6, 3));
    let is_unusual = rusty_aac::is_adts(&header) && object != u16::from(LC) && channels > 0;
    let config = object << 11 | rate << 7 | channels << 3;
    if is_unusual { Some(config.to_be_bytes().into()) } else { None }
}

/// They hold nothing that we use, and often a large picture.
fn after_id3_tags(file: &BlobReader) -> u64 {
    const HAS_FOOTER: u8 = 0x10;
    let mut start = 0;
    while let Some([b'I', b'D', b'3', _, _, flags, size @ ..]) = bytes_at::<10>(file, start) {
        let size = size.iter().fold(0, |size, byte| size << 7 | u64::from(byte & 0x7f));
        start += size + if flags & HAS_FOOTER == 0 { 10 } else { 20 };
    }
    start
}

fn probe(view: View) -> Result<Box<dyn FormatReader>> {
    let stream = MediaSourceStream::new(Box::new(view), Default::default());
    let (hint, format, metadata) = Default::default();
    let probed = symphonia::default::get_probe().probe(&hint, stream, format, metadata);
    probed.map_err(|fault| match fault {
        Fault::Unsupported(what) if what.contains("(probe)") => {
            Error::new("it is in no format of sound that bootplay knows")
        }
        Fault::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            Error::new("it ends before its sound begins").remedy(COPY_AGAIN)
        }
        Fault::DecodeError(what) => {
            Error::new(format_args!("its header is damaged ({what})")).remedy(COPY_AGAIN)
        }
        fault => Error::new(fault),
    })
}

/// The `wanted` one, or else the first.
pub fn choose_track(
    reader: &dyn FormatReader,
    wanted: Option<u32>,
) -> Result<(u32, AudioCodecParameters)> {
    let mut tracks = reader.tracks().iter().filter(|track| wanted.is_none_or(|id| track.id == id));
    let sound = |track: &Track| Some((track.id, track.codec_params.as_ref()?.audio()?.clone()));
    let missing = || if wanted.is_some() { no_decoder("its codec") } else { no_sound_track() };
    tracks.find_map(sound).ok_or_else(missing)
}

fn no_sound_track() -> Error {
    Error::new("it has no sound track").remedy("give a file that has sound")
}

fn truncated(file: &BlobReader, needed: u64) -> Error {
    let size = file.size();
    Error::new(format_args!("the sound is truncated: it has {size} of at least {needed} bytes"))
        .remedy(COPY_AGAIN)
}
