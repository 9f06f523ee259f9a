//! Playback without a clock: every tick, drawn into memory.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use super::timeline::{Tick, Timeline};
use super::{HeardParts, Next, Overlay, Playback, Setting, Step};
use crate::audio::Cue;
use crate::base::{Bitmap, Clock, Error, Result, Rotation, Scale, Size, Waker, sync};
use crate::formats::animation::Animation;
use crate::properties::Properties;
use crate::render::OffScreen;
use crate::render::scene::View;
use crate::render::ui::Ui;
use crate::video::{self, Description, Front};

/// Ticks' lengths are rounded, so thirty of them may fall just short of a second.
const ROUNDING: Duration = Duration::from_micros(100);

pub struct OfflineOptions {
    /// With `None`, that of the first picture's canvas.
    pub size: Option<Size>,
    pub scale: Scale,
    pub rotate: Option<Rotation>,
    pub screen: OffScreen,
    /// The message and the bar.
    pub status: Option<Ui>,
    pub description: Description,
    pub boot_end: BootEnd,
    /// Whether the media starts again until the flag is up.
    pub repeats: bool,
    /// Whether videos' tracks are decoded. If so, someone must mix the cues, or decoding stalls.
    pub sound: bool,
    /// Whether each part is heard only the first time that it plays.
    pub sound_once: bool,
}

/// When the flag goes up: at the first of these that applies.
#[derive(Clone, Copy, Default)]
pub struct BootEnd {
    pub after_ticks: Option<u64>,
    pub after_time: Option<Duration>,
    /// If not, the flag also goes up after one pass of an endless part.
    pub outlasts_one_pass: bool,
    /// How long anything plays after that.
    pub longest_outro: Option<Duration>,
}

impl Default for OfflineOptions {
    fn default() -> Self {
        Self {
            size: None,
            scale: Scale::Auto,
            rotate: None,
            screen: OffScreen::default(),
            status: None,
            description: Description::built_in(),
            boot_end: BootEnd::default(),
            repeats: false,
            sound: false,
            sound_once: false,
        }
    }
}

pub struct Offline {
    playback: Playback,
    options: OfflineOptions,
    properties: Properties,
    overlay: Overlay,
    waker: Waker,
    ticks: u64,
    flag_raised_at: Option<Duration>,
}

pub struct Rendered<'a> {
    pub bitmap: &'a Bitmap,
    pub tick: Tick,
    pub at: Duration,
    pub duration: Duration,
    /// The changes of sound since the tick before.
    pub cues: Vec<Cue>,
}

impl Rendered<'_> {
    pub fn end(&self) -> Duration {
        self.at.saturating_add(self.duration)
    }
}

impl Offline {
    pub fn new(
        animation: Arc<Animation>,
        options: OfflineOptions,
        properties: Properties,
    ) -> Result<Self> {
        let (description, waker) = (options.description.clone(), Waker::new()?);
        let (sound, output) = (options.sound, options.screen.output_caps());
        let video = video::Options { description, sound, output, ..Default::default() };
        let mut timeline = Timeline::of(&animation);
        if options.repeats {
            timeline = timeline.repeating();
        }
        let clock = &Clock::default();
        let setting = Setting {
            video,
            first_still: None,
            resume_at: None,
            properties: &properties,
            clock,
            waker: &waker,
        };
        let mut playback = Playback::new(animation.clone(), timeline, setting)?;
        playback.heard = options.sound_once.then(HeardParts::default);
        Ok(Self {
            overlay: Overlay::load(&animation),
            playback,
            options,
            properties,
            waker,
            ticks: 0,
            flag_raised_at: None,
        })
    }

