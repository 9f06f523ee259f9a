//! Finds out what a hardware decoder does not say: why it has failed, and that it has finished.

use std::sync::atomic::{AtomicUsize, Ordering};

use gst::prelude::*;

use super::caps::{details, field, media_type};
use super::limits;
use crate::base::Error;
use crate::video::channel::FrameSender;
use crate::video::fault::Diagnosis;
use crate::video::{formats, hardware};

/// V4L2 decoders say only that they could not set their buffers up.
pub fn diagnose(element: &gst::Element, error: &gst::message::Error) -> Option<Diagnosis> {
    use gst::ResourceError::{NoSpaceLeft, Settings};
    if !matches!(error.error().kind(), Some(NoSpaceLeft | Settings)) {
        return None;
    }
    let size = limits::size_in(element.static_pad("sink")?.current_caps()?.as_ref())?;
    hardware::lack_of_memory(&element.factory()?.name(), size).map(Diagnosis::LacksMemory)
}

/// A refusal of the caps comes to the bus only as the demuxer's "internal data stream error".
pub fn note_refusals(input: &gst::Pad, sender: &FrameSender) {
    let sender = sender.clone();
    let kinds = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PULL;
    input.add_probe(kinds, move |_, info| {
        if let Some(gst::QueryView::AcceptCaps(query)) = info.query().map(|query| query.view())
            && !query.result()
        {
            let (codec, details) =
                (formats::name_of(media_type(query.caps())), details(query.caps()));
            let error = Error::new(format_args!("it does not take this {codec} ({details})"))
                .remedy("re-encode it in 8-bit 4:2:0, no larger than the screen");
            sender.note(|stream| stream.diagnosis = Some(Diagnosis::RefusesStream(error)));
        }
        gst::PadProbeReturn::Ok
    });
}

/// A stateful V4L2 decoder that announces a format after a short clip has ended takes the clip's end
/// for that of the old format, and waits for more. So the pictures are counted.
pub fn count_pictures(input: &gst::Pad, sender: &FrameSender) {
    let has_a_picture_in_each_buffer = |caps: gst::Caps| field(&caps, "alignment") == Some("au");
    let (count, sender) = (AtomicUsize::new(0), sender.clone());
    let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_DOWNSTREAM;
    input.add_probe(kinds, move |input, info| {
        if info.buffer().is_some() {
            count.fetch_add(1, Ordering::Relaxed);
        } else if info.event().is_some_and(|event| event.type_() == gst::EventType::Eos)
            && input.current_caps().is_some_and(has_a_picture_in_each_buffer)
        {
            sender.expect_total(count.load(Ordering::Relaxed));
        }
        gst::PadProbeReturn::Ok
    });
}
