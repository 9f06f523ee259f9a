//! Walks the boxes of an MP4, which QuickTime calls atoms. Positions have 64 bits on any processor.

use std::ops::Range;

use rawzip::ReaderAt;

use super::blob::BlobReader;
use super::bytes::{big_endian, bytes_at, start_of};

/// The most sibling boxes that are read from a file at one level, as each costs a system call.
pub const MOST_BOXES: usize = 256;
/// A size, a name, and a second size of 64 bits if the first is 1.
pub const LONGEST_HEADER: usize = 16;

pub struct Header {
    pub name: [u8; 4],
    /// The length of the header itself.
    pub length: u64,
    /// The size of the whole box, or `None` if it reaches to the end of its parent.
    pub size: Option<u64>,
}

#[derive(Clone)]
pub struct Atom<'a> {
    source: Source<'a>,
    pub name: [u8; 4],
    pub start: u64,
    pub body: Range<u64>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    File(&'a BlobReader),
    Memory(&'a [u8]),
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (length, size) = match big_endian(bytes.get(..4)?) {
            0 => (8, None),
            1 => (16, Some(big_endian(bytes.get(8..16)?))),
            size => (8, Some(size)),
        };
        Some(Self { name: *bytes.get(4..)?.first_chunk()?, length, size })
    }
}

impl<'a> Atom<'a> {
    /// The parent of a file's top-level boxes. The file may be truncated, so the last box at any
    /// level may reach past the end of its parent.
    pub fn of_file(file: &'a BlobReader) -> Self {
        Self { source: Source::File(file), name: [0; 4], start: 0, body: 0..file.size() }
    }

    /// The parent of the boxes in `bytes`. Only whole boxes are found, so each can index `bytes`.
    pub fn of_bytes(bytes: &'a [u8]) -> Self {
        Self { source: Source::Memory(bytes), name: [0; 4], start: 0, body: 0..bytes.len() as u64 }
    }

    /// Reads a header only when its box is asked for, because it may lie far away on a slow disk.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<'a> {
        let (parent, mut start) = (self.clone(), self.body.start);
        let most = if let Source::File(_) = self.source { MOST_BOXES } else { usize::MAX };
        let next = move || {
            let child = parent.child_at(start)?;
            start = child.body.end;
            Some(child)
        };
        std::iter::from_fn(next).take(most)
    }

    /// The first box at the end of a path of names.
    pub fn find(&self, path: &[&[u8; 4]]) -> Option<Self> {
        let child =
            |parent: Self, name: &&[u8; 4]| parent.children().find(|atom| atom.name == **name);
        path.iter().try_fold(self.clone(), child)
    }

    /// Whether playing needs this top-level box. Phones append data that is no box at all.
    pub fn is_essential(&self) -> bool {
        matches!(&self.name, b"moov" | b"mdat" | b"moof")
    }

    /// The first `most` bytes of the body.
    pub fn bytes(&self, most: u64) -> Option<Vec<u8>> {
        start_of(&self.source, &self.body, most)
    }

    /// The 32 bits at an offset in the body.
    pub fn number(&self, offset: u64) -> Option<u32> {
        bytes_at(&self.source, self.body.start + offset).map(u32::from_be_bytes)
    }

    /// The box that starts at this position in the body.
    pub fn child_at(&self, start: u64) -> Option<Self> {
        if start >= self.body.end {
            return None;
        }
        let mut bytes = [0; LONGEST_HEADER];
        let count = self.source.read_at(&mut bytes, start).ok()?;
        let Header { name, length, size } = Header::parse(&bytes[..count])?;
        // A size that overflows reaches past the end of any file.
        let end = size.map_or(self.body.end, |size| start.saturating_add(size));
        let must_be_whole = matches!(self.source, Source::Memory(_));
        if end < start + length || must_be_whole && end > self.body.end {
            return None;
        }
        Some(Self { source: self.source, name, start, body: start + length..end })
    }
}

impl ReaderAt for Source<'_> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> std::io::Result<usize> {
        match self {
            Self::File(file) => file.read_at(buffer, offset),
            Self::Memory(bytes) => bytes.read_at(buffer, offset),
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// The header of a box with a 64-bit size.
    pub fn long_header(name: &[u8; 4], size: u64) -> Vec<u8> {
        [&1u32.to_be_bytes()[..], name, &size.to_be_bytes()].concat()
    }

    #[test]
    fn every_form_of_size_is_read_and_only_a_file_may_be_truncated() {
        let bodies = |top: Atom<'_>| -> Vec<_> {
            top.children().skip(1).map(|atom| (atom.body.start, atom.body.end)).collect()
        };
        let long = |size| [long_header(b"mdat", size), b"\0\0\0\0moov1234".to_vec()].concat();
        let cases: [(_, &[_], _); 7] = [
            (long(16), &[(24, 24), (32, 36)], true),
            (long(28), &[(24, 36)], true),
            (long(15), &[], true),
            (long(16)[..15].to_vec(), &[], true),
            (b"\0\0\0\x07mdat".to_vec(), &[], true),
            // Cut to 32 bits, this size would fit.
            (long((1 << 32) + 16), &[(24, (1 << 32) + 24)], false),
            (long(u64::MAX), &[(24, u64::MAX)], false),
        ];
        for (rest, expected, is_whole) in cases {
            let bytes = [&b"\0\0\0\x08free"[..], &rest].concat();
            assert_eq!(bodies(Atom::of_bytes(&bytes)), if is_whole { expected } else { &[] });
            assert_eq!(bodies(Atom::of_file(&BlobReader::of_memory(bytes))), expected);
        }
    }
}
