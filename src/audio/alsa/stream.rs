//! Keeps an open device fed from the mix, in step with the playback clock.
//!
//! The constants and the arguments count samples of the mix. All else counts the card's own.

use std::collections::VecDeque;
use std::io;
use std::num::NonZero;
use std::time::{Duration, Instant};

use rodio::Source;

use super::choice::Address;
use super::pcm::Device;
use super::tap::Tap;
use crate::audio::engine::{OUR_RATE, source_of};
use crate::audio::mix::{FADE, FADE_TIME, Mix};
use crate::audio::{RATE, Sample};
use crate::base::Error;

const MILLISECOND: i64 = RATE as i64 / 1000;
/// What is kept queued, so that the load of a boot does not cause gaps.
const LEAD: i64 = 160 * MILLISECOND;
/// Below this, a slow decoder is no longer waited for.
const LOW: i64 = 30 * MILLISECOND;
/// What the hardware may have fetched already, and so is never taken back.
const FETCHED: i64 = 8 * MILLISECOND;
const TOLERATED_DRIFT: i64 = 20 * MILLISECOND;

pub struct Stream {
    device: Device,
    tap: Tap,
    /// The position of the next sample to write; `None` while the device stands still.
    cursor: Option<i64>,
    /// False for a device such as `null`, which takes any amount at once.
    has_clock: bool,
    /// How late the sound was at the last few feeds. One reading can be a whole period off.
    lateness: VecDeque<i64>,
}

impl Stream {
    pub fn open(name: &str) -> io::Result<Self> {
        let device = Device::open(name, LEAD)?;
        if device.rate != RATE {
            log::debug!("the sound device {name} plays at {} Hz", device.rate);
        }
        let tap = Tap::new(device.rate).map_err(as_io_error)?;
        Ok(Self { device, tap, cursor: None, has_clock: true, lateness: VecDeque::new() })
    }

    pub fn address(&self) -> Option<Address> {
        self.device.address()
    }

    pub fn is_playing(&self) -> bool {
        self.cursor.is_some()
    }

    /// Returns how soon to feed it again. An error means that the device is gone.
    pub fn feed(&mut self, mix: &mut Mix, now: i64) -> io::Result<Duration> {
        let (now, low) = (self.tap.position_at(now), self.tap.position_at(LOW));
        let fed = match self.cursor {
            Some(cursor) => self.top_up(mix, now, cursor),
            None if self.tap.decoded_until(mix) < now + low => Ok(()),
            None => self.start(mix, now),
        };
        if fed.is_err() {
            // After an underrun or a suspend this works, and play resumes where the clock is.
            self.halt()?;
        }
        let lead = self.cursor.map_or(0, |cursor| self.tap.time_at(cursor - now));
        Ok(Duration::from_millis((lead / MILLISECOND / 4).max(4) as u64))
    }

    pub fn halt(&mut self) -> io::Result<()> {
        self.cursor = None;
        self.tap.forget();
        self.device.reset()
    }

    /// Takes back what is queued from `time` on, as far as the device allows.
    pub fn revise_from(&mut self, time: i64) {
        self.tap.forget();
        let [from, fetched] = [time, FETCHED].map(|time| self.tap.position_at(time));
        if let (Some(cursor), Ok(queued)) = (&mut self.cursor, self.device.queued()) {
            *cursor -= self.device.rewind(cursor.saturating_sub(from).min(queued - fetched));
        }
    }

    /// Returns when the fade has been heard.
    pub fn fade_out(&mut self, mix: &mut Mix) {
        self.revise_from(i64::MIN);
        let Some(cursor) = self.cursor else { return };
        let Ok(samples) = self.read(mix, cursor, self.tap.position_at(FADE)) else { return };
        let rate = NonZero::new(self.device.rate).unwrap_or(OUR_RATE);
        let faded: Vec<_> = source_of(&samples, rate).fade_out(FADE_TIME).collect();
        // Little is queued now, so the fade is written before anything else is done.
        if self.write(cursor, faded.as_chunks().0).is_err() || !self.has_clock {
            return;
        }
        let queued = self.tap.time_at(self.device.queued().unwrap_or(0)).min(LEAD + FADE);
        let start = Instant::now();
        // Hardware overshoots the end a little, and must find silence there, not what was taken back.
        let _ = self.device.write(&vec![[0; 2]; self.tap.position_at(LEAD / 2) as usize]);
        let left = Duration::from_millis((queued / MILLISECOND) as u64);
        std::thread::sleep(left.saturating_sub(start.elapsed()));
    }

    fn start(&mut self, mix: &mut Mix, now: i64) -> io::Result<()> {
        mix.excuse_late_starts(self.tap.time_at(now));
        let samples = self.read(mix, now, self.tap.position_at(LOW))?;
        self.write(now, &samples)?;
        self.has_clock = self.device.queued()? > 0;
        self.lateness.clear();
        self.device.start();
        self.top_up(mix, now, self.cursor.unwrap_or(now))
    }

    fn top_up(&mut self, mix: &mut Mix, now: i64, mut cursor: i64) -> io::Result<()> {
        let [low, most] = [LOW, LEAD].map(|time| self.tap.position_at(time));
        let (queued, lead) = match self.has_clock {
            true => (self.device.queued()?, most),
            false => (cursor - now, low),
        };
        cursor += self.drift(now + queued - cursor);
        let decoded = self.tap.decoded_until(mix).saturating_sub(cursor);
        let count = (lead - queued).min(decoded.max(low - queued)).clamp(0, most);
        if decoded > 0 {
            mix.excuse_late_starts(self.tap.time_at(cursor));
        }
        let samples = self.read(mix, cursor, count)?;
        self.write(cursor, &samples)
    }

    /// How far to jump ahead: nothing, unless the sound has been well out of step for a while.
    fn drift(&mut self, lateness: i64) -> i64 {
        const READINGS: usize = 6;
        self.lateness.push_front(lateness);
        self.lateness.truncate(READINGS);
        let least = self.lateness.iter().copied().min_by_key(|it| it.abs()).unwrap_or(0);
        if self.lateness.len() < READINGS || least.abs() <= self.tap.position_at(TOLERATED_DRIFT) {
            return 0;
        }
        log::debug!("the sound is {} ms late; jumping", self.tap.time_at(least) / MILLISECOND);
        self.lateness.clear();
        least
    }

    fn read(&mut self, mix: &mut Mix, position: i64, count: i64) -> io::Result<Vec<Sample>> {
        self.tap.read(mix, position, count as usize).map_err(as_io_error)
    }

    fn write(&mut self, position: i64, samples: &[Sample]) -> io::Result<()> {
        let quantise = |sample: &Sample| sample.map(|value| (value * 32768.0).round() as i16);
        let samples: Vec<_> = samples.iter().map(quantise).collect();
        self.cursor = Some(position + self.device.write(&samples)?);
        Ok(())
    }
}

fn as_io_error(error: Error) -> io::Error {
    io::Error::other(error.cause)
}