    pub fn next_tick(&mut self) -> Result<Option<Rendered<'_>>> {
        let Some(step) = self.wait_for_step()? else { return Ok(None) };
        let outro = self.flag_raised_at.zip(self.options.boot_end.longest_outro);
        if outro.is_some_and(|(start, longest)| {
            step.at.saturating_sub(start) >= longest.saturating_sub(ROUNDING)
        }) {
            return Ok(None);
        }
        self.playback.take(&step);
        self.ticks += 1;
        let duration = step.duration + self.wait_for_hold(step.tick)?;
        let Some(shot) = &self.playback.shot else { return Ok(None) };
        let part = self.playback.part(step.tick);
        self.overlay.update(part, &self.properties, step.at, self.flag_raised_at.is_some());
        let OfflineOptions { scale, rotate, .. } = self.options;
        let view = View { shot, labels: &self.overlay.labels, foreground: None, scale, rotate };
        let view = match &self.options.status {
            Some(status) => status.above(view),
            None => view,
        };
        let size = *self.options.size.get_or_insert_with(|| view.natural_size());
        if !size.within_limits() {
            return Err(Error::new(format_args!("{size} is too large to render"))
                .in_file(&self.playback.animation.name)
                .remedy("give a smaller --size"));
        }
        let cues = std::mem::take(&mut self.playback.cues);
        let bitmap = self.options.screen.draw(view.scene(size, Rotation::None))?;
        Ok(Some(Rendered { bitmap, tick: step.tick, at: step.at, duration, cues }))
    }

    /// How much longer a picture shows for being a video's last, while the sound goes on.
    fn wait_for_hold(&mut self, tick: Tick) -> Result<Duration> {
        while let Some(decoder) = self.playback.decoders.playing().filter(|_| !tick.held) {
            self.waker.reset();
            match decoder.front() {
                Ok(Front::Pending) => {
                    _ = sync::sleep(&[self.waker.as_fd()], Some(decoder.check_stall()?))
                }
                Ok(Front::Ended) => return Ok(self.playback.take_hold(tick)),
                // A fault is met again at the next tick, if that is wanted.
                Ok(Front::Frame(_)) | Err(_) => break,
            }
        }
        Ok(Duration::ZERO)
    }

    /// Only a user's pipeline can have a branch for the sound that starts by itself.
    fn may_start_a_sound(&self, tick: Tick) -> bool {
        self.options.sound
            && !self.options.description.is_default
            && tick.starts_pass()
            && self.playback.part(tick).needs_pipeline()
    }

    fn has_boot_ended(&self) -> bool {
        let BootEnd { after_ticks, after_time, outlasts_one_pass, .. } = self.options.boot_end;
        let is_past_one_pass =
            |tick: Tick| self.playback.part(tick).count == 0 && (tick.held || tick.pass > 0);
        after_ticks.is_some_and(|ticks| self.ticks >= ticks)
            || after_time.is_some_and(|time| self.playback.next_at >= time.saturating_sub(ROUNDING))
            || (!outlasts_one_pass && self.playback.timeline.peek().is_some_and(is_past_one_pass))
    }

    fn wait_for_step(&mut self) -> Result<Option<Step>> {
        loop {
            self.waker.reset();
            // Whether a video has another picture must be known before its pass counts as over.
            if self.flag_raised_at.is_none() && self.has_boot_ended() {
                self.flag_raised_at = Some(self.playback.next_at);
            }
            let is_news = self.flag_raised_at.is_some() && !self.playback.timeline.flag_is_up();
            if is_news && !self.overlay.is_counting() {
                let just_before = self.playback.next_at.saturating_sub(Duration::from_millis(1));
                self.playback.raise_flag(just_before, true);
            }
            let expected = self.playback.timeline.peek();
            if let Some(tick) = expected.filter(|tick| self.may_start_a_sound(*tick)) {
                let decoder = self.playback.decoders.for_tick(tick);
                video::wait_for_streams(decoder, &self.options.description, &self.waker)?;
            }
            match self.playback.peek(Duration::ZERO)? {
                _ if self.playback.timeline.peek() != expected => {}
                Next::Ready(step) => return Ok(Some(step)),
                Next::Pending(tick) => {
                    sync::sleep(&[self.waker.as_fd()], Some(self.playback.check_stall(tick)?));
                }
                Next::End => return Ok(None),
            }
        }
    }
}
