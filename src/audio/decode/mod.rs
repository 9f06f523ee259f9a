//! Sound files, as one instant after another.

mod codecs;
pub mod container;
mod opus;
pub mod packets;
mod track;

use std::f32::consts::FRAC_1_SQRT_2;

use log::warn;

use self::track::Track;
use super::resampler::{BLOCK, Resampler};
use super::{PcmReader, PcmWriter, RATE, Sample};
use crate::base::crash::{self, Work};
use crate::base::{Error, Result, stall};
use crate::formats::blob::Blob;

/// A sound as its file has it.
pub struct Pcm {
    pub rate: u32,
    pub channels: u16,
    track: Track,
    /// How many values of the track's block have been given out.
    taken: usize,
    blob: Blob,
}

/// Reads only the start of it.
pub fn decode(blob: &Blob) -> Result<Pcm> {
    let track = Track::open(blob).map_err(|mut error| {
        // A file that cannot be read at all has been named, and needs no more words.
        if error.file.is_none() {
            error.cause.insert_str(0, "cannot play the sound: ");
            error.remedy.get_or_insert_with(|| "save it as WAV, FLAC, MP3, M4A or Ogg".into());
        }
        error.in_file(blob.name())
    })?;
    let (rate, channels) = (track.rate, track.channels as u16);
    Ok(Pcm { rate, channels, track, taken: 0, blob: blob.clone() })
}

impl Pcm {
    /// Gives `take` the values of all channels at each instant, and returns the length in seconds.
    pub fn read(&mut self, mut take: impl FnMut(&[f32])) -> Result<f64> {
        // The limit is on its size as a 16-bit WAV.
        for count in 0..=Blob::MAX_BYTES / 2 / u64::from(self.channels) {
            let Some(values) = self.next_instant() else {
                return Ok(count as f64 / f64::from(self.rate));
            };
            take(values);
        }
        let error = Error::new("the sound unpacks to more than the limit of 256 MiB");
        Err(error.in_file(self.blob.name()).remedy("shorten it"))
    }

    /// What has been found wrong since the last call. Some faults show only at the sound's end.
    pub fn take_warnings(&mut self) -> Vec<Error> {
        self.track.warnings.drain(..).map(|warning| warning.in_file(self.blob.name())).collect()
    }

    fn next_instant(&mut self) -> Option<&[f32]> {
        if self.taken >= self.track.block.len() {
            self.track.advance();
            self.taken = 0;
        }
        let start = self.taken;
        self.taken += usize::from(self.channels);
        self.track.block.get(start..self.taken)
    }
}

/// Decodes on a thread of its own, so that slow storage cannot starve the sound card.
pub fn stream(blob: Blob) -> PcmReader {
    let (writer, reader) = PcmReader::new();
    let report = |result: Result<()>| result.unwrap_or_else(|error| warn!("{error}"));
    let work = move || report(crash::during(Work::Sound, || record(&blob, &writer)));
    report(stall::spawn_unwatched("sound-decode", work));
    reader
}

fn record(blob: &Blob, writer: &PcmWriter) -> Result<()> {
    let mut pcm = decode(blob)?;
    let mut resampler = Resampler::new(pcm.rate, RATE)?;
    loop {
        let instants = std::iter::from_fn(|| pcm.next_instant().and_then(to_stereo));
        let block: Vec<_> = instants.take(BLOCK).collect();
        for warning in pcm.take_warnings() {
            warn!("{warning}");
        }
        if block.is_empty() {
            writer.append(&resampler.finish()?);
            return Ok(());
        }
        if !writer.append(&resampler.convert(&block)?) {
            return Ok(());
        }
    }
}

pub fn to_stereo(channels: &[f32]) -> Option<Sample> {
    let blend = |front: f32, others: f32| (front + others * FRAC_1_SQRT_2) / 2.0;
    Some(match *channels {
        [] => return None,
        [mono] => [mono; 2],
        [left, right] => [left, right],
        [left, right, back_left, back_right] => [blend(left, back_left), blend(right, back_right)],
        [left, right, centre, .., back_left, back_right] => {
            [blend(left, centre + back_left), blend(right, centre + back_right)]
        }
        [left, right, centre, ..] => [blend(left, centre), blend(right, centre)],
    })
}
