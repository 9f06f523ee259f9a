//! Has an MP4's players skip the silence that an AAC encoder begins with.
//!
//! GStreamer's encoders do not tell the muxer of it, so the sound would be that much late.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::audio::RATE;
use crate::formats::blob::BlobReader;
use crate::formats::mp4::Atom;

/// For a finished file. It changes nothing if the muxer has already skipped something.
pub fn skip(file: &File, samples: u32) -> io::Result<()> {
    let reader = BlobReader::of_file(file.try_clone()?)?;
    let Some((position, edit)) = amended_edit(&Atom::of_file(&reader), samples) else {
        return Ok(());
    };
    file.write_all_at(edit.map(u32::to_be_bytes).as_flattened(), position)
}

/// Where the sound's edit is, and its new length and start. Only a film of days has wider fields.
fn amended_edit(file: &Atom<'_>, samples: u32) -> Option<(u64, [u32; 2])> {
    let movie = file.find(&[b"moov"])?;
    let is_sound = |track: &Atom<'_>| {
        let handler = track.find(&[b"mdia", b"hdlr"]).and_then(|handler| handler.number(8));
        handler == Some(u32::from_be_bytes(*b"soun"))
    };
    let list = movie.children().find(is_sound)?.find(&[b"edts", b"elst"])?;
    let [version, count, length, start] = [0, 4, 8, 12].map(|offset| list.number(offset));
    if (version?, count?, start?) != (0, 1, 0) {
        return None;
    }
    let ticks_a_second = u64::from(movie.find(&[b"mvhd"])?.number(12)?);
    let skipped = (u64::from(samples) * ticks_a_second).div_ceil(RATE.into()) as u32;
    Some((list.body.start + 8, [length?.saturating_sub(skipped), samples]))
}
