//! Keeps the pictures of a Matroska or WebM file in step with its sound.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use gst::prelude::*;

use super::caps::media_type;
use super::sink_pad::segment_of;
use crate::base::lock;

/// Opus's delay is 6.5 ms, or 2.5 ms in its low-delay mode. A muxer rounds it.
const OPUS_DELAY: RangeInclusive<Duration> = Duration::from_millis(2)..=Duration::from_millis(7);

/// It changes nothing for any other container.
#[derive(Default)]
pub struct MatroskaTimes(Mutex<State>);

#[derive(Default)]
struct State {
    /// The earliest time in the file that the demuxer has come across.
    origin: Option<gst::ClockTime>,
    has_opus: bool,
    /// By how much the muxer has put the pictures off. The first picture settles it.
    delay: Option<Duration>,
}

impl MatroskaTimes {
    /// For each pad of the demuxer.
    pub fn follow(self: &Arc<Self>, pad: &gst::Pad) {
        lock(&self.0).has_opus |=
            pad.current_caps().is_some_and(|caps| media_type(&caps) == "audio/x-opus");
        let this = self.clone();
        pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
            if let Some(gst::EventView::Segment(event)) = info.event().map(|event| event.view()) {
                let start =
                    event.segment().downcast_ref::<gst::ClockTime>().and_then(|it| it.start());
                let mut state = lock(&this.0);
                state.origin = state.origin.into_iter().chain(start).min();
            }
            gst::PadProbeReturn::Ok
        });
    }

    /// The demuxer counts from the first picture until it finds that the sound starts earlier. So
    /// the first few pictures would be on another scale than the rest. `sink` is our pad.
    pub fn on_common_scale(&self, sink: &gst::Pad, time: Duration) -> Duration {
        let Some(origin) = lock(&self.0).origin else { return time };
        let segment =
            segment_of(sink).filter(|segment| segment.base() == Some(gst::ClockTime::ZERO));
        let start = segment.and_then(|segment| segment.start()).unwrap_or(origin);
        time + Duration::from(start.saturating_sub(origin))
    }

    /// Before version 6, ffmpeg puts the pictures off by Opus's delay, which the decoder also removes.
    pub fn without_delay(&self, time: Duration) -> Duration {
        let mut state = lock(&self.0);
        let is_delayed = state.has_opus && OPUS_DELAY.contains(&time);
        time.saturating_sub(*state.delay.get_or_insert(if is_delayed {
            time
        } else {
            Duration::ZERO
        }))
    }
}
