//! The sound track of a file, block by block: cut to what is meant to be heard, and past damage.

use std::io::ErrorKind::UnexpectedEof;
use std::ops::Range;

use symphonia::core::errors::Error as Fault;

use super::codecs::{Decoder, guarded};
use super::container::{self, Container};
use crate::audio::resampler::RATES;
use crate::base::{Error, Result};
use crate::formats::blob::Blob;

/// So many packets in a row that cannot be read or decoded end the sound.
const MOST_FAULTS: u32 = 1000;
/// The same for packets that add nothing to it. An index can promise billions.
const MOST_IDLE: u32 = 200_000;
/// A tag or a torn packet at either end gives a few faults, and loses nothing.
const HARMLESS_FAULTS: u32 = 8;
/// Seconds by which a whole sound may fall short of its stated length.
const TOLERANCE: f64 = 0.1;

pub struct Track {
    pub rate: u32,
    pub channels: usize,
    /// Interleaved; empty at the end.
    pub block: Vec<f32>,
    pub warnings: Vec<Error>,
    container: Container,
    decoder: Decoder,
    /// Instants decoded so far, whether they are heard or not.
    position: u64,
    /// Where the decoder has been primed.
    primed_at: u64,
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
            container,
            decoder,
            position: 0,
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
                self.primed_at = self.position + self.decoder.delay();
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
        self.report_faults(if self.position == 0 { HARMLESS_FAULTS } else { 0 });
        self.position = here.end;
        Ok(goes_on)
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
            (_, Some(rough)) if seconds + TOLERANCE >= rough => {}
            _ => self.report_faults(HARMLESS_FAULTS),
        }
    }

    fn seconds(&self) -> f64 {
        self.position as f64 / f64::from(self.rate.max(1))
    }

    fn report_faults(&mut self, harmless: u32) {
        if std::mem::take(&mut self.faults) > harmless && !self.has_warned {
            self.warn("is damaged at", ", and what cannot be decoded is left out");
        }
    }

    /// With the time between the two texts.
    fn warn(&mut self, before: &str, after: &str) {
        let seconds = self.seconds();
        let warning = Error::new(format_args!("the sound {before} {seconds:.2} s{after}"));
        self.warnings.push(warning.remedy(container::COPY_AGAIN));
        self.has_warned = true;
    }
}
