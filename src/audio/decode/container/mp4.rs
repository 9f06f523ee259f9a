//! What symphonia does not read of an MP4: its default track, its edit list and its encoder's delay.

use std::ops::Range;

use symphonia::core::codecs::audio::{AudioCodecId, well_known};

use super::view::View;
use super::{COPY_AGAIN, Prepared, no_sound_track, truncated};
use crate::audio::decode::codecs::no_decoder;
use crate::base::{Error, Result};
use crate::formats::blob::BlobReader;
use crate::formats::bytes::big_endian;
use crate::formats::mp4::Atom;

/// The most that is read of one box.
const MOST_BYTES: u64 = 4096;

pub fn is_mp4(head: &[u8]) -> bool {
    matches!(head.get(4..8), Some(b"ftyp"))
}

pub fn is_sound_only(file: &BlobReader) -> bool {
    let Some(movie) = Atom::of_file(file).find(&[b"moov"]) else { return false };
    tracks(&movie, b"soun").next().is_some() && tracks(&movie, b"vide").next().is_none()
}

pub fn prepare(file: &BlobReader) -> Result<Prepared> {
    let top = Atom::of_file(file);
    let cut = top.children().find(|atom| atom.is_essential() && atom.body.end > file.size());
    let truncation = cut.as_ref().map(|atom| truncated(file, atom.body.end));
    let Some(movie) = top.find(&[b"moov"]).filter(|atom| atom.body.end <= file.size()) else {
        let unfinished = Error::new("it is truncated or unfinished: its index (moov) is missing");
        return Err(unfinished.remedy(COPY_AGAIN));
    };

    let is_enabled = |track: &Atom<'_>| {
        track.find(&[b"tkhd"]).and_then(|atom| atom.number(0)).is_some_and(|flags| flags & 1 == 1)
    };
    let best = tracks(&movie, b"soun").min_by_key(|track| !is_enabled(track));
    let track = best.ok_or_else(no_sound_track)?;
    let description = track.find(&[b"mdia", b"minf", b"stbl", b"stsd"]);
    let description = description.and_then(|atom| atom.bytes(MOST_BYTES)).unwrap_or_default();
    let (codec, codec_header) = quicktime_codec(&description)?;

    // Fragments refer to every track. Otherwise pictures and cover art need not be read at all.
    let is_fragmented = movie.find(&[b"mvex"]).is_some();
    let is_unwanted = |atom: &Atom<'_>| match &atom.name {
        b"trak" => atom.start != track.start && !is_fragmented,
        name => matches!(name, b"udta" | b"meta"),
    };
    let (mut view, mut kept) = (View::empty(file), 0);
    for unwanted in movie.children().filter(is_unwanted) {
        view = view.keep(kept..unwanted.start + 4).insert(&[b"free"]);
        kept = unwanted.start + 8;
    }
    if let Some(cut) = cut {
        // A length of 0 reaches to the end of the file, so that what is there can be read.
        view = view.keep(kept..cut.start).insert(&[&[0; 4]]);
        kept = cut.start + 4;
    }
    Ok(Prepared {
        view: view.keep(kept..file.size()),
        track: track.find(&[b"tkhd"]).and_then(after_dates),
        edits: edits(&movie, &track, is_fragmented).unwrap_or_default(),
        truncation,
        codec,
        codec_header: codec_header.map(Box::from),
    })
}

