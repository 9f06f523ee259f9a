//! Amends an MP4's index on its way into `qtdemux`, which trusts the lengths in it too far.
//!
//! Given the film's length, it drops any track of under a fifth of that as a thumbnail, and 1.22
//! ends a film that an edit list has cut early by as much as was cut. Given a track's length, it
//! drops the pictures that are shown after it, or forgets their order. It also ends an edit by the
//! time of decoding, which in Apple's files comes after that of showing. ffmpeg does none of these.

use std::sync::{Arc, Mutex};

use gst::prelude::*;

use super::mp4_track::{Track, clock, find};
use crate::base::lock;
use crate::formats::blob::Blob;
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

#[derive(Debug, Default, PartialEq)]
pub struct Findings {
    /// The tracks that have no edit list, all of whose pictures are meant to be shown.
    unedited: Vec<u64>,
    pub states_pixel_shape: bool,
}

/// To be called before the demuxer starts. One that is pushed its file in pieces is left alone.
pub fn watch(demuxer: &gst::Element) -> Arc<Mutex<Findings>> {
    let findings = Arc::<Mutex<Findings>>::default();
    let Some(input) = demuxer.static_pad("sink") else { return findings };
    let found = findings.clone();
    input.add_probe(gst::PadProbeType::BUFFER | gst::PadProbeType::PULL, move |_, info| {
        let Some(buffer) = info.buffer_mut().filter(|buffer| is_index(buffer)) else {
            return gst::PadProbeReturn::Ok;
        };
        if let Ok(mut bytes) = buffer.make_mut().map_writable() {
            *lock(&found) = amend(&mut bytes).unwrap_or_default();
        }
        gst::PadProbeReturn::Remove
    });
    let found = findings.clone();
    demuxer.connect_pad_added(move |_, pad| {
        let track = pad.stream_id().and_then(|id| id.rsplit('/').next()?.parse().ok());
        if track.is_some_and(|track| lock(&found).unedited.contains(&track)) {
            leave_end_open(pad);
        }
    });
    findings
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

fn amend(index: &mut [u8]) -> Option<Findings> {
    let movie = Atom::of_bytes(index).find(&[b"moov"])?;
    let tracks = movie.children().filter(|atom| atom.name == *b"trak");
    let tracks: Vec<_> = tracks.filter_map(|track| Track::read(index, &track)).collect();
    let (is_fragmented, header) = (movie.find(&[b"mvex"]).is_some(), find(&movie, &[b"mvhd"])?);
    for track in &tracks {
        track.rename_codec(index);
        // Of a fragmented file only the first samples are here, if any are.
        if !is_fragmented || !track.offsets.is_empty() {
            track.state_length(index);
        }
    }
    // qtdemux doubts a fragmented file's lengths by itself.
    if !is_fragmented {
        // Zero stands for an unknown length.
        let (_, length) = clock(index, header)?;
        index[length].fill(0);
        let videos = tracks.iter().filter(|track| track.is_video);
        let longest = videos.map(|track| track.seconds).fold(0.0, f64::max);
        for track in &tracks {
            if track.is_video && track.seconds < longest / 5.0 {
                track.hide(index);
            }
            track.make_offsets_positive(index);
        }
    }
    let unedited = tracks.iter().filter(|track| track.edits.is_empty()).map(|track| track.id);
    let states_pixel_shape =
        tracks.iter().any(|track| track.is_video && track.states_pixel_shape(index));
    Some(Findings { unedited: unedited.collect(), states_pixel_shape })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::mp4_track::number;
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
