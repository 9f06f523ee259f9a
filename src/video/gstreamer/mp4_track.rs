//! One track in an MP4's index, and the changes that can be made to it in place.

use std::ops::Range;

use crate::formats::bytes::big_endian;
use crate::formats::mp4::Atom;

/// The time in the media of an edit that shows nothing.
const EMPTY_EDIT: i64 = -1;

pub struct Track {
    pub id: u64,
    /// Where its box starts.
    start: usize,
    pub is_video: bool,
    /// Where each edit states its time in the media.
    pub edits: Vec<Range<usize>>,
    /// Where each run of samples states how long after its decoding it is shown.
    pub offsets: Vec<Range<usize>>,
    /// Where the box starts that sums those offsets up.
    summary: Option<usize>,
    descriptions: Range<usize>,
    /// What its samples add up to, unless more is stated, or one of them is shown later.
    length: u64,
    length_field: Range<usize>,
    pub seconds: f64,
}

impl Track {
    pub fn read(index: &[u8], track: &Atom<'_>) -> Option<Self> {
        let inside = |path: &[&[u8; 4]]| find(track, path);
        let tables = track.find(&[b"mdia", b"minf", b"stbl"])?;
        let (rate, length_field) = clock(index, inside(&[b"mdia", b"mdhd"])?)?;
        let runs = index[find(&tables, &[b"stts"])?].get(8..)?;
        let run_length = |run: &[u8]| Some(number(run, 0..4)? * number(run, 4..8)?);
        let sum = runs.chunks(8).filter_map(run_length).fold(0, u64::saturating_add);
        let offsets = column(index, find(&tables, &[b"ctts"]), 8, 4..8);
        let latest = offsets.iter().map(|field| signed(&index[field.clone()]).unsigned_abs()).max();
        let length = number(index, length_field.clone())?.max(sum);
        let edit_list = inside(&[b"edts", b"elst"]);
        let is_wide = edit_list.as_ref().is_some_and(|list| index.get(list.start) == Some(&1));
        let width = if is_wide { 8 } else { 4 };
        Some(Self {
            // The id stands where the other headers have their rate.
            id: clock(index, inside(&[b"tkhd"])?)?.0,
            start: track.start as usize,
            is_video: index[inside(&[b"mdia", b"hdlr"])?].get(8..12)? == b"vide",
            edits: column(index, edit_list, 2 * width + 4, width..2 * width),
            offsets,
            summary: tables.find(&[b"cslg"]).map(|summary| summary.start as usize),
            descriptions: find(&tables, &[b"stsd"]).unwrap_or_default(),
            length: length.max(latest.unwrap_or(0)),
            length_field,
            seconds: length as f64 / rate.max(1) as f64,
        })
    }

    pub fn states_pixel_shape(&self, index: &[u8]) -> bool {
        index[self.descriptions.clone()].windows(8).any(|header| header == b"\0\0\0\x10pasp")
    }

    pub fn hide(&self, index: &mut [u8]) {
        hide_box(index, self.start);
    }

    pub fn state_length(&self, index: &mut [u8]) {
        if let Ok(length) = i64::try_from(self.length) {
            store(&mut index[self.length_field.clone()], length);
        }
    }

    /// One decoder takes both DNxHD and DNxHR, but `qtdemux` 1.22 knows only the first by its code.
    pub fn rename_codec(&self, index: &mut [u8]) {
        if let Some(code) =
            index[self.descriptions.clone()].get_mut(12..16).filter(|it| it == b"AVdh")
        {
            code.copy_from_slice(b"AVdn");
        }
    }

    /// Shows every picture later, and has the edits start as much later.
    pub fn make_offsets_positive(&self, index: &mut [u8]) {
        let values = |fields: &[Range<usize>]| {
            Vec::from_iter(fields.iter().map(|it| signed(&index[it.clone()])))
        };
        let (offsets, edits) = (values(&self.offsets), values(&self.edits));
        let Some(shift @ 1..) = offsets.iter().min().map(|least| -least) else { return };
        let fits =
            |value: &i64| value.checked_add(shift).is_some_and(|sum| i32::try_from(sum).is_ok());
        if edits.is_empty() || !offsets.iter().chain(&edits).all(fits) {
            return;
        }
        let edits = self.edits.iter().zip(edits).filter(|(_, time)| *time != EMPTY_EDIT);
        for (field, value) in self.offsets.iter().zip(offsets).chain(edits) {
            store(&mut index[field.clone()], value + shift);
        }
        if let Some(summary) = self.summary {
            hide_box(index, summary);
        }
    }
}

/// Where one field is in each row of a table, which begins with its version and its length.
fn column(
    index: &[u8],
    table: Option<Range<usize>>,
    row: usize,
    field: Range<usize>,
) -> Vec<Range<usize>> {
    let table = table.unwrap_or_default();
    let count = number(&index[table.clone()], 4..8).unwrap_or(0) as usize;
    let rows = (table.start + 8..table.end).step_by(row).take(count);
    let fields = rows.map(|start| start + field.start..start + field.end);
    fields.filter(|field| field.end <= table.end).collect()
}

fn hide_box(index: &mut [u8], start: usize) {
    index[start + 4..start + 8].copy_from_slice(b"free");
}

/// Of a field of four or eight bytes.
fn signed(field: &[u8]) -> i64 {
    let unused = 64 - 8 * field.len();
    (big_endian(field) as i64) << unused >> unused
}

/// A value that is negative or does not fit is left out.
fn store(field: &mut [u8], value: i64) {
    let bytes = value.to_be_bytes();
    let (excess, fitting) = bytes.split_at(8 - field.len());
    if excess.iter().all(|&byte| byte == 0) {
        field.copy_from_slice(fitting);
    }
}

/// The ticks a second of a header box, and where it states its length.
pub fn clock(index: &[u8], header: Range<usize>) -> Option<(u64, Range<usize>)> {
    let width = if *index.get(header.start)? == 1 { 8 } else { 4 };
    let rate = header.start + 4 + 2 * width;
    let length = rate + 4..rate + 4 + width;
    Some((number(index, rate..rate + 4)?, length)).filter(|(_, length)| length.end <= header.end)
}

/// The content of the first box at the end of a path of names.
pub fn find(parent: &Atom<'_>, path: &[&[u8; 4]]) -> Option<Range<usize>> {
    parent.find(path).map(|atom| atom.body.start as usize..atom.body.end as usize)
}

pub fn number(bytes: &[u8], place: Range<usize>) -> Option<u64> {
    bytes.get(place).map(big_endian)
}
