//! Playback against the clock: shows the latest picture that is due, and drops those before it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::pace::Pace;
use super::timeline::{Tick, Timeline};
use super::{HeardParts, Next, Place, Playback, Setting, Step, period};
use crate::audio::Cue;
use crate::base::frame::OutputCaps;
use crate::base::trace::Event;
use crate::base::{Error, Origin, Result, Trace};
use crate::formats::animation::{Animation, Ending};
use crate::render::scene::Shot;
use crate::video::{Front, VideoDecoder};

/// How far behind a decoder has to be before it is asked to skip pictures.
const FAR_BEHIND: Duration = Duration::from_millis(150);

pub struct Live {
    playback: Playback,
    /// When the pause that is running began, which the flag cuts short.
    resting_from: Option<Duration>,
    /// Whether the last picture is being decoded again.
    is_repeating: bool,
    /// When the picture was due that has just been given out, or is being waited for.
    due_since: Option<Duration>,
    pace: Pace,
}

pub enum Progress {
    /// With the time when the next thing is due, if that is known already.
    Show(Shot, Option<Duration>),
    /// Nothing is due before this time on the playback clock.
    Until(Duration),
    /// A picture is due and its decoder will wake us. Ask again by then all the same.
    Decoding(Instant),
    /// Nothing changes until the flag goes up.
    Still,
    Ended,
}

impl Live {
    pub fn new(animation: Arc<Animation>, repeats: bool, setting: Setting<'_>) -> Result<Self> {
        let timeline = Timeline::of(&animation);
        let timeline = if repeats { timeline.repeating() } else { timeline };
        let playback = Playback::new(animation, timeline, setting)?;
        Ok(Self {
            playback,
            resting_from: None,
            is_repeating: false,
            due_since: None,
            pace: Pace::default(),
        })
    }

    /// Leaves out the sound of the parts in `heard`, and adds each part to them as it plays.
    pub fn play_sounds_once(&mut self, heard: HeardParts) {
        self.playback.heard = Some(heard);
    }

    pub fn animation(&self) -> &Animation {
        &self.playback.animation
    }

    pub fn has_begun(&self) -> bool {
        self.playback.shot.is_some()
    }

    /// Of the last picture.
    pub fn place(&self) -> Option<Place> {
        self.playback.place()
    }

    /// Of the video that is playing.
    pub fn decoder(&self) -> Option<&VideoDecoder> {
        self.playback.decoders.current()
    }

    /// A decoder that is slow and cannot skip makes pictures late without dropping any.
    pub fn lateness(&self, now: Duration) -> Duration {
        self.due_since.map_or(Duration::ZERO, |due| now.saturating_sub(due))
    }

    /// What `--strict` holds against the pictures since the last call.
    pub fn take_pace_faults(&mut self, now: Duration) -> Vec<Error> {
        self.pace.stop_waiting(now);
        let faults = std::mem::take(&mut self.pace).faults();
        faults.into_iter().map(|fault| fault.in_file(&self.animation().name)).collect()
    }

    pub fn take_cues(&mut self) -> Vec<Cue> {
        std::mem::take(&mut self.playback.cues)
    }

    /// Whether the media has a sound of its own. A video's is known by its first picture.
    pub fn has_sound(&self) -> bool {
        self.playback.decoders.any_has_sound()
            || self.animation().parts.iter().any(|part| part.audio.is_some())
    }

    /// Whether its videos go through GL elements.
    pub fn uses_gl(&self) -> bool {
        self.playback.decoders.options.description.uses_gl
    }

    /// For videos that start from now on.
    pub fn use_output(&mut self, caps: OutputCaps) {
        self.playback.decoders.use_output(caps);
    }

    /// For a frame that the displays can neither scan out nor read.
    pub fn repeat_in_memory(&mut self) {
        self.is_repeating |= self.playback.decoders.repeat_in_memory();
    }

    pub fn raise_flag(&mut self, now: Duration) {
        if self.playback.timeline.flag_is_up() {
            return;
        }
        self.pace.stop_waiting(now);
        // A picture that is held for its sound is a pause, except in a part that must complete.
        let playing = self.playback.shot.as_ref().map(|shot| shot.origin.part);
        let completes =
            playing.is_some_and(|it| self.animation().parts[it].on_exit == Ending::Complete);
        if now < self.playback.held_until && !completes {
            self.playback.held_until = now;
            self.resting_from = Some(now);
        }
        let resumes_at = self.resting_from.take().map(|from| from.max(now));
        if self.playback.raise_flag(now, resumes_at.is_some()) {
            self.playback.next_at = now;
        } else if let Some(time) = resumes_at {
            self.playback.next_at = time;
        }
        self.playback.request_stills();
    }

