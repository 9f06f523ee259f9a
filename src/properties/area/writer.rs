//! Changes one file of values, in the order that lets bionic read it meanwhile without a lock.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use rustix::mm::ProtFlags;

use super::cut_short;
use super::index::Index;
use super::mapping::Mapping;
use super::prop_area::{DIRTY, LONG, MAGIC_AND_VERSION, PropArea, Slot, bytes_of};
use super::prop_area::{header, info, node};
use crate::properties::rules::{self, MAX_VALUE_BYTES};

/// The larger of Android's two sizes, as one context has everything. Only what is used takes
/// memory. Bionic takes all the files of an area to be of one size.
pub const FILE_BYTES: u64 = 1 << 20;

/// What `__system_property_get` gives in place of a long value.
const TOO_LONG: &str = "Must use __system_property_read_callback() to read";

/// Bytes go in with `pwrite`, for which a full file system is an error. Only links and serials are
/// stored through the mapping, each just after it has been read from the file.
pub struct Writer {
    pub area: PropArea,
    mapping: Mapping,
    index: RefCell<Index>,
}

impl Writer {
    /// How a file without properties begins.
    pub fn blank() -> Vec<u8> {
        let used = (header::END - header::DATA) as u32;
        let mut bytes = [bytes_of(&[used, 0]), bytes_of(&MAGIC_AND_VERSION)].concat();
        bytes.resize(header::END as usize, 0);
        bytes
    }

    /// Goes on where the last writer has stopped, even if that was in the middle of a change.
    pub fn resume(file: File) -> io::Result<Self> {
        if file.metadata()?.len() != FILE_BYTES {
            return Err(cut_short());
        }
        let mapping = Mapping::of(&file, FILE_BYTES as usize, ProtFlags::READ | ProtFlags::WRITE)?;
        let area = PropArea::new(file)?;
        let writer = Self { index: Index::of(&area)?.into(), area, mapping };
        let end = writer.end()?;
        for (name, info) in writer.area.list()? {
            let (value, serial) = writer.area.value(info, &name)?;
            if info >= end || writer.find(&name)?.0.info != Some(info) {
                return Err(cut_short());
            }
            if serial & DIRTY != 0 {
                writer.set(&name, &value)?;
            }
        }
        Ok(writer)
    }

    /// `None` for a property that has no place yet.
    pub fn get(&self, name: &str) -> io::Result<Option<String>> {
        self.find(name)?.0.info.map(|info| Ok(self.area.value(info, name)?.0)).transpose()
    }

    /// Fails with `StorageFull` where [`Self::set`] would for lack of room.
    pub fn require_room(&self, name: &str, value: &str) -> io::Result<()> {
        let (slot, _) = self.find(name)?;
        match changeable(&slot, name, value) {
            Some(_) => Ok(()),
            None => self.addition(&slot, name, value).map(drop),
        }
    }

    pub fn set(&self, name: &str, value: &str) -> io::Result<()> {
        let (slot, mut parent) = self.find(name)?;
        if let Some(info) = changeable(&slot, name, value) {
            return self.update(info, name, value);
        }
        let (start, bytes) = self.addition(&slot, name, value)?;
        self.area.file.write_all_at(&bytes, start)?;
        self.mapping.store(header::BYTES_USED, link_to(start + bytes.len() as u64))?;
        self.mapping.store(slot.link, link_to(start))?;
        let mut added = start;
        for word in slot.missing {
            self.index.borrow_mut().add(parent, word, added);
            (parent, added) = (added, added + node::WORD + terminated(word).len() as u64);
        }
        Ok(())
    }

    fn find<'a>(&self, name: &'a str) -> io::Result<(Slot<'a>, u64)> {
        self.index.borrow().find(&self.area, name)
    }

    /// For `properties_serial`: wakes those who wait for any change.
    pub fn count_change(&self) -> io::Result<()> {
        self.mapping.store(header::SERIAL, self.area.word(header::SERIAL)?.wrapping_add(1))?;
        self.mapping.wake(header::SERIAL)
    }

    /// While the serial is odd, readers take the old value from the backup.
    fn update(&self, info: u64, name: &str, value: &str) -> io::Result<()> {
        let (old, serial) = self.area.value(info, name)?;
        if old.len() > MAX_VALUE_BYTES {
            return Err(cut_short());
        }
        self.area.file.write_all_at(&terminated(&old), header::BACKUP)?;
        self.mapping.store(info, serial | DIRTY)?;
        self.area.file.write_all_at(&terminated(value), info + info::VALUE)?;
        let count = (serial | DIRTY).wrapping_add(1) & 0xff_ffff;
        self.mapping.store(info, (value.len() as u32) << 24 | count)?;
        self.mapping.wake(info)
    }

    /// The missing nodes and a `prop_info`, each linked to the next, and where they are to go.
    fn addition(&self, slot: &Slot<'_>, name: &str, value: &str) -> io::Result<(u64, Vec<u8>)> {
        let (start, mut bytes) = (self.end()?, Vec::new());
        for (word, count) in slot.missing.iter().zip(1..) {
            let text = terminated(word);
            let next = link_to(start + (bytes.len() + text.len()) as u64 + node::WORD);
            let (info, children) = if count == slot.missing.len() { (next, 0) } else { (0, next) };
            bytes.extend([bytes_of(&[word.len() as u32, info, 0, 0, children]), text].concat());
        }
        bytes.extend(prop_info(name, value));
        if start + bytes.len() as u64 > FILE_BYTES {
            return Err(io::Error::new(io::ErrorKind::StorageFull, "the area is full"));
        }
        Ok((start, bytes))
    }

    fn end(&self) -> io::Result<u64> {
        let end = header::DATA + u64::from(self.area.word(header::BYTES_USED)?);
        let is_sound = (header::END..=FILE_BYTES).contains(&end) && end.is_multiple_of(4);
        if is_sound { Ok(end) } else { Err(cut_short()) }
    }
}

/// Bionic reads `ro.*` without a look at the serial, so another value takes another `prop_info`.
fn changeable(slot: &Slot<'_>, name: &str, value: &str) -> Option<u64> {
    slot.info.filter(|_| !rules::is_read_only(name) && value.len() <= MAX_VALUE_BYTES)
}

fn prop_info(name: &str, value: &str) -> Vec<u8> {
    let is_long = value.len() > MAX_VALUE_BYTES;
    let (short, flag) = if is_long { (TOO_LONG, LONG) } else { (value, 0) };
    let mut bytes = [bytes_of(&[(short.len() as u32) << 24 | flag]), short.into()].concat();
    let name = terminated(name);
    if is_long {
        bytes.resize(info::LONG_OFFSET as usize, 0);
        bytes.extend(bytes_of(&[info::NAME as u32 + name.len() as u32]));
    }
    bytes.resize(info::NAME as usize, 0);
    bytes.extend(name);
    if is_long {
        bytes.extend(terminated(value));
    }
    bytes
}

/// With a NUL, and as many more as fill the last word.
fn terminated(text: &str) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize((text.len() + 1).next_multiple_of(4), 0);
    bytes
}

fn link_to(position: u64) -> u32 {
    (position - header::DATA) as u32
}
