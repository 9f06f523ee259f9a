//! One run of `render`: every tick goes to the output, and is compared with the expected picture.

use std::path::PathBuf;
use std::sync::Arc;

use log::warn;

use super::comparison::{Comparison, Expectation};
use super::device::Device;
use super::{Format, Sink};
use crate::base::{Error, Result};
use crate::config::{AtEnd, RendererChoice};
use crate::formats::animation::{Animation, MAX_FPS};
use crate::player::playback::{Offline, OfflineOptions};
use crate::render::OffScreen;
use crate::render::ui::{self, Ui};
use crate::tools::output::Inputs;
use crate::tools::progress::Progress;
use crate::video::Description;

/// Nothing tells whether a pipeline will end. One that makes its own pictures seldom does.
const MOST_TICKS_OF_A_SOURCE: u64 = 600;
/// One that is given media usually ends with it, so this is ten minutes at 30 fps.
const MOST_TICKS_OF_A_FILTER: u64 = 18_000;

pub struct Job {
    pub device: Device,
    pub out: Option<(PathBuf, Format)>,
    pub expectation: Option<Expectation>,
    pub exit_after: Option<u64>,
    pub frames: Option<u64>,
    pub message: String,
}

impl Job {
    pub fn run(self) -> Result<()> {
        let (animation, description) = self.device.load()?;
        let (animation, mut inputs) = (Arc::new(animation), Inputs::default());
        // A built-in pipeline's name is no file's.
        if !animation.is_pipeline() {
            inputs.add_animation(&animation);
        }
        for file in self.device.files().chain(description.all_files()) {
            inputs.add_if_there(&file);
        }
        let out = self.out.as_ref().map(|(path, _)| path.as_path());
        let open = |expectation| Comparison::open(expectation, out, &mut inputs);
        let mut comparison = self.expectation.as_ref().map(open).transpose()?;
        let mut sink = self.create_sink(&inputs, &animation, &description)?;

        let bound = self.bound(&animation, &description);
        let sound = sink.as_ref().is_some_and(|sink| sink.takes_media_sound());
        let mut playback = self.start(animation, description.clone(), sound)?;
        let progress = Progress::new("Rendering", self.frames);
        for count in 0..self.frames.unwrap_or(u64::MAX) {
            let Some(tick) = playback.next_tick()? else { break };
            if bound == Some(count) {
                let cause = format!("the pipeline has not ended, so render stops at {count} ticks");
                let error = Error::new(cause).in_file(&description.name);
                warn!("{}", error.remedy("give --frames for another length"));
                break;
            }
            if let Some(comparison) = &mut comparison {
                comparison.push(tick.bitmap)?;
            }
            if let Some(sink) = &mut sink {
                sink.push(tick)?;
            }
            progress.advance();
        }
        progress.clear();
        if let Some(sink) = sink {
            sink.finish()?;
        }
        comparison.map_or(Ok(()), |comparison| comparison.finish(&inputs))
    }

    fn create_sink(
        &self,
        inputs: &Inputs,
        animation: &Animation,
        description: &Description,
    ) -> Result<Option<Box<dyn Sink>>> {
        let has_sound = matches!(self.out, Some((_, Format::Mp4)));
        if self.device.config.is_flag("music") && !has_sound {
            let file = self.out.as_ref().map(|(path, _)| path.display().to_string());
            let error = Error { file, ..Error::new("only an MP4 has sound") };
            return Err(error.remedy("leave out --music"));
        }
        let Some((path, format)) = &self.out else { return Ok(None) };
        format.create(path, inputs, animation, description, &self.device.audio()).map(Some)
    }

    /// The tick at which a pipeline is taken to be endless.
    fn bound(&self, animation: &Animation, description: &Description) -> Option<u64> {
        if self.frames.is_some() || description.is_default || !animation.needs_pipeline() {
            return None;
        }
        let most =
            if animation.is_pipeline() { MOST_TICKS_OF_A_SOURCE } else { MOST_TICKS_OF_A_FILTER };
        let end = self.device.boot_end(self.exit_after);
        let time_asked_for = end.after_time.filter(|_| end.outlasts_one_pass).unwrap_or_default();
        let asked_for = end.after_ticks.unwrap_or((time_asked_for.as_secs_f64() * MAX_FPS) as u64);
        Some(most.saturating_add(asked_for))
    }

    fn start(
        &self,
        animation: Arc<Animation>,
        description: Description,
        sound: bool,
    ) -> Result<Offline> {
        let Device { config, properties, .. } = &self.device;
        if let Some(font) = config.font.as_ref().filter(|_| config.is_flag("font")) {
            ui::check_font(font)?;
        }
        let boot_end = self.device.boot_end(self.exit_after);
        let has_length = boot_end.outlasts_one_pass || self.frames.is_some();
        let options = OfflineOptions {
            size: self.device.screen(),
            scale: config.scale,
            rotate: config.rotate,
            screen: self.open_screen()?,
            status: Some(Ui::fixed(config, properties, &self.message)?),
            description,
            boot_end,
            repeats: config.at_end == AtEnd::Loop && has_length,
            sound,
            sound_once: config.sound_once,
        };
        Offline::new(animation, options, properties.clone())
    }

    /// This machine need not have the GL that the device has.
    fn open_screen(&self) -> Result<OffScreen> {
        let config = &self.device.config;
        match OffScreen::new(config.renderer) {
            Err(error) if !config.is_flag("renderer") => {
                let cause = format!("cpu stands in for the device's renderer: {}", error.cause);
                warn!("{}", Error { cause, ..error });
                OffScreen::new(RendererChoice::Cpu)
            }
            screen => screen,
        }
    }
}
