//! What there is to play. A zip, a folder, a video and the logo all become an [`Animation`].
//!
//! This module knows nothing of GStreamer, displays, threads or clocks.

mod archive;
mod assemble;
mod code_page;
mod desc;
mod dynamic_colours;
mod easysplash;
mod examine;
mod findings;
mod firmware;
mod folder;
mod frames;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod lines;
mod links;
mod load;
mod magisk;
mod openharmony;
mod plymouth;
mod qmg;
#[cfg(test)]
mod tests;
mod trim;
mod videodesc;
mod wrapped;

use std::io::BufReader;
use std::path::PathBuf;
use std::sync::Arc;

pub use self::dynamic_colours::{DynamicColours, Transition};
pub use self::examine::{Examined, examine, undecodable};
pub use self::findings::Findings;
pub use self::firmware::{FirmwarePlace, is_firmware};
pub use self::load::{load, load_media};
#[cfg(feature = "tools")]
pub use self::{
    archive::too_many_entries,
    frames::natural_order,
    load::{SYSTEM, load_unexpanded},
    trim::format as trim_line,
};
use super::blob::Blob;
use super::image::animated;
use crate::base::{Error, Pixel, Rect, Size};

/// The rate of a folder of images, unless the user gives one.
pub const DEFAULT_FPS: f64 = 30.0;
pub const MAX_FPS: f64 = 240.0;
pub const MAX_PARTS: usize = 1000;
/// Of an archive, or of one folder.
pub const MAX_ENTRIES: usize = 100_000;
const EASYSPLASH_MANIFEST: &str = "animation.toml";

#[derive(Clone, Debug)]
pub struct LoadOptions {
    /// Where `$SYSTEM` is looked for.
    pub root: PathBuf,
    /// The rate of media that states none.
    pub fps: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Animation {
    /// What messages call it: the path that it was loaded from.
    pub name: String,
    /// In the order of `desc.txt`, with `$SYSTEM` expanded. A part without frames keeps its place.
    pub parts: Vec<Part>,
    /// Shown until a plain video has its first picture.
    pub poster: Option<Blob>,
    pub clock_font: Option<Blob>,
    pub progress_font: Option<Blob>,
    /// Whether a `desc.txt`, or another player's file in its place, says how it plays.
    pub is_described: bool,
}

#[derive(Clone, Debug)]
pub struct Part {
    /// Its folder or file, as `desc.txt` names it.
    pub name: String,
    pub content: Content,
    pub on_exit: Ending,
    /// The number of passes; 0 is endless.
    pub count: u32,
    /// Ticks for which the last picture is held after every pass.
    pub pause: u32,
    /// What frames are stretched to and videos fitted to. With `None`, a picture is its own canvas.
    pub canvas: Option<Size>,
    /// For the firmware's logo, which is neither centred, scaled nor turned as other media is.
    pub firmware_place: Option<FirmwarePlace>,
    /// Ticks a second. A video's own pictures keep their own times.
    pub fps: f64,
    pub background: Pixel,
    pub audio: Option<Blob>,
    pub clock: Option<ClockPosition>,
    pub shows_progress: bool,
    pub colours: Option<DynamicColours>,
    /// If the flag is up when it ends, everything ends. So it is with the last part of a `$SYSTEM`
    /// animation, and with those that EasySplash can interrupt.
    pub closes_include: bool,
}

#[derive(Clone, Debug)]
pub enum Content {
    Frames(Arc<[Frame]>),
    Video(Blob),
    /// A GIF, an APNG or a WebP, whose frames have times of their own.
    AnimatedImage(Blob),
    /// A folder of images, which plays as a stream through the video pipeline.
    Sequence(Arc<[Frame]>),
    /// Whatever `--pipeline` yields when it is given no media.
    Pipeline,
    Logo,
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub image: Blob,
    /// Where on the canvas it goes; with `None`, all over it.
    pub trim: Option<Rect>,
}

/// What a part does once the exit flag is up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// `p`
    Cut,
    /// `c`
    Complete,
    /// `f`, with the number of ticks to fade for.
    Fade(u32),
}

impl Ending {
    pub fn letter(self) -> &'static str {
        match self {
            Self::Cut => "p",
            Self::Complete => "c",
            Self::Fade(_) => "f",
        }
    }
}

/// Where the clock goes on the screen. `y` counts from the bottom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockPosition {
    pub x: Anchor,
    pub y: Anchor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Centre,
    /// Pixels from the left or bottom edge; if negative, from the right or top.
    Edge(i32),
}

