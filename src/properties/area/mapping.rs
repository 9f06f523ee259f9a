//! What only a mapping of a file can do: atomic stores, and futexes shared with other processes.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicU32, Ordering, fence};
use std::time::Duration;

use rustix::io::Errno;
use rustix::mm::{self, MapFlags, ProtFlags};
use rustix::thread::futex::{self, Flags, Timespec};

use super::cut_short;

pub struct Mapping {
    start: *mut c_void,
    length: usize,
}

impl Mapping {
    pub fn of(file: &File, length: usize, access: ProtFlags) -> io::Result<Self> {
        // SAFETY: the kernel chooses the address, so nothing of ours is replaced.
        let start =
            unsafe { mm::mmap(std::ptr::null_mut(), length, access, MapFlags::SHARED, file, 0) }?;
        Ok(Self { start, length })
    }

    /// For a writable mapping. It follows all earlier writes to the file, and precedes later ones.
    pub fn store(&self, position: u64, value: u32) -> io::Result<()> {
        self.word(position)?.store(value, Ordering::Release);
        fence(Ordering::SeqCst);
        Ok(())
    }

    pub fn wake(&self, position: u64) -> io::Result<()> {
        Ok(futex::wake(self.word(position)?, Flags::empty(), i32::MAX as u32).map(drop)?)
    }

    /// Sleeps while the word is `seen`. Only the kernel reads it, so there can be no SIGBUS.
    pub fn wait(&self, position: u64, seen: u32, patience: Duration) -> io::Result<()> {
        let patience = Timespec::try_from(patience).map_err(io::Error::other)?;
        match futex::wait(self.word(position)?, Flags::empty(), seen, Some(&patience)) {
            Ok(()) | Err(Errno::AGAIN | Errno::INTR | Errno::TIMEDOUT) => Ok(()),
            Err(Errno::FAULT) => Err(cut_short()),
            Err(error) => Err(error.into()),
        }
    }

    fn word(&self, position: u64) -> io::Result<&AtomicU32> {
        if !position.is_multiple_of(4) || position + 4 > self.length as u64 {
            return Err(cut_short());
        }
        // SAFETY: the word is aligned, and mapped for as long as `self` lives.
        Ok(unsafe { AtomicU32::from_ptr(self.start.byte_add(position as usize).cast()) })
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: every word that was handed out has borrowed `self`.
        let _ = unsafe { mm::munmap(self.start, self.length) };
    }
}
