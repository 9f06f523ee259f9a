//! The zip as Android wants it: stored, and with nothing in it that varies from run to run.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::clip::Clip;
use crate::base::Result;
use crate::base::os::file::position_after;
use crate::formats::animation::{self, MAX_ENTRIES};
use crate::formats::blob::BlobReader;
use crate::tools::output::{Inputs, Staged};

pub struct Archive {
    zip: ZipWriter<FailsOnce>,
    staged: Staged,
    entries: usize,
}

impl Archive {
    pub fn create(path: &Path, inputs: &Inputs) -> Result<Self> {
        let (staged, file) = Staged::file(path, inputs)?;
        let file = FailsOnce { file: Some(BufWriter::new(file)), position: 0, length: 0 };
        Ok(Self { zip: ZipWriter::new(file), staged, entries: 0 })
    }

    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.copy(name, bytes, bytes.len() as u64)
    }

    pub fn add_stream(&mut self, name: &str, reader: BlobReader) -> Result<()> {
        let size = reader.size();
        self.copy(name, reader, size)
    }

    pub fn add_clip(&mut self, name: &str, clip: Clip) -> Result<()> {
        let wav = match clip {
            Clip::Copied(reader) => return self.add_stream(name, reader),
            Clip::Made(wav) => wav,
        };
        let (content, size) = wav.finish().map_err(|error| self.staged.unwritable(error))?;
        self.copy(name, content, size)
    }

    pub fn scratch_file(&self) -> io::Result<File> {
        self.staged.scratch_file()
    }

    fn copy(&mut self, name: &str, mut content: impl Read, size: u64) -> Result<()> {
        self.entries += 1;
        if self.entries > MAX_ENTRIES {
            return Err(animation::too_many_entries());
        }
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .last_modified_time(DateTime::DEFAULT)
            .unix_permissions(0o644)
            .large_file(size >= u64::from(u32::MAX));
        self.zip.start_file(name, options).map_err(|error| self.staged.unwritable(error))?;
        io::copy(&mut content, &mut self.zip).map_err(|error| self.staged.unwritable(error))?;
        Ok(())
    }

    /// Publishes it, and returns its size.
    pub fn finish(self) -> Result<u64> {
        let mut file = self.zip.finish().map_err(|error| self.staged.unwritable(error))?;
        file.flush().map_err(|error| self.staged.unwritable(error))?;
        self.staged.publish().map(|()| file.length)
    }
}

/// Swallows everything after its first error. A `ZipWriter` that is dropped writes its directory,
/// and would print a second complaint about a full disk.
struct FailsOnce {
    file: Option<BufWriter<File>>,
    position: u64,
    length: u64,
}

impl FailsOnce {
    fn attempt(
        &mut self,
        act: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> io::Result<()> {
        self.file.as_mut().map_or(Ok(()), act).inspect_err(|_| self.file = None)
    }
}

impl Write for FailsOnce {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes))?;
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}

impl Seek for FailsOnce {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = position_after(to, self.position, self.length)?;
        self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop))?;
        self.position = position;
        Ok(position)
    }
}
