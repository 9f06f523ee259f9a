//! Looks at a video stream between the demuxer and the decoder.

use std::time::Duration;

use gst::prelude::*;
use gst_video::{VideoColorRange, VideoColorimetry};

use super::colour;
use super::sink_pad::segment_of;
use crate::video::channel::FrameSender;

/// Notes how far the container's pictures reach. Parsers and decoders drop damaged ones in silence.
pub fn measure(pad: &gst::Pad, sender: &FrameSender) {
    let sender = sender.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let time = || segment_of(pad)?.to_running_time(info.buffer()?.pts()?);
        time().inspect(|&time| sender.expect_picture_at(Duration::from(time)));
        gst::PadProbeReturn::Ok
    });
}

/// GStreamer 1.22 reads every MP4's colour box as limited range, and decoders then ignore what the
/// stream itself says. With the range unknown they look, and unknown still ends up as limited.
pub fn doubt_limited_range(pad: &gst::Pad) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, |_, info| {
        if let Some(event) = info.event_mut()
            && let gst::EventView::Caps(old) = event.view()
            && let Some(stated) = colour::stated_colorimetry(old.caps())
            && stated.range() == VideoColorRange::Range16_235
        {
            let (matrix, transfer, primaries) =
                (stated.matrix(), stated.transfer(), stated.primaries());
            let doubted =
                VideoColorimetry::new(VideoColorRange::Unknown, matrix, transfer, primaries);
            let mut caps = old.caps_owned();
            caps.make_mut().set("colorimetry", doubted.to_string());
            *event = gst::event::Caps::new(&caps);
        }
        gst::PadProbeReturn::Ok
    });
}
