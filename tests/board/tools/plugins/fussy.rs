//! Stands for a vendor's decoder whose source nobody has read. No real one is known to have its
//! habits, which are made to defeat each of the player's shortcuts.

use gst::glib;
use gst::prelude::*;

use crate::decoder::{self, Habits};
use crate::heap;

const HABITS: Habits = Habits {
    name: "vpudec",
    class: "Codec/Decoder/Video",
    input: "video/x-h264, stream-format=byte-stream, alignment=au",
    output: "video/x-raw, format=NV12",
    negotiate,
    allocate: |_, length| heap::allocate(&gst_allocators::DmaBufAllocator::new(), length),
};

fn negotiate(output: &gst::Pad, input: &gst::CapsRef) -> Option<gst::Caps> {
    let bin = output.parent()?.parent().and_downcast::<gst::Element>()?;
    let is_in_decodebin = bin.factory()?.name() == "decodebin";
    let colorimetry = input.structure(0)?.get::<&str>("colorimetry").ok()?;
    let has_known_range = !colorimetry.starts_with("0:");
    (is_in_decodebin && has_known_range).then(|| HABITS.output.parse().unwrap())
}

fn start(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    decoder::register(plugin, HABITS)
}

gst::plugin_define!(vpu, "A stand-in", start, "1", "MIT/X11", "bootplay", "bootplay", "bootplay");
