//! Reads a blob in place.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use rawzip::ReaderAt;

use crate::base::os::file;
use crate::base::startup::read_ahead;

/// A window on a file or on memory, with a position of its own.
#[derive(Clone)]
pub struct BlobReader {
    store: Store,
    start: u64,
    size: u64,
    position: u64,
}

#[derive(Clone)]
enum Store {
    File(Arc<File>),
    Memory(Arc<Vec<u8>>),
}

impl BlobReader {
    pub fn of_file(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        Ok(Self { store: Store::File(Arc::new(file)), start: 0, size, position: 0 })
    }

    pub fn of_memory(bytes: impl Into<Arc<Vec<u8>>>) -> Self {
        let bytes = bytes.into();
        Self { size: bytes.len() as u64, store: Store::Memory(bytes), start: 0, position: 0 }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// For one that is about to be read whole. Left alone, the kernel begins with small requests.
    pub(super) fn read_ahead(&self) {
        if let Store::File(file) = &self.store {
            read_ahead::part_of(file, self.start..self.start + self.size);
        }
    }

    /// `None` if it would reach outside of this one.
    pub(super) fn window(&self, start: u64, end: u64) -> Option<Self> {
        (start <= end && end <= self.size).then(|| Self {
            store: self.store.clone(),
            start: self.start + start,
            size: end - start,
            position: 0,
        })
    }
}

impl ReaderAt for BlobReader {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let length = self.size.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..length];
        match &self.store {
            _ if length == 0 => Ok(0),
            Store::File(file) => FileExt::read_at(&**file, buffer, self.start + offset),
            Store::Memory(bytes) => bytes.read_at(buffer, self.start + offset),
        }
    }
}

impl Read for BlobReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.read_at(buffer, self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for BlobReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = file::position_after(to, self.position, self.size)?;
        Ok(self.position)
    }
}
