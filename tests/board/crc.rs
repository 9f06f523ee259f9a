//! The checksum that vkms takes of each frame that it composes.

use crate::support::Picture;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crc(u32);

impl Crc {
    /// That of an RGB picture that covers the screen. vkms works in 16 bits a channel, so the
    /// photograph of a YUV plane has lost bits that the frame's checksum covered.
    pub fn of(picture: &Picture) -> Self {
        // The kernel's CRC is the usual one, inverted neither before nor after.
        let mut crc = crc32fast::Hasher::new_with_initial(!0);
        for &[r, g, b] in &picture.pixels {
            crc.update(&[255, 255, r, r, g, g, b, b]);
        }
        Self(!crc.finalize())
    }

    /// Reads a CRTC's `crc/data`, and keeps one of each run of like frames.
    pub fn parse_film(data: &str) -> Vec<Self> {
        // Each line has a frame's number and its checksum, and is followed by an empty one.
        let values = data.lines().filter_map(|line| line.split_once(" 0x")).map(|(_, it)| it);
        let mut film: Vec<_> =
            values.map(|value| Self(u32::from_str_radix(value, 16).unwrap())).collect();
        film.dedup();
        film
    }
}
