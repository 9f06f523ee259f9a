//! Memory that touches a forbidden page, so that a step beyond it kills the test.

use std::ops::Range;
use std::{ptr, slice};

use bytemuck::Pod;
use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

/// A whole number of pages, on any kernel.
const FENCE: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
pub enum Side {
    Before,
    After,
}

pub struct Fenced {
    mapping: *mut u8,
    length: usize,
    contents: Range<usize>,
}

impl Fenced {
    pub fn copy_of<T: Pod>(values: &[T], side: Side) -> Self {
        let bytes = size_of_val(values);
        let room = bytes.next_multiple_of(FENCE);
        let length = FENCE + room + FENCE;
        // SAFETY: the kernel chooses the address, and only the middle of that mapping is opened.
        let mapping = unsafe {
            let (nowhere, closed) = (ptr::null_mut(), ProtFlags::empty());
            let mapping = mm::mmap_anonymous(nowhere, length, closed, MapFlags::PRIVATE).unwrap();
            let open = MprotectFlags::READ | MprotectFlags::WRITE;
            mm::mprotect(mapping.byte_add(FENCE), room, open).unwrap();
            mapping.cast()
        };
        let start = match side {
            Side::Before => FENCE,
            Side::After => FENCE + room - bytes,
        };
        let mut fenced = Self { mapping, length, contents: start..start + bytes };
        fenced.values().copy_from_slice(values);
        fenced
    }

    pub fn values<T: Pod>(&mut self) -> &mut [T] {
        let Range { start, end } = self.contents;
        // SAFETY: the contents lie in the open pages, which are ours for as long as `self` lives.
        let bytes = unsafe { slice::from_raw_parts_mut(self.mapping.add(start), end - start) };
        bytemuck::cast_slice_mut(bytes)
    }
}

impl Drop for Fenced {
    fn drop(&mut self) {
        // SAFETY: it is our own mapping, and no slice of it is left.
        unsafe { mm::munmap(self.mapping.cast(), self.length) }.unwrap();
    }
}
