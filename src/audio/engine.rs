//! Rodio's mixer and limiter, which add up whatever sources are given to them.

use std::num::NonZero;
use std::time::Duration;

use rodio::Source;
use rodio::buffer::SamplesBuffer;
use rodio::mixer::{Mixer, MixerSource};
use rodio::source::{Limit, LimitSettings};

use super::{RATE, Sample};

pub const STEREO: NonZero<u16> = NonZero::new(2).unwrap();
pub const OUR_RATE: NonZero<u32> = NonZero::new(RATE).unwrap();

/// Rodio's limiter does not look ahead, so only an instant attack keeps every peak within full scale.
const LIMITS: LimitSettings = LimitSettings {
    threshold: 0.0,
    knee_width: 0.001,
    attack: Duration::ZERO,
    release: Duration::from_millis(200),
};
/// Ten times the release. By then the limiter's gain is within 0.001 dB of 1.
const RECOVERY: usize = 2 * RATE as usize;
/// A damaged file can hold any number, and a huge one would keep the limiter shut for long.
const LOUDEST: f32 = 8.0;

pub struct Engine {
    input: Mixer,
    output: MixerSource,
    /// It takes a logarithm and a power for every value, so it exists only after an overload.
    limiter: Option<Limiter>,
}

struct Limiter {
    /// It is handed one block after another, and keeps its gain between them.
    source: Limit<SamplesBuffer>,
    samples_since_overload: usize,
}

impl Default for Engine {
    fn default() -> Self {
        let (input, output) = rodio::mixer::mixer(STEREO, OUR_RATE);
        Self { input, output, limiter: None }
    }
}

impl Engine {
    /// It is heard from the next sample on.
    pub fn add(&self, source: impl Source + Send + 'static) {
        self.input.add(source);
    }

    pub fn fill(&mut self, samples: &mut [Sample]) {
        let mut is_overloaded = false;
        for value in samples.as_flattened_mut() {
            // A mixer with no source gives nothing, and goes on when it gets one.
            *value = self.output.next().unwrap_or(0.0);
            if !(-1.0..=1.0).contains(value) {
                *value = if value.is_nan() { 0.0 } else { value.clamp(-LOUDEST, LOUDEST) };
                is_overloaded = true;
            }
        }
        if is_overloaded {
            self.limiter.get_or_insert_with(Limiter::new).samples_since_overload = 0;
        }
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(samples);
            if limiter.samples_since_overload > RECOVERY + samples.len() {
                self.limiter = None;
            }
        }
    }
}

impl Limiter {
    fn new() -> Self {
        Self { source: source_of(&[], OUR_RATE).limit(LIMITS), samples_since_overload: 0 }
    }

    fn apply(&mut self, samples: &mut [Sample]) {
        *self.source.inner_mut() = source_of(samples, OUR_RATE);
        for (value, limited) in samples.as_flattened_mut().iter_mut().zip(&mut self.source) {
            *value = limited;
        }
        self.samples_since_overload += samples.len();
    }
}

pub fn source_of(samples: &[Sample], rate: NonZero<u32>) -> SamplesBuffer {
    SamplesBuffer::new(STEREO, rate, samples.as_flattened())
}
