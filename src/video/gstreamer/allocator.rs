//! GStreamer's own allocator aborts when memory runs out. This one returns nothing, which makes a
//! decoder report an error.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::glib::translate::{IntoGlibPtr, ToGlibPtr};
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{AllocationParams, glib};

use crate::base::error::Error;
use crate::base::memory;
use crate::video::channel::QUEUE_LENGTH;

/// A decoder copies each picture that it still refers to, and a copy cannot fail but by aborting.
/// So room is kept for all that we may hold.
const MOST_COPIES: usize = QUEUE_LENGTH + 2;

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

// SAFETY: all of the memory is the system allocator's own, which therefore maps and frees it.
unsafe impl AllocatorImpl for Careful {
    unsafe fn alloc(&self, size: usize, params: &AllocationParams) -> *mut gst::ffi::GstMemory {
        let has_room = memory::has_room_for(size.saturating_mul(1 + MOST_COPIES));
        HAS_RUN_OUT.fetch_or(!has_room, Ordering::Relaxed);
        let system = gst::Allocator::find(Some("SystemMemory")).filter(|_| has_room);
        system.and_then(|system| system.alloc(size, Some(params)).ok()).into_glib_ptr()
    }
}
