//! One input of `pack`, as a list of parts whose size and rate are known.

use std::path::PathBuf;

use super::{Recipe, changes_colours, play_once};
use crate::base::fallback::{self, GivenUp};
use crate::base::{Error, ErrorKind, Result, Size, picture};
use crate::formats::animation::{
    self, Animation, Content, DEFAULT_FPS, Ending, Findings, Frame, LoadOptions, Part,
};
use crate::formats::blob::Blob;
use crate::formats::{image, kind};
use crate::video;

pub struct Input {
    pub animation: Animation,
    /// Its parts, less the empty ones; there is at least one.
    pub sources: Vec<Source>,
    pub findings: Findings,
}

#[derive(Clone)]
pub struct Source {
    pub part: Part,
    /// `None` for images, which are one tick each at any rate.
    pub timing: Option<Timing>,
    pub video_size: Option<Size>,
    pub has_track: bool,
}

#[derive(Clone)]
pub struct Timing {
    /// Pictures a second.
    rate: f64,
    seconds: f64,
}

impl Input {
    /// Several paths are still images, which play as one part.
    pub fn read(paths: &[PathBuf], recipe: &Recipe) -> Result<Self> {
        let options = LoadOptions { root: recipe.root.clone(), fps: DEFAULT_FPS };
        let mut loaded = animation::load_unexpanded(&paths[0], &options)?;
        if paths.len() > 1 {
            let frame = |path: &PathBuf| Frame { image: Blob::file(path), trim: None };
            loaded.animation.parts[0].content = Content::Frames(paths.iter().map(frame).collect());
        }
        let parts = loaded.animation.parts.iter();
        let parts = parts.filter(|part| !part.is_empty() || part.name == animation::SYSTEM);
        let sources = parts.map(Source::of).collect::<Result<_>>()?;

        let mut findings = Findings { warnings: loaded.warnings, remarks: loaded.remarks };
        if recipe.keep_video {
            findings.remarks.retain(|fault| !fault.is(ErrorKind::PartIsFile));
        }
        Ok(Self { animation: loaded.animation, sources, findings })
    }

    /// Its own size and rate.
    pub fn shape(&self) -> Result<(Size, f64)> {
        let first = self.sources.iter().find(|source| !source.is_system());
        let first =
            first.ok_or_else(|| Error::new("it has no frames").in_file(&self.animation.name))?;
        let Part { canvas, fps, .. } = first.part;
        let rate = first.timing.as_ref().map(|timing| timing.rate);
        if let Some(size) = canvas.or(first.video_size) {
            // A desc.txt states a rate even if it has only videos, whose own is the better guide.
            let counts_ticks = |it: &&Source| it.timing.is_none() && !it.is_system();
            let frame_rate = self.sources.iter().find(counts_ticks).map(|source| source.part.fps);
            return Ok((size, frame_rate.or(rate).unwrap_or(fps)));
        }
        let image = &first.part.frames()[0].image;
        let size = image::size(&image.read()?)
            .and_then(|size| picture::require_within_limits(size).map(|()| size));
        Ok((size.map_err(|error| error.in_file(image.name()))?, rate.unwrap_or(fps)))
    }
}

impl Source {
    fn of(part: &Part) -> Result<Self> {
        let source = Self { part: part.clone(), timing: None, video_size: None, has_track: false };
        let Some(file) = part.file() else { return Ok(source) };
        let survey = kind::require_whole_video(file).and_then(|()| video::survey(part));
        let survey = survey.map_err(|error| error.in_file(file.name()))?;
        for warning in &survey.warnings {
            fallback::warn_once(GivenUp::Decoder, warning.clone());
        }
        if let Some(report) = &survey.damage {
            video::warn_of_damage(report.clone());
        }
        let rate = match part.content {
            Content::AnimatedImage(_) => survey.rate_for_every_picture(),
            _ => survey.rate(),
        };
        let timing = Timing { rate, seconds: survey.duration.as_secs_f64() };
        let (video_size, has_track) = (Some(survey.size), survey.has_sound);
        Ok(Self { timing: Some(timing), video_size, has_track, ..source })
    }

    /// An endless part of one tick, which shows the last picture of this one.
    pub fn held(&self, canvas: Size) -> Result<Self> {
        let Part { name, fps, background, clock, shows_progress, .. } = self.part.clone();
        let (mut playback, mut last) = (play_once(&self.part, Some(canvas), false)?, None);
        while let Some(tick) = playback.next_tick()? {
            last = Some(tick.bitmap.clone());
        }
        let last = last.ok_or_else(|| animation::undecodable(&name))?;
        let image = Blob::memory(&name, image::encode_small_png(&last)?);
        let still = Part::plain(name, Content::Frames([Frame { image, trim: None }].into()), fps);
        let on_exit = Ending::Complete;
        let part = Part { on_exit, count: 0, background, clock, shows_progress, ..still };
        Ok(Self { part, timing: None, has_track: false, ..self.clone() })
    }

    pub fn is_system(&self) -> bool {
        self.part.is_empty()
    }

    pub fn has_masks(&self) -> bool {
        self.part.colours.is_some()
    }

    /// Android needs a whole rate. Where that is near the input's own, every picture gets one tick,
    /// since a slight change of speed is less visible than a repeated frame; less so with sound.
    pub fn ticker(&self, fps: u32) -> Ticker {
        let (fps, leeway) = (f64::from(fps), if self.has_track { 0.002 } else { 0.045 });
        let own = self.timing.as_ref().map(|timing| timing.rate);
        let rate = own.filter(|own| (own / fps - 1.0).abs() <= leeway).unwrap_or(fps);
        Ticker { rate, ticks: 0 }
    }

    pub fn ticks(&self, fps: u32) -> u64 {
        let timed = self.timing.as_ref().map(|it| self.ticker(fps).ticks_until(it.seconds));
        timed.unwrap_or(self.part.frames().len() as u64)
    }

    pub fn shares_files_with(&self, other: &Self) -> bool {
        let (a, b) = (&self.part, &other.part);
        let same_content = match (a.file(), b.file()) {
            (Some(a), Some(b)) => a.name() == b.name(),
            _ => !a.frames().is_empty() && std::ptr::eq(a.frames(), b.frames()),
        };
        same_content && a.background == b.background && changes_colours(a) == changes_colours(b)
    }
}

/// Turns pictures with times of their own into ticks at a steady rate.
pub struct Ticker {
    rate: f64,
    ticks: u64,
}

impl Ticker {
    /// How many ticks show the next picture, which ends at this second. The first gets at least one.
    pub fn ticks_until(&mut self, end: f64) -> u64 {
        let total = ((end * self.rate).round() as u64).max(self.ticks).max(1);
        total - std::mem::replace(&mut self.ticks, total)
    }
}
