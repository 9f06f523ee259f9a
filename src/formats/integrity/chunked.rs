//! Containers that are one run of pieces, each of which says how long it is.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Step, is_name, next_mark, walk};
use crate::formats::blob::BlobReader;
use crate::formats::bytes::{big_endian, bytes_at, little_endian, start_of};

/// AVI and WebP. A long AVI is several such files in a row.
pub fn riff(file: &BlobReader) -> Option<Range<u64>> {
    let mut end = 0;
    let step = |position| {
        let header: [u8; 8] = bytes_at(file, position).unwrap_or_default();
        let (name, length) = (&header[..4], little_endian(&header[4..]));
        let after = position + 8 + length;
        match name {
            b"RIFF" => {
                // What is written to a pipe does not know its length.
                end = if [0, u32::MAX.into()].contains(&length) { file.size() } else { after };
                Step::Intact(position + 12)
            }
            _ if position >= end => Step::End,
            b"LIST" => Step::Intact(position + 12),
            _ if !is_name(name) => Step::Broken(file.size()),
            _ if after == file.size() => Step::End,
            _ => Step::Intact(after.next_multiple_of(2)),
        }
    };
    let broken = walk(0..file.size(), step);
    broken.or((end > file.size() + 1).then(|| last_byte(file)))
}

/// Each tag is followed by its own length.
pub fn flv(file: &BlobReader) -> Option<Range<u64>> {
    const SOUND_PICTURE_OR_SCRIPT: [u8; 3] = [8, 9, 18];
    let first = big_endian(&bytes_at::<4>(file, 5)?) + 4;
    let step = |position| match bytes_at::<4>(file, position) {
        Some([kind, length @ ..]) if SOUND_PICTURE_OR_SCRIPT.contains(&(kind & 0x1f)) => {
            Step::Intact(position + 11 + big_endian(&length) + 4)
        }
        _ => Step::Broken(file.size()),
    };
    walk(first..file.size(), step)
}

/// Each picture follows its length and its time, and none is empty.
pub fn ivf(file: &BlobReader) -> Option<Range<u64>> {
    let step = |position| match bytes_at::<4>(file, position).map(|it| little_endian(&it)) {
        Some(length @ 1..) => Step::Intact(position + 12 + length),
        _ => Step::Broken(file.size()),
    };
    walk(little_endian(&bytes_at::<2>(file, 6)?)..file.size(), step)
}

/// WMV. Its packets all have one length, and begin alike.
pub fn asf(file: &BlobReader) -> Option<Range<u64>> {
    const FILE_PROPERTIES: [u8; 4] = [0xa1, 0xdc, 0xab, 0x8c];
    const IS_BROADCAST: u64 = 1;
    const PACKET_START: [u8; 3] = [0x82, 0, 0];
    let number = |position| bytes_at::<4>(file, position).map(|bytes| little_endian(&bytes));
    let data = number(16)?;
    let next_object = |at: &u64| Some(at + number(at + 16)?.max(24)).filter(|next| *next < data);
    let mut objects = std::iter::successors(Some(30), next_object);
    let properties = objects.find(|at| bytes_at(file, *at) == Some(FILE_PROPERTIES))?;
    let (count, flags) = (number(properties + 56)?, number(properties + 88)?);
    let (first, length) = (data + 50, number(properties + 92)?);
    if flags & IS_BROADCAST != 0 || bytes_at(file, first) != Some(PACKET_START) {
        return None;
    }
    let end = first.saturating_add(count * length);
    let step = |position| match bytes_at(file, position) {
        Some(PACKET_START) => Step::Intact(position + length.max(64)),
        _ => Step::Broken(position + length.max(64)),
    };
    let broken = walk(first..end.min(file.size()), step);
    broken.or((end > file.size()).then(|| last_byte(file)))
}

/// The decoder passes over blocks that it does not know, and so over zeros too.
pub fn gif(file: &BlobReader) -> Option<Range<u64>> {
    let palette = |flags: u8| if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) };
    let after_data = |mut position: u64| loop {
        let [length] = bytes_at(file, position)?;
        position += 1 + u64::from(length);
        if length == 0 {
            return Some(position);
        }
    };
    let block = |position| match bytes_at(file, position)? {
        [b'!'] => after_data(position + 2),
        [b','] => after_data(position + 11 + palette(bytes_at::<1>(file, position + 9)?[0])),
        _ => None,
    };
    let step = |position| match block(position) {
        Some(next) => Step::Intact(next),
        None if bytes_at(file, position) == Some([b';']) => Step::End,
        None => Step::Broken(file.size()),
    };
    walk(13 + palette(bytes_at::<1>(file, 10)?[0])..file.size(), step)
}

/// Each page has a checksum, and a number within its stream.
pub fn ogg(file: &BlobReader) -> Option<Range<u64>> {
    const BEGINS: u8 = 2;
    const ENDS: u8 = 4;
    let mut unended = BTreeMap::new();
    let step = |position| {
        let Some(page) = ogg_page(file, position) else {
            let next = next_mark(file, position, b"OggS");
            // Some programs append a tag.
            let is_over = position > 0 && unended.is_empty() && next == file.size();
            return if is_over { Step::End } else { Step::Broken(next) };
        };
        let (stream, number) = (little_endian(&page[14..18]), little_endian(&page[18..22]));
        let before = unended.insert(stream, number).filter(|_| page[5] & BEGINS == 0);
        if page[5] & ENDS != 0 {
            unended.remove(&stream);
        }
        match before {
            // A recording of a broadcast jumps from its headers to where it has joined.
            Some(before @ 2..) if number != before + 1 => Step::Broken(position),
            _ => Step::Intact(position + page.len() as u64),
        }
    };
    let broken = walk(0..file.size(), step);
    broken.or((!unended.is_empty()).then(|| last_byte(file)))
}

/// It stands for the missing end of a file whose pieces are all whole.
fn last_byte(file: &BlobReader) -> Range<u64> {
    file.size() - 1..file.size()
}

fn ogg_page(file: &BlobReader, start: u64) -> Option<Vec<u8>> {
    const HEADER: u64 = 27;
    let header =
        bytes_at::<{ HEADER as usize }>(file, start).filter(|it| it.starts_with(b"OggS"))?;
    let table = start_of(file, &(start + HEADER..u64::MAX), header[26].into())?;
    let length = HEADER + table.iter().map(|segment| 1 + u64::from(*segment)).sum::<u64>();
    let mut page = start_of(file, &(start..u64::MAX), length)?;
    page[22..26].fill(0);
    (u64::from(ogg_checksum(&page)) == little_endian(&header[22..26])).then_some(page)
}

/// It is zip's checksum with every bit in the other order, and with no inversion at either end.
fn ogg_checksum(page: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(&Vec::from_iter(page.iter().map(|byte| byte.reverse_bits())));
    (!hasher.finalize()).reverse_bits()
}