/// The codec and its header, where they depend on boxes that only QuickTime files have.
fn quicktime_codec(description: &[u8]) -> Result<(Option<AudioCodecId>, Option<&[u8]>)> {
    let after = |mark: &[u8]| {
        let start = description.windows(mark.len()).position(|bytes| bytes == mark)?;
        description.get(start + mark.len()..)
    };
    let is_big_endian = after(b"enda\0\x01").is_none();
    Ok(match description.get(12..16).unwrap_or_default() {
        b"drms" | b"enca" => return Err(Error::new("it is protected against copying")),
        b"samr" | b"sawb" => return Err(no_decoder("AMR")),
        b"ima4" => return Err(no_decoder("IMA4 in QuickTime")),
        b"alac" => {
            let header = after(b"\0\0\0\x24alac\0\0\0\0").and_then(|rest| rest.get(..24));
            (Some(well_known::CODEC_ID_ALAC), header)
        }
        b"in24" if is_big_endian => (Some(well_known::CODEC_ID_PCM_S24BE), None),
        b"in32" if is_big_endian => (Some(well_known::CODEC_ID_PCM_S32BE), None),
        b"fl32" if is_big_endian => (Some(well_known::CODEC_ID_PCM_F32BE), None),
        b"fl64" if is_big_endian => (Some(well_known::CODEC_ID_PCM_F64BE), None),
        _ => (None, None),
    })
}

fn edits(movie: &Atom<'_>, track: &Atom<'_>, is_fragmented: bool) -> Option<Vec<Range<f64>>> {
    let rate = |header: Atom<'_>| after_dates(header).filter(|rate| *rate > 0).map(f64::from);
    let (movie_rate, track_rate) =
        (rate(movie.find(&[b"mvhd"])?)?, rate(track.find(&[b"mdia", b"mdhd"])?)?);
    let span = |(start, length): (u64, u64), length_rate: f64| {
        let start = start as f64 / track_rate;
        // The header of a fragmented file was written before the length was known.
        let is_open = length == 0 || is_fragmented;
        start..if is_open { f64::INFINITY } else { start + length as f64 / length_rate }
    };
    let listed = edit_list(track).unwrap_or_default();
    Some(match itunes_span(movie) {
        Some(stated) if matches!(listed[..], [] | [(0, _)]) => vec![span(stated, track_rate)],
        _ => listed.into_iter().map(|edit| span(edit, movie_rate)).collect(),
    })
}

/// The start and the length of each edit. An empty one only delays the track against the others.
fn edit_list(track: &Atom<'_>) -> Option<Vec<(u64, u64)>> {
    let list = track.find(&[b"edts", b"elst"])?.bytes(MOST_BYTES)?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let edits = list.get(8..)?.chunks_exact(2 * width + 4).filter(|edit| edit[width] < 0x80);
    let span = |edit: &[u8]| (big_endian(&edit[width..2 * width]), big_endian(&edit[..width]));
    Some(edits.map(span).collect())
}

/// Apple's encoders give the start and the length in a tag.
fn itunes_span(movie: &Atom<'_>) -> Option<(u64, u64)> {
    let mut meta = movie.find(&[b"udta", b"meta"])?;
    meta.body.start += 4;
    let text = |tag: &Atom<'_>, name| String::from_utf8(tag.find(&[name])?.bytes(MOST_BYTES)?).ok();
    let is_span =
        |tag: &Atom<'_>| text(tag, b"name").is_some_and(|name| name.ends_with("iTunSMPB"));
    let fields = text(&meta.find(&[b"ilst"])?.children().find(is_span)?, b"data")?;
    let field =
        |index| u64::from_str_radix(fields.get(8..)?.split_whitespace().nth(index)?, 16).ok();
    // Tag editors copy it from file to file, so a delay that no encoder has is not believed.
    field(1).filter(|delay| (1..16384).contains(delay)).zip(field(3))
}

fn tracks<'a>(movie: &Atom<'a>, kind: &[u8; 4]) -> impl Iterator<Item = Atom<'a>> {
    let handler = |track: &Atom<'_>| track.find(&[b"mdia", b"hdlr"])?.number(8);
    movie.children().filter(move |track| handler(track) == Some(u32::from_be_bytes(*kind)))
}

/// The field after a header's dates: a track's number in `tkhd`, and otherwise the timescale.
fn after_dates(header: Atom<'_>) -> Option<u32> {
    header.number(if header.number(0)? >> 24 == 1 { 20 } else { 12 })
}
