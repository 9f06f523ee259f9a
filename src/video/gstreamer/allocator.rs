//! GStreamer's own allocator aborts when memory runs out. This one returns nothing, which makes a
//! decoder report an error.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::glib::translate::{IntoGlibPtr, ToGlibPtr};
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{AllocationParams, glib};

use crate::error::Error;
use crate::geometry::Size;
use crate::memory;

static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);

/// Whether a picture has been denied its memory since the last call.
pub fn take_shortage() -> Option<Error> {
    HAS_RUN_OUT.swap(false, Ordering::Relaxed).then(|| memory::lacking_for("its pictures"))
}

/// It costs a little at every allocation, so it is only for a video that needs it.
pub fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let allocator = glib::Object::new::<CarefulAllocator>();
        // SAFETY: the function takes over the reference that it is given.
        unsafe {
            gst::ffi::gst_allocator_set_default(
                allocator.upcast_ref::<gst::Allocator>().to_glib_full(),
            );
        }
    });
}

#[derive(Default)]
struct Careful;

glib::wrapper! {
    struct CarefulAllocator(ObjectSubclass<Careful>) @extends gst::Allocator, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Careful {
    const NAME: &str = "BootplayAllocator";
    type Type = CarefulAllocator;
    type ParentType = gst::Allocator;
}

impl ObjectImpl for Careful {}

impl GstObjectImpl for Careful {}

// SAFETY: each block belongs to the allocator that has made it, which therefore maps and frees it.
unsafe impl AllocatorImpl for Careful {
    unsafe fn alloc(&self, size: usize, params: &AllocationParams) -> *mut gst::ffi::GstMemory {
        if size < memory::LARGE {
            let system = gst::Allocator::find(Some("SystemMemory"));
            let block = system.and_then(|system| system.alloc(size, Some(params)).ok());
            return block.into_glib_ptr();
        }
        let block = allocate(size, params);
        HAS_RUN_OUT.fetch_or(block.is_none(), Ordering::Relaxed);
        block.into_glib_ptr()
    }
}

struct Block {
    bytes: Vec<u8>,
    /// The first that is aligned.
    start: usize,
}

fn allocate(size: usize, params: &AllocationParams) -> Option<gst::Memory> {
    let alignment = (params.align() | gst::Memory::default_alignment()) + 1;
    let length = size.checked_add(alignment + params.prefix() + params.padding())?;
    let bytes: Vec<u8> = memory::zeroed(length, Size::default()).ok()?;
    let start = bytes.as_ptr().align_offset(alignment);
    let mut memory = gst::Memory::from_mut_slice(Block { bytes, start });
    memory.get_mut()?.resize(params.prefix()..params.prefix() + size);
    Some(memory)
}

impl AsMut<[u8]> for Block {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}
