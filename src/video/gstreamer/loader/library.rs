//! What a shared library's headers say of how it is loaded.

use std::ffi::CString;
use std::fs::File;
use std::ops::Range;

use object::read::elf::{Dyn, FileHeader, ProgramHeader};
use object::{NativeEndian, ReadCache, ReadRef, elf};
use rustix::fs::{Advice, fadvise};

#[cfg(target_pointer_width = "64")]
type Header = elf::FileHeader64<NativeEndian>;
#[cfg(target_pointer_width = "32")]
type Header = elf::FileHeader32<NativeEndian>;

const PAGE: u64 = 4096;

pub struct Library<'a> {
    data: ReadCache<&'a File>,
    segments: Vec<Segment>,
    /// The data that is only written to relocate it.
    relocated: Option<Range<u64>>,
    dynamic: Vec<(elf::DynamicTag, u64)>,
}

struct Segment {
    address: u64,
    bytes: Range<u64>,
    is_writable: bool,
}

impl<'a> Library<'a> {
    pub fn read(file: &'a File) -> Option<Self> {
        let _ = fadvise(file, 0, None, Advice::Random);
        let data = ReadCache::new(file);
        let headers = Header::parse(&data).ok()?.program_headers(NativeEndian, &data).ok()?;
        let segment = |header: &<Header as FileHeader>::ProgramHeader| {
            let (start, length) = header.file_range(NativeEndian);
            Segment {
                address: word(header.p_vaddr(NativeEndian)),
                bytes: start..start.saturating_add(length),
                is_writable: header.p_flags(NativeEndian).contains(elf::PF_W),
            }
        };
        let loaded = headers.iter().filter(|it| it.p_type(NativeEndian) == elf::PT_LOAD);
        let segments = loaded.map(segment).collect();
        let relocated = headers.iter().find(|it| it.p_type(NativeEndian) == elf::PT_GNU_RELRO);
        let relocated = relocated.map(|it| segment(it).bytes);
        let dynamic = headers.iter().find_map(|it| it.dynamic(NativeEndian, &data).ok()?)?;
        let dynamic =
            dynamic.iter().map(|it| (it.tag(NativeEndian), it.val(NativeEndian))).collect();
        Some(Self { data, segments, relocated, dynamic })
    }

    /// With a search path of its own, the names that it needs may mean other libraries.
    pub fn has_search_path(&self) -> bool {
        self.value(elf::DT_RPATH).or(self.value(elf::DT_RUNPATH)).is_some()
    }

    pub fn needed(&self) -> Vec<CString> {
        let name = |offset: u64| {
            let start = self.place_of(elf::DT_STRTAB)?.checked_add(offset)?;
            CString::new((&self.data).read_bytes_at_until(start..start.checked_add(256)?, 0).ok()?)
                .ok()
        };
        let needed = self.dynamic.iter().filter(|(tag, _)| *tag == elf::DT_NEEDED);
        needed.filter_map(|(_, offset)| name(*offset)).collect()
    }

    /// The bytes that loading it touches even if none of its functions is ever called: the linker's
    /// tables, the data that is relocated, and the code of the constructor that every library has.
    pub fn touched_by_loading(&self) -> Vec<Range<u64>> {
        let end_of = |(table, size)| self.place_of(table)?.checked_add(self.value(size)?);
        let tables = [
            (elf::DT_STRTAB, elf::DT_STRSZ),
            (elf::DT_RELA, elf::DT_RELASZ),
            (elf::DT_REL, elf::DT_RELSZ),
            (elf::DT_JMPREL, elf::DT_PLTRELSZ),
        ];
        let tables = tables.into_iter().filter_map(end_of).max().map(|end| 0..end);
        // That constructor comes after the PLT, whose entries are at most twice as large as their relocations.
        let plt = self.value(elf::DT_PLTRELSZ).unwrap_or(0).min(u32::MAX.into()) * 2;
        let code = self.place_of(elf::DT_INIT).map(|it| it..it.saturating_add(plt + PAGE));
        // The PLT's slots follow it. Other data may be megabytes, of which only the end is cleared.
        let relocated =
            self.relocated.iter().map(|it| it.start..it.end.saturating_add(plt + 2 * PAGE));
        let writable = self.segments.iter().filter(|it| it.is_writable);
        let ends = writable.map(|it| it.bytes.end.saturating_sub(PAGE)..it.bytes.end);
        tables.into_iter().chain(code).chain(relocated).chain(ends).collect()
    }

    fn value(&self, tag: elf::DynamicTag) -> Option<u64> {
        self.dynamic.iter().find(|it| it.0 == tag).map(|it| it.1)
    }

    /// Where in the file the address lies that this tag gives.
    fn place_of(&self, tag: elf::DynamicTag) -> Option<u64> {
        let address = self.value(tag)?;
        self.segments.iter().find_map(|segment| {
            let place = segment.bytes.start.checked_add(address.checked_sub(segment.address)?)?;
            segment.bytes.contains(&place).then_some(place)
        })
    }
}

fn word(word: impl Into<u64>) -> u64 {
    word.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_a_program_needs_and_nothing_from_other_files() {
        let file = File::open(std::env::current_exe().unwrap()).unwrap();
        let library = Library::read(&file).unwrap();
        assert!(library.needed().iter().any(|name| name.as_bytes().starts_with(b"libc.")));
        let touched = library.touched_by_loading();
        let bytes: u64 = touched.iter().map(|it| it.end - it.start).sum();
        assert!(touched.len() >= 3 && bytes < file.metadata().unwrap().len() / 2, "{touched:?}");
        assert!(Library::read(&File::open(file!()).unwrap()).is_none());
    }
}
