//! Gives the ticks of a timeline their pictures, times and sounds.
//!
//! [`Live`] does so against the clock, and [`Offline`] as fast as it can.

mod decoders;
mod heard;
mod live;
mod local_time;
pub mod logo;
mod offline;
mod overlay;
mod pace;
mod stills;
pub mod timeline;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::decoders::VideoDecoders;
pub use self::heard::HeardParts;
pub use self::live::{Live, Progress};
pub use self::offline::{BootEnd, Offline, OfflineOptions, Rendered};
#[cfg(feature = "tools")]
pub use self::overlay::Font;
pub use self::overlay::Overlay;
pub use self::stills::first_still;
use self::stills::{Stills, Want};
use self::timeline::{Tick, Timeline};
use crate::audio::{Cue, Lane, Sound};
use crate::base::fallback::{self, GivenUp};
use crate::base::{Clock, Error, Origin, Picture, Result, Source, StallTimer, Still, Waker};
use crate::formats::animation::{Animation, Content, Ending, Part};
use crate::properties::Properties;
use crate::render::scene::{Framing, Shot};
use crate::video::{self, Front, VideoDecoder};

/// What playback needs from whoever runs it.
pub struct Setting<'a> {
    pub video: video::Options,
    /// From [`first_still`].
    pub first_still: Option<Arc<Still>>,
    /// The picture to begin with, in place of the first.
    pub resume_at: Option<Place>,
    pub properties: &'a Properties,
    pub clock: &'a Clock,
    /// Woken when a picture has become ready.
    pub waker: &'a Waker,
}

/// Where a picture is in its animation.
#[derive(Clone, Copy)]
pub struct Place {
    pub part: usize,
    pub pass: u32,
    pub index: usize,
    /// Zero for a part that is no video.
    pub time_in_video: Duration,
}

struct Playback {
    animation: Arc<Animation>,
    timeline: Timeline,
    stills: Stills,
    decoders: VideoDecoders,
    /// When the last tick that was taken is over.
    next_at: Duration,
    /// When the sound ends that has outlasted a video's pictures.
    held_until: Duration,
    /// The last picture that was taken.
    shot: Option<Shot>,
    /// The pass that it belongs to.
    pass: u32,
    /// Sounds are cued as soon as their tick is next, so that the card has them in time.
    next_is_cued: bool,
    cues: Vec<Cue>,
    /// With `None`, a part has its sound however often it plays.
    heard: Option<HeardParts>,
    /// The first frame that could not be decoded, and whether that has been said.
    fault: Option<(Error, bool)>,
    /// For a frame that is due. A video keeps its own.
    stall_timer: Option<StallTimer>,
}

enum Next {
    Ready(Step),
    Pending(Tick),
    End,
}

struct Step {
    tick: Tick,
    at: Duration,
    duration: Duration,
    /// How many pictures before it a decoder has left out.
    skipped: usize,
    /// `None` keeps the picture before it: in a pause, or for a frame that cannot be decoded.
    shot: Option<Shot>,
}

fn period(part: &Part) -> Duration {
    Duration::try_from_secs_f64(1.0 / part.fps).unwrap_or(Duration::from_secs(1))
}

impl Playback {
    /// Starts to decode.
    fn new(animation: Arc<Animation>, timeline: Timeline, setting: Setting<'_>) -> Result<Self> {
        let resume_at = setting.resume_at.filter(|place| place.part < animation.parts.len());
        let mut playback = Self {
            stills: Stills::start(&animation, &setting)?,
            decoders: VideoDecoders::new(animation.clone(), setting.video, setting.waker.clone()),
            animation,
            timeline,
            next_at: Duration::ZERO,
            held_until: Duration::ZERO,
            shot: None,
            pass: 0,
            next_is_cued: false,
            cues: Vec::new(),
            heard: None,
            fault: None,
            stall_timer: None,
        };
        if let Some(place) = resume_at {
            playback.resume(place);
        }
        playback.decoders.stand_by([playback.timeline.peek().map(|tick| tick.part), None]);
        playback.request_stills();
        Ok(playback)
    }

