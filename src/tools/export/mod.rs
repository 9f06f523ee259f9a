//! The work of `render`, and what it writes. Every format but the folder needs the `tools` feature.

mod comparison;
mod device;
mod difference;
mod expected;
mod folder;
#[cfg(feature = "tools")]
mod gif;
mod job;
#[cfg(feature = "tools")]
mod mp4;
#[cfg(feature = "tools")]
mod priming;
#[cfg(feature = "tools")]
mod sheet;

use std::path::{Path, PathBuf};

pub use self::comparison::Expectation;
pub use self::device::{Device, FLAGS};
pub use self::difference::Tolerance;
pub use self::job::Job;
use crate::base::{Error, Result};
use crate::formats::animation::Animation;
use crate::player::playback::Rendered;
use crate::tools::output::Inputs;
use crate::video::Description;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Folder,
    Mp4,
    Gif,
    Sheet,
}

/// What an MP4 is to sound like.
pub struct Audio {
    pub track: Track,
    pub volume: u8,
}

pub enum Track {
    Silence,
    /// From `--music`, so it is an error if it cannot be played.
    GivenMusic(PathBuf),
    DevicesMusic(PathBuf),
    /// The media's own sound, or else the music that the search has found.
    MediaOr(Option<PathBuf>),
}

/// Takes the ticks in order. Dropping it before `finish` leaves things as they were.
pub trait Sink {
    fn push(&mut self, tick: Rendered<'_>) -> Result<()>;

    /// Whether it mixes the ticks' cues.
    fn takes_media_sound(&self) -> bool {
        false
    }

    fn finish(self: Box<Self>) -> Result<()>;
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match &*extension {
            _ if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                Self::Folder
            }
            "mp4" => Self::Mp4,
            "gif" => Self::Gif,
            "png" => Self::Sheet,
            // Nobody who names one of these expects a folder.
            "apng" | "avi" | "jpeg" | "jpg" | "mkv" | "mov" | "ts" | "webm" | "webp" | "zip" => {
                return Err(Error::new(format_args!("render cannot write .{extension} files"))
                    .in_file(path.display())
                    .remedy("name a folder, or an .mp4, .gif or .png file"));
            }
            _ => Self::Folder,
        })
    }

    #[cfg_attr(not(feature = "tools"), expect(unused_variables))]
    pub fn create(
        self,
        path: &Path,
        inputs: &Inputs,
        animation: &Animation,
        description: &Description,
        audio: &Audio,
    ) -> Result<Box<dyn Sink>> {
        Ok(match self {
            Self::Folder => Box::new(folder::Folder::create(path, inputs)?),
            #[cfg(feature = "tools")]
            Self::Mp4 => Box::new(mp4::Mp4::create(path, inputs, animation, description, audio)?),
            #[cfg(feature = "tools")]
            Self::Gif => Box::new(gif::Gif::create(path, inputs)?),
            #[cfg(feature = "tools")]
            Self::Sheet => Box::new(sheet::Sheet::create(path, inputs, animation)?),
            #[cfg(not(feature = "tools"))]
            _ => {
                return Err(Error::new("this build of bootplay renders only to folders")
                    .in_file(path.display())
                    .remedy("build it with the `tools` feature"));
            }
        })
    }
}

/// A folder may be empty, but no other format can.
#[cfg(feature = "tools")]
fn no_ticks() -> Error {
    Error::new("there is not one tick to show").remedy("raise --exit-after or --frames")
}
