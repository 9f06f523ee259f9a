//! Reading one file of a zip, whatever the zip claims about it.

use std::fmt::Display;
use std::io::{self, Read};
use std::sync::Arc;

use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder};

use super::BlobReader;
use crate::base::os::file;
use crate::base::{Error, Result, memory};

pub const ZIP_AGAIN: &str = "make it again with `zip -0 -r`";

/// Entries that claim more than this must prove their size before memory is set aside for them.
const TRUSTED_BYTES: u64 = 16 * file::MIB;

#[derive(Clone)]
pub struct Entry {
    pub archive: Arc<ZipArchive<BlobReader>>,
    pub place: ZipArchiveEntryWayfinder,
    pub method: CompressionMethod,
    pub encrypted: bool,
    /// Whether it is a symbolic link, and so holds only a path.
    pub is_link: bool,
    pub checksum: u32,
}

impl Entry {
    pub fn is_compressed(&self) -> bool {
        self.method != CompressionMethod::STORE
    }

    pub fn vet(&self, limit: u64) -> Result<()> {
        if self.encrypted {
            Err(Error::new("it is protected by a password").remedy(ZIP_AGAIN))
        } else if self.is_compressed() && self.method != CompressionMethod::DEFLATE {
            let cause = format!("it is compressed with method {}, not deflate", self.method);
            Err(Error::new(cause).remedy(ZIP_AGAIN))
        } else if self.place.uncompressed_size_hint() > limit {
            Err(file::too_large(limit))
        } else {
            Ok(())
        }
    }

    pub fn read(&self, limit: u64) -> Result<Vec<u8>> {
        self.vet(limit)?;
        let declared = self.place.uncompressed_size_hint();
        let require_declared = |length: u64| match length {
            length if length == declared => Ok(()),
            length => Err(damaged(format_args!(
                "this entry unpacks to {} than the {declared} bytes that it declares",
                if length > declared { "more" } else { "less" }
            ))),
        };
        if declared > TRUSTED_BYTES {
            require_declared(self.measure(declared + 1)?)?;
        }
        let mut bytes = Vec::new();
        let reserved = bytes.try_reserve_exact(declared as usize + 1);
        reserved.map_err(|_| memory::lacking_for("this file"))?;
        self.packed()?.read_ahead();
        let length = self.unpacked()?.take(declared + 1).read_to_end(&mut bytes);
        require_declared(length.map_err(damaged)? as u64)?;
        if crc32fast::hash(&bytes) != self.checksum {
            return Err(damaged("this entry does not match its checksum"));
        }
        Ok(bytes)
    }

    /// What it really unpacks to, up to `most` bytes, without keeping any of it.
    pub fn measure(&self, most: u64) -> Result<u64> {
        io::copy(&mut self.unpacked()?.take(most), &mut io::sink()).map_err(damaged)
    }

    pub fn head(&self, length: u64) -> Result<Vec<u8>> {
        let mut head = Vec::with_capacity(length as usize);
        self.unpacked()?.take(length).read_to_end(&mut head).map_err(damaged)?;
        Ok(head)
    }

    pub fn packed(&self) -> Result<BlobReader> {
        self.vet(u64::MAX)?;
        let entry = self.archive.get_entry(self.place).map_err(damaged)?;
        let (start, end) = entry.compressed_data_range();
        self.archive.get_ref().window(start, end).ok_or_else(|| damaged("this entry is cut short"))
    }

    fn unpacked(&self) -> Result<Box<dyn Read>> {
        let packed = self.packed()?;
        Ok(match self.is_compressed() {
            true => Box::new(flate2::read::DeflateDecoder::new(packed)),
            false => Box::new(packed),
        })
    }
}

pub fn damaged(cause: impl Display) -> Error {
    Error::new(format_args!("the zip is damaged: {cause}")).remedy("copy it again, or remake it")
}