    fn resume(&mut self, place: Place) {
        let part = &self.animation.parts[place.part];
        // A video's first tick starts its decoder, which leaves out the pictures before the place.
        self.timeline.skip_to(
            place.part,
            place.pass,
            if part.is_video() { 0 } else { place.index },
        );
        if part.is_video() {
            self.decoders.resume(place.part, place.index, place.time_in_video);
        }
        // Its clip has been heard up to the crash, and is not to start again.
        self.next_is_cued = !part.is_video();
    }

    fn place(&self) -> Option<Place> {
        let Origin { part, index, .. } = self.shot.as_ref()?.origin;
        let time_in_video = self.decoders.current().and_then(VideoDecoder::position);
        Some(Place {
            part,
            pass: self.pass,
            index,
            time_in_video: time_in_video.unwrap_or_default(),
        })
    }

    fn part(&self, tick: Tick) -> &Part {
        &self.animation.parts[tick.part]
    }

    fn origin(&self, tick: Tick) -> Origin {
        let source = match self.part(tick).content {
            Content::Frames(_) | Content::AnimatedImage(_) => Source::Frames,
            Content::Logo => Source::Logo,
            _ => Source::Video,
        };
        Origin { source, part: tick.part, index: tick.frame }
    }

    /// Looks at what comes next without taking it. Nothing new starts before `now`.
    fn peek(&mut self, now: Duration) -> Result<Next> {
        self.decoders.call_next();
        loop {
            let tick = self.timeline.peek();
            if let (None, Some((error, _))) = (&self.shot, &self.fault)
                && tick.is_none_or(|tick| tick.pass > 0)
            {
                return Err(error.clone());
            }
            let Some(tick) = tick else { return Ok(Next::End) };
            let next = match tick {
                Tick { held: true, .. } => Next::Ready(self.step(tick, None)),
                _ if self.part(tick).is_video() => self.peek_video(tick, now)?,
                _ => self.peek_still(tick, now),
            };
            match next {
                Next::End => self.timeline.end_pass(),
                // With nothing to hold, a frame that cannot be decoded takes no time, nor its pause.
                Next::Ready(Step { shot: None, .. }) if self.shot.is_none() => {
                    self.timeline.next();
                    self.timeline.skip_pause();
                    self.request_stills();
                }
                Next::Ready(_) => {
                    self.stall_timer = None;
                    self.cue_clip(tick);
                    return Ok(next);
                }
                Next::Pending(_) => return Ok(next),
            }
        }
    }

    fn step(&self, tick: Tick, content: Option<(Picture, Framing)>) -> Step {
        let part = self.part(tick);
        let shot = content.map(|(picture, framing)| Shot {
            picture,
            framing,
            background: part.background,
            fade: tick.fade,
            origin: self.origin(tick),
        });
        // A fade goes on over a frame that cannot be decoded.
        let fading = self.shot.as_ref().filter(|last| tick.fade > last.fade);
        let shot = shot.or_else(|| fading.map(|last| Shot { fade: tick.fade, ..last.clone() }));
        Step { tick, at: self.next_at, duration: period(part), skipped: 0, shot }
    }

    fn peek_still(&mut self, tick: Tick, now: Duration) -> Next {
        let Some(decoded) = self.stills.get((tick.part, tick.frame)) else {
            return Next::Pending(tick);
        };
        if self.shot.is_none() {
            self.next_at = self.next_at.max(now);
        }
        let still = decoded.map_err(|error| _ = self.fault.get_or_insert((error, false))).ok();
        let part = self.part(tick);
        let content = still.map(|still| {
            let trim = part.frames().get(tick.frame).and_then(|frame| frame.trim);
            let framing = match part.firmware_place {
                Some(place) => Framing::Firmware { place, image: still.size },
                None => Framing::Frame { canvas: part.canvas.unwrap_or(still.size), trim },
            };
            (Picture::Still(still), framing)
        });
        Next::Ready(self.step(tick, content))
    }

