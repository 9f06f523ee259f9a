//! The mix at a card's own rate. ALSA's plug layer would resample it by linear interpolation.
//!
//! A position counts the card's samples on the playback clock, as a time counts those of the mix.

use std::collections::VecDeque;

use crate::audio::resampler::Resampler;
use crate::audio::{Mix, RATE, Sample};
use crate::base::Result;

/// So many samples of the mix are taken at a time.
const STEP: usize = 96;

pub struct Tap {
    rate: u32,
    resampler: Resampler,
    /// `None` if the next read has to start afresh.
    run: Option<Run>,
}

/// Reads that follow one another.
struct Run {
    /// The time that the resampler takes next.
    time: i64,
    /// The position of `ready[0]`.
    position: i64,
    ready: VecDeque<Sample>,
}

impl Tap {
    pub fn new(rate: u32) -> Result<Self> {
        Ok(Self { rate, resampler: Resampler::new(RATE, rate)?, run: None })
    }

    pub fn position_at(&self, time: i64) -> i64 {
        scale(time, self.rate, RATE)
    }

    pub fn time_at(&self, position: i64) -> i64 {
        scale(position, RATE, self.rate)
    }

    /// The position up to which a read finds everything decoded.
    pub fn decoded_until(&self, mix: &Mix) -> i64 {
        let lookahead = if self.rate == RATE { 0 } else { self.resampler.lag() + STEP };
        self.position_at(mix.decoded_until().saturating_sub(lookahead as i64))
    }

    /// For when the mix has changed, since the resampler has read ahead.
    pub fn forget(&mut self) {
        self.run = None;
    }

    pub fn read(&mut self, mix: &mut Mix, from: i64, count: usize) -> Result<Vec<Sample>> {
        if self.rate == RATE || count == 0 {
            return Ok(mix.render(from, count));
        }
        let mut run = match self.run.take() {
            Some(run) if (0..=run.ready.len() as i64).contains(&(from - run.position)) => run,
            _ => self.start_before(from)?,
        };
        let skipped = (from - run.position) as usize;
        while run.ready.len() < skipped + count {
            run.ready.extend(self.resampler.convert(&mix.render(run.time, STEP))?);
            run.time += STEP as i64;
        }
        let samples = run.ready.range(skipped..skipped + count).copied().collect();
        // What is read stays, as the card may not have room for all of it.
        run.ready.drain(..skipped);
        self.run = Some(Run { position: from, ..run });
        Ok(samples)
    }

    /// Starts early enough to fill the filter, and where the samples of both rates coincide. So the
    /// sound goes on from a queue that was taken back with no click.
    fn start_before(&mut self, position: i64) -> Result<Run> {
        /// The usual rates coincide with ours at least this often.
        const PERIOD: i64 = 640;
        self.resampler.finish()?;
        let latest = self.time_at(position) - self.resampler.reach() as i64;
        let offset =
            |time: &i64| time.rem_euclid(RATE.into()) * i64::from(self.rate) % i64::from(RATE);
        let time = (latest - PERIOD..=latest).rev().min_by_key(offset).unwrap_or(latest);
        Ok(Run { time, position: self.position_at(time), ready: VecDeque::new() })
    }
}

/// Rounds down. The ends of the range stand for "never" and "always", so it saturates.
fn scale(count: i64, to: u32, from: u32) -> i64 {
    let scaled = (i128::from(count) * i128::from(to)).div_euclid(from.into());
    scaled.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
