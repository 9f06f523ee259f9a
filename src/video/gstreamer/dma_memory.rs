//! Finds the DMA-BUFs behind a picture, and knows them again when they come round.

use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, OnceLock};

use gst::glib;
use gst::glib::translate::IntoGlib;
use gst::prelude::*;
use gst_allocators::DmaBufMemory;
use gst_video::VideoMeta;

use crate::base::startup::dylib;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaneId {
    /// No other DMA-BUF has this number.
    pub memory: usize,
    pub offset: u32,
    pub stride: u32,
}

/// This goes by the allocator's class, since Rockchip's gives its memory a name of its own.
pub fn is_dma_buf(buffer: &gst::Buffer) -> bool {
    let Some(class) = glib::Type::from_name("GstDmaBufAllocator") else { return false };
    let allocator = buffer.iter_memories().next().and_then(|memory| memory.allocator());
    allocator.is_some_and(|allocator| allocator.type_().is_a(class))
}

/// `None` if the picture is in some other memory.
pub fn planes_of(buffer: &gst::Buffer) -> Option<Vec<(PlaneId, BorrowedFd<'_>)>> {
    static HAS_LIBRARY: OnceLock<bool> = OnceLock::new();
    let load = || dylib::load(c"libgstallocators-1.0.so.0").is_ok();
    if !is_dma_buf(buffer) || !HAS_LIBRARY.get_or_init(load) {
        return None;
    }
    let meta = buffer.meta::<VideoMeta>()?;
    let plane = |(&offset, &stride): (&usize, &i32)| {
        let (indices, skip) = buffer.find_memory(offset..offset + 1)?;
        let memory = buffer.peek_memory(indices.start);
        let descriptor = memory.downcast_memory_ref::<DmaBufMemory>()?.fd();
        // SAFETY: the memory keeps its descriptor open, and the buffer keeps the memory.
        let descriptor = unsafe { BorrowedFd::borrow_raw(descriptor) };
        let (offset, stride) = ((memory.offset() + skip).try_into().ok()?, stride.try_into().ok()?);
        Some((PlaneId { memory: number_of(memory, descriptor), offset, stride }, descriptor))
    };
    meta.offset().iter().zip(meta.stride()).map(plane).collect()
}

/// It is noted on the memory, so the kernel is asked only once.
fn number_of(memory: &gst::MemoryRef, descriptor: BorrowedFd<'_>) -> usize {
    static KEY: LazyLock<glib::Quark> = LazyLock::new(|| glib::Quark::from_str("bootplay-number"));
    /// It counts down, so as never to meet the inodes.
    static NEXT: AtomicUsize = AtomicUsize::new(usize::MAX);
    let (object, key) = (memory.as_mut_ptr().cast(), KEY.into_glib());
    // SAFETY: the memory is a mini object, whose notes have a lock of their own.
    let noted = unsafe { gst::ffi::gst_mini_object_get_qdata(object, key) }.addr();
    if noted != 0 {
        return noted;
    }
    let number = own_inode(descriptor).unwrap_or_else(|| NEXT.fetch_sub(1, Ordering::Relaxed));
    let note = std::ptr::without_provenance_mut(number);
    // SAFETY: as above. The note is only a number, and is never followed.
    unsafe { gst::ffi::gst_mini_object_set_qdata(object, key, note, None) };
    number
}

/// Before Linux 5.3 all DMA-BUFs share one inode. Nor does a descriptor tell them apart, as
/// Rockchip's decoder makes a new one for every picture.
fn own_inode(descriptor: BorrowedFd<'_>) -> Option<usize> {
    const DMA_BUF_FILE_SYSTEM: rustix::fs::FsWord = 0x444d_4142;
    if rustix::fs::fstatfs(descriptor).ok()?.f_type != DMA_BUF_FILE_SYSTEM {
        return None;
    }
    rustix::fs::fstat(descriptor).ok()?.st_ino.try_into().ok()
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    fn buffers_that_share_an_inode_and_a_descriptor_are_still_told_apart() {
        super::super::loader::init().unwrap();
        // It has the inode that DMA-BUFs used to have.
        let descriptor = rustix::event::eventfd(0, rustix::event::EventfdFlags::empty()).unwrap();
        let [first, second] = [(); 2].map(|()| gst::Memory::with_size(1));
        let numbers = [&first, &second, &first].map(|memory| number_of(memory, descriptor.as_fd()));
        assert!(numbers[0] == numbers[2] && numbers[0] != numbers[1], "{numbers:?}");
    }
}
