//! The bytes of one file, on disk or inside an archive.

mod reader;
pub mod zip_entry;

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

pub use self::reader::BlobReader;
use self::zip_entry::Entry;
use super::bytes::checksum_of;
use crate::base::os::file;
use crate::base::{Result, lock};

/// A file that has not been read yet. One in an archive holds that open, and so outlives its path.
#[derive(Clone)]
pub struct Blob(Arc<Named>);

struct Named {
    name: Box<str>,
    source: Source,
    /// What a compressed entry has unpacked to, while any reader is still open.
    unpacked: Mutex<Weak<Vec<u8>>>,
}

enum Source {
    File(PathBuf),
    Entry(Entry),
    Memory(Vec<u8>),
}

impl Blob {
    /// The most that is ever unpacked into memory.
    pub const MAX_BYTES: u64 = 256 * file::MIB;

    pub fn file(path: &Path) -> Self {
        Self::link(path, path.into())
    }

    /// It goes by the name of `path`, and is read from `target`.
    pub fn link(path: &Path, target: PathBuf) -> Self {
        Self::new(path.to_string_lossy().into(), Source::File(target))
    }

    pub fn memory(name: &str, bytes: Vec<u8>) -> Self {
        Self::new(name.into(), Source::Memory(bytes))
    }

    pub fn entry(name: String, entry: Entry) -> Self {
        Self::new(name.into(), Source::Entry(entry))
    }

    fn new(name: Box<str>, source: Source) -> Self {
        Self(Arc::new(Named { name, source, unpacked: Mutex::default() }))
    }

    /// For messages: a path, which runs on into the archive.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The last part of the name.
    pub fn file_name(&self) -> &str {
        self.name().rsplit('/').next().unwrap_or_default()
    }

    /// The file name before and after its last dot.
    pub fn stem_and_extension(&self) -> (&str, &str) {
        self.file_name().rsplit_once('.').unwrap_or((self.file_name(), ""))
    }

    /// `None` inside an archive.
    pub fn path(&self) -> Option<&Path> {
        match &self.0.source {
            Source::File(path) => Some(path),
            Source::Entry(_) | Source::Memory(_) => None,
        }
    }

    pub fn is_compressed(&self) -> bool {
        matches!(&self.0.source, Source::Entry(entry) if entry.is_compressed())
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        self.read_up_to(Self::MAX_BYTES)
    }

    /// Reads it all, or refuses if that is more than `limit` bytes.
    pub fn read_up_to(&self, limit: u64) -> Result<Vec<u8>> {
        self.named(match &self.0.source {
            Source::Entry(entry) => entry.read(limit),
            Source::Memory(bytes) => Ok(bytes.clone()),
            Source::File(path) => file::open(path)
                .and_then(|file| file::read_up_to(file, limit))
                .map_err(file::unreadable)
                .and_then(|bytes| bytes.ok_or_else(|| file::too_large(limit))),
        })
    }

    /// Enough of its start to tell what it is.
    pub fn head(&self) -> Result<Vec<u8>> {
        const LENGTH: u64 = 1024;
        self.named(match &self.0.source {
            Source::Entry(entry) => entry.head(LENGTH),
            Source::Memory(bytes) => Ok(bytes.iter().take(LENGTH as usize).copied().collect()),
            Source::File(path) => {
                let mut head = Vec::with_capacity(LENGTH as usize);
                let read = file::open(path).and_then(|f| f.take(LENGTH).read_to_end(&mut head));
                read.map(|_| head).map_err(file::unreadable)
            }
        })
    }

    /// Reads in place, whatever the size. Only a compressed entry is unpacked into memory first.
    pub fn open(&self) -> Result<BlobReader> {
        self.named(match &self.0.source {
            Source::Entry(entry) if entry.is_compressed() => self.unpack(entry),
            Source::Entry(entry) => entry.packed(),
            Source::Memory(bytes) => Ok(BlobReader::of_memory(bytes.clone())),
            Source::File(path) => {
                file::open(path).and_then(BlobReader::of_file).map_err(file::unreadable)
            }
        })
    }

    /// The passes of a looping video overlap, and so share one copy.
    fn unpack(&self, entry: &Entry) -> Result<BlobReader> {
        let mut unpacked = lock(&self.0.unpacked);
        let bytes = match unpacked.upgrade() {
            Some(bytes) => bytes,
            None => Arc::new(entry.read(Self::MAX_BYTES)?),
        };
        *unpacked = Arc::downgrade(&bytes);
        Ok(BlobReader::of_memory(bytes))
    }

    /// Refuses what really holds more than [`Self::MAX_BYTES`], whatever an archive declares.
    pub fn require_within_limit(&self) -> Result<()> {
        let size = match &self.0.source {
            Source::Entry(entry) => entry.measure(Self::MAX_BYTES + 1).ok(),
            Source::Memory(_) => None,
            Source::File(path) => path.metadata().ok().map(|metadata| metadata.len()),
        };
        if size.is_some_and(|size| size > Self::MAX_BYTES) {
            return self.named(Err(file::too_large(Self::MAX_BYTES)));
        }
        Ok(())
    }

    /// For one that is read in place, which does not test its checksum. This reads all of it.
    pub fn fails_checksum(&self) -> bool {
        let Source::Entry(entry) = &self.0.source else { return false };
        let differs =
            |bytes: BlobReader| checksum_of(&bytes, 0..bytes.size()) != Some(entry.checksum);
        !entry.is_compressed() && entry.packed().is_ok_and(differs)
    }

    /// Refuses an entry that the archive's index alone shows [`Self::read`] will refuse.
    pub fn vet(&self) -> Result<()> {
        match &self.0.source {
            Source::Entry(entry) => self.named(entry.vet(Self::MAX_BYTES)),
            Source::File(_) | Source::Memory(_) => Ok(()),
        }
    }

    fn named<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.in_file(self.name()))
    }
}

impl fmt::Debug for Blob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Blob").field(&self.name()).finish()
    }
}
