//! Keeps an open device fed from the mix, in step with the playback clock.

use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

use super::choice::Address;
use super::pcm::Device;
use crate::audio::mix::{FADE, Mix, fade_out};
use crate::audio::{RATE, Sample};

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
    gain: f32,
    /// The time of the next sample to write; `None` while the device stands still.
    cursor: Option<i64>,
    /// False for a device such as `null`, which takes any amount at once.
    has_clock: bool,
    /// How late the sound was at the last few feeds. One reading can be a whole period off.
    lateness: VecDeque<i64>,
}

impl Stream {
    pub fn open(name: &str, volume: u8) -> io::Result<Self> {
        let (device, gain) = (Device::open(name, LEAD)?, f32::from(volume) / 100.0);
        Ok(Self { device, gain, cursor: None, has_clock: true, lateness: VecDeque::new() })
    }

    pub fn address(&self) -> Option<Address> {
        self.device.address()
    }

    pub fn is_playing(&self) -> bool {
        self.cursor.is_some()
    }

    /// Returns how soon to feed it again. An error means that the device is gone.
    pub fn feed(&mut self, mix: &mut Mix, now: i64) -> io::Result<Duration> {
        let fed = match self.cursor {
            Some(cursor) => self.top_up(mix, now, cursor),
            None if mix.decoded_until() < now + LOW => Ok(()),
            None => self.start(mix, now),
        };
        if fed.is_err() {
            // After an underrun or a suspend this works, and play resumes where the clock is.
            self.halt()?;
        }
        let lead = self.cursor.map_or(0, |cursor| cursor - now);
        Ok(Duration::from_millis((lead / MILLISECOND / 4).max(4) as u64))
    }

    pub fn halt(&mut self) -> io::Result<()> {
        self.cursor = None;
        self.device.reset()
    }

    /// Takes back what is queued from `time` on, as far as the device allows.
    pub fn revise_from(&mut self, time: i64) {
        if let (Some(cursor), Ok(queued)) = (&mut self.cursor, self.device.queued()) {
            *cursor -= self.device.rewind(cursor.saturating_sub(time).min(queued - FETCHED));
        }
    }

    /// Returns when the fade has been heard.
    pub fn fade_out(&mut self, mix: &mut Mix) {
        self.revise_from(i64::MIN);
        let Some(cursor) = self.cursor else { return };
        let mut samples = mix.render(cursor, FADE as usize);
        fade_out(&mut samples, 0);
        // Little is queued now, so the fade is written before anything else is done.
        if self.write(cursor, &samples).is_err() || !self.has_clock {
            return;
        }
        let (queued, start) = (self.device.queued().unwrap_or(0).min(LEAD + FADE), Instant::now());
        // Hardware overshoots the end a little, and must find silence there, not what was taken back.
        let _ = self.device.write(&vec![[0; 2]; LEAD as usize / 2]);
        let left = Duration::from_millis((queued / MILLISECOND) as u64);
        std::thread::sleep(left.saturating_sub(start.elapsed()));
    }

    fn start(&mut self, mix: &mut Mix, now: i64) -> io::Result<()> {
        mix.excuse_late_starts(now);
        self.write(now, &mix.render(now, LOW as usize))?;
        self.has_clock = self.device.queued()? > 0;
        self.lateness.clear();
        self.device.start();
        self.top_up(mix, now, self.cursor.unwrap_or(now))
    }

    fn top_up(&mut self, mix: &mut Mix, now: i64, mut cursor: i64) -> io::Result<()> {
        let (queued, lead) = match self.has_clock {
            true => (self.device.queued()?, LEAD),
            false => (cursor - now, LOW),
        };
        cursor += self.drift(now + queued - cursor);
        let decoded = mix.decoded_until().saturating_sub(cursor);
        let count = (lead - queued).min(decoded.max(LOW - queued)).clamp(0, LEAD);
        if decoded > 0 {
            mix.excuse_late_starts(cursor);
        }
        self.write(cursor, &mix.render(cursor, count as usize))
    }

    /// How far to jump ahead: nothing, unless the sound has been well out of step for a while.
    fn drift(&mut self, lateness: i64) -> i64 {
        const READINGS: usize = 6;
        self.lateness.push_front(lateness);
        self.lateness.truncate(READINGS);
        let least = self.lateness.iter().copied().min_by_key(|it| it.abs()).unwrap_or(0);
        if self.lateness.len() < READINGS || least.abs() <= TOLERATED_DRIFT {
            return 0;
        }
        log::debug!("the sound is {} ms late; jumping", least / MILLISECOND);
        self.lateness.clear();
        least
    }

    fn write(&mut self, time: i64, samples: &[Sample]) -> io::Result<()> {
        let quantise = |sample: &Sample| sample.map(|it| (it * self.gain * 32768.0).round() as i16);
        let samples: Vec<_> = samples.iter().map(quantise).collect();
        self.cursor = Some(time + self.device.write(&samples)?);
        Ok(())
    }
}
