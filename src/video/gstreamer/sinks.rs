//! Ends each stream in a pad of ours, behind as few converters as its caps allow.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use gst::prelude::*;

use super::caps::{is_sound, media_type};
use super::elements::make;
use super::negotiate::DecoderFamily;
use super::pass::Pass;
use super::sink_pad::{self, Sample};
use super::{outlets, picture_sink, tracks};
use crate::audio::{self, RATE};
use crate::base::{Context, Error, Result, lock};
use crate::formats::matroska;
use crate::video::channel::FrameSender;
use crate::video::damage::Stream;
use crate::video::options::{Attempt, HardwareUse, Input};

pub struct Sinks {
    pipeline: gst::glib::WeakRef<gst::Pipeline>,
    pub pass: Pass,
    pads: Mutex<Vec<gst::Pad>>,
    pub has_decodebin: AtomicBool,
    picture_is_taken: AtomicBool,
    sound_is_taken: AtomicBool,
}

impl Sinks {
    pub fn new(pipeline: &gst::Pipeline, attempt: &Attempt, sender: &FrameSender) -> Self {
        Self {
            pipeline: pipeline.downgrade(),
            pass: Pass::new(attempt, sender),
            pads: Mutex::default(),
            has_decodebin: AtomicBool::new(false),
            picture_is_taken: AtomicBool::new(false),
            sound_is_taken: AtomicBool::new(false),
        }
    }

    /// Takes those of a decodebin's streams that the description has not, the default tracks first.
    pub fn offer(&self, mut pads: Vec<gst::Pad>) {
        pads.sort_by_key(tracks::rank);
        let caps_of = |pad: &gst::Pad| pad.current_caps().unwrap_or_else(|| pad.query_caps(None));
        let is_picture = |pad: &gst::Pad| media_type(&caps_of(pad)) == "video/x-raw";
        self.pass.sender.note(|stream| stream.has_video |= pads.iter().any(is_picture));
        // The picture that the description has taken gets its sink only once it flows.
        let has_picture = pads.iter().any(|pad| pad.is_linked() && is_picture(pad));
        if !has_picture && pads.iter().any(is_picture) {
            self.warn_of_unlinked_chain();
        }
        for pad in pads.iter().filter(|pad| !pad.is_linked()) {
            let is_spare = has_picture && is_picture(pad);
            self.attach(pad, &if is_spare { gst::Caps::new_empty() } else { caps_of(pad) });
        }
    }

    /// GStreamer leaves out a chain that cannot take the pictures, which then go past it.
    fn warn_of_unlinked_chain(&self) {
        let description = &self.pass.attempt.options.description;
        let ends = Vec::from_iter(lock(&self.pads).iter().filter_map(gst::Pad::peer));
        if ends.iter().any(|end| outlets::lacks_pictures(end, description)) {
            let cause = format!(
                "the elements of pipeline {} cannot take its pictures, which are shown without them",
                description.name
            );
            self.pass.sender.warn(Error::new(cause).remedy(description.how_to_convert()));
        }
    }

    /// Takes the output of a decoder that we have plugged for a `coded` stream.
    pub fn follow_decoder(self: &Arc<Self>, outlet: &gst::Pad, coded: &gst::Caps) {
        if is_sound(coded) {
            self.attach(outlet, &gst::Caps::new_empty_simple("audio/x-raw"));
        } else {
            self.attach_when_negotiated(std::slice::from_ref(outlet));
        }
    }

