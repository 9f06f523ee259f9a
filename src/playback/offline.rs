//! Playback without a clock: every tick, drawn into memory.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use super::{Next, Playback, Setting, Step};
use crate::animation::Animation;
use crate::clock::Clock;
use crate::config::RendererChoice;
use crate::error::{Error, Result};
use crate::geometry::{Rotation, Scale, Size};
use crate::image::Bitmap;
use crate::properties::Properties;
use crate::render::OffScreen;
use crate::scene::{Fonts, Overlay, View};
use crate::sync::{self, Waker};
use crate::timeline::{Tick, Timeline};
use crate::video;

#[derive(Clone)]
pub struct OfflineOptions {
    /// With `None`, that of the first picture's canvas.
    pub size: Option<Size>,
    pub scale: Scale,
    pub rotate: Option<Rotation>,
    pub renderer: RendererChoice,
    /// The flag is first seen once this many ticks are out; with `None`, after one endless pass.
    pub exit_after: Option<u64>,
    /// Whether [`Offline::sound_until`] will be called, as it then must be after every tick.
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
    #[cfg(feature = "audio")]
    sound: (crate::audio::Mix, i64),
}

pub struct Rendered<'a> {
    pub bitmap: &'a Bitmap,
    pub tick: Tick,
    pub at: Duration,
    pub duration: Duration,
}

impl Offline {
    pub fn new(
        animation: Arc<Animation>,
        options: OfflineOptions,
        properties: Properties,
    ) -> Result<Self> {
        let (screen, waker) = (OffScreen::new(options.renderer)?, Waker::new()?);
        let video =
            video::Options { sound: options.sound, gl: screen.gl_share(), ..Default::default() };
        let setting =
            Setting { video, properties: &properties, clock: &Clock::default(), waker: &waker };
        Ok(Self {
            overlay: Overlay::new(Fonts::load(&animation)),
            playback: Playback::new(animation.clone(), Timeline::of(&animation), setting)?,
            options,
            properties,
            screen,
            waker,
            ticks: 0,
            flag_is_up: false,
            #[cfg(feature = "audio")]
            sound: Default::default(),
        })
    }

    pub fn next_tick(&mut self) -> Result<Option<Rendered<'_>>> {
        let Some(step) = self.wait_for_step()? else { return Ok(None) };
        self.playback.take(&step);
        self.ticks += 1;
        let Some(shot) = &self.playback.shot else { return Ok(None) };
        self.overlay.update(
            self.playback.part(step.tick),
            &self.properties,
            step.at,
            self.flag_is_up,
        );
        let OfflineOptions { scale, rotate, .. } = self.options;
        let view = View { shot, labels: self.overlay.labels(), scale, rotate };
        let size = *self.options.size.get_or_insert_with(|| view.natural_size());
        if !size.within_limits() {
            let error = Error::new(format_args!("{size} is too large to render"));
            return Err(error
                .in_file(&self.playback.animation.name)
                .remedy("give a smaller --size"));
        }
        if !self.options.sound {
            self.playback.cues.clear();
        }
        let bitmap = self.screen.draw(view.scene(size, Rotation::None))?;
        Ok(Some(Rendered { bitmap, tick: step.tick, at: step.at, duration: step.duration }))
    }

    /// The sound from where the last call left off, at [`RATE`](crate::audio::RATE).
    #[cfg(feature = "audio")]
    pub fn sound_until(&mut self, time: Duration) -> Vec<crate::audio::Sample> {
        /// A video's sound may be stuck behind pictures that have not been taken yet.
        const PATIENCE: Duration = Duration::from_secs(2);
        let ((mix, position), end) = (&mut self.sound, crate::audio::samples_in(time));
        self.playback.cues.drain(..).for_each(|cue| _ = mix.apply(cue));
        let mut samples = Vec::new();
        while *position < end {
            let count = (end - *position).min(crate::audio::RATE.into());
            mix.wait_for_decoders(*position + count, PATIENCE);
            samples.extend(mix.render(*position, count as usize));
            *position += count;
            mix.forget_before(*position);
        }
        samples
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
            if self.flag_is_up
                && !self.playback.timeline.flag_is_up()
                && !self.overlay.is_counting()
            {
                self.playback.raise_flag(
                    self.playback.next_at.saturating_sub(Duration::from_millis(1)),
                    true,
                );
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
