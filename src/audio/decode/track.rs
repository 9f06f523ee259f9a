//! The sound track of a file, block by block: cut to what is meant to be heard, and past damage.

use std::cell::OnceCell;
use std::io::ErrorKind::UnexpectedEof;
use std::ops::Range;

use symphonia::core::errors::Error as Fault;

use super::codecs::{Decoder, guarded};
use super::container::{self, Container};
use crate::audio::resampler::RATES;
use crate::base::{Error, Result};
use crate::formats::blob::Blob;
use crate::formats::integrity;

/// So many packets in a row that cannot be read or decoded end the sound.
const MOST_FAULTS: u32 = 1000;
/// The same for packets that add nothing to it. An index can promise billions.
const MOST_IDLE: u32 = 200_000;
/// A tag or a torn packet at either end gives a few faults, and loses nothing.
const HARMLESS_FAULTS: u32 = 8;
/// Seconds by which a whole sound may fall short of its stated length.
const TOLERANCE: f64 = 0.1;
/// Seconds by which time stamps may be off with nothing lost.
const JITTER: f64 = 0.015;

pub struct Track {
    pub rate: u32,
    pub channels: usize,
    /// Interleaved; empty at the end.
    pub block: Vec<f32>,
    pub warnings: Vec<Error>,
    blob: Blob,
    container: Container,
    decoder: Decoder,
    /// Instants decoded so far, whether they are heard or not.
    position: u64,
    /// Where the decoder has been primed.
    primed_at: u64,
    /// What is wrong with the container, once that has been asked.
    broken: OnceCell<Option<String>>,
    /// The time and the length of the last packet that was decoded, in seconds.
    last_packet: Option<[f64; 2]>,
    /// In a row.
    faults: u32,
    first_fault: Option<Error>,
    /// One fault brings others with it, which are not worth a warning each.
    has_warned: bool,
    is_over: bool,
}

impl Track {
    /// Decodes the first block, as only that tells the rate and the channels for certain.
    pub fn open(blob: &Blob) -> Result<Self> {
        let mut container = guarded(|| container::open(blob))?;
        let decoder = Decoder::new(&container.parameters)?;
        let mut track = Self {
            rate: 0,
            channels: 0,
            block: Vec::new(),
            has_warned: container.truncation.is_some(),
            warnings: container.truncation.take().into_iter().collect(),
            primed_at: decoder.delay(),
            blob: blob.clone(),
            container,
            decoder,
            position: 0,
            broken: OnceCell::new(),
            last_packet: None,
            faults: 0,
            first_fault: None,
            is_over: false,
        };
        track.advance();
        if track.position == 0 {
            let undecodable =
                |fault| Error::new(format_args!("none of it can be decoded: {fault}"));
            if let Some(error) = track.warnings.pop().or(track.first_fault.take().map(undecodable))
            {
                return Err(error);
            }
            let stated = &track.container.parameters;
            track.rate = stated.sample_rate.unwrap_or(0);
            track.channels = stated.channels.as_ref().map_or(0, |channels| channels.count());
        }
        match (track.rate, track.channels) {
            (rate, 1..=255) if RATES.contains(&rate) => Ok(track),
            (rate, 1..=255) => Err(Error::new(format_args!("it claims {rate} samples a second"))),
            (_, channels) => Err(Error::new(format_args!("it claims {channels} channels"))),
        }
    }

    /// Replaces the block with the next one.
    pub fn advance(&mut self) {
        self.block.clear();
        let mut idle = 0;
        while self.block.is_empty() && !self.is_over {
            idle += 1;
            let goes_on = guarded(|| self.step()).unwrap_or_else(|fault| {
                self.faults += 1;
                self.first_fault.get_or_insert(fault);
                true
            });
            if !goes_on || self.faults >= MOST_FAULTS || idle >= MOST_IDLE {
                self.finish();
            }
        }
    }

