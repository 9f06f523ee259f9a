//! Tells the account of damage what a demuxer sends, and what the container says of itself.

use std::time::Duration;

use gst::prelude::*;

use super::caps::{field, media_type};
use super::demuxed::span_of;
use super::sink_pad::segment_of;
use crate::base::Error;
use crate::formats::integrity;
use crate::video::channel::FrameSender;
use crate::video::damage::{Stream, Trust};
use crate::video::headers::{Codec, has_hole};
use crate::video::options::{Attempt, Input};

/// A smaller packet only says that the picture stays, and not every decoder answers it.
const SMALLEST_PICTURE: usize = 12;

/// For a demuxer's pad with the pictures that are shown. A broadcast may begin and end anywhere.
pub fn follow_pictures(pad: &gst::Pad, is_broadcast: bool, sender: &FrameSender) {
    if !is_broadcast {
        let sender = sender.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some(first) =
                info.buffer().filter(|it| !it.flags().contains(gst::BufferFlags::DELTA_UNIT))
            {
                // A keyframe from before an edit's start has no span.
                let start = span_of(pad, first).map_or(Duration::ZERO, |[start, _]| start);
                sender.tally(Stream::Pictures, |tally| tally.set_trust(Trust::From(start)));
            }
            gst::PadProbeReturn::Remove
        });
    }
    let sender = sender.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let Some(buffer) = info.buffer().filter(|buffer| is_a_shown_picture(pad, buffer)) else {
            return gst::PadProbeReturn::Ok;
        };
        let codec = pad.current_caps().and_then(|caps| codec_with_lengths(&caps));
        let is_holed = codec
            .zip(buffer.map_readable().ok())
            .is_some_and(|(codec, bytes)| has_hole(&bytes, codec));
        if let Some(span) = span_of(pad, buffer) {
            sender.tally(Stream::Pictures, |tally| {
                tally.promise(span);
                if is_holed {
                    tally.spoil(Some(span));
                }
            });
        }
        gst::PadProbeReturn::Ok
    });
}

/// One that an edit cuts into is left out by us, or by the decoder.
fn is_a_shown_picture(pad: &gst::Pad, buffer: &gst::Buffer) -> bool {
    let is_whole =
        buffer.pts().or(buffer.dts()) >= segment_of(pad).and_then(|segment| segment.start());
    let is_hidden =
        buffer.flags().intersects(gst::BufferFlags::DECODE_ONLY | gst::BufferFlags::HEADER);
    is_whole && !is_hidden && buffer.size() >= SMALLEST_PICTURE
}

/// `None` unless it is H.264 or H.265 with a length of four bytes before each unit.
fn codec_with_lengths(caps: &gst::Caps) -> Option<Codec> {
    let codec = Codec::of(media_type(caps))?;
    let length_field = if codec == Codec::H264 { 4 } else { 21 };
    let record = field::<gst::Buffer>(caps, "codec_data")?.into_mapped_buffer_readable().ok()?;
    (record.first() == Some(&1) && record.get(length_field)? & 3 == 3).then_some(codec)
}

pub fn is_blank_sound(pad: &gst::Pad, packet: &gst::Buffer) -> bool {
    let overlooks_zeros =
        |caps: gst::Caps| matches!(media_type(&caps), "audio/x-opus" | "audio/x-alac");
    packet.map_readable().is_ok_and(|bytes| integrity::is_blank_packet(&bytes))
        && pad.current_caps().is_some_and(overlooks_zeros)
}

/// For when the pictures have ended. `sink` is our pad.
pub fn conclude(sink: &gst::Pad, attempt: &Attempt, sender: &FrameSender) {
    let stream = sender.stream_info();
    // Some hardware keeps its last pictures back, and a broadcast's may never have been whole.
    if !stream.decoder_is_hardware && !stream.is_broadcast {
        sender.tally(Stream::Pictures, |tally| tally.close());
    }
    let Input::File(blob) = &attempt.input else { return };
    if sender.examine_container(blob, attempt.options.largest_examined) {
        let length = sink.peer_query_duration::<gst::ClockTime>().map(Duration::from);
        sender.note_length(length.filter(|_| !stream.is_broadcast));
    }
}

/// For an error in mid-stream. A hardware decoder's is not held up, as software is yet to be tried.
pub fn why_it_has_stopped(attempt: &Attempt, sender: &FrameSender) -> Option<String> {
    let Input::File(blob) = &attempt.input else { return None };
    let is_final = sender.has_decoded() && !sender.stream_info().decoder_is_hardware;
    is_final.then(|| integrity::examine_up_to(blob, attempt.options.largest_examined))?
}

/// For when a demuxer has named all its streams.
pub fn look_for_missing_sound(attempt: &Attempt, sender: &FrameSender) {
    let (Input::File(blob), stream) = (&attempt.input, sender.stream_info()) else { return };
    let may_be_missing = stream.is_broadcast && !stream.has_sound_track;
    let Some(codec) = may_be_missing.then(|| integrity::declared_sound(blob)).flatten() else {
        return;
    };
    if attempt.options.sound {
        let cause = format!(
            "it plays without its {codec} sound track, which GStreamer does not find in it"
        );
        sender.warn(Error::new(cause).remedy("re-encode the sound as AAC"));
    } else {
        // Whoever then asks for the sound gets the warning.
        sender.note(|stream| stream.has_sound = true);
    }
}
