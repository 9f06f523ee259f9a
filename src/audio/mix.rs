//! What is heard at any time. Times are samples on the playback clock.

use std::time::Duration;

use rodio::buffer::SamplesBuffer;

use super::decode::{self, OUR_RATE, STEREO};
use super::{Cue, Lane, PcmReader, RATE, Sample, Sound, samples_in};

/// 30 ms: long enough not to click.
pub const FADE: i64 = RATE as i64 * 30 / 1000;

#[derive(Default)]
pub struct Mix {
    voices: Vec<Voice>,
}

struct Voice {
    lane: Lane,
    start: i64,
    /// The time of the reader's position 0.
    origin: i64,
    /// `None` only silences the voice before it.
    reader: Option<PcmReader>,
    /// A file that has not been heard yet.
    may_start_late: bool,
}

impl Mix {
    /// Returns the time from which it has changed.
    pub fn apply(&mut self, cue: Cue) -> i64 {
        match cue {
            Cue::Withdraw { after } => {
                let withdrawn = self.voices.extract_if(.., |voice| voice.start > samples_in(after));
                withdrawn.map(|voice| voice.start).min().unwrap_or(i64::MAX)
            }
            Cue::Play { lane, at, sound } => {
                let (start, may_start_late) = (samples_in(at), matches!(sound, Sound::File(_)));
                let (reader, skip) = match sound {
                    Sound::Silence => (None, Duration::ZERO),
                    Sound::File(blob) => (Some(decode::stream(blob)), Duration::ZERO),
                    Sound::Track { reader, skip } => (Some(reader), skip),
                };
                if reader.is_none() && self.voices.iter().all(|voice| voice.lane != lane) {
                    return i64::MAX;
                }
                let origin = start - samples_in(skip);
                self.voices.push(Voice { lane, start, origin, reader, may_start_late });
                start
            }
        }
    }

    /// Each voice that has a sound, and the time at which it starts to give way to the next.
    fn sounding(&self) -> impl Iterator<Item = (&Voice, &PcmReader, i64)> {
        self.voices.iter().enumerate().filter_map(|(index, voice)| {
            let next = self.voices[index + 1..].iter().find(|next| next.lane == voice.lane);
            Some((voice, voice.reader.as_ref()?, next.map_or(i64::MAX - FADE, |next| next.start)))
        })
    }

    /// When the last sound ends, as far as is known.
    pub fn end(&self) -> i64 {
        let end = |(voice, reader, cut): (&Voice, &PcmReader, i64)| match reader.extent() {
            (0, true) => i64::MIN,
            (length, true) => (voice.origin + length).min(cut + FADE),
            (_, false) => cut + FADE,
        };
        self.sounding().map(end).max().unwrap_or(i64::MIN)
    }

    /// The time up to which every decoder has delivered.
    pub fn decoded_until(&self) -> i64 {
        let pending = self.sounding().filter_map(|(voice, reader, cut)| {
            let (length, is_complete) = reader.extent();
            let until = (voice.origin + length).max(voice.start);
            (!is_complete && until < cut).then_some(until)
        });
        pending.min().unwrap_or(i64::MAX)
    }

    pub fn wait_for_decoders(&self, until: i64, patience: Duration) {
        for (voice, reader, cut) in self.sounding() {
            reader.wait_for(until.min(cut) - voice.origin, patience);
        }
    }

    /// Lets a file that is only just late start at `time`, as a chime needs its attack.
    pub fn excuse_late_starts(&mut self, time: i64) {
        /// Less than anyone notices against the picture.
        const GRACE: i64 = RATE as i64 * 40 / 1000;
        for voice in self.voices.iter_mut().filter(|it| it.may_start_late && it.start <= time) {
            if time - voice.start <= GRACE {
                (voice.start, voice.origin) = (time, time);
            }
            voice.may_start_late = false;
        }
    }

    pub fn render(&mut self, from: i64, count: usize) -> Vec<Sample> {
        let (mixer, mixed) = rodio::mixer::mixer(STEREO, OUR_RATE);
        for (voice, reader, cut) in self.sounding() {
            let mut samples = reader.read(from - voice.origin, count);
            let before_start = ((voice.start - from).max(0) as usize).min(samples.len());
            samples[..before_start].fill([0.0; 2]);
            fade_out(&mut samples, from - cut);
            mixer.add(SamplesBuffer::new(STEREO, OUR_RATE, samples.into_flattened()));
        }
        for voice in &mut self.voices {
            voice.may_start_late &= voice.start >= from + count as i64;
        }
        let mut samples = vec![[0.0; 2]; count];
        samples.as_flattened_mut().iter_mut().zip(mixed).for_each(|(out, value)| *out = value);
        samples
    }

    /// Frees what lies before `time`, which lets the decoders go on.
    pub fn forget_before(&mut self, time: i64) {
        self.sounding().for_each(|(voice, reader, _)| reader.forget_before(time - voice.origin));
        for lane in [Lane::Music, Lane::Clip, Lane::Video] {
            let has_taken_over = |it: &Voice| it.lane == lane && it.start + FADE <= time;
            let current = self.voices.iter().rposition(has_taken_over).unwrap_or(0);
            self.voices.extract_if(..current, |voice| voice.lane == lane).for_each(drop);
        }
    }
}

/// Applies a fade that began `elapsed` samples before the first of these; below 0, it is to come.
pub fn fade_out(samples: &mut [Sample], elapsed: i64) {
    for (elapsed, sample) in (elapsed..).zip(samples).filter(|(elapsed, _)| *elapsed > 0) {
        let gain = (FADE - elapsed).max(0) as f32 / FADE as f32;
        *sample = sample.map(|value| value * gain);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: i64 = RATE as i64;

    /// Two seconds at one level.
    fn play(mix: &mut Mix, lane: Lane, at_second: u64, level: f32) {
        let (writer, reader) = PcmReader::new();
        writer.append(&vec![[level; 2]; 2 * RATE as usize]);
        let sound = Sound::Track { reader, skip: Duration::ZERO };
        mix.apply(Cue::Play { lane, at: Duration::from_secs(at_second), sound });
    }

    fn level_at(mix: &mut Mix, time: i64) -> f32 {
        mix.render(time, 1)[0][0]
    }

    #[test]
    fn lanes_add_up_and_a_clip_fades_into_the_next() {
        let mut mix = Mix::default();
        play(&mut mix, Lane::Video, 0, 0.125);
        play(&mut mix, Lane::Clip, 0, 0.5);
        play(&mut mix, Lane::Clip, 1, 0.25);
        assert_eq!(level_at(&mut mix, SECOND - 1), 0.625);
        assert_eq!(level_at(&mut mix, SECOND + FADE / 2), 0.625);
        mix.forget_before(SECOND + FADE);
        assert_eq!(level_at(&mut mix, SECOND + FADE), 0.375);
        assert_eq!((mix.voices.len(), mix.end()), (2, 3 * SECOND));
    }

    #[test]
    fn a_withdrawn_clip_replaces_nothing() {
        let mut mix = Mix::default();
        play(&mut mix, Lane::Clip, 0, 0.5);
        play(&mut mix, Lane::Clip, 1, 0.25);
        assert_eq!(mix.apply(Cue::Withdraw { after: Duration::ZERO }), SECOND);
        assert_eq!(level_at(&mut mix, SECOND + FADE), 0.5);
    }
}
