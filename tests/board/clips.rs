//! Videos of the screen's size, since vkms cannot scale, and slow enough for an emulated processor.

use std::sync::LazyLock;

use crate::support::media::{self, Video};
use crate::support::{GREEN, Picture, Sound, Trace};

pub const FPS: u32 = 5;
pub const LENGTH: u8 = 10;
pub const PITCH: f64 = 660.0;

/// Options for ffmpeg that keep software decoding cheap.
pub const LIGHT: [&str; 4] = ["-preset", "veryfast", "-bf", "1"];

pub static SILENT: LazyLock<Vec<u8>> = LazyLock::new(|| clip(&frames(), &[], None));
/// H.264 with AAC-LC.
pub static INTRO: LazyLock<Vec<u8>> = LazyLock::new(|| with_sound(&[]));
/// Smaller than the screen.
pub static SMALL: LazyLock<Vec<u8>> =
    LazyLock::new(|| clip(&media::numbered(320, 180, GREEN, LENGTH), &[], None));

pub fn frames() -> Vec<Picture> {
    media::numbered(640, 360, GREEN, LENGTH)
}

pub fn with_sound(options: &[&str]) -> Vec<u8> {
    clip(&frames(), options, Some(&Sound::tone(PITCH, f64::from(LENGTH) / f64::from(FPS))))
}

pub fn clip(frames: &[Picture], options: &[&str], sound: Option<&Sound>) -> Vec<u8> {
    let options = [&LIGHT[..], options].concat();
    let video = Video::new(frames, FPS).options(&options);
    match sound {
        Some(sound) => video.sound(sound).encode(),
        None => video.encode(),
    }
}

pub fn has_passes(count: usize) -> impl Fn(&Trace) -> bool {
    move |trace| trace.due("video").len() >= count * usize::from(LENGTH)
}

/// Every picture of every pass was due in its turn, and nothing else played.
#[track_caller]
pub fn assert_unbroken(trace: &Trace) {
    let due = trace.due("video");
    let expected: Vec<_> = (0..LENGTH.into()).cycle().take(due.len()).collect();
    assert_eq!((due, trace.count("fallback")), (expected, 0), "{trace}");
}
