//! Reads one file of values: bionic's `prop_area`, which another process may be changing.
//!
//! It is a trie of the words between a name's dots, whose siblings form a binary tree. A node links
//! to a `prop_info`, which has a serial, the value and the whole name. All is read with `pread`, so
//! that a file that is cut short is an error and not a signal.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{self, fence};
use std::time::Duration;

use super::{cut_short, damaged};
use crate::properties::rules::{self, MAX_NAME_BYTES, MAX_STRING_BYTES, MAX_VALUE_BYTES};

/// Positions in the file.
pub mod header {
    pub const BYTES_USED: u64 = 0;
    pub const SERIAL: u64 = 4;
    pub const MAGIC: u64 = 8;
    /// The root node. Links count from here.
    pub const DATA: u64 = 128;
    /// Has the old value while a serial is odd, since Android 11.
    pub const BACKUP: u64 = DATA + super::node::WORD;
    pub const END: u64 = BACKUP + super::MAX_VALUE_BYTES as u64 + 1;
}

/// Positions in a node, which begins with the length of its word.
pub mod node {
    pub const INFO: u64 = 4;
    pub const LEFT: u64 = 8;
    pub const RIGHT: u64 = 12;
    pub const CHILDREN: u64 = 16;
    pub const WORD: u64 = 20;
}

/// Positions in a `prop_info`, which begins with its serial.
pub mod info {
    pub const VALUE: u64 = 4;
    /// How far on a long value is.
    pub const LONG_OFFSET: u64 = 60;
    pub const NAME: u64 = 96;
}

pub const MAGIC_AND_VERSION: [u32; 2] = [0x504f_5250, 0xfc6e_d0ab];

/// In a property's serial, whose top byte is the length of the value.
pub const DIRTY: u32 = 1;
pub const LONG: u32 = 1 << 16;

const ATTEMPTS: u32 = 50;

pub struct PropArea {
    pub file: File,
}

/// Where the search for a name has ended.
pub struct Slot<'a> {
    /// The position of the link that leads to the property, or would have to.
    pub link: u64,
    /// The words that have no node yet.
    pub missing: Vec<&'a str>,
    pub info: Option<u64>,
}

impl PropArea {
    pub fn new(file: File) -> io::Result<Self> {
        let area = Self { file };
        match [area.word(header::MAGIC)?, area.word(header::MAGIC + 4)?] {
            MAGIC_AND_VERSION => Ok(area),
            _ => Err(damaged("it is damaged, or is no file of properties")),
        }
    }

    /// The value and its serial.
    pub fn get(&self, name: &str) -> io::Result<Option<(String, u32)>> {
        self.find(name)?.info.map(|info| self.value(info, name)).transpose()
    }

