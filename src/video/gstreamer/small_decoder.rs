//! Makes openh264's element behave as libav's does, for the streams that `select` gives it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use gst::prelude::*;

use super::caps::field;
use super::mp4_index;
use crate::base::Error;
use crate::formats::blob::Blob;
use crate::video::channel::FrameSender;
use crate::video::headers::PlainStream;
use crate::video::{hardware, select};

/// Whether it decodes this track of an MP4 rightly, and fast enough.
pub fn suits(caps: &gst::CapsRef) -> bool {
    let Some(rate) = field::<gst::Fraction>(caps, "framerate") else { return false };
    let fps = f64::from(rate.numer()) / f64::from(rate.denom());
    plain_stream(caps).is_some_and(|stream| hardware::processor().keeps_up(stream, fps))
}

/// A guess from before the file is demuxed, which errs towards yes.
pub fn may_suit(mp4: &Blob) -> bool {
    let is_suitable = |index: Vec<u8>| {
        let record = index.windows(4).position(|name| name == b"avcC")? + 4;
        PlainStream::read(&index[record..]).filter(|stream| select::is_small(*stream))
    };
    mp4_index::read(mp4).is_none_or(|index| is_suitable(index).is_some())
}

fn plain_stream(caps: &gst::CapsRef) -> Option<PlainStream> {
    // In `avc3` the parameters may change at any picture.
    let structure = caps.structure(0).filter(|it| it.get("stream-format") == Ok("avc"))?;
    PlainStream::read(&structure.get::<gst::Buffer>("codec_data").ok()?.map_readable().ok()?)
}

/// `track` is the pad that gives the demuxed stream to its parser.
pub fn watch(track: &gst::Pad, decoder: &gst::Element, sender: &FrameSender) {
    let Some(input) = decoder.static_pad("sink") else { return };
    let Some(output) = decoder.static_pad("src") else { return };
    let alarm = Arc::new(Alarm { sender: sender.clone(), is_raised: AtomicBool::new(false) });
    watch_coding(track, alarm.clone());
    let theirs = alarm.clone();
    // It reports no fault. It drops the picture and asks for a keyframe.
    input.add_probe(gst::PadProbeType::EVENT_UPSTREAM, move |_, info| {
        if info.event().is_some_and(|event| event.has_name("GstForceKeyUnit")) {
            theirs.raise("a picture is damaged, or beyond it");
        }
        gst::PadProbeReturn::Ok
    });
    output.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        if !alarm.is_raised.load(Ordering::Relaxed) {
            return gst::PadProbeReturn::Ok;
        }
        info.flow_res = Err(gst::FlowError::Error);
        gst::PadProbeReturn::Handled
    });
}

/// Ends the stream before a picture that may be wrong gets out.
struct Alarm {
    sender: FrameSender,
    is_raised: AtomicBool,
}

impl Alarm {
    fn raise(&self, cause: &str) {
        self.is_raised.store(true, Ordering::Relaxed);
        self.sender.finish(Err(Error::new(cause)));
    }
}

/// A file that was joined from several has only the first one's header.
fn watch_coding(track: &gst::Pad, alarm: Arc<Alarm>) {
    let latest = AtomicU64::new(0);
    let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_DOWNSTREAM;
    track.add_probe(kinds, move |_, info| {
        let time = info.buffer().and_then(|buffer| buffer.pts()).map(gst::ClockTime::nseconds);
        let is_reordered = time.is_some_and(|time| time < latest.swap(time, Ordering::Relaxed));
        let is_unsuited = match info.event().map(|event| event.view()) {
            Some(gst::EventView::Caps(event)) => plain_stream(event.caps()).is_none(),
            Some(gst::EventView::Segment(_)) => {
                latest.store(0, Ordering::Relaxed);
                false
            }
            _ => false,
        };
        if is_reordered || is_unsuited {
            alarm.raise("its encoding changes on the way");
        }
        gst::PadProbeReturn::Ok
    });
}