    /// Here `End` is the end of the pass.
    fn peek_video(&mut self, tick: Tick, now: Duration) -> Result<Next> {
        let decoded = match self.decoders.front(tick, now < self.held_until)? {
            Front::Frame(decoded) => decoded,
            Front::Pending => return Ok(Next::Pending(tick)),
            Front::Ended => {
                let hold = self.take_hold(tick);
                self.held_until = if hold.is_zero() { Duration::ZERO } else { self.next_at };
                return Ok(Next::End);
            }
        };
        if tick.starts_pass() && !self.next_is_cued {
            // A video that is not ready in time starts late rather than lose its beginning.
            self.next_at = self.next_at.max(now);
        }
        let at = if tick.starts_pass() { self.next_at } else { self.decoders.time_of(&decoded) };
        if !self.next_is_cued {
            self.cue_track(tick, at, decoded.time);
        }
        let index = self.decoders.index_of(tick, &decoded);
        let video::Decoded { picture, duration, skipped, shape, orientation, .. } = decoded;
        let canvas = self.part(tick).canvas;
        let framing = match picture {
            Picture::Video(_) => Framing::Video { canvas, shape, orientation },
            Picture::Still(_) => Framing::Frame { canvas: canvas.unwrap_or(shape), trim: None },
        };
        let mut step = self.step(tick, Some((picture, framing)));
        step.shot.iter_mut().for_each(|shot| shot.origin.index = index);
        Ok(Next::Ready(Step { at, duration, skipped, ..step }))
    }

    /// For a video that has ended: puts off what follows for as long as its sound goes on.
    fn take_hold(&mut self, tick: Tick) -> Duration {
        // A fade counts pictures, and is not to wait for the sound after each pass.
        let is_leaving = self.timeline.flag_is_up() && self.part(tick).on_exit != Ending::Complete;
        let hold = Some(self.decoders.take_hold()).filter(|_| !is_leaving).unwrap_or_default();
        self.next_at += hold;
        hold
    }

    /// `skip` is the picture's time in its video. A pipeline's own branch for the sound may start
    /// after the first picture, and then joins where the pictures are.
    fn cue_track(&mut self, tick: Tick, at: Duration, skip: Duration) {
        let is_silenced = tick.starts_pass() && self.has_had_its_sound(tick);
        let decoder = self.decoders.for_tick(tick);
        if is_silenced {
            // No cue follows, so that the track before it may ring out.
            return decoder.discard_sound();
        }
        let sound = match decoder.take_sound() {
            Some(reader) => Sound::Track { reader, skip },
            None if tick.starts_pass() => Sound::Silence,
            None => return,
        };
        self.cues.push(Cue::Play { lane: Lane::Video, at, sound });
    }

    fn cue_clip(&mut self, tick: Tick) {
        let is_first = tick.starts_pass() || self.shot.is_none();
        if !is_first || std::mem::replace(&mut self.next_is_cued, true) {
            return;
        }
        let (part, at) = (&self.animation.parts[tick.part], self.next_at);
        if !part.is_video() && self.decoders.current().is_some() {
            self.cues.push(Cue::Play { lane: Lane::Video, at, sound: Sound::Silence });
        }
        if let Some(clip) = &part.audio
            && tick.pass == 0
            && !self.has_had_its_sound(tick)
        {
            self.cues.push(Cue::Play { lane: Lane::Clip, at, sound: Sound::File(clip.clone()) });
        }
    }

    fn has_had_its_sound(&self, tick: Tick) -> bool {
        self.heard.as_ref().is_some_and(|heard| heard.contains(&self.animation, tick.part))
    }

