//! Playback without a clock: every tick, drawn into memory.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use super::timeline::{Tick, Timeline};
use super::{Next, Overlay, Playback, Setting, Step};
use crate::audio::Cue;
use crate::base::{Bitmap, Clock, Error, Result, Rotation, Scale, Size, Waker, sync};
use crate::config::RendererChoice;
use crate::formats::animation::Animation;
use crate::properties::Properties;
use crate::render::OffScreen;
use crate::render::scene::View;
use crate::video::{self, Front};

#[derive(Clone)]
pub struct OfflineOptions {
    /// With `None`, that of the first picture's canvas.
    pub size: Option<Size>,
    pub scale: Scale,
    pub rotate: Option<Rotation>,
    pub renderer: RendererChoice,
    /// The flag is first seen once this many ticks are out; with `None`, after one endless pass.
    pub exit_after: Option<u64>,
    /// Whether videos' tracks are decoded. If so, someone must mix the cues, or decoding stalls.
    pub sound: bool,
}

pub struct Offline {
    playback: Playback,
    options: OfflineOptions,
    properties: Properties,
    overlay: Overlay,
    screen: OffScreen,
    waker: Waker,
    ticks: u64,
    flag_is_up: bool,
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
        let (screen, waker) = (OffScreen::new(options.renderer)?, Waker::new()?);
        let video = video::Options {
            sound: options.sound,
            output: screen.output_caps(),
            ..Default::default()
        };
        let clock = &Clock::default();
        let setting =
            Setting { video, first_still: None, properties: &properties, clock, waker: &waker };
        Ok(Self {
            overlay: Overlay::load(&animation),
            playback: Playback::new(animation.clone(), Timeline::of(&animation), setting)?,
            options,
            properties,
            screen,
            waker,
            ticks: 0,
            flag_is_up: false,
        })
    }

    pub fn next_tick(&mut self) -> Result<Option<Rendered<'_>>> {
        let Some(step) = self.wait_for_step()? else { return Ok(None) };
        self.playback.take(&step);
        self.ticks += 1;
        let duration = step.duration + self.wait_for_hold(step.tick)?;
        let Some(shot) = &self.playback.shot else { return Ok(None) };
        let part = self.playback.part(step.tick);
        self.overlay.update(part, &self.properties, step.at, self.flag_is_up);
        let OfflineOptions { scale, rotate, .. } = self.options;
        let view = View { shot, labels: &self.overlay.labels, foreground: None, scale, rotate };
        let size = *self.options.size.get_or_insert_with(|| view.natural_size());
        if !size.within_limits() {
            return Err(Error::new(format_args!("{size} is too large to render"))
                .in_file(&self.playback.animation.name)
                .remedy("give a smaller --size"));
        }
        let cues = std::mem::take(&mut self.playback.cues);
        let bitmap = self.screen.draw(view.scene(size, Rotation::None))?;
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

    fn wait_for_step(&mut self) -> Result<Option<Step>> {
        loop {
            self.waker.reset();
            // Whether a video has another picture must be known before its pass counts as over.
            self.flag_is_up |= match (self.options.exit_after, self.playback.timeline.peek()) {
                (Some(ticks), _) => self.ticks >= ticks,
                (None, Some(it)) => self.playback.part(it).count == 0 && (it.held || it.pass > 0),
                (None, None) => false,
            };
            let is_news = self.flag_is_up && !self.playback.timeline.flag_is_up();
            if is_news && !self.overlay.is_counting() {
                let just_before = self.playback.next_at.saturating_sub(Duration::from_millis(1));
                self.playback.raise_flag(just_before, true);
            }
            let expected = self.playback.timeline.peek();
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
