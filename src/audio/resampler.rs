//! Changes the rate of a sound, through rubato's windowed sinc filter.
//!
//! Its FFT resampler needs fewer instructions on armhf, but it adds up to half a MiB to the binary,
//! and works in blocks of a whole second for a rate such as 44101.

use std::ops::RangeInclusive;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

use super::Sample;
use crate::base::{Context, Error, Result};

/// Any other rate comes from a damaged header, and would need a huge filter or a huge output.
pub const RATES: RangeInclusive<u32> = 1000..=768_000;
/// A longer block should be converted in pieces, since it may grow 48 times.
pub const BLOCK: usize = 2048;

/// The filter's length at the lower of the two rates. It keeps 44.1 kHz sound flat up to 18 kHz.
const TAPS: usize = 96;
const WINDOW: WindowFunction = WindowFunction::BlackmanHarris;
/// The most positions between two samples for which such a filter is worked out beforehand.
const MOST_PHASES: usize = 320;
const FAILED: &str = "cannot change the sound's rate";

/// The output has no delay and is as long as the input. Equal rates leave the sound untouched.
pub struct Resampler(Option<Filter>);

struct Filter {
    sinc: Async<f32>,
    from: u32,
    to: u32,
    /// How many samples of input the filter reads on each side of an instant.
    reach: usize,
    /// How many samples are made up in front of the sound.
    lead_in: usize,
    /// How many samples of output come before the one that lies on the sound's first.
    delay: usize,
    progress: Progress,
}

#[derive(Default)]
struct Progress {
    /// Input that has not been filtered yet.
    waiting: Vec<Sample>,
    has_lead_in: bool,
    /// All the input so far.
    taken: u64,
    /// All the output so far, with the delay.
    made: u64,
}

impl Resampler {
    pub fn new(from: u32, to: u32) -> Result<Self> {
        if let Some(rate) = [from, to].into_iter().find(|rate| !RATES.contains(rate)) {
            return Err(Error::new(format_args!("its sound claims {rate} samples a second")));
        }
        Ok(Self(if from == to { None } else { Some(Filter::new(from, to)?) }))
    }

    /// The output trails the input by about 10 ms, until [`Self::finish`].
    pub fn convert(&mut self, samples: &[Sample]) -> Result<Vec<Sample>> {
        match &mut self.0 {
            Some(filter) => filter.convert(samples),
            None => Ok(samples.to_vec()),
        }
    }

    /// Returns the rest of the output, and gets ready for another sound.
    pub fn finish(&mut self) -> Result<Vec<Sample>> {
        self.0.as_mut().map_or(Ok(Vec::new()), Filter::finish)
    }

    /// How many samples of input on each side of an instant have a part in its output.
    #[cfg(feature = "audio")]
    pub fn reach(&self) -> usize {
        self.0.as_ref().map_or(0, |filter| filter.reach)
    }

    /// The most samples of input by which the output trails.
    #[cfg(feature = "audio")]
    pub fn lag(&self) -> usize {
        self.0.as_ref().map_or(0, |filter| filter.sinc.input_frames_max() + 3 * filter.reach)
    }
}

impl Filter {
    fn new(from: u32, to: u32) -> Result<Self> {
        // The filter must fall off within the lower rate's band, so it grows with the ratio.
        let taps = (TAPS * from.max(to) as usize / to as usize).next_multiple_of(8);
        let most_phases = MOST_PHASES * TAPS / taps;
        let is_whole =
            |phases: &usize| (*phases as u64 * u64::from(from)).is_multiple_of(to.into());
        // With the usual rates each output falls on one of a few phases, which halves the work.
        let (phases, interpolation) = match (1..=most_phases).find(is_whole) {
            Some(phases) => (phases, SincInterpolationType::Nearest),
            None => (most_phases, SincInterpolationType::Linear),
        };
        let parameters = SincInterpolationParameters::new(taps, WINDOW)
            .f_cutoff(rubato::calculate_cutoff(TAPS, WINDOW))
            .oversampling_factor(phases)
            .interpolation(interpolation);
        let (ratio, chunk) = (f64::from(to) / f64::from(from), from as usize / 100);
        let sinc = Async::new_sinc(ratio, 1.0, &parameters, chunk, 2, FixedAsync::Input);

        // Rubato's own figure for the delay is rounded. Its output k lies on the input
        // (k + 1) / ratio + 1 / phases - reach, so some lead-in makes the delay a whole number.
        let reach = taps / 2;
        let delay = |lead_in: usize| ((lead_in + reach) as f64 - 1.0 / phases as f64) * ratio - 1.0;
        let error =
            |lead_in: &usize| ((delay(*lead_in) - delay(*lead_in).round()).abs() * 1e4) as u32;
        let lead_in = (reach..reach + MOST_PHASES).min_by_key(error).unwrap_or(reach);
        let (sinc, delay) = (sinc.context(FAILED)?, delay(lead_in).round() as usize);
        Ok(Self { sinc, from, to, reach, lead_in, delay, progress: Progress::default() })
    }

