//! Refuses a video that is too large, or that there is no memory for, from its header.

use std::sync::atomic::{AtomicBool, Ordering};

use gst::prelude::*;

use super::allocator;
use crate::base::{Error, Pixel, Result, Size, memory};
use crate::video::channel::{FrameSender, QUEUE_LENGTH};

pub fn require_legal(size: Size) -> Result<()> {
    if size.width.max(size.height) <= Size::MAX_SIDE {
        return Ok(());
    }
    let cause = format!("its pictures are {size}, past the limit of {} a side", Size::MAX_SIDE);
    Err(Error::new(cause).remedy("scale it down"))
}

pub fn size_in(caps: &gst::CapsRef) -> Option<Size> {
    let side = |name| caps.structure(0)?.get::<i32>(name).ok()?.try_into().ok();
    Some(Size::new(side("width")?, side("height")?))
}

/// Judges a stream by the size that its header states.
pub fn vet(caps: &gst::CapsRef) -> Result<()> {
    /// Those in our queue, the one on screen, and a reference for the next.
    const FEWEST_PICTURES: usize = QUEUE_LENGTH + 2;
    let Some(size) = size_in(caps) else { return Ok(()) };
    require_legal(size)?;
    if size.area() * size_of::<Pixel>() >= memory::LARGE || memory::is_capped() {
        allocator::install();
        memory::require_room(FEWEST_PICTURES * size.area() * 3 / 2, size)?;
    }
    Ok(())
}

/// Lets no picture through this pad that [`vet`] refuses.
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
        if is_refused.load(Ordering::Relaxed) && info.buffer().is_some() {
            info.flow_res = Err(gst::FlowError::Error);
            return gst::PadProbeReturn::Handled;
        }
        gst::PadProbeReturn::Ok
    });
}
