//! Videos of the screen's size, since plain vkms cannot scale, and slow enough for an emulated processor.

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

/// For a stand-in decoder, which paints a picture of its own whatever the video shows.
pub fn blank(width: u32, height: u32, count: usize, options: &[&str]) -> Vec<u8> {
    clip(&vec![Picture::solid(width, height, GREEN); count], options, None)
}

pub const H265: &str = "-c:v libx265 -x265-params log-level=none";

/// ffmpeg's options for these colour tags, with `-` for one that is not stated.
pub fn tagged(matrix: &str, primaries_and_transfer: &str, range: &str) -> String {
    let [matrix, others, range] =
        [matrix, primaries_and_transfer, range].map(|tag| tag.replace('-', "unknown"));
    format!(
        "-vf null -colorspace {matrix} -color_primaries {others} -color_trc {others} -color_range {range}"
    )
}

/// Two small [`blank`] pictures, after options that are given as one text.
pub fn short(options: &str) -> Vec<u8> {
    blank(640, 360, 2, &Vec::from_iter(options.split_whitespace()))
}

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