    fn convert(&mut self, samples: &[Sample]) -> Result<Vec<Sample>> {
        self.progress.waiting.extend(samples);
        self.progress.taken += samples.len() as u64;
        if self.progress.waiting.len() <= self.reach {
            return Ok(Vec::new());
        }
        self.add_lead_in();
        // Any of these may be the last samples, from which the lead-out is made.
        self.filter_all_but(self.reach + 1)
    }

    fn finish(&mut self) -> Result<Vec<Sample>> {
        self.add_lead_in();
        let waiting = &mut self.progress.waiting;
        let backwards: Vec<_> = waiting.iter().rev().copied().collect();
        // Enough to flush the filter, wherever its last chunk ends.
        waiting.extend(continuation(&backwards, 3 * self.reach + self.sinc.input_frames_max()));

        let (from, to) = (u64::from(self.from), u64::from(self.to));
        let length = (self.progress.taken * to + from / 2) / from;
        let given = self.progress.made.saturating_sub(self.delay as u64);
        let mut rest = self.filter_all_but(0)?;
        rest.truncate(length.saturating_sub(given) as usize);
        self.sinc.reset();
        self.progress = Progress::default();
        Ok(rest)
    }

    fn add_lead_in(&mut self) {
        if !std::mem::replace(&mut self.progress.has_lead_in, true) {
            let lead_in = continuation(&self.progress.waiting, self.lead_in);
            self.progress.waiting.splice(..0, lead_in.into_iter().rev());
        }
    }

    fn filter_all_but(&mut self, kept: usize) -> Result<Vec<Sample>> {
        let Progress { waiting, made, .. } = &mut self.progress;
        let (chunk, mut used, mut output) = (self.sinc.input_frames_next(), 0, Vec::new());
        while waiting.len() >= used + chunk + kept {
            let (start, room) = (output.len(), self.sinc.output_frames_next());
            output.resize(start + room, [0.0; 2]);
            let input = InterleavedSlice::new(waiting[used..].as_flattened(), 2, chunk);
            let space = InterleavedSlice::new_mut(output[start..].as_flattened_mut(), 2, room);
            let (input, mut space) = (input.context(FAILED)?, space.context(FAILED)?);
            let (_, count) =
                self.sinc.process_into_buffer(&input, &mut space, None).context(FAILED)?;
            output.truncate(start + count);
            used += chunk;
        }
        waiting.drain(..used);
        let early = (self.delay as u64).saturating_sub(*made).min(output.len() as u64);
        *made += output.len() as u64;
        output.drain(..early as usize);
        Ok(output)
    }
}

/// Carries a sound on past its first sample, with the same value and slope. Silence there would be
/// a step that the filter rings on, which would click at each seam of a loop.
fn continuation(sound: &[Sample], count: usize) -> Vec<Sample> {
    let Some(edge) = sound.first() else { return vec![[0.0; 2]; count] };
    let mirror = |distance: usize| {
        let [left, right] = sound[distance.min(sound.len() - 1)];
        [2.0 * edge[0] - left, 2.0 * edge[1] - right]
    };
    (1..=count).map(mirror).collect()
}
