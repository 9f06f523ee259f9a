//! Refuses a video that is too large, or that there is no memory for, before GLib would abort.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::glib;
use gst::glib::translate::ToGlibPtr;
use gst::prelude::*;
use gst::subclass::prelude::*;

use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::memory;
use crate::video::channel::{FrameSender, QUEUE_LENGTH};

pub fn require_legal(size: Size) -> Result<()> {
    if size.width.max(size.height) <= Size::MAX_SIDE {
        return Ok(());
    }
    let cause = format!("its pictures are {size}, past the limit of {} a side", Size::MAX_SIDE);
    Err(Error::new(cause).remedy("scale it down"))
}

/// Judges a stream by the size that its header states.
pub fn vet(caps: &gst::CapsRef) -> Result<()> {
    /// Those in our queue, the one on screen, and a reference for the next.
    const FEWEST_PICTURES: usize = QUEUE_LENGTH + 2;
    let side = |name| caps.structure(0)?.get::<i32>(name).ok()?.try_into().ok();
    let Some((width, height)) = side("width").zip(side("height")) else { return Ok(()) };
    let size = Size::new(width, height);
    require_legal(size)?;
    let bytes = size.area() * 3 / 2;
    if bytes >= memory::LARGE {
        survive_failed_allocations();
        memory::require_room(FEWEST_PICTURES * bytes, size)?;
    }
    Ok(())
}

/// Lets nothing through this pad that [`vet`] refuses.
pub fn guard(pad: &gst::Pad, sender: &FrameSender) {
    let sender = sender.clone();
    let refuses =
        move |caps: &gst::CapsRef| vet(caps).map_err(|it| sender.finish(Err(it))).is_err();
    let is_refused = AtomicBool::new(pad.current_caps().is_some_and(|caps| refuses(&caps)));
    let kinds = gst::PadProbeType::EVENT_DOWNSTREAM | gst::PadProbeType::BUFFER;
    pad.add_probe(kinds, move |_, info| {
        if let Some(gst::EventView::Caps(event)) = info.event().map(|event| event.view())
            && refuses(event.caps())
        {
            is_refused.store(true, Ordering::Relaxed);
        }
        match is_refused.load(Ordering::Relaxed) {
            true => gst::PadProbeReturn::Drop,
            false => gst::PadProbeReturn::Ok,
        }
    });
}

static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);

/// Whether a picture has been denied its memory since the last call.
pub fn take_shortage() -> Option<Error> {
    let error =
        || Error::new("there is not enough memory for its pictures").remedy("scale it down");
    HAS_RUN_OUT.swap(false, Ordering::Relaxed).then(error)
}

/// GStreamer's own allocator aborts. One that returns nothing makes the decoder report an error.
fn survive_failed_allocations() {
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
    unsafe fn alloc(
        &self,
        size: usize,
        params: &gst::AllocationParams,
    ) -> *mut gst::ffi::GstMemory {
        let system = gst::Allocator::find(Some("SystemMemory"));
        let Some(system) = system.filter(|_| memory::has_room_for(size)) else {
            HAS_RUN_OUT.store(true, Ordering::Relaxed);
            return std::ptr::null_mut();
        };
        // SAFETY: both outlive the call, which only reads the parameters.
        unsafe { gst::ffi::gst_allocator_alloc(system.as_ptr(), size, params.as_ptr().cast_mut()) }
    }
}
