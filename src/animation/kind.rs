//! What a file is, going by its first bytes.

use std::io::{Read, Seek, SeekFrom};

use super::{Blob, BlobReader};
use crate::error::{Error, Result};
use crate::image;

const EBML: &[u8] = b"\x1a\x45\xdf\xa3";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Zip,
    Image,
    /// GIFs among them.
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
        || has(head, 0, &[b"ID3", b"fLaC"])
        || has(head, 8, &[b"WAVE", b"AIFF", b"M4A "])
        || has(head, 0, &[b"OggS"]) && !head.windows(7).any(|bytes| bytes == b"\x80theora")
}

/// Whether it is the one kind of sound that Android's player takes: WAV, PCM, mono or stereo.
pub fn is_android_wav(head: &[u8]) -> bool {
    let format = head.windows(12).find(|chunk| chunk.starts_with(b"fmt "));
    has(head, 8, &[b"WAVE"]) && matches!(format, Some([.., 1, 0, 1 | 2, 0]))
}

pub fn is_gif(head: &[u8]) -> bool {
    has(head, 0, &[b"GIF8"])
}

fn is_mp4(head: &[u8]) -> bool {
    has(head, 4, &[b"ftyp", b"styp", b"moov", b"mdat"])
        || has(head, 0, &[b"\0"]) && has(head, 4, &[b"free", b"wide", b"skip"])
}

fn is_video(head: &[u8]) -> bool {
    let packets = |first: usize, length: usize| {
        (0..4).all(|packet| head.get(first + packet * length) == Some(&0x47))
    };
    let transport_stream = [188, 192].into_iter().any(|n| (0..n).any(|first| packets(first, n)));
    let elementary = has(head, 0, &[b"\0\0\x01\xba", b"\0\0\x01\xb3", b"\0\0\0\x01"]);
    let containers: &[&[u8]] = &[EBML, b"OggS", b"FLV", b"DKIF", b"YUV4MPEG", b"0&\xb2\x75"];
    is_gif(head)
        || image::unsupported_format(head).is_none()
            && (is_mp4(head)
                || has(head, 0, containers)
                || has(head, 8, &[b"AVI "])
                || transport_stream
                || elementary)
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

/// Finds an MP4 or WebM that was cut short, which a decoder reports late and vaguely, if at all.
pub fn require_whole_video(blob: &Blob) -> Result<()> {
    let (head, mut reader) = (blob.head()?, blob.open()?);
    let size = reader.size();
    let needed = if is_mp4(&head) {
        mp4_length(&mut reader)
    } else if head.starts_with(EBML) {
        Some(matroska_length(&head).unwrap_or(size))
    } else {
        Some(size)
    };
    let cause = match needed {
        Some(needed) if needed <= size => return Ok(()),
        Some(needed) => format!("the video is truncated: it has {size} of at least {needed} bytes"),
        None => "the video is truncated or unfinished: its index (moov) is missing".into(),
    };
    Err(Error::new(cause).in_file(blob.name()).remedy("copy or export it again"))
}

/// Where the top-level boxes that matter end; `None` if there is no `moov` among them.
fn mp4_length(reader: &mut BlobReader) -> Option<u64> {
    const MAX_BOXES: usize = 256;
    let (mut end, mut indexed) = (0u64, false);
    for _ in 0..MAX_BOXES {
        let mut header = [0; 16];
        if reader.seek(SeekFrom::Start(end)).and_then(|_| reader.read_exact(&mut header)).is_err() {
            return (indexed || end > reader.size()).then_some(end);
        }
        let length = match big_endian(&header[..4]) {
            0 => reader.size() - end,
            1 => big_endian(&header[8..]),
            length => length,
        };
        let next = end.saturating_add(length.max(8));
        // Phones append data of their own, which is no box at all.
        if next > reader.size() && !has(&header, 4, &[b"moov", b"mdat", b"moof"]) {
            return indexed.then_some(end);
        }
        indexed |= has(&header, 4, &[b"moov"]);
        end = next;
    }
    Some(end)
}

/// Where the segment ends; `None` for a live stream, which does not say.
fn matroska_length(head: &[u8]) -> Option<u64> {
    let element_end = |start: u64| {
        let at = usize::try_from(start).ok()?.checked_add(EBML.len())?;
        let width = head.get(at)?.checked_ilog2().map(|bit| 8 - bit as usize)?;
        let unknown = (1 << (7 * width)) - 1;
        let length = big_endian(head.get(at..at + width)?) & unknown;
        (length != unknown).then_some((at + width) as u64 + length)
    };
    let segment = element_end(0)?;
    element_end(segment).filter(|_| has(head, segment as usize, &[b"\x18\x53\x80\x67"]))
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
