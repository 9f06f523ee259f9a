//! Amends an MP4's index on its way into `qtdemux`, which trusts the lengths in it too far.
//!
//! Given the film's length, it drops any track of under a fifth of that as a thumbnail, and 1.22
//! ends a film that an edit list has cut early by as much as was cut. Given a track's length, it
//! drops the pictures that are shown after it. ffmpeg does none of these.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use gst::prelude::*;

use crate::base::sync::lock;
use crate::formats::blob::Blob;

/// The content of a file's index, if that is quick to get. The demuxer then finds it cached.
pub fn read(file: &Blob) -> Option<Vec<u8>> {
    const MOST_BOXES: usize = 16;
    const MOST_BYTES: u64 = 1 << 20;
    let mut reader = (!file.is_compressed()).then(|| file.open().ok())??;
    for _ in 0..MOST_BOXES {
        let mut header = [0; 8];
        reader.read_exact(&mut header).ok()?;
        let length = number(&header, 0..4)?.checked_sub(8)?;
        if header[4..] == *b"moov" {
            let mut index = vec![0; (length <= MOST_BYTES).then_some(length as usize)?];
            return reader.read_exact(&mut index).ok().map(|()| index);
        }
        reader.seek(SeekFrom::Current(length as i64)).ok()?;
    }
    None
}

/// To be called before the demuxer starts. One that is pushed its file in pieces is left alone.
pub fn watch(demuxer: &gst::Element) {
    let Some(input) = demuxer.static_pad("sink") else { return };
    let unedited = Arc::<Mutex<Vec<u64>>>::default();
    let found = unedited.clone();
    input.add_probe(gst::PadProbeType::BUFFER | gst::PadProbeType::PULL, move |_, info| {
        let Some(buffer) = info.buffer_mut().filter(|it| is_index(it)) else {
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
    let mut header = [0; 8];
    buffer.copy_to_slice(0, &mut header).is_ok()
        && header[4..] == *b"moov"
        && number(&header, 0..4) == Some(buffer.size() as u64)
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
    let movie = 8..index.len();
    let tracks = children(index, movie.clone(), b"trak").filter_map(|it| Track::read(index, it));
    let tracks: Vec<_> = tracks.collect();
    // A fragmented file has no samples here, and qtdemux doubts its lengths by itself.
    if find(index, movie.clone(), &[b"mvex"]).is_none() {
        // Zero stands for an unknown length.
        let (_, length) = clock(index, find(index, movie, &[b"mvhd"])?)?;
        index[length].fill(0);
        let videos = || tracks.iter().filter(|track| track.is_video);
        let longest = videos().map(|track| track.seconds).fold(0.0, f64::max);
        videos()
            .filter(|it| it.seconds < longest / 5.0)
            .for_each(|thumbnail| thumbnail.hide(index));
        tracks.iter().for_each(|track| track.state_length(index));
    }
    Some(tracks.iter().filter(|track| !track.is_edited).map(|track| track.id).collect())
}

struct Track {
    id: u64,
    /// Where its box's content starts.
    start: usize,
    is_video: bool,
    is_edited: bool,
    /// What its samples add up to, unless more is stated.
    length: u64,
    length_field: Range<usize>,
    seconds: f64,
}

impl Track {
    fn read(index: &[u8], track: Range<usize>) -> Option<Self> {
        let inside = |path: &[&[u8; 4]]| find(index, track.clone(), path);
        let (rate, length_field) = clock(index, inside(&[b"mdia", b"mdhd"])?)?;
        let runs = index[inside(&[b"mdia", b"minf", b"stbl", b"stts"])?].get(8..)?;
        let run_length = |run: &[u8]| Some(number(run, 0..4)? * number(run, 4..8)?);
        let sum = runs.chunks(8).filter_map(run_length).fold(0, u64::saturating_add);
        let length = number(index, length_field.clone())?.max(sum);
        Some(Self {
            // The id stands where the other headers have their rate.
            id: clock(index, inside(&[b"tkhd"])?)?.0,
            start: track.start,
            is_video: index[inside(&[b"mdia", b"hdlr"])?].get(8..12)? == b"vide",
            is_edited: inside(&[b"edts", b"elst"])
                .is_some_and(|list| number(&index[list], 4..8).is_some_and(|edits| edits > 0)),
            length,
            length_field,
            seconds: length as f64 / rate.max(1) as f64,
        })
    }

    fn hide(&self, index: &mut [u8]) {
        index[self.start - 4..self.start].copy_from_slice(b"free");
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
fn find(index: &[u8], parent: Range<usize>, path: &[&[u8; 4]]) -> Option<Range<usize>> {
    path.iter().try_fold(parent, |parent, name| children(index, parent, name).next())
}

fn children(
    index: &[u8],
    mut rest: Range<usize>,
    name: &[u8; 4],
) -> impl Iterator<Item = Range<usize>> {
    let next = move || {
        let size = number(&index[rest.clone()], 0..4)? as usize;
        let content =
            (8..=rest.len()).contains(&size).then(|| rest.start + 8..rest.start + size)?;
        rest.start = content.end;
        Some(content)
    };
    std::iter::from_fn(next).filter(move |content| index[..content.start].ends_with(name))
}

fn number(bytes: &[u8], place: Range<usize>) -> Option<u64> {
    Some(bytes.get(place)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn demo_index() -> Vec<u8> {
        let file = include_bytes!("../../../media/demo.mp4");
        let content = find(file, 0..file.len(), &[b"moov"]).unwrap();
        file[content.start - 8..content.end].to_vec()
    }

    #[test]
    fn of_a_sound_index_only_the_films_length_changes() {
        let (before, mut after) = (demo_index(), demo_index());
        amend(&mut after).unwrap();
        let (_, length) =
            clock(&before, find(&before, 8..before.len(), &[b"mvhd"]).unwrap()).unwrap();
        assert_eq!(number(&after, length.clone()), Some(0));
        after[length.clone()].copy_from_slice(&before[length]);
        assert!(after == before);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_damaged_index_causes_no_panic(damage: Vec<(u16, u8)>, length: u16) {
            let mut index = demo_index();
            damage.iter().for_each(|&(at, byte)| index[usize::from(at) % 700] = byte);
            index.truncate(8 + usize::from(length));
            amend(&mut index);
        }
    }
}
