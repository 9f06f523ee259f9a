//! Lets the processor read a DMA-BUF.

use std::ffi::c_void;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use rustix::fs::SeekFrom;
use rustix::ioctl::{Opcode, Setter, ioctl, opcode};
use rustix::mm::{self, MapFlags, ProtFlags};

const SYNC: Opcode = opcode::write::<u64>(b'b', 0);
const START_READING: u64 = 1;
const END_READING: u64 = 5;

pub struct Mapping {
    fd: Arc<OwnedFd>,
    start: *mut c_void,
    length: usize,
}

// SAFETY: the memory is only ever read, and belongs to no thread.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    pub fn of(fd: &Arc<OwnedFd>) -> io::Result<Self> {
        let length =
            rustix::fs::seek(fd, SeekFrom::End(0))?.try_into().map_err(io::Error::other)?;
        // SAFETY: the kernel chooses the address, so nothing of ours is replaced.
        let start = unsafe {
            mm::mmap(std::ptr::null_mut(), length, ProtFlags::READ, MapFlags::SHARED, fd, 0)
        }?;
        Ok(Self { fd: fd.clone(), start, length })
    }

    /// Returns `None` if the range is not inside the buffer.
    ///
    /// # Safety
    ///
    /// The descriptor must be a DMA-BUF's, which never shrinks. Nothing may write to the range
    /// during the call.
    pub unsafe fn append_to(&self, copy: &mut Vec<u8>, offset: usize, length: usize) -> Option<()> {
        if offset.checked_add(length)? > self.length {
            return None;
        }
        // SAFETY: the range is mapped while `self` lives, and the caller keeps it from changing.
        let bytes =
            unsafe { std::slice::from_raw_parts(self.start.cast::<u8>().add(offset), length) };
        self.sync(START_READING);
        copy.extend_from_slice(bytes);
        self.sync(END_READING);
        Some(())
    }

    fn sync(&self, flags: u64) {
        // SAFETY: the request takes one such word. It fails only where there is nothing to do.
        let _ = unsafe { ioctl(&self.fd, Setter::<SYNC, u64>::new(flags)) };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: it is our own mapping, and no slice of it is left.
        let _ = unsafe { mm::munmap(self.start, self.length) };
    }
}
