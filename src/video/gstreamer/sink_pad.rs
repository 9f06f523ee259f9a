//! Where a stream leaves GStreamer: a bare pad. Its taker blocks to pace the pipeline, so the clock,
//! preroll and queue of an `appsink` would only cost time at every buffer.

use std::sync::Mutex;
use std::time::Duration;

use gst::prelude::*;

use super::negotiate;
use crate::base::{Orientation, lock};

pub struct Sample {
    pub buffer: gst::Buffer,
    pub caps: gst::Caps,
    /// Its running time.
    pub time: Option<Duration>,
}

pub type Flow = Result<gst::FlowSuccess, gst::FlowError>;

/// A link does not keep it alive. `decoder` names what a picture comes from.
pub fn open(
    accepted: gst::Caps,
    decoder: Option<String>,
    take: impl FnMut(&gst::Pad, Sample) -> Flow + Send + 'static,
    at_end: impl Fn(&gst::Pad) + Send + Sync + 'static,
) -> gst::Pad {
    let take = Mutex::new(take);
    let pad = gst::Pad::builder(gst::PadDirection::Sink)
        .chain_function(move |pad, _, buffer| {
            let caps = pad.current_caps().ok_or(gst::FlowError::NotNegotiated)?;
            let mut time = None;
            if let Some((segment, start)) = segment_of(pad).zip(buffer.pts()) {
                let end = buffer.duration().and_then(|duration| start.checked_add(duration));
                // An edit list has cut it out.
                if segment.clip(start, end).is_none() {
                    return Ok(gst::FlowSuccess::Ok);
                }
                time = segment.to_running_time(start).map(Duration::from);
            }
            lock(&take)(pad, Sample { buffer, caps, time })
        })
        .event_function(move |pad, _, event| {
            if event.type_() == gst::EventType::Eos {
                at_end(pad);
            }
            true
        })
        .query_function(move |pad, parent, query| {
            match (query.view_mut(), &decoder) {
                (gst::QueryViewMut::Caps(query), _) => {
                    let common = query.filter().map(|filter| {
                        filter.intersect_with_mode(&accepted, gst::CapsIntersectMode::First)
                    });
                    query.set_result(common.as_ref().unwrap_or(&accepted));
                }
                (gst::QueryViewMut::Allocation(query), Some(decoder)) => {
                    negotiate::answer_allocation(query, decoder)
                }
                (gst::QueryViewMut::Drain(_), _) => {}
                _ => return gst::Pad::query_default(pad, parent, query),
            }
            true
        })
        .build();
    // It fails only for a pad that pulls.
    let _ = pad.set_active(true);
    pad
}

/// The stretch of time that the pad's buffers belong to.
pub fn segment_of(pad: &gst::Pad) -> Option<gst::FormattedSegment<gst::ClockTime>> {
    pad.sticky_event::<gst::event::Segment>(0)?.segment().downcast_ref().cloned()
}

/// Never to the very end: the last picture is the one that stays up, and its lack means damage.
pub fn ask_to_catch_up(pad: &gst::Pad, time: Duration) {
    /// The stream's length is that of its sound, if that is a little longer.
    const KEPT: Duration = Duration::from_millis(500);
    let length = pad.peer_query_duration::<gst::ClockTime>().filter(|it| !it.is_zero());
    let time = length.map_or(time, |length| time.min(Duration::from(length).saturating_sub(KEPT)));
    let qos = gst::event::Qos::builder(gst::QOSType::Underflow, 1.0, 0);
    pad.push_event(qos.timestamp(gst::ClockTime::try_from(time).ok()).build());
}

pub fn orientation(pad: &gst::Pad) -> Orientation {
    let mut tags = (0..).map_while(|index| pad.sticky_event::<gst::event::Tag>(index));
    let named = tags
        .find_map(|event| Some(event.tag().get::<gst::tags::ImageOrientation>()?.get().to_owned()));
    let (transpose, mirror_x, mirror_y) = match named.as_deref() {
        Some("rotate-90") => (true, true, false),
        Some("rotate-180") => (false, true, true),
        Some("rotate-270") => (true, false, true),
        Some("flip-rotate-0") => (false, true, false),
        Some("flip-rotate-90") => (true, false, false),
        Some("flip-rotate-180") => (false, false, true),
        Some("flip-rotate-270") => (true, true, true),
        _ => (false, false, false),
    };
    Orientation { transpose, mirror_x, mirror_y }
}