    pub fn find<'a>(&self, name: &'a str) -> io::Result<Slot<'a>> {
        let (mut parent, mut visited) = (header::DATA, HashSet::new());
        for (depth, word) in name.split('.').enumerate() {
            let mut link = parent + node::CHILDREN;
            parent = loop {
                let Some(node) = self.visit(link, &mut visited)? else {
                    let missing = name.split('.').skip(depth).collect();
                    return Ok(Slot { link, missing, info: None });
                };
                match self.compare(word, node)? {
                    Ordering::Less => link = node + node::LEFT,
                    Ordering::Greater => link = node + node::RIGHT,
                    Ordering::Equal => break node,
                }
            };
        }
        let link = parent + node::INFO;
        Ok(Slot { link, missing: Vec::new(), info: self.follow(link)? })
    }

    /// Every property's name, and the position of its `prop_info`.
    pub fn list(&self) -> io::Result<Vec<(String, u64)>> {
        let (mut found, mut ahead, mut visited) = (Vec::new(), vec![header::DATA], HashSet::new());
        while let Some(node) = ahead.pop() {
            if let Some(info) = self.follow(node + node::INFO)? {
                found.push((self.text(info + info::NAME, MAX_STRING_BYTES)?, info));
            }
            for link in [node::LEFT, node::RIGHT, node::CHILDREN] {
                ahead.extend(self.visit(node + link, &mut visited)?);
            }
        }
        Ok(found)
    }

    /// A value is whole if its serial is the same before and after.
    pub fn value(&self, info: u64, name: &str) -> io::Result<(String, u32)> {
        for _ in 0..ATTEMPTS {
            let serial = self.word(info)?;
            // The serial of any other property counts through that bit.
            if rules::is_read_only(name) && serial & LONG != 0 {
                let start = info + u64::from(self.word(info + info::LONG_OFFSET)?);
                return Ok((self.text(start, MAX_STRING_BYTES)?, serial));
            }
            let start = match serial & DIRTY {
                0 => info + info::VALUE,
                _ if self.has_backup()? => header::BACKUP,
                _ => {
                    std::thread::sleep(Duration::from_micros(100));
                    continue;
                }
            };
            let mut value = [0; MAX_VALUE_BYTES];
            self.read(start, &mut value)?;
            if self.word(info)? == serial {
                let value = value.get(..(serial >> 24) as usize).ok_or_else(cut_short)?;
                return Ok((String::from_utf8_lossy(value).into_owned(), serial));
            }
        }
        Err(damaged(&format!("{name} is in the middle of a change that does not end")))
    }

    pub fn word(&self, position: u64) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.read(position, &mut bytes).map(|()| u32::from_ne_bytes(bytes))
    }

    /// Without one, the first node comes straight after the root.
    fn has_backup(&self) -> io::Result<bool> {
        Ok(self.follow(header::DATA + node::CHILDREN)? != Some(header::BACKUP))
    }

    /// Shorter words come first.
    pub fn compare(&self, word: &str, node: u64) -> io::Result<Ordering> {
        let by_length = word.len().cmp(&(self.word(node)? as usize));
        if by_length.is_ne() {
            return Ok(by_length);
        }
        let mut theirs = vec![0; word.len()];
        self.read(node + node::WORD, &mut theirs)?;
        Ok(word.as_bytes().cmp(&theirs))
    }

    pub fn visit(&self, link: u64, visited: &mut HashSet<u64>) -> io::Result<Option<u64>> {
        match self.follow(link)? {
            Some(node) if !visited.insert(node) => Err(damaged("its links run in a circle")),
            node => Ok(node),
        }
    }

    pub fn follow(&self, link: u64) -> io::Result<Option<u64>> {
        if self.word(link)? == 0 {
            return Ok(None);
        }
        // The kernel may copy byte by byte, and so have caught a part of the link as it was made.
        Ok(Some(header::DATA + u64::from(self.word(link)?)))
    }

    /// What comes before the next NUL.
    pub fn text(&self, start: u64, limit: usize) -> io::Result<String> {
        let (mut text, mut piece) = (Vec::new(), [0; MAX_NAME_BYTES + 1]);
        while text.len() <= limit {
            let length = self.file.read_at(&mut piece, start + text.len() as u64)?;
            let end = piece[..length].iter().position(|&byte| byte == 0);
            text.extend(&piece[..end.unwrap_or(length)]);
            match (end, length) {
                (Some(_), _) => return Ok(String::from_utf8_lossy(&text).into_owned()),
                (None, 0) => break,
                (None, _) => {}
            }
        }
        Err(cut_short())
    }

    fn read(&self, position: u64, bytes: &mut [u8]) -> io::Result<()> {
        let outcome = self.file.read_exact_at(bytes, position);
        // A system call does not order reads against another processor's writes.
        fence(atomic::Ordering::Acquire);
        outcome
            .map_err(|it| if it.kind() == io::ErrorKind::UnexpectedEof { cut_short() } else { it })
    }
}

pub fn bytes_of(words: &[u32]) -> Vec<u8> {
    bytemuck::cast_slice(words).to_vec()
}
