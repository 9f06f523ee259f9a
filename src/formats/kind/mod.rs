//! What a file is, going by its first bytes.

mod video;

use self::video::is_video;
pub use self::video::{
    TRANSPORT_SYNC, is_mp4, mp4_index_and_media, require_whole_video, transport_packets,
};
use super::blob::Blob;
use super::image;
use crate::base::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Zip,
    /// Still or animated.
    Image,
    Video,
    Sound,
    Other,
}

impl Kind {
    pub fn of(head: &[u8]) -> Self {
        if has(head, 0, &[b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00"]) {
            Self::Zip
        } else if image::Format::of(head).is_some() {
            Self::Image
        } else if is_sound(head) {
            Self::Sound
        } else if is_video(head) {
            Self::Video
        } else {
            Self::Other
        }
    }
}

fn has(head: &[u8], at: usize, magics: &[&[u8]]) -> bool {
    head.get(at..).is_some_and(|rest| magics.iter().any(|magic| rest.starts_with(magic)))
}

fn is_sound(head: &[u8]) -> bool {
    // 0xfe would be the byte-order mark of UTF-16.
    matches!(head, [0xff, 0xe2..=0xfd, ..])
        || has(head, 0, &[b"ID3", b"fLaC", b"caff"])
        || has(head, 8, &[b"WAVE", b"AIFF", b"AIFC", b"M4A ", b"M4B "])
        || has(head, 0, &[b"OggS"]) && !head.windows(7).any(|bytes| bytes == b"\x80theora")
}

/// Whether it is the one kind of sound that Android's player takes: WAV, PCM, mono or stereo.
pub fn is_android_wav(file: &Blob) -> bool {
    let head = &file.head().unwrap_or_default();
    let format = head.windows(12).find(|chunk| chunk.starts_with(b"fmt "));
    has(head, 0, &[b"RIFF"])
        && has(head, 8, &[b"WAVE"])
        && matches!(format, Some([.., 1, 0, 1 | 2, 0]))
}

/// Says what a file of [`Kind::Other`] is instead of media.
pub fn not_media(head: &[u8]) -> Error {
    let archives: &[&[u8]] = &[b"7z\xbc\xaf", b"Rar!", b"\x1f\x8b", b"\xfd7zXZ", b"BZh"];
    if head.is_empty() {
        Error::new("the file is empty").remedy("copy it again")
    } else if let Some(format) = image::unsupported_format(head) {
        Error::new(format_args!("a {format} image cannot be played")).remedy("save it as PNG")
    } else if has(head, 0, archives) || has(head, 257, &[b"ustar"]) {
        Error::new("it is an archive, but not a zip").remedy("unpack it and give the folder")
    } else if has(head, 0, &[b"version https://git-lfs"]) {
        Error::new("it is a Git LFS pointer, not the file itself").remedy("run `git lfs pull`")
    } else if has(&head.trim_ascii_start().to_ascii_lowercase(), 0, &[b"<!doctype", b"<html"]) {
        Error::new("it is a web page").remedy("download the file that the page links to")
    } else {
        Error::new("not a zip, a video or an image")
            .remedy("give a bootanimation.zip or its folder, an MP4, WebM or TS video, or a PNG")
    }
}
