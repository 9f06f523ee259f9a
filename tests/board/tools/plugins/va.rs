//! Negotiates as `gstvabasedec.c` does from GStreamer 1.24 on.

use gst::glib;
use gst::prelude::*;

use crate::decoder::{self, Habits};
use crate::heap;

const DMA_BUF: &str = "memory:DMABuf";

pub const HABITS: Habits = Habits {
    name: "vah264dec",
    class: "Codec/Decoder/Video/Hardware",
    input: "video/x-h264, stream-format={avc,avc3,byte-stream}, alignment=au, \
        profile={constrained-baseline,baseline,main,high,constrained-high,progressive-high}",
    output: "video/x-raw(memory:VAMemory), format=NV12; \
        video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12; video/x-raw, format=NV12",
    negotiate,
    allocate,
};

fn negotiate(output: &gst::Pad, _: &gst::CapsRef) -> Option<gst::Caps> {
    let takes_anything = output.peer_query_caps(None).is_any();
    // A pad with no peer has none, whatever a probe would answer.
    let allowed = output.allowed_caps()?;
    let has = |feature| allowed.iter_with_features().any(|(_, its)| its.contains(feature));
    if !takes_anything && has(DMA_BUF) {
        return "video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12".parse().ok();
    }
    has("memory:SystemMemory").then(|| "video/x-raw, format=NV12".parse().unwrap())
}

/// Under plain caps the real one gives surfaces that can only be mapped.
fn allocate(caps: &gst::CapsRef, length: usize) -> gst::Memory {
    if !caps.features(0).is_some_and(|features| features.contains(DMA_BUF)) {
        return gst::Memory::with_size(length);
    }
    heap::allocate(&gst_allocators::DmaBufAllocator::new(), length)
}

/// It looks for a GPU only once, as it starts.
fn start(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    if std::path::Path::new("/dev/dri/renderD128").exists() {
        decoder::register(plugin, HABITS)?;
    }
    Ok(())
}

gst::plugin_define!(va, "A stand-in", start, "1", "MIT/X11", "bootplay", "bootplay", "bootplay");
