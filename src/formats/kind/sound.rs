//! The first bytes of sound files.

use super::has;
use crate::formats::blob::Blob;

pub fn is_sound(head: &[u8]) -> bool {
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
