//! Amends an MP4's index on its way into `qtdemux`, which trusts the lengths in it too far.
//!
//! Given the film's length, it drops any track of under a fifth of that as a thumbnail, and 1.22
//! ends a film that an edit list has cut early by as much as was cut. Given a track's length, it
//! drops the pictures that are shown after it. ffmpeg does none of these.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use gst::prelude::*;

use crate::base::lock;
use crate::formats::blob::Blob;
use crate::formats::bytes::big_endian;
use crate::formats::mp4::{Atom, Header, LONGEST_HEADER};

/// The content of a file's index, if that is quick to get. The demuxer then finds it cached.
pub fn read(file: &Blob) -> Option<Vec<u8>> {
    const MOST_BOXES: usize = 16;
    const MOST_BYTES: u64 = 1 << 20;
    if file.is_compressed() {
        return None;
    }
    let reader = file.open().ok()?;
    let index =
        Atom::of_file(&reader).children().take(MOST_BOXES).find(|atom| atom.name == *b"moov")?;
    if index.body.end - index.body.start > MOST_BYTES {
        return None;
    }
    index.bytes(MOST_BYTES)
}

/// To be called before the demuxer starts. One that is pushed its file in pieces is left alone.
pub fn watch(demuxer: &gst::Element) {
    let Some(input) = demuxer.static_pad("sink") else { return };
    let unedited = Arc::<Mutex<Vec<u64>>>::default();
    let found = unedited.clone();
    input.add_probe(gst::PadProbeType::BUFFER | gst::PadProbeType::PULL, move |_, info| {
        let Some(buffer) = info.buffer_mut().filter(|buffer| is_index(buffer)) else {
            return gst::PadProbeReturn::Ok;
        };
        if let Ok(mut bytes) = buffer.make_mut().map_writable() {
            *lock(&found) = amend(&mut bytes).unwrap_or_default();
        }
        gst::PadProbeReturn::Remove
    });
    demuxer.connect_pad_added(move |_, pad| {
        let track = pad.stream_id().and_then(|id| id.rsplit('/').next()?.parse().ok());
        if track.is_some_and(|track| lock(&unedited).contains(&track)) {
            leave_end_open(pad);
        }
    });
}

fn is_index(buffer: &gst::Buffer) -> bool {
    let size = buffer.size();
    let bytes = &mut [0; LONGEST_HEADER][..size.min(LONGEST_HEADER)];
    buffer.copy_to_slice(0, bytes).is_ok()
        && Header::parse(bytes)
            .is_some_and(|header| header.name == *b"moov" && header.size == Some(size as u64))
}

fn leave_end_open(pad: &gst::Pad) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, |_, info| {
        if let Some(event) = info.event_mut()
            && let gst::EventView::Segment(old) = event.view()
            && let Some(mut segment) = old.segment().downcast_ref::<gst::ClockTime>().cloned()
        {
            segment.set_stop(gst::ClockTime::NONE);
            *event = gst::event::Segment::builder(&segment).seqnum(event.seqnum()).build();
        }
        gst::PadProbeReturn::Ok
    });
}

/// Returns the tracks that have no edit list, all of whose pictures are meant to be shown.
fn amend(index: &mut [u8]) -> Option<Vec<u64>> {
    let movie = Atom::of_bytes(index).find(&[b"moov"])?;
    let tracks = movie.children().filter(|atom| atom.name == *b"trak");
    let tracks: Vec<_> = tracks.filter_map(|track| Track::read(index, &track)).collect();
    // A fragmented file has no samples here, and qtdemux doubts its lengths by itself.
    if movie.find(&[b"mvex"]).is_none() {
        // Zero stands for an unknown length.
        let (_, length) = clock(index, find(&movie, &[b"mvhd"])?)?;
        index[length].fill(0);
        let videos = tracks.iter().filter(|track| track.is_video);
        let longest = videos.map(|track| track.seconds).fold(0.0, f64::max);
        for track in &tracks {
            if track.is_video && track.seconds < longest / 5.0 {
                track.hide(index);
            }
            track.state_length(index);
        }
    }
    Some(tracks.iter().filter(|track| !track.is_edited).map(|track| track.id).collect())
}

struct Track {
    id: u64,
    /// Where its box starts.
    start: usize,
    is_video: bool,
    is_edited: bool,
    /// What its samples add up to, unless more is stated.
    length: u64,
    length_field: Range<usize>,
    seconds: f64,
}