    /// Moves past the step that `peek` gave.
    fn take(&mut self, step: &Step) {
        self.timeline.next();
        self.next_at = step.at.saturating_add(step.duration);
        // A cue can be withdrawn until its tick is taken, so only this makes a sound heard.
        if let Some(heard) = self.heard.as_ref().filter(|_| self.next_is_cued) {
            heard.add(&self.animation, step.tick.part);
        }
        self.next_is_cued = false;
        if !step.tick.held {
            self.decoders.take(step.tick, step.at);
        }
        if step.tick.starts_pass() {
            self.decoders.stand_by(self.timeline.successors());
        }
        if step.shot.is_some() {
            self.shot.clone_from(&step.shot);
            self.pass = step.tick.pass;
        }
        if let Some((error, is_reported @ false)) = &mut self.fault {
            fallback::warn(GivenUp::Media, error.clone());
            *is_reported = true;
        }
        self.request_stills();
    }

    /// Returns whether the part that is playing is cut short.
    fn raise_flag(&mut self, now: Duration, is_in_a_pause: bool) -> bool {
        let before = self.timeline.peek();
        self.timeline.raise_flag();
        let (after, playing) = (self.timeline.peek(), self.shot.as_ref().map(|it| it.origin.part));
        let is_cut = playing.is_some_and(|part| {
            self.animation.parts[part].on_exit != Ending::Complete
                && after.is_none_or(|tick| tick.part != part)
        });
        // What was cued may now be due at another time, or not at all.
        let place = |tick: Option<Tick>| tick.map(|tick| (tick.part, tick.frame));
        if self.next_is_cued && (is_cut || is_in_a_pause || place(before) != place(after)) {
            self.cues.push(Cue::Withdraw { after: now });
            self.decoders.discard_cued();
            self.next_is_cued = false;
        }
        self.decoders.take_up_new_hardware();
        let starting = after.filter(Tick::starts_pass).map(|tick| tick.part);
        self.decoders.stand_by([starting, self.timeline.successors()[1]]);
        self.request_stills();
        is_cut
    }

    /// Tells the decoder which frames come next, and when each stops being worth the work.
    fn request_stills(&mut self) {
        const LOOKAHEAD: usize = 8;
        let (mut ahead, mut time, mut wanted) = (self.timeline.clone(), self.next_at, Vec::new());
        for _ in 0..LOOKAHEAD {
            if ahead.skip_pause() > 0 {
                time = Duration::MAX;
            }
            let Some(tick) = ahead.next() else { break };
            if self.part(tick).is_video() {
                ahead.end_pass();
                time = Duration::MAX;
                continue;
            }
            time = time.saturating_add(period(self.part(tick)));
            let is_replaced = self.shot.is_some() && self.is_followed_by_a_frame(&ahead);
            let stale_at = is_replaced.then_some(time);
            wanted.push(Want { key: (tick.part, tick.frame), stale_at });
        }
        self.stills.request(wanted);
    }

    /// Only then may a frame be dropped: one that stays on screen is shown however late it is.
    fn is_followed_by_a_frame(&self, after: &Timeline) -> bool {
        !after.is_still() && after.peek().is_some_and(|it| !it.held && !self.part(it).is_video())
    }

    /// For a tick that is due and has no picture: when to ask again, unless it has stalled.
    fn check_stall(&mut self, tick: Tick) -> Result<Instant> {
        if self.part(tick).is_video() {
            return self.decoders.for_tick(tick).check_stall();
        }
        let timeout = self.decoders.options.stall_timeout;
        let timer = self.stall_timer.get_or_insert_with(|| StallTimer::start(timeout));
        timer.check().ok_or_else(|| {
            Error::new(format_args!("no frame could be read for {timeout:?}"))
                .in_file(&self.animation.name)
                .remedy("put it on faster storage, or raise --stall-timeout")
        })
    }
}
