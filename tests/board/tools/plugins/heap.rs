//! Real DMA-BUFs, from the kernel's heap.

use std::fs::File;
use std::os::fd::{FromRawFd, OwnedFd};

use gst_allocators::DmaBufAllocator;
use gst_allocators::prelude::*;
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

/// `struct dma_heap_allocation_data`
#[repr(C)]
struct Allocation {
    length: u64,
    descriptor: i32,
    descriptor_flags: i32,
    heap_flags: u64,
}

const ALLOCATE: Opcode = opcode::read_write::<Allocation>(b'H', 0);

pub fn allocate(allocator: &DmaBufAllocator, length: usize) -> gst::Memory {
    let heap = File::open("/dev/dma_heap/system").unwrap();
    let descriptor_flags = libc::O_RDWR | libc::O_CLOEXEC;
    let mut allocation =
        Allocation { length: length as u64, descriptor: 0, descriptor_flags, heap_flags: 0 };
    // SAFETY: the type has the request's layout, and the descriptor that it gives is a new DMA-BUF.
    unsafe {
        ioctl(heap, Updater::<ALLOCATE, _>::new(&mut allocation)).unwrap();
        allocator.alloc_dmabuf(OwnedFd::from_raw_fd(allocation.descriptor), length).unwrap()
    }
}
