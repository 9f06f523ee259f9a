//! One input of `pack`, as a list of parts whose size and rate are known.

use std::path::Path;

use super::{Recipe, changes_colours};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::geometry::Size;
use crate::base::picture;
use crate::formats::animation::{
    self, Animation, Content, DEFAULT_FPS, Findings, LoadOptions, Part,
};
use crate::formats::{image, kind};
use crate::tools::Ticker;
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
    pub fn read(path: &Path, recipe: &Recipe) -> Result<Self> {
        let options = LoadOptions { root: recipe.root.clone(), fps: DEFAULT_FPS };
        let loaded = animation::load_unexpanded(path, &options)?;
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
        match canvas.or(first.video_size) {
            // A desc.txt states a rate even if it has only videos, whose own is the better guide.
            Some(size) => Ok((size, self.frame_rate().or(rate).unwrap_or(fps))),
            None => {
                let image = &first.part.frames()[0].image;
                let size = image::size(&image.read()?)
                    .and_then(|size| picture::require_within_limits(size).map(|()| size));
                Ok((size.map_err(|error| error.in_file(image.name()))?, rate.unwrap_or(fps)))
            }
        }
    }

    fn frame_rate(&self) -> Option<f64> {
        let counts_ticks = |it: &&Source| it.timing.is_none() && !it.is_system();
        self.sources.iter().find(counts_ticks).map(|source| source.part.fps)
    }
}

impl Source {
    fn of(part: &Part) -> Result<Self> {
        let source = Self { part: part.clone(), timing: None, video_size: None, has_track: false };
        let Some(file) = part.file() else { return Ok(source) };
        let survey = kind::require_whole_video(file).and_then(|()| video::survey(part));
        let survey = survey.map_err(|error| error.in_file(file.name()))?;
        let rate = match part.content {
            Content::AnimatedImage(_) => survey.rate_for_every_picture(),
            _ => survey.rate(),
        };
        let timing = Timing { rate, seconds: survey.duration.as_secs_f64() };
        let (video_size, has_track) = (Some(survey.size), survey.has_sound);
        Ok(Self { timing: Some(timing), video_size, has_track, ..source })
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
        Ticker::new(own.filter(|own| (own / fps - 1.0).abs() <= leeway).unwrap_or(fps))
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
