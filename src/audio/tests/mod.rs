//! Measures what the resampler and the mix do to tones.

mod mixing;
mod resampling;
mod workload;

use std::f64::consts::TAU;
use std::time::Duration;

use super::{Cue, Lane, Mix, PcmReader, RATE, Sample, Sound};

/// A tone at full scale. Its channels differ, and neither starts at zero.
fn tone(hertz: f64, rate: u32, count: usize) -> Vec<Sample> {
    let sample = |index: usize| {
        let (sine, cosine) = (TAU * hertz * index as f64 / f64::from(rate) + 1.0).sin_cos();
        [sine as f32, cosine as f32]
    };
    (0..count).map(sample).collect()
}

/// The largest difference between two sounds, in decibels of full scale.
#[track_caller]
fn difference(ours: &[Sample], ideal: &[Sample]) -> f32 {
    assert!(ours.len() == ideal.len() && !ours.is_empty(), "{} for {}", ours.len(), ideal.len());
    assert!(ours.as_flattened().iter().all(|value| value.is_finite()));
    let pairs = ours.as_flattened().iter().zip(ideal.as_flattened());
    20.0 * pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max).log10()
}

/// The sound must be shorter than a decoder may run ahead.
fn play(mix: &mut Mix, lane: Lane, at: i64, samples: &[Sample]) {
    let (writer, reader) = PcmReader::new();
    writer.append(samples);
    let sound = Sound::Track { reader, skip: Duration::ZERO };
    mix.apply(Cue::Play { lane, at: Duration::from_secs(at as u64) / RATE, sound });
}
