//! A file as a demuxer is to see it: ranges of the real one, and bytes of our own between them.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use rawzip::ReaderAt;
use symphonia::core::io::MediaSource;

use crate::base::os::file;
use crate::formats::blob::BlobReader;

pub struct View {
    file: BlobReader,
    /// Each with the position at which it starts.
    pieces: Vec<(u64, Piece)>,
    size: u64,
    position: u64,
    is_seekable: bool,
}

enum Piece {
    Kept(Range<u64>),
    Inserted(Vec<u8>),
}

impl View {
    pub fn empty(file: &BlobReader) -> Self {
        Self { file: file.clone(), pieces: Vec::new(), size: 0, position: 0, is_seekable: true }
    }

    /// Keeps the demuxer from looking for an index at the end, which may be missing.
    pub fn front_to_back(self) -> Self {
        Self { is_seekable: false, ..self }
    }

    /// Adds as much of the range as the file has.
    pub fn keep(self, range: Range<u64>) -> Self {
        let end = range.end.min(self.file.size());
        self.with(end.saturating_sub(range.start), Piece::Kept(range.start..end))
    }

    pub fn insert(self, bytes: &[&[u8]]) -> Self {
        let bytes = bytes.concat();
        self.with(bytes.len() as u64, Piece::Inserted(bytes))
    }

    fn with(mut self, length: u64, piece: Piece) -> Self {
        self.pieces.push((self.size, piece));
        self.size += length;
        self
    }
}

impl Read for View {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let current = self.pieces.iter().rfind(|(start, _)| *start <= self.position);
        let Some((start, piece)) = current.filter(|_| self.position < self.size) else {
            return Ok(0);
        };
        let offset = self.position - start;
        let count = match piece {
            Piece::Inserted(bytes) => bytes.read_at(buffer, offset)?,
            Piece::Kept(range) => {
                let count = (range.end - range.start - offset).min(buffer.len() as u64);
                self.file.read_at(&mut buffer[..count as usize], range.start + offset)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for View {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = file::position_after(to, self.position, self.size)?;
        Ok(self.position)
    }
}

impl MediaSource for View {
    fn is_seekable(&self) -> bool {
        self.is_seekable
    }

    fn byte_len(&self) -> Option<u64> {
        self.is_seekable.then_some(self.size)
    }
}