    /// Of two outlets with the same kind of stream, the earlier one plays, whichever flows first.
    pub fn attach_when_negotiated(self: &Arc<Self>, outlets: &[gst::Pad]) {
        let undecided = Arc::new(AtomicUsize::new(outlets.len()));
        for (index, pad) in outlets.iter().enumerate() {
            self.answer_for_sink(pad);
            let (this, undecided) = (self.clone(), undecided.clone());
            let earlier = Vec::from_iter(outlets[..index].iter().map(gst::Pad::downgrade));
            pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
                match info.event().map(|event| event.view()) {
                    Some(gst::EventView::Caps(event)) => {
                        let (caps, mut earlier) =
                            (event.caps_owned(), earlier.iter().filter_map(|it| it.upgrade()));
                        let is_spare =
                            earlier.any(|it| outlets::will_carry(&it, media_type(&caps)));
                        this.attach(pad, &if is_spare { gst::Caps::new_empty() } else { caps });
                    }
                    Some(gst::EventView::Eos(_)) => {}
                    _ => return gst::PadProbeReturn::Ok,
                }
                if undecided.fetch_sub(1, Ordering::AcqRel) == 1 && !this.may_get_a_picture() {
                    this.pass.sender.finish(Ok(()));
                }
                gst::PadProbeReturn::Remove
            });
        }
    }

    /// Stands in for the sink that is made once the caps are known. VA-API's decoders fail on a pad
    /// with no peer, and V4L2's would pick a format that may be of no use to us.
    fn answer_for_sink(self: &Arc<Self>, outlet: &gst::Pad) {
        // It takes any caps, and is replaced when they come.
        let refuse = |_: &_, _| Err(gst::FlowError::NotLinked);
        let placeholder = sink_pad::open(gst::Caps::new_any(), None, refuse, |_| ());
        self.pass.sender.finish_on_error(self.link(outlet, &[], placeholder));
        if self.pass.attempt.options.hardware == HardwareUse::Stock {
            return;
        }
        let this = self.clone();
        let kinds = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH;
        outlet.add_probe(kinds, move |outlet, info| {
            let query = info.query_mut().map(|query| query.view_mut());
            let Some(gst::QueryViewMut::Caps(query)) = query else {
                return gst::PadProbeReturn::Ok;
            };
            if this.pass.gl.answer(query) {
                return gst::PadProbeReturn::Handled;
            }
            let family = DecoderFamily::behind(outlet);
            // A hardware decoder that is told "anything" concludes that we cannot use DMA-BUFs.
            let is_about_pictures = match query.filter() {
                Some(filter) => media_type(filter) == "video/x-raw",
                None => family != DecoderFamily::Software,
            };
            if is_about_pictures && this.pass.preferences(true).answer(query, family) {
                return gst::PadProbeReturn::Handled;
            }
            gst::PadProbeReturn::Ok
        });
    }

    /// A decodebin may have a video stream that it has not offered yet.
    fn may_get_a_picture(&self) -> bool {
        let has_decodebin = self.has_decodebin.load(Ordering::Relaxed);
        self.picture_is_taken.load(Ordering::Relaxed)
            || (has_decodebin && !self.pass.sender.stream_info().codec.is_empty())
    }

    fn attach(&self, pad: &gst::Pad, caps: &gst::Caps) {
        let is_first = |is_taken: &AtomicBool| !is_taken.swap(true, Ordering::Relaxed);
        let attached = match media_type(caps) {
            "video/x-raw" if is_first(&self.picture_is_taken) => {
                picture_sink::open(&self.pass, caps)
                    .and_then(|(sink, converter)| self.link(pad, converter.as_slice(), sink))
            }
            "audio/x-raw" if self.pass.attempt.options.sound && is_first(&self.sound_is_taken) => {
                let attached = self.attach_sound(pad);
                self.pass.sender.note(|stream| stream.has_sound = true);
                if attached.is_err() {
                    self.pass.blame_sound();
                }
                attached
            }
            _ => {
                let discard = |_: &_, _| Ok(gst::FlowSuccess::Ok);
                self.link(pad, &[], sink_pad::open(gst::Caps::new_any(), None, discard, |_| ()))
            }
        };
        self.pass.sender.finish_on_error(attached);
    }

    fn link(&self, outlet: &gst::Pad, converters: &[gst::Element], sink: gst::Pad) -> Result<()> {
        let attempt = "cannot take the pipeline's output";
        let pipeline = self.pipeline.upgrade().ok_or_else(|| Error::new(attempt))?;
        lock(&self.pads).push(sink.clone());
        // All of it was made for these caps, so checking them would only take time.
        let join = |from: Option<gst::Pad>, to: &gst::Pad| {
            let from = from.ok_or_else(|| Error::new(attempt))?;
            from.link_full(to, gst::PadLinkCheck::empty()).map(drop).context(attempt)
        };
        let mut input = sink;
        for converter in converters.iter().rev() {
            pipeline.add(converter).context(attempt)?;
            join(converter.static_pad("src"), &input)?;
            converter.sync_state_with_parent().context(attempt)?;
            input = converter.static_pad("sink").ok_or_else(|| Error::new(attempt))?;
        }
        if let Some(placeholder) = outlet.peer() {
            outlet.unlink(&placeholder).context(attempt)?;
        }
        join(Some(outlet.clone()), &input)
    }

    fn attach_sound(&self, outlet: &gst::Pad) -> Result<()> {
        let caps = gst::Caps::builder("audio/x-raw")
            .field("format", "F32LE")
            .field("layout", "interleaved")
            .field("rate", RATE as i32)
            .field("channels", 2)
            .build();
        let (writer, at_end) = (self.pass.attempt.writer.clone(), self.pass.attempt.writer.clone());
        let sender = self.pass.sender.clone();
        let delay = match &self.pass.attempt.input {
            Input::File(blob) => audio::samples_in(matroska::unheeded_delay(&blob.open()?)),
            _ => 0,
        };
        let take = move |_: &_, Sample { buffer, time, .. }| {
            let bytes = buffer.map_readable().ok();
            let values = bytes.as_deref().unwrap_or_default().as_chunks().0;
            let values: Vec<_> = values.iter().copied().map(f32::from_le_bytes).collect();
            if let Some(start) = time {
                let length = Duration::from_secs(values.len() as u64 / 2) / RATE;
                sender.tally(Stream::Sound, |tally| tally.deliver([start, start + length]));
            }
            let position =
                time.map_or_else(|| writer.position(), |time| audio::samples_in(time) - delay);
            writer.write_at(position, values.as_chunks().0, &|| sender.is_closed());
            Ok(gst::FlowSuccess::Ok)
        };
        let convert = make("audioconvert", &["audioconvert"])?;
        let sender = self.pass.sender.clone();
        sender.note(|stream| stream.awaits_sound = true);
        let finish = move |_: &_| {
            at_end.finish();
            sender.note(|stream| stream.awaits_sound = false);
        };
        let sink = sink_pad::open(caps, None, take, finish);
        self.link(outlet, &[convert, super::resampler::make()?], sink)
    }
}