    /// Takes one packet, and says whether there may be more.
    fn step(&mut self) -> Result<bool> {
        let packet = match self.container.reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.container.track => packet,
            Ok(Some(_)) => return Ok(true),
            Ok(None) => return Ok(false),
            Err(Fault::IoError(error)) if error.kind() == UnexpectedEof => return Ok(false),
            // Another Ogg stream has been appended.
            Err(Fault::ResetRequired) => {
                (self.container.track, self.container.parameters) =
                    container::choose_track(&*self.container.reader, None)?;
                self.decoder = Decoder::new(&self.container.parameters)?;
                (self.primed_at, self.last_packet) = (self.position + self.decoder.delay(), None);
                return Ok(true);
            }
            Err(error) => return Err(Error::new(error)),
        };
        let decoded = self.decoder.decode(&packet)?;
        let (rate, channels) = (decoded.rate, decoded.channels as usize);
        let Some(count @ 1..) = decoded.values.len().checked_div(channels) else { return Ok(true) };
        if self.position == 0 {
            (self.rate, self.channels) = (rate, channels);
        } else if (self.rate, self.channels) != (rate, channels) {
            self.warn("changes its rate or its channels at", ", and ends there");
            return Ok(false);
        }

        let here = self.position..self.position + count as u64;
        let heard = self.container.heard(rate, self.primed_at);
        let mut goes_on = false;
        for Range { start, end } in heard {
            goes_on |= end > here.end;
            let [start, end] = [start, end].map(|it| it.clamp(here.start, here.end) - here.start);
            self.block.extend(&decoded.values[start as usize * channels..end as usize * channels]);
        }
        // The stamp of a packet that is trimmed may be that of its whole length.
        let trimmed = self.container.seconds_of(packet.trim_start.get() as i64);
        let length = trimmed + count as f64 / f64::from(rate);
        self.look_for_loss(self.container.seconds_of(packet.pts.get()), length);
        self.position = here.end;
        Ok(goes_on)
    }

    /// For a packet that has been decoded. A reader may skip damage in silence, and leave only a gap.
    fn look_for_loss(&mut self, time: f64, length: f64) {
        let before = self.last_packet.replace([time, length]);
        let gap = before.map_or(0.0, |[earlier, length]| time - earlier - length);
        let faults = std::mem::take(&mut self.faults);
        let has_faults = faults > if self.position == 0 { HARMLESS_FAULTS } else { 0 };
        // A gap is legal in most containers.
        let is_loss = || self.container.stated_instants.is_some() || self.broken().is_some();
        if !self.has_warned && (has_faults || (gap > JITTER && is_loss())) {
            self.warn_of_loss(gap.max(f64::from(faults.min(1)) * length));
        }
    }

    fn broken(&self) -> Option<&String> {
        self.broken.get_or_init(|| integrity::examine(&self.blob)).as_ref()
    }

    fn finish(&mut self) {
        self.is_over = true;
        let seconds = self.seconds();
        let stated = self.container.stated_instants.map(|it| it as f64 / f64::from(self.rate));
        match (stated, self.container.rough_seconds) {
            _ if self.position == 0 || self.has_warned => {}
            (Some(stated), _) if seconds + TOLERANCE < stated => {
                self.warn("is truncated: it ends at", &format!(" of {stated:.2} s"));
            }
            // What follows the end, such as padding or a picture, is no sound that was lost.
            (_, rough)
                if self.faults > HARMLESS_FAULTS
                    && rough.is_none_or(|it| seconds + TOLERANCE < it) =>
            {
                self.warn_of_loss(rough.map_or(0.0, |rough| rough - seconds));
            }
            _ => {
                if let Some(broken) = self.broken().cloned() {
                    self.warn("is damaged: it ends at", &format!(", and {broken}"));
                }
            }
        }
    }

    fn seconds(&self) -> f64 {
        self.position as f64 / f64::from(self.rate.max(1))
    }

    /// With no time stamps, more may be lost than shows.
    fn warn_of_loss(&mut self, seconds: f64) {
        let amount =
            if seconds > 0.0 { format!("at least {seconds:.2} s") } else { "the rest".into() };
        self.warn("is damaged at", &format!(", and {amount} of it is left out"));
    }

    /// With the time between the two texts.
    fn warn(&mut self, before: &str, after: &str) {
        let seconds = self.seconds();
        let warning = Error::new(format_args!("the sound {before} {seconds:.2} s{after}"));
        self.warnings.push(warning.remedy(container::COPY_AGAIN));
        self.has_warned = true;
    }
}