    pub fn advance(&mut self, now: Duration, trace: &Trace) -> Result<Progress> {
        if let Some(progress) = self.repeat()? {
            return Ok(progress);
        }
        let mut due: Option<Shot> = None;
        self.due_since = None;
        self.pace.set_awaited(None);
        let otherwise = loop {
            if self.playback.timeline.is_still() {
                self.resting_from.get_or_insert(self.playback.next_at);
                break Progress::Still;
            }
            let next = match self.playback.peek(now) {
                // The fault is met again, once the picture from before it has been shown.
                Err(_) if due.is_some() => break Progress::Still,
                next => next?,
            };
            match next {
                Next::Ready(step) if step.tick.held => self.rest(&step),
                Next::Ready(step) if step.at <= now => {
                    if now - step.at > FAR_BEHIND {
                        self.playback.decoders.catch_up_to(now);
                    }
                    self.take(&step);
                    let Some(shot) = step.shot else { continue };
                    self.due_since = Some(step.at);
                    self.pace.note_arrival(step.at, now);
                    let origin = shot.origin;
                    let skipped = origin.index.saturating_sub(step.skipped)..origin.index;
                    let replaced = due.replace(shot).map(|shot| shot.origin);
                    let dropped =
                        replaced.into_iter().chain(skipped.map(|index| Origin { index, ..origin }));
                    for origin in dropped {
                        self.note_dropped(origin, trace);
                    }
                }
                Next::Ready(step) => break Progress::Until(step.at),
                Next::Pending(tick) if self.is_overtaken(tick, now) => {
                    self.playback.cue_clip(tick);
                    self.take(&self.playback.step(tick, None));
                    self.note_dropped(self.playback.origin(tick), trace);
                }
                Next::Pending(_) if due.is_some() => break Progress::Still,
                Next::End
                    if self.playback.timeline.flag_is_up() && now >= self.playback.held_until =>
                {
                    break Progress::Ended;
                }
                Next::Pending(_) | Next::End if now < self.playback.next_at => {
                    break Progress::Until(self.playback.next_at);
                }
                Next::Pending(tick) => {
                    self.due_since = self.has_begun().then_some(self.playback.next_at);
                    // A video that is not ready starts late, and its times then count from there.
                    let is_join = tick.starts_pass() && self.playback.part(tick).is_video();
                    self.pace.set_awaited(self.due_since.filter(|_| !is_join));
                    break Progress::Decoding(self.playback.check_stall(tick)?);
                }
                Next::End => break Progress::Ended,
            }
        };
        if due.is_some() {
            self.pace.count_shown();
        }
        Ok(match (due, otherwise) {
            (Some(shot), Progress::Until(next)) => Progress::Show(shot, Some(next)),
            (Some(shot), _) => Progress::Show(shot, None),
            (None, otherwise) => otherwise,
        })
    }

    /// The picture that is decoded again takes no tick: it replaces the last one.
    fn repeat(&mut self) -> Result<Option<Progress>> {
        let Playback { decoders, shot, timeline, .. } = &mut self.playback;
        let is_wanted = self.is_repeating && !(timeline.flag_is_up() && timeline.peek().is_none());
        let Some((decoder, shot)) = decoders.playing().zip(shot.as_mut()).filter(|_| is_wanted)
        else {
            return Ok(None);
        };
        if let Front::Pending = decoder.front()? {
            return decoder.check_stall().map(|next| Some(Progress::Decoding(next)));
        }
        self.is_repeating = false;
        Ok(decoder.pop().map(|decoded| {
            shot.picture = decoded.picture;
            Progress::Show(shot.clone(), None)
        }))
    }

    fn note_dropped(&mut self, origin: Origin, trace: &Trace) {
        self.pace.count_dropped();
        trace.record(Event::Dropped(origin));
    }

    fn take(&mut self, step: &Step) {
        self.resting_from = None;
        self.playback.take(step);
    }

    /// Takes a whole pause at once, so that it needs no wake-ups.
    fn rest(&mut self, first: &Step) {
        self.resting_from = Some(first.at);
        self.playback.take(first);
        let rest = first.duration.saturating_mul(self.playback.timeline.skip_pause());
        self.playback.next_at = self.playback.next_at.saturating_add(rest);
        self.playback.request_stills();
    }

    /// Whether a frame that nobody is decoding has been replaced already by the one after it.
    fn is_overtaken(&self, tick: Tick, now: Duration) -> bool {
        let (playback, part) = (&self.playback, self.playback.part(tick));
        let mut after = playback.timeline.clone();
        after.next();
        self.has_begun()
            && !part.is_video()
            && playback.next_at.saturating_add(period(part)) <= now
            && playback.is_followed_by_a_frame(&after)
            && !playback.stills.is_coming((tick.part, tick.frame))
    }
}
