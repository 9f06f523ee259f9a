//! Matroska and MP4, whose pieces lie inside each other.

use std::ops::Range;

use super::{Step, is_name, next_mark, walk};
use crate::formats::blob::BlobReader;
use crate::formats::bytes::{big_endian, bytes_at, checksum_of};
use crate::formats::ebml::{self, SEGMENT};
use crate::formats::mp4::{Atom, LONGEST_HEADER};

const CLUSTER: u64 = 0x1f43_b675;
const CHECKSUM: u64 = 0xbf;
/// Besides clusters: the seek head, the information, tracks, cues, tags, chapters and attachments.
const IN_A_SEGMENT: [u64; 7] =
    [0x114d_9b74, 0x1549_a966, 0x1654_ae6b, 0x1c53_bb6b, 0x1254_c367, 0x1043_a770, 0x1941_a469];
/// Padding, a checksum, times and positions, and the kinds of block.
const IN_A_CLUSTER: [u64; 9] = [0xec, CHECKSUM, 0xe7, 0xa7, 0xab, 0x5854, 0xa3, 0xa0, 0xaf];

/// A live stream's clusters do not say where they end, so the walk goes into each and never out.
pub fn matroska(file: &BlobReader) -> Option<Range<u64>> {
    let segment = ebml::find(file, 0..file.size(), SEGMENT)?;
    let end = segment.end.min(file.size());
    let step = |position| {
        let resync = || Step::Broken(next_mark(file, position, &(CLUSTER as u32).to_be_bytes()));
        let Some((id, body)) = ebml::elements(file, position..end).next() else { return resync() };
        match id {
            _ if IN_A_CLUSTER.contains(&id) => Step::Intact(body.end),
            _ if id != CLUSTER && !IN_A_SEGMENT.contains(&id) => resync(),
            _ if !matches_checksum(file, body.clone()) => Step::Broken(body.end),
            CLUSTER => Step::Intact(body.start),
            _ => Step::Intact(body.end),
        }
    };
    walk(segment.start..end, step)
}

/// An element may begin with the checksum of the rest of itself.
fn matches_checksum(file: &BlobReader, body: Range<u64>) -> bool {
    let Some((CHECKSUM, field)) = ebml::elements(file, body.clone()).next() else { return true };
    bytes_at(file, field.start).map(u32::from_le_bytes) == checksum_of(file, field.end..body.end)
}

/// The index of a plain file says what there is to decode, so only the index itself is in doubt.
pub fn mp4(file: &BlobReader) -> Option<Range<u64>> {
    let top = Atom::of_file(file);
    let is_fragmented = top.find(&[b"moov", b"mvex"]).is_some();
    let mut numbers = FragmentNumbers::default();
    let step = |position| match top.child_at(position).filter(|atom| is_name(&atom.name)) {
        Some(atom) if &atom.name == b"moof" && numbers.skip_to(&atom) => {
            Step::Broken(atom.body.end)
        }
        Some(atom) if atom.is_essential() && !is_whole(&atom, 0) => Step::Broken(atom.body.end),
        Some(atom) if atom.is_essential() || atom.body.end <= file.size() => {
            Step::Intact(atom.body.end)
        }
        // Phones append data that is no box at all, though never to a file of fragments.
        _ if !is_fragmented || file.size() - position < LONGEST_HEADER as u64 => Step::End,
        _ => match next_mark(file, position + 4, b"moof") {
            found if found < file.size() => Step::Broken(found - 4),
            end => Step::Broken(end),
        },
    };
    walk(0..file.size(), step)
}

/// They have only to grow, so a gap means a loss only where they have been counting up.
#[derive(Default)]
struct FragmentNumbers {
    last: u64,
    has_counted: bool,
}

impl FragmentNumbers {
    fn skip_to(&mut self, fragment: &Atom<'_>) -> bool {
        let header = fragment.find(&[b"mfhd"]).and_then(|header| header.bytes(8));
        let number = header.as_deref().and_then(|bytes| bytes.get(4..)).map_or(0, big_endian);
        let has_skipped = self.has_counted && number > self.last + 1;
        *self = Self { last: number, has_counted: number == self.last + 1 };
        has_skipped
    }
}

/// Whether the boxes of an index fill it, and its tables have none of the zeros of a lost sector.
fn is_whole(atom: &Atom<'_>, depth: usize) -> bool {
    const DEEPEST: usize = 6;
    const LARGEST_TABLE: u64 = 4 << 20;
    /// A table of positions or sizes has no reason for so many zeros in a row.
    const ZEROS: [u8; 16] = [0; 16];
    match &atom.name {
        b"moov" | b"trak" | b"mdia" | b"minf" | b"stbl" | b"moof" | b"traf" if depth < DEEPEST => {
            let step = |position| match atom.child_at(position) {
                Some(child) if is_name(&child.name) && is_whole(&child, depth + 1) => {
                    Step::Intact(child.body.end)
                }
                // QuickTime may end a list with four zeros.
                _ if atom.body.end - position <= 8 => Step::End,
                _ => Step::Broken(atom.body.end),
            };
            walk(atom.body.clone(), step).is_none()
        }
        b"stco" | b"co64" | b"stsz" | b"stsc" | b"stts" | b"ctts" => {
            let table = atom.bytes(LARGEST_TABLE).unwrap_or_default();
            !table.get(12..).unwrap_or_default().windows(ZEROS.len()).any(|bytes| bytes == ZEROS)
        }
        _ => true,
    }
}
