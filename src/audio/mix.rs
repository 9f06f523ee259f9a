//! What is heard at any time. Times are samples on the playback clock.
//!
//! The engine only plays on. So when the time jumps or a cue changes things, its sources are ended,
//! and each sound joins it again at the right place.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use rodio::Source;

use super::engine::Engine;
use super::excerpt::{Excerpt, Lease};
use super::{Cue, Lane, PcmReader, RATE, Sample, Sound, decode, samples_in};

/// Long enough not to click.
pub const FADE_TIME: Duration = Duration::from_millis(30);
pub const FADE: i64 = RATE as i64 * FADE_TIME.as_millis() as i64 / 1000;

pub struct Mix {
    voices: Vec<Voice>,
    gain: f32,
    engine: Engine,
    /// `None` while the engine's sources do not match the voices.
    playhead: Option<Playhead>,
}

/// Where the engine's sources are. Dropping it ends them.
struct Playhead {
    time: i64,
    lease: Arc<Lease>,
}

struct Voice {
    lane: Lane,
    start: i64,
    /// The time of the reader's position 0.
    origin: i64,
    /// `None` only silences the voice before it.
    reader: Option<Arc<PcmReader>>,
    /// A file that has not been heard yet.
    may_start_late: bool,
}

impl Mix {
    /// The volume is in percent.
    pub fn new(volume: u8) -> Self {
        let gain = f32::from(volume) / 100.0;
        Self { voices: Vec::new(), gain, engine: Engine::default(), playhead: None }
    }

    /// Returns the time from which it has changed.
    pub fn apply(&mut self, cue: Cue) -> i64 {
        self.playhead = None;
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
                let (origin, reader) = (start - samples_in(skip), reader.map(Arc::new));
                self.voices.push(Voice { lane, start, origin, reader, may_start_late });
                start
            }
        }
    }

    /// Each voice that has a sound, and the time at which it starts to give way to the next.
    fn sounding(&self) -> impl Iterator<Item = (&Voice, &Arc<PcmReader>, i64)> {
        self.voices.iter().enumerate().filter_map(|(index, voice)| {
            let next = self.voices[index + 1..].iter().find(|next| next.lane == voice.lane);
            Some((voice, voice.reader.as_ref()?, next.map_or(i64::MAX - FADE, |next| next.start)))
        })
    }

    /// When the last sound ends, as far as is known.
    pub fn end(&self) -> i64 {
        let end = |(voice, reader, cut): (&Voice, &Arc<PcmReader>, i64)| match reader.extent() {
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
        for voice in
            self.voices.iter_mut().filter(|voice| voice.may_start_late && voice.start <= time)
        {
            if time - voice.start <= GRACE {
                (voice.start, voice.origin) = (time, time);
                self.playhead = None;
            }
            voice.may_start_late = false;
        }
    }

    pub fn render(&mut self, from: i64, count: usize) -> Vec<Sample> {
        let (mut samples, end) = (vec![[0.0; 2]; count], from + count as i64);
        let mut time = from;
        while time < end {
            let until = self.start_sources(time..end);
            self.engine.fill(&mut samples[(time - from) as usize..(until - from) as usize]);
            time = until;
        }
        for voice in &mut self.voices {
            voice.may_start_late &= voice.start >= end;
        }
        samples
    }

    /// Gives the engine what it lacks at the start of `span`. Returns until when that will do.
    fn start_sources(&mut self, span: Range<i64>) -> i64 {
        let (now, mut until) = (span.start, span.end);
        let running = self.playhead.take().filter(|playhead| playhead.time == now);
        let has_jumped = running.is_none();
        let lease = running.map_or_else(|| Arc::new(Lease), |playhead| playhead.lease);
        for (voice, reader, cut) in self.sounding() {
            let (steady, fading) = (voice.start..cut, cut.max(voice.start)..cut + FADE);
            let is_due =
                |times: &Range<i64>| times.contains(&now) && (has_jumped || times.start == now);
            let source_until = |end: i64| {
                let positions = now - voice.origin..end.saturating_sub(voice.origin);
                Excerpt::new(Arc::downgrade(reader), positions, Arc::downgrade(&lease))
                    .amplify(self.gain)
            };
            if is_due(&steady) {
                self.engine.add(source_until(steady.end));
            }
            if is_due(&fading) {
                let left = (fading.end - now) as f32 / FADE as f32;
                let source = source_until(fading.end);
                self.engine.add(source.linear_gain_ramp(FADE_TIME.mul_f32(left), left, 0.0, true));
            }
            for start in [steady.start, fading.start] {
                if start > now {
                    until = until.min(start);
                }
            }
        }
        self.playhead = Some(Playhead { time: until, lease });
        until
    }

    /// Frees what lies before `time`, which lets the decoders go on.
    pub fn forget_before(&mut self, time: i64) {
        for (voice, reader, _) in self.sounding() {
            reader.forget_before(time - voice.origin);
        }
        for lane in [Lane::Music, Lane::Clip, Lane::Video] {
            let has_taken_over = |voice: &Voice| voice.lane == lane && voice.start + FADE <= time;
            let current = self.voices.iter().rposition(has_taken_over).unwrap_or(0);
            self.voices.extract_if(..current, |voice| voice.lane == lane).for_each(drop);
        }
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
        let mut mix = Mix::new(100);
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
        let mut mix = Mix::new(100);
        play(&mut mix, Lane::Clip, 0, 0.5);
        play(&mut mix, Lane::Clip, 1, 0.25);
        assert_eq!(mix.apply(Cue::Withdraw { after: Duration::ZERO }), SECOND);
        assert_eq!(level_at(&mut mix, SECOND + FADE), 0.5);
    }
}
