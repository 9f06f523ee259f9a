//! Gives its pictures as Rockchip's `mppvideodec` does: under plain caps, in DMA-BUFs from an allocator
//! that has a name of its own.

use gst::glib;
use gst::prelude::*;
use gst_allocators::subclass::prelude::*;

use crate::decoder::{self, Habits};
use crate::heap;

const HABITS: Habits = Habits {
    name: "mppvideodec",
    class: "Decoder/Video",
    input: "video/x-h264, parsed=true; video/x-h265, parsed=true",
    output: "video/x-raw, format=NV12",
    negotiate: |_, _| "video/x-raw, format=NV12".parse().ok(),
    allocate: |_, length| heap::allocate(glib::Object::new::<MppAllocator>().upcast_ref(), length),
};

#[derive(Default)]
struct Renamed;

glib::wrapper! {
    struct MppAllocator(ObjectSubclass<Renamed>) @extends gst_allocators::DmaBufAllocator,
        gst_allocators::FdAllocator, gst::Allocator, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Renamed {
    const NAME: &str = "StandInMppAllocator";
    type Type = MppAllocator;
    type ParentType = gst_allocators::DmaBufAllocator;
}

impl ObjectImpl for Renamed {
    fn constructed(&self) {
        self.parent_constructed();
        let allocator = self.obj().upcast_ref::<gst::Allocator>().as_ptr();
        // SAFETY: nothing else has the allocator yet, and the name is a constant.
        unsafe { (*allocator).mem_type = c"mpp".as_ptr() };
    }
}

impl GstObjectImpl for Renamed {}

// SAFETY: it changes nothing of how its parent allocates.
unsafe impl AllocatorImpl for Renamed {}

impl FdAllocatorImpl for Renamed {}

impl DmaBufAllocatorImpl for Renamed {}

fn start(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    decoder::register(plugin, HABITS)
}

gst::plugin_define!(
    rockchipmpp,
    "A stand-in",
    start,
    "1",
    "MIT/X11",
    "bootplay",
    "bootplay",
    "bootplay"
);
