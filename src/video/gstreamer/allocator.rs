//! GStreamer's own allocator aborts when memory runs out. This one returns nothing, which makes a
//! decoder report an error.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};

use gst::glib::translate::{IntoGlibPtr, ToGlibPtr};
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{AllocationParams, glib};

use crate::base::os::signal_stack;
use crate::base::{Error, memory};
use crate::video::channel::QUEUE_LENGTH;

/// A decoder copies each picture that it still refers to, and a copy cannot fail but by aborting.
/// So room is kept for all that we may hold.
const MOST_COPIES: usize = QUEUE_LENGTH + 2;

/// Whether one pipeline has been denied memory for a picture.
#[derive(Clone, Default)]
pub struct Shortage(Arc<AtomicBool>);

thread_local! {
    /// All pipelines share the allocator, so only the calling thread tells whose request it is.
    static OF_THIS_THREAD: RefCell<Shortage> = RefCell::default();
}

impl Shortage {
    /// For each message of the pipeline. A streaming thread posts one as it enters and as it leaves.
    pub fn follow_threads(&self, message: &gst::Message) {
        let gst::MessageView::StreamStatus(status) = message.view() else { return };
        match status.get().0 {
            gst::StreamStatusType::Enter => {
                signal_stack::provide();
                OF_THIS_THREAD.set(self.clone());
            }
            gst::StreamStatusType::Leave => {
                OF_THIS_THREAD.set(Self::default());
                signal_stack::free();
            }
            _ => {}
        }
    }

    /// The error, if memory has been denied since the last call. The calling thread counts too,
    /// because libav's own threads do not announce themselves, but do post their own errors.
    pub fn take(&self) -> Option<Error> {
        let take = |shortage: &Self| shortage.0.swap(false, Ordering::Relaxed);
        let has_run_out = take(self) | OF_THIS_THREAD.with_borrow(take);
        has_run_out.then(|| memory::lacking_for("its pictures"))
    }
}

/// It costs a little at every allocation, so it is only for a video that needs it.
pub fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let allocator: gst::Allocator = glib::Object::new::<CarefulAllocator>().upcast();
        // SAFETY: the function takes over the reference that it is given.
        unsafe { gst::ffi::gst_allocator_set_default(allocator.to_glib_full()) };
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
        if !memory::has_room_for(size.saturating_mul(1 + MOST_COPIES)) {
            OF_THIS_THREAD.with_borrow(|shortage| shortage.0.store(true, Ordering::Relaxed));
            return std::ptr::null_mut();
        }
        let system = gst::Allocator::find(Some("SystemMemory"));
        system.and_then(|system| system.alloc(size, Some(params)).ok()).into_glib_ptr()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shortage_belongs_to_the_pipeline_whose_thread_was_denied() {
        super::super::loader::init().unwrap();
        let [starved, healthy] = [(); 2].map(|()| Shortage::default());
        let theirs = starved.clone();
        let streaming = std::thread::spawn(move || {
            let owner = gst::Pipeline::new().upcast();
            let enter = gst::message::StreamStatus::new(gst::StreamStatusType::Enter, &owner);
            theirs.follow_threads(&enter);
            glib::Object::new::<CarefulAllocator>().alloc(usize::MAX / 2, None).is_err()
        });
        assert!(streaming.join().unwrap());
        assert_eq!(healthy.take(), None);
        assert!(starved.take().is_some());
    }
}
