//! Zip archives. Opening one reads its central directory and nothing else.

use std::sync::Arc;

use rawzip::ZipLocator;
use rawzip::extra_fields::{ExtraFieldId, ExtraFields};

use super::code_page::{self, CodePage};
use super::findings::Findings;
use super::{EASYSPLASH_MANIFEST, MAX_ENTRIES, components, links};
use crate::base::{Error, Result};
use crate::formats::blob::zip_entry::{Entry, ZIP_AGAIN, damaged};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::text_file;

/// What the names of all entries may take together.
const MAX_NAME_BYTES: usize = 32 << 20;

/// A file in an archive, under a path with `/` between its parts and none at either end.
pub struct Member {
    pub path: String,
    pub blob: Blob,
}

/// The files of an archive, sorted by path.
pub fn index(reader: BlobReader, name: &str, findings: &mut Findings) -> Result<Vec<Member>> {
    let records = read_directory(reader, name).map_err(|error| error.in_file(name))?;
    let mut members = named(records, name, findings);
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

/// An entry whose path is still bytes.
struct Record {
    path: Vec<u8>,
    /// The path, if the archive says what characters it has.
    unicode: Option<String>,
    entry: Entry,
}

fn read_directory(reader: BlobReader, name: &str) -> Result<Vec<Record>> {
    let size = reader.size();
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let archive = ZipLocator::new().locate_in_reader(reader, &mut buffer, size).map_err(|_| {
        Error::new("the zip is truncated or damaged: the index at its end is missing")
            .remedy("copy or download it again")
    })?;
    let archive = Arc::new(archive);

    let mut all = Vec::new();
    let (mut name_bytes, mut packed_bytes) = (0, 0u64);
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry().map_err(damaged)? {
        let raw_path = record.file_path().as_bytes();
        let unicode = match record.flags().is_utf8() {
            true => str::from_utf8(raw_path).ok(),
            false => unicode_path(record.extra_fields(), raw_path),
        };
        name_bytes += name.len() + raw_path.len().max(unicode.map_or(0, str::len));
        packed_bytes = packed_bytes.saturating_add(record.compressed_size_hint());
        if all.len() == MAX_ENTRIES {
            return Err(too_many_entries());
        } else if name_bytes > MAX_NAME_BYTES {
            return Err(damaged("its names are absurdly long"));
        } else if packed_bytes > size {
            return Err(damaged("its entries claim more bytes than the file has"));
        }
        let entry = Entry {
            archive: archive.clone(),
            place: record.wayfinder(),
            method: record.compression_method(),
            encrypted: record.flags().is_encrypted(),
            is_link: record.mode().is_symlink(),
            checksum: record.crc32(),
        };
        all.push(Record { path: raw_path.into(), unicode: unicode.map(str::to_owned), entry });
    }
    Ok(all)
}

/// Info-ZIP's second name. Its checksum tells when the entry was renamed by a tool that ignores it.
fn unicode_path<'a>(mut fields: ExtraFields<'a>, raw_path: &[u8]) -> Option<&'a str> {
    let (_, field) = fields.find(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH)?;
    let (checksum, path) = field.strip_prefix(&[1])?.split_first_chunk()?;
    let is_current = u32::from_le_bytes(*checksum) == crc32fast::hash(raw_path);
    str::from_utf8(path).ok().filter(|path| is_current && !path.is_empty())
}

fn code_page_of(records: &[Record], name: &str, findings: &mut Findings) -> CodePage {
    let is_ascii = |it: &Record| it.path.is_ascii() && it.unicode.iter().all(|it| it.is_ascii());
    if records.iter().all(is_ascii) {
        return CodePage::Usual;
    }
    let text_of = |wanted: &str| {
        let is_wanted = |record: &&Record| {
            let file = record.path.rsplit(|byte| b"/\\".contains(byte)).next().unwrap_or_default();
            file.to_ascii_lowercase().starts_with(wanted.as_bytes())
        };
        let nearest = records.iter().filter(is_wanted).min_by_key(|record| record.path.len())?;
        nearest.entry.read(text_file::MAX_BYTES).ok()
    };
    let desc = text_of("desc.txt");
    let paths = || records.iter().map(|record| &*record.path);
    if desc.as_ref().is_some_and(|desc| code_page::differ_in_bytes(paths(), desc)) {
        let cause =
            "desc.txt and the entry names differ in their encoding, so Android misses parts";
        findings.remark(Error::new(cause).in_file(name));
    }
    let unknown = records.iter().filter(|record| record.unicode.is_none() && !is_ascii(record));
    let unknown: Vec<_> = unknown.map(|record| &*record.path).collect();
    let text = desc.or_else(|| text_of(EASYSPLASH_MANIFEST)).filter(|_| !unknown.is_empty());
    text.map_or(CodePage::Usual, |text| code_page::of_paths(&unknown, &text))
}

fn named(records: Vec<Record>, name: &str, findings: &mut Findings) -> Vec<Member> {
    let page = code_page_of(&records, name, findings);
    let (mut entries, mut odd_names) = (Vec::new(), false);
    for Record { path, unicode, entry } in records {
        let typed = unicode.unwrap_or_else(|| page.decode(&path));
        if typed.ends_with(['/', '\\']) {
            continue;
        }
        let path = components(&typed).collect::<Vec<_>>().join("/");
        odd_names |= path != typed;
        entries.push((path, entry));
    }
    if odd_names {
        let cause = "entry names have backslashes or a leading `./` or `/`, so Android misses them";
        findings.remark(Error::new(cause).in_file(name));
    }
    let member =
        |(path, entry)| Member { blob: Blob::entry(format!("{name}/{path}"), entry), path };
    let entries = match entries.iter().any(|(_, entry)| entry.is_link) {
        true => links::resolve(entries, name, MAX_NAME_BYTES, findings),
        false => entries,
    };
    entries.into_iter().map(member).collect()
}

pub fn too_many_entries() -> Error {
    Error::new(format_args!("it holds more than the limit of {MAX_ENTRIES} entries"))
        .remedy("use fewer frames, or a video")
}
