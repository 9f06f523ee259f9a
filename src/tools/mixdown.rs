//! The player's mixer without a sound card: it waits for its decoders instead of a clock.

use std::time::Duration;

use crate::audio::{self, Cue, Mix, Sample};

/// A video's sound may be stuck behind pictures that have not been taken yet.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Mixdown {
    mix: Mix,
    position: i64,
}

impl Mixdown {
    /// The volume is in percent.
    pub fn new(volume: u8) -> Self {
        Self { mix: Mix::new(volume), position: 0 }
    }

    pub fn follow(&mut self, cues: impl IntoIterator<Item = Cue>) {
        cues.into_iter().for_each(|cue| _ = self.mix.apply(cue));
    }

    /// How much has been mixed.
    pub fn seconds(&self) -> f64 {
        self.position as f64 / f64::from(audio::RATE)
    }

    /// At most a second of sound, from where the last call left off; `None` once it has got there.
    pub fn next_until(&mut self, time: Duration) -> Option<Vec<Sample>> {
        let count @ 1.. = (audio::samples_in(time) - self.position).min(audio::RATE.into()) else {
            return None;
        };
        self.mix.wait_for_decoders(self.position + count, PATIENCE);
        let samples = self.mix.render(self.position, count as usize);
        self.position += count;
        self.mix.forget_before(self.position);
        Some(samples)
    }
}
