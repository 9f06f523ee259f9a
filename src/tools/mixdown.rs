//! The player's mixer without a sound card: it waits for its decoders instead of a clock.

use std::time::Duration;

use crate::audio::{self, Cue, Mix, Sample};

/// A video's sound may be stuck behind pictures that have not been taken yet.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Mixdown {
    mix: Mix,
    position: i64,
}

impl Mixdown {
    pub fn follow(&mut self, cues: impl IntoIterator<Item = Cue>) {
        cues.into_iter().for_each(|cue| _ = self.mix.apply(cue));
    }

    /// How much has been mixed.
    pub fn seconds(&self) -> f64 {
        self.position as f64 / f64::from(audio::RATE)
    }

    /// The sound from where the last call left off.
    pub fn until(&mut self, time: Duration) -> Vec<Sample> {
        let (mut samples, end) = (Vec::new(), audio::samples_in(time));
        while self.position < end {
            let count = (end - self.position).min(audio::RATE.into());
            self.mix.wait_for_decoders(self.position + count, PATIENCE);
            samples.extend(self.mix.render(self.position, count as usize));
            self.position += count;
            self.mix.forget_before(self.position);
        }
        samples
    }
}