impl Content {
    /// What an image file plays as, and how often it asks to.
    fn of_image(file: &Blob, head: &[u8]) -> (Self, u32) {
        let passes = file.open().ok().and_then(|it| animated::passes(head, BufReader::new(it)));
        match passes {
            Some(passes) => (Self::AnimatedImage(file.clone()), passes),
            None => (Self::Frames([Frame { image: file.clone(), trim: None }].into()), 1),
        }
    }
}

impl Part {
    /// One `p` pass on black, with nothing else.
    pub fn plain(name: impl Into<String>, content: Content, fps: f64) -> Self {
        Self {
            name: name.into(),
            content,
            on_exit: Ending::Cut,
            count: 1,
            pause: 0,
            canvas: None,
            firmware_place: None,
            fps,
            background: crate::base::BLACK,
            audio: None,
            clock: None,
            shows_progress: false,
            colours: None,
            closes_include: false,
        }
    }

    /// The last step of its path.
    pub fn short_name(&self) -> &str {
        self.name.trim_end_matches('/').rsplit('/').next().unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.content, Content::Frames(frames) if frames.is_empty())
    }

    /// Whether its pictures come one after the other from a decoder, with times of their own.
    pub fn is_video(&self) -> bool {
        !matches!(self.content, Content::Frames(_) | Content::Logo)
    }

    pub fn needs_pipeline(&self) -> bool {
        self.is_video() && !matches!(self.content, Content::AnimatedImage(_))
    }

    /// The video or animated image that it plays.
    pub fn file(&self) -> Option<&Blob> {
        match &self.content {
            Content::Video(file) | Content::AnimatedImage(file) => Some(file),
            _ => None,
        }
    }

    /// Its images, unless it is a video or the logo.
    pub fn frames(&self) -> &[Frame] {
        match &self.content {
            Content::Frames(frames) | Content::Sequence(frames) => frames,
            _ => &[],
        }
    }
}

impl Animation {
    pub fn of_one(part: Part) -> Self {
        Self { name: part.name.clone(), parts: vec![part], ..Self::default() }
    }

    fn described(parts: Vec<Part>) -> Self {
        Self { parts, is_described: true, ..Self::default() }
    }

    pub fn needs_pipeline(&self) -> bool {
        self.parts.iter().any(Part::needs_pipeline)
    }

    /// Whether it is a pipeline that plays with no media.
    pub fn is_pipeline(&self) -> bool {
        self.parts.iter().any(|part| matches!(part.content, Content::Pipeline))
    }

    /// One video, animated image, pipeline or folder of images, with nothing to say how it ends.
    pub fn is_plain_video(&self) -> bool {
        !self.is_described && self.parts.iter().any(Part::is_video)
    }

    /// The file of a plain video that has no image beside it. Such a one's poster is cached.
    pub fn video_without_poster(&self) -> Option<&Blob> {
        match &self.parts.first()?.content {
            Content::Video(file) if !self.is_described && self.poster.is_none() => Some(file),
            _ => None,
        }
    }

    /// The warning for a poster that is probably none, such as a contact sheet.
    pub fn poster_misfit(&self, poster: Size, video: Size) -> Option<Error> {
        let shape = |size: Size| f64::from(size.width) / f64::from(size.height);
        let file =
            self.poster.as_ref().filter(|_| (shape(poster) / shape(video) - 1.0).abs() > 0.02)?;
        let cause = format!(
            "its name makes it the video's poster, but at {poster} it has another shape than the video's {video}"
        );
        let remedy = "rename it, and make a true one with `bootplay pack --poster`";
        Some(Error::new(cause).in_file(file.name()).remedy(remedy))
    }

    /// Every file that it plays, some more than once.
    pub fn blobs(&self) -> impl Iterator<Item = &Blob> {
        let of_parts = self.parts.iter().flat_map(|part| {
            part.frames().iter().map(|frame| &frame.image).chain(part.file()).chain(&part.audio)
        });
        of_parts.chain(&self.clock_font).chain(&self.progress_font).chain(&self.poster)
    }
}

/// The steps of a path written for any system. `..` is a name like any other, so leads nowhere.
fn components(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    path.split(['/', '\\']).filter(|step| !matches!(*step, "" | "."))
}

pub fn too_many_parts() -> Error {
    Error::new(format_args!("it has more than the limit of {MAX_PARTS} parts"))
        .remedy("join parts, or repeat one with its COUNT")
}
