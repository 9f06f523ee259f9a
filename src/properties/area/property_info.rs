//! The file `property_info`: a trie that gives each name its context, and so its file of values.
//!
//! It is made of 32-bit words, and of strings that end in a NUL. It is written once.

use std::ffi::CStr;
use std::fs::File;
use std::io::{self, Read};

use super::prop_area::bytes_of;
use super::{cut_short, damaged};

/// A phone's has about a hundredth of this.
const MAX_BYTES: u64 = 16 << 20;
const VERSION: u32 = 1;
const NO_CONTEXT: u32 = u32::MAX;

// The words of the header.
const OLDEST_READER: u32 = 1;
const SIZE: u32 = 2;
const CONTEXTS: u32 = 3;
const ROOT: u32 = 5;

// The words of a node. Each list is a count, and then the position of an array of positions.
const ENTRY: u32 = 0;
const CHILDREN: u32 = 1;
const PREFIXES: u32 = 3;
const EXACT_MATCHES: u32 = 5;

// The words of an entry.
const NAME: u32 = 0;
const CONTEXT: u32 = 2;

#[derive(Debug)]
pub struct PropertyInfo(Vec<u8>);

impl PropertyInfo {
    pub fn read(file: &File) -> io::Result<Self> {
        let mut info = Self(Vec::new());
        file.take(MAX_BYTES).read_to_end(&mut info.0)?;
        if info.word(0, SIZE)? as usize != info.0.len() {
            return Err(cut_short());
        }
        if info.word(0, OLDEST_READER)? > VERSION {
            return Err(damaged("its format is newer than this bootplay"));
        }
        Ok(info)
    }

    pub fn contexts(&self) -> io::Result<Vec<&str>> {
        (0..self.word(self.word(0, CONTEXTS)?, 0)?).map(|index| self.context(index)).collect()
    }

    /// The most exact rule that names a context wins.
    pub fn context_of(&self, name: &str) -> io::Result<Option<&str>> {
        let (mut node, mut rest, mut rules) = (self.word(0, ROOT)?, name, Vec::new());
        loop {
            rules.push(self.word(node, ENTRY)?);
            // The longest prefix is listed first.
            rules.extend(self.first(node, PREFIXES, |it| Ok(rest.starts_with(self.name(it)?)))?);
            let Some((word, after)) = rest.split_once('.') else { break };
            let is_next = |child| Ok(self.name(self.word(child, ENTRY)?)? == word);
            let Some(child) = self.first(node, CHILDREN, is_next)? else { break };
            (node, rest) = (child, after);
        }
        rules.extend(self.first(node, EXACT_MATCHES, |entry| Ok(self.name(entry)? == rest))?);
        for entry in rules.into_iter().rev() {
            match self.word(entry, CONTEXT)? {
                NO_CONTEXT => {}
                index => return self.context(index).map(Some),
            }
        }
        Ok(None)
    }

    fn first(
        &self,
        node: u32,
        list: u32,
        is_wanted: impl Fn(u32) -> io::Result<bool>,
    ) -> io::Result<Option<u32>> {
        let array = self.word(node, list + 1)?;
        for index in 0..self.word(node, list)? {
            let item = self.word(array, index)?;
            if is_wanted(item)? {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }

    fn context(&self, index: u32) -> io::Result<&str> {
        let table = self.word(0, CONTEXTS)?;
        if index >= self.word(table, 0)? {
            return Err(cut_short());
        }
        let context = self.text(self.word(table, index + 1)?)?;
        if context.contains('/') { Err(damaged("a context is a path")) } else { Ok(context) }
    }

    fn name(&self, entry: u32) -> io::Result<&str> {
        self.text(self.word(entry, NAME)?)
    }

    fn word(&self, start: u32, index: u32) -> io::Result<u32> {
        let position = usize::try_from(u64::from(start) + u64::from(index) * 4).ok();
        let bytes = position.and_then(|position| self.0.get(position..)?.first_chunk());
        bytes.copied().map(u32::from_ne_bytes).ok_or_else(cut_short)
    }

    fn text(&self, start: u32) -> io::Result<&str> {
        let text = self.0.get(start as usize..).and_then(|it| CStr::from_bytes_until_nul(it).ok());
        text.and_then(|text| text.to_str().ok()).ok_or_else(cut_short)
    }
}

/// A file that puts every name in one context, as a string.
pub fn with_one_context(context: &str) -> Vec<u8> {
    let (contexts, types, root, entry, strings) = (24, 32, 40, 68, 84);
    let text = format!("root\0string\0{context}\0");
    let size = strings + text.len().next_multiple_of(4) as u32;
    let mut bytes = [
        bytes_of(&[VERSION, VERSION, size, contexts, types, root]),
        bytes_of(&[1, strings + "root\0string\0".len() as u32]),
        bytes_of(&[1, strings + "root\0".len() as u32]),
        bytes_of(&[entry, 0, entry, 0, entry, 0, entry]),
        bytes_of(&[strings, "root".len() as u32, 0, 0]),
        text.into_bytes(),
    ]
    .concat();
    bytes.resize(size as usize, 0);
    bytes
}
