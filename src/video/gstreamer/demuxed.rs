//! Looks at the streams between the demuxer and the decoders, and mends their times.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gst::prelude::*;

use super::sink_pad::segment_of;

/// The running times at which a buffer starts and ends, unless an edit list has cut it out.
pub fn span_of(pad: &gst::Pad, buffer: &gst::Buffer) -> Option<[Duration; 2]> {
    let (segment, start) = (segment_of(pad)?, buffer.pts().or(buffer.dts())?);
    let end = start.checked_add(buffer.duration().unwrap_or_default())?;
    let (start, end) = segment.clip(start, end)?;
    Some([segment.to_running_time(start)?.into(), segment.to_running_time(end)?.into()])
}

/// AVI stores only the order of decoding. Its demuxer takes that for the time of showing a
/// keyframe, and so loses a picture's time at each one that B-frames are shown before. With only the
/// first of those times, the decoder gives each picture the earliest time of decoding that is left.
pub fn forget_presentation_times(decoder_input: &gst::Pad) {
    let is_first = AtomicBool::new(true);
    decoder_input.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        if let Some(buffer) = info.buffer_mut().filter(|buffer| buffer.dts().is_some()) {
            let time = if is_first.swap(false, Ordering::Relaxed) { buffer.dts() } else { None };
            buffer.make_mut().set_pts(time);
        }
        gst::PadProbeReturn::Ok
    });
}

/// QuickTime RLE has a stub for a picture that has not changed. libav answers that with the last
/// picture and its time, which GStreamer then drops or shows at once. A change of no lines is heeded.
pub fn spell_out_repeats(decoder_input: &gst::Pad) {
    /// Its size, the flag for a range of lines, an empty range, and the end mark.
    const NO_LINES: [u8; 15] = [0, 0, 0, 15, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    decoder_input.add_probe(gst::PadProbeType::BUFFER, |_, info| {
        if let Some(stub) = info.buffer_mut().filter(|buffer| buffer.size() < 8) {
            stub.make_mut().replace_all_memory(gst::Memory::from_slice(NO_LINES));
        }
        gst::PadProbeReturn::Ok
    });
}

/// A cut mostly falls inside a picture's time. GStreamer would flash what is left of that picture,
/// which belongs to what was cut off, and ffmpeg starts with the next one.
pub fn drop_slivers(decoder_input: &gst::Pad) {
    const LONGEST: gst::ClockTime = gst::ClockTime::from_mseconds(250);
    decoder_input.add_probe(gst::PadProbeType::BUFFER, |pad, info| {
        if let Some(buffer) = info.buffer_mut()
            && let Some((start, duration)) = buffer.pts().zip(buffer.duration())
            && let Some(cut) = segment_of(pad).and_then(|segment| segment.start())
            && start < cut
            && start.saturating_add(duration) > cut
            && duration <= LONGEST
        {
            buffer.make_mut().set_duration(cut - start);
        }
        gst::PadProbeReturn::Ok
    });
}
