//! Zip archives. Opening one reads its central directory and nothing else.

use std::fmt::Display;
use std::io::{self, Read};
use std::sync::Arc;

use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use super::findings::Findings;
use super::{Blob, BlobReader, MAX_ENTRIES};
use crate::error::{Error, Result};
use crate::{file, text_file};

/// What the names of all entries may take together.
const MAX_NAME_BYTES: usize = 32 << 20;
/// Entries that claim more than this must prove their size before memory is set aside for them.
const TRUSTED_BYTES: u64 = 16 * file::MIB;

const ZIP_AGAIN: &str = "make it again with `zip -0 -r`";

/// A file in an archive, under a path with `/` between its parts and none at either end.
pub struct Member {
    pub path: String,
    pub blob: Blob,
}

/// The files of an archive, sorted by path.
pub fn index(reader: BlobReader, name: &str, findings: &mut Findings) -> Result<Vec<Member>> {
    let mut members = read_directory(reader, name, findings).map_err(|e| e.in_file(name))?;
    // Tools that update an archive append, so of two equal names the later one counts.
    members.reverse();
    members.sort_by(|a, b| a.path.cmp(&b.path));
    members.dedup_by(|earlier, later| {
        let repeated = earlier.path == later.path;
        if repeated {
            let error = Error::new("the archive holds this name twice, and the last one is used");
            findings.warn(error.in_file(later.blob.name()).remedy(ZIP_AGAIN));
        }
        repeated
    });
    Ok(members)
}

fn read_directory(reader: BlobReader, name: &str, findings: &mut Findings) -> Result<Vec<Member>> {
    let size = reader.size();
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let archive = ZipLocator::new().locate_in_reader(reader, &mut buffer, size).map_err(|_| {
        Error::new("the zip is truncated or damaged: the index at its end is missing")
            .remedy("copy or download it again")
    })?;
    let archive = Arc::new(archive);

    let mut members = Vec::new();
    let (mut count, mut name_bytes, mut packed_bytes, mut odd_names) = (0, 0, 0u64, false);
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry().map_err(damaged)? {
        let raw_path = record.file_path().as_bytes();
        count += 1;
        name_bytes += name.len() + raw_path.len();
        packed_bytes = packed_bytes.saturating_add(record.compressed_size_hint());
        if count > MAX_ENTRIES {
            return Err(too_many_entries());
        } else if name_bytes > MAX_NAME_BYTES {
            return Err(damaged("its names are absurdly long"));
        } else if packed_bytes > size {
            return Err(damaged("its entries claim more bytes than the file has"));
        }
        let typed = text_file::from_bytes(raw_path);
        if typed.ends_with(['/', '\\']) {
            continue;
        }
        let entry = Entry {
            archive: archive.clone(),
            place: record.wayfinder(),
            method: record.compression_method(),
            encrypted: record.flags().is_encrypted(),
            checksum: record.crc32(),
        };
        let path = components(&typed).collect::<Vec<_>>().join("/");
        odd_names |= path != typed;
        members.push(Member { blob: Blob::entry(format!("{name}/{path}"), entry), path });
    }
    if odd_names {
        let cause = "entry names have backslashes or a leading `./` or `/`, so Android misses them";
        findings.remark(Error::new(cause).in_file(name));
    }
    Ok(members)
}

/// The steps of a path written for any system. `..` is a name like any other, so leads nowhere.
pub fn components(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    path.split(['/', '\\']).filter(|step| !matches!(*step, "" | "."))
}

pub fn too_many_entries() -> Error {
    Error::new(format_args!("it holds more than the limit of {MAX_ENTRIES} entries"))
        .remedy("use fewer frames, or a video")
}

fn damaged(cause: impl Display) -> Error {
    Error::new(format_args!("the zip is damaged: {cause}")).remedy("copy it again, or remake it")
}

pub struct Entry {
    archive: Arc<ZipArchive<BlobReader>>,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    encrypted: bool,
    checksum: u32,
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
        let mut bytes = Vec::with_capacity(declared as usize + 1);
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
