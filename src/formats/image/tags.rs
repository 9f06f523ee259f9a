//! The first directory of tags in a TIFF, which is the form of EXIF data too.

use crate::formats::bytes::{big_endian, little_endian};

pub struct Directory<'a> {
    tiff: &'a [u8],
    big_endian: bool,
}

const LONG: u32 = 4;

impl<'a> Directory<'a> {
    pub fn of(tiff: &'a [u8]) -> Option<Self> {
        match tiff.get(..4)? {
            b"MM\0*" => Some(Self { tiff, big_endian: true }),
            b"II*\0" => Some(Self { tiff, big_endian: false }),
            _ => None,
        }
    }

    /// The value of a tag that has just one.
    pub fn number(&self, tag: u16) -> Option<u32> {
        let entry = self.entry(tag)?;
        self.read(entry + 8, if self.read(entry + 2, 2)? == LONG { 4 } else { 2 })
    }

    /// In a copy of the file, makes this the one value of a tag, if it has that tag.
    pub fn set(&self, copy: &mut [u8], tag: u16, value: u32) {
        let Some(entry) = self.entry(tag) else { return };
        for (at, width, number) in [(2, 2, LONG), (4, 4, 1), (8, 4, value)] {
            let field = &mut copy[entry + at..][..width];
            field.copy_from_slice(&number.to_le_bytes()[..width]);
            if self.big_endian {
                field.reverse();
            }
        }
    }

    /// Where the tag's 12 bytes start.
    fn entry(&self, tag: u16) -> Option<usize> {
        let start = self.read(4, 4)? as usize;
        let entries = (0..self.read(start, 2)? as usize).map(|index| start + 2 + index * 12);
        let mut whole = entries.take_while(|entry| entry + 12 <= self.tiff.len());
        whole.find(|&entry| self.read(entry, 2) == Some(tag.into()))
    }

    fn read(&self, at: usize, width: usize) -> Option<u32> {
        let bytes = self.tiff.get(at..)?.get(..width)?;
        Some(if self.big_endian { big_endian(bytes) } else { little_endian(bytes) } as u32)
    }
}
