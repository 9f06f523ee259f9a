//! Keeps one large software decoder in memory at a time, with no hitch between two videos.
//!
//! One that stands by is fed nothing. The one that plays hands over its last pictures all at once,
//! and is shut. There are as many of those as the next has to decode before it yields its first, so
//! a processor that keeps up with the video has that one in time.

use std::sync::Mutex;

use gst::prelude::*;

use super::limits;
use crate::base::{Size, lock, memory, sync};
use crate::video::channel::{Demand, Footprint, FrameSender};

/// Up to this, a decoder that stands by with its pictures is cheap, and a cut to it takes no time.
const LARGEST_SMALL: Size = Size::new(1280, 720);

#[derive(Default)]
pub struct Relay {
    decoder: Mutex<gst::glib::WeakRef<gst::Element>>,
}

impl Relay {
    /// For a software decoder of the built-in pipeline, where nothing behind it adds pictures.
    pub fn enter(&self, decoder: &gst::Element, input: &gst::Pad, sender: &FrameSender) {
        *lock(&self.decoder) = decoder.downgrade();
        let theirs = sender.clone();
        input.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            let size = pad.current_caps().and_then(|caps| limits::size_in(&caps));
            if size.is_none_or(|size| size.area() <= LARGEST_SMALL.area()) {
                return gst::PadProbeReturn::Remove;
            }
            theirs.note(|stream| stream.footprint = Footprint::Large);
            memory::map_pictures_apart();
            theirs.wait_until(Demand::Next);
            if theirs.is_closed() {
                info.flow_res = Err(gst::FlowError::Flushing);
                return gst::PadProbeReturn::Handled;
            }
            gst::PadProbeReturn::Remove
        });
        let theirs = sender.clone();
        input.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
            let is_end = info.event().is_some_and(|event| event.type_() == gst::EventType::Eos);
            if is_end && is_large(&theirs) {
                theirs.make_room_for_the_rest();
            }
            gst::PadProbeReturn::Ok
        });
        // Filling its queue can wait until the pictures before it are gone.
        let (Some(output), theirs) = (decoder.static_pad("src"), sender.clone()) else { return };
        output.add_probe(gst::PadProbeType::BUFFER, move |_, _| {
            if is_large(&theirs) {
                theirs.wait_until(Demand::Due);
            }
            gst::PadProbeReturn::Remove
        });
    }

    /// For when the last picture has come out. The sound goes on.
    pub fn leave(&self, sender: &FrameSender) {
        let Some(decoder) = lock(&self.decoder).upgrade().filter(|_| is_large(sender)) else {
            return;
        };
        let sender = sender.clone();
        // Shutting it waits for the thread that has called this. If that cannot be done now, the
        // next video begins when it is due.
        let _ = sync::spawn("relay", move || {
            decoder.set_locked_state(true);
            let _ = decoder.set_state(gst::State::Null);
            memory::give_back();
            sender.note(|stream| stream.footprint = Footprint::Freed);
        });
    }
}

fn is_large(sender: &FrameSender) -> bool {
    sender.stream_info().footprint == Footprint::Large
}
