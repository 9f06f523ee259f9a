//! Typed bytes, which are wiped when they are no longer needed.

use std::io::{self, Read};
use std::ops::Deref;

use zeroize::{Zeroize, Zeroizing};

/// Twice what cryptsetup takes from a keyboard.
pub const CAPACITY: usize = 1024;

/// It never moves or grows, which would leave a copy behind. It has no `Debug`, so it cannot be logged.
pub struct Secret {
    bytes: Zeroizing<Box<[u8]>>,
    length: usize,
}

impl Default for Secret {
    fn default() -> Self {
        Self { bytes: Zeroizing::new(vec![0; CAPACITY].into()), length: 0 }
    }
}

impl Secret {
    /// Exactly `length` bytes.
    pub fn read(mut from: impl Read, length: usize) -> io::Result<Self> {
        let mut secret = Self { length, ..Self::default() };
        from.read_exact(secret.bytes.get_mut(..length).ok_or(io::ErrorKind::InvalidData)?)?;
        Ok(secret)
    }

    /// What one read gives.
    pub fn read_some(mut from: impl Read) -> io::Result<Self> {
        let mut secret = Self::default();
        secret.length = from.read(&mut secret.bytes)?;
        Ok(secret)
    }

    /// One that is full takes no more.
    pub fn push(&mut self, byte: u8) {
        if let Some(next) = self.bytes.get_mut(self.length) {
            *next = byte;
            self.length += 1;
        }
    }

    pub fn is_full(&self) -> bool {
        self.length == CAPACITY
    }

    pub fn erase_character(&mut self) {
        let rest = self.length - self.characters().last().map_or(0, <[u8]>::len);
        self.bytes[rest..self.length].zeroize();
        self.length = rest;
    }

    /// A byte that is not UTF-8 is a character too, as a console may have an 8-bit keymap.
    pub fn characters(&self) -> impl Iterator<Item = &[u8]> {
        self.utf8_chunks().flat_map(|chunk| {
            let valid = chunk.valid().split_inclusive(|_| true).map(str::as_bytes);
            valid.chain(chunk.invalid().chunks(1))
        })
    }
}

impl Deref for Secret {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
