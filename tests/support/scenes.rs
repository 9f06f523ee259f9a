//! Media that can be told apart on a screen dump: each kind has its colour, each frame its number.

use std::sync::LazyLock;
use std::time::Instant;

use super::media::{self, Video};
use super::picture::similar;
use super::{BLACK, BLUE, GREEN, Picture, Rgb, YELLOW};

pub const FPS: u32 = 10;
/// What `paint 5` and `paint 6` make of the console.
const MAGENTA: Rgb = [170, 0, 170];
const CYAN: Rgb = [0, 170, 170];

/// Three seconds in green.
pub static VIDEO: LazyLock<Vec<u8>> = LazyLock::new(|| Video::new(&video_frames(), FPS).encode());

/// An endless loop of 25 seconds in blue. It is small, and covers a screen with `--scale stretch`.
pub static ZIP: LazyLock<Vec<u8>> =
    LazyLock::new(|| media::looping_zip(&media::numbered(160, 96, BLUE, 250), FPS));

pub fn video_frames() -> Vec<Picture> {
    media::numbered(256, 144, GREEN, 30)
}

pub fn poster() -> Vec<u8> {
    Picture::numbered(256, 144, YELLOW, 0).png()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scene {
    Video,
    Zip,
    Poster,
    Console,
    RepaintedConsole,
    Black,
    /// A successor's picture, or one that is unfinished or marred.
    Other,
}

impl Scene {
    pub fn of(picture: &Picture) -> Self {
        // One pixel of console text or cursor is enough to spoil one of our scenes.
        let above_the_bars = &picture.pixels[..picture.pixels.len() * 2 / 3];
        let all = |colour| above_the_bars.iter().all(|pixel| similar(*pixel, colour));
        let mostly = |colour| picture.share_of(colour) > 0.9;
        match () {
            () if all(GREEN) => Self::Video,
            () if all(BLUE) => Self::Zip,
            () if all(YELLOW) => Self::Poster,
            () if mostly(MAGENTA) => Self::Console,
            () if mostly(CYAN) => Self::RepaintedConsole,
            () if mostly(BLACK) => Self::Black,
            () => Self::Other,
        }
    }
}

#[track_caller]
pub fn assert_story(film: &[(Instant, Picture)], expected: &[Scene]) {
    let mut story: Vec<_> = film.iter().map(|(_, picture)| (Scene::of(picture), picture)).collect();
    story.dedup_by_key(|(scene, _)| *scene);
    let scenes: Vec<_> = story.iter().map(|(scene, _)| *scene).collect();
    if scenes != expected {
        let keep = |(i, (_, picture)): (usize, &(_, &Picture))| picture.keep(&i.to_string());
        let kept: Vec<_> = story.iter().enumerate().map(keep).collect();
        panic!("the screen showed {scenes:?}, not {expected:?}; see {kept:#?}");
    }
}