impl Track {
    fn read(index: &[u8], track: &Atom<'_>) -> Option<Self> {
        let inside = |path: &[&[u8; 4]]| find(track, path);
        let (rate, length_field) = clock(index, inside(&[b"mdia", b"mdhd"])?)?;
        let runs = index[inside(&[b"mdia", b"minf", b"stbl", b"stts"])?].get(8..)?;
        let run_length = |run: &[u8]| Some(number(run, 0..4)? * number(run, 4..8)?);
        let sum = runs.chunks(8).filter_map(run_length).fold(0, u64::saturating_add);
        let length = number(index, length_field.clone())?.max(sum);
        Some(Self {
            // The id stands where the other headers have their rate.
            id: clock(index, inside(&[b"tkhd"])?)?.0,
            start: track.start as usize,
            is_video: index[inside(&[b"mdia", b"hdlr"])?].get(8..12)? == b"vide",
            is_edited: inside(&[b"edts", b"elst"])
                .is_some_and(|list| number(&index[list], 4..8).is_some_and(|edits| edits > 0)),
            length,
            length_field,
            seconds: length as f64 / rate.max(1) as f64,
        })
    }

    fn hide(&self, index: &mut [u8]) {
        index[self.start + 4..self.start + 8].copy_from_slice(b"free");
    }

    fn state_length(&self, index: &mut [u8]) {
        let bytes = self.length.to_be_bytes();
        let (excess, fitting) = bytes.split_at(8 - self.length_field.len());
        if excess.iter().all(|&byte| byte == 0) {
            index[self.length_field.clone()].copy_from_slice(fitting);
        }
    }
}

/// The ticks a second of a header box, and where it states its length.
fn clock(index: &[u8], header: Range<usize>) -> Option<(u64, Range<usize>)> {
    let width = if *index.get(header.start)? == 1 { 8 } else { 4 };
    let rate = header.start + 4 + 2 * width;
    let length = rate + 4..rate + 4 + width;
    Some((number(index, rate..rate + 4)?, length)).filter(|(_, length)| length.end <= header.end)
}

/// The content of the first box at the end of a path of names.
fn find(parent: &Atom<'_>, path: &[&[u8; 4]]) -> Option<Range<usize>> {
    parent.find(path).map(|atom| atom.body.start as usize..atom.body.end as usize)
}

fn number(bytes: &[u8], place: Range<usize>) -> Option<u64> {
    bytes.get(place).map(big_endian)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::mp4::tests::long_header;

    fn demo_index() -> Vec<u8> {
        let file = include_bytes!("../../../media/demo.mp4");
        let content = find(&Atom::of_bytes(file), &[b"moov"]).unwrap();
        file[content.start - 8..content.end].to_vec()
    }

    #[test]
    fn of_a_sound_index_only_the_films_length_changes() {
        let (before, mut after) = (demo_index(), demo_index());
        amend(&mut after).unwrap();
        let (_, length) =
            clock(&before, find(&Atom::of_bytes(&before), &[b"moov", b"mvhd"]).unwrap()).unwrap();
        assert_eq!(number(&after, length.clone()), Some(0));
        after[length.clone()].copy_from_slice(&before[length]);
        assert!(after == before);
    }

    #[test]
    fn an_index_is_found_behind_media_with_a_64_bit_size() {
        let file = [long_header(b"mdat", 20), vec![0; 4], demo_index()].concat();
        assert!(read(&Blob::memory("a.mp4", file)).as_deref() == Some(&demo_index()[8..]));
    }

    #[test]
    fn an_index_with_64_bit_sizes_is_amended_alike() {
        let widened = |index: &[u8]| {
            let header = long_header(b"moov", index.len() as u64 + 24);
            [&header, &long_header(b"free", 16), &index[8..]].concat()
        };
        let (mut usual, mut wide) = (demo_index(), widened(&demo_index()));
        crate::video::gstreamer::init().unwrap();
        assert!(is_index(&gst::Buffer::from_slice(wide.clone())));
        assert_eq!(amend(&mut wide), amend(&mut usual));
        assert!(wide == widened(&usual));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_damaged_index_causes_no_panic(damage: Vec<(u16, u8)>, length: u16) {
            let mut index = demo_index();
            for (at, byte) in damage {
                index[usize::from(at) % 700] = byte;
            }
            index.truncate(8 + usize::from(length));
            // Only a whole `moov` is amended, so the damage is kept to its content.
            index[..8].copy_from_slice(b"\0\0\0\0moov");
            amend(&mut index);
        }
    }
}
