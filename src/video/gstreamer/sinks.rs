//! Ends each stream in an `appsink`, behind as few converters as its caps allow.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use gst::prelude::*;
use gst_app::{AppSink, AppSinkCallbacks};

use super::caps::{is_sound, media_type};
use super::colour;
use super::dma_buf::DmaBufPool;
use super::elements::{link, make, make_app};
use super::frame::{self, Frames};
use super::negotiate::{self, Preferences};
use crate::audio::{self, RATE};
use crate::error::{Context, Error, Result};
use crate::geometry::Orientation;
use crate::video::channel::FrameSender;
use crate::video::options::Attempt;

pub struct Sinks {
    pipeline: gst::glib::WeakRef<gst::Pipeline>,
    attempt: Attempt,
    sender: FrameSender,
    pub dma_bufs: Arc<DmaBufPool>,
    /// In memory, and uncopied.
    preferences: [OnceLock<Preferences>; 2],
    pub has_decodebin: AtomicBool,
    picture_is_taken: AtomicBool,
    sound_is_taken: AtomicBool,
}

impl Sinks {
    pub fn new(pipeline: &gst::Pipeline, attempt: &Attempt, sender: &FrameSender) -> Self {
        Self {
            pipeline: pipeline.downgrade(),
            attempt: attempt.clone(),
            sender: sender.clone(),
            dma_bufs: Arc::default(),
            preferences: Default::default(),
            has_decodebin: AtomicBool::new(false),
            picture_is_taken: AtomicBool::new(false),
            sound_is_taken: AtomicBool::new(false),
        }
    }

    /// `is_direct` is for an element that has nothing between itself and our sink.
    pub fn preferences(&self, is_direct: bool) -> &Preferences {
        let options = &self.attempt.options;
        self.preferences[usize::from(is_direct)].get_or_init(|| {
            // A GPU that does not start is given up in time for this not to count as a stall.
            self.sender.made_progress();
            let shown = options.output.formats(options.stall_timeout.mul_f32(0.8));
            self.sender.made_progress();
            Preferences::new(if is_direct && options.may_use_dma_bufs { &shown } else { &[] })
        })
    }

    /// Takes a decodebin's stream, unless the description has.
    pub fn offer(&self, pad: &gst::Pad) {
        let caps = pad.current_caps().unwrap_or_else(|| pad.query_caps(None));
        if media_type(&caps) == "video/x-raw" {
            self.sender.note(|stream| stream.has_video = true);
        }
        if !pad.is_linked() {
            self.attach(pad, &caps);
        }
    }

    /// Takes the output of a decoder that we have plugged for a `coded` stream.
    pub fn follow_decoder(self: &Arc<Self>, outlet: &gst::Pad, coded: &gst::Caps) {
        match is_sound(coded) {
            true => self.attach(outlet, &gst::Caps::new_empty_simple("audio/x-raw")),
            false => self.attach_when_negotiated([outlet.clone()].into()),
        }
    }

    pub fn attach_when_negotiated(self: &Arc<Self>, outlets: HashSet<gst::Pad>) {
        let undecided = Arc::new(AtomicUsize::new(outlets.len()));
        for pad in outlets {
            self.answer_for_sink(&pad);
            let (this, undecided) = (self.clone(), undecided.clone());
            pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
                match info.event().map(|event| event.view()) {
                    Some(gst::EventView::Caps(event)) => this.attach(pad, &event.caps_owned()),
                    Some(gst::EventView::Eos(_)) => {}
                    _ => return gst::PadProbeReturn::Ok,
                }
                if undecided.fetch_sub(1, Ordering::AcqRel) == 1 && !this.may_get_a_picture() {
                    this.sender.finish(Ok(()));
                }
                gst::PadProbeReturn::Remove
            });
        }
    }

    /// Left to find nothing there, a V4L2 decoder picks a format that may be of no use to us.
    fn answer_for_sink(self: &Arc<Self>, outlet: &gst::Pad) {
        let this = self.clone();
        let kinds = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH;
        outlet.add_probe(kinds, move |_, info| {
            if let Some(gst::QueryViewMut::Caps(query)) = info.query_mut().map(|it| it.view_mut())
                && query.filter().is_some_and(|filter| media_type(filter) == "video/x-raw")
                && this.preferences(true).answer(query)
            {
                return gst::PadProbeReturn::Handled;
            }
            gst::PadProbeReturn::Ok
        });
    }

    /// A decodebin may have a video stream that it has not offered yet.
    fn may_get_a_picture(&self) -> bool {
        let has_decodebin = self.has_decodebin.load(Ordering::Relaxed);
        self.picture_is_taken.load(Ordering::Relaxed)
            || (has_decodebin && !self.sender.stream_info().codec.is_empty())
    }

    fn attach(&self, pad: &gst::Pad, caps: &gst::Caps) {
        let is_first = |is_taken: &AtomicBool| !is_taken.swap(true, Ordering::Relaxed);
        let attached = match media_type(caps) {
            "video/x-raw" if is_first(&self.picture_is_taken) => {
                self.picture_chain(caps).and_then(|chain| self.link(pad, &chain))
            }
            "audio/x-raw" if self.attempt.options.sound && is_first(&self.sound_is_taken) => {
                let attached = self.sound_chain().and_then(|chain| self.link(pad, &chain));
                self.sender.note(|it| (it.has_sound, it.sound_failed) = (true, attached.is_err()));
                attached
            }
            _ => make("fakesink", &[]).and_then(|sink| {
                sink.set_property("async", false);
                self.link(pad, &[sink])
            }),
        };
        if let Err(error) = attached {
            self.sender.finish(Err(error));
        }
    }

    fn link(&self, pad: &gst::Pad, chain: &[gst::Element]) -> Result<()> {
        let attempt = "cannot take the pipeline's output";
        let (Some(pipeline), Some(input)) = (self.pipeline.upgrade(), chain[0].static_pad("sink"))
        else {
            return Err(Error::new(attempt));
        };
        pipeline.add_many(chain).context(attempt)?;
        chain.windows(2).try_for_each(|pair| link(&pair[0], "src", &pair[1], "sink"))?;
        chain.iter().rev().try_for_each(|it| it.sync_state_with_parent()).context(attempt)?;
        pad.link_full(&input, gst::PadLinkCheck::empty()).map(drop).context(attempt)
    }

    fn picture_chain(&self, caps: &gst::Caps) -> Result<Vec<gst::Element>> {
        let (mut chain, accepted) = (Vec::new(), self.preferences(true).for_sink(caps));
        let is_in_memory =
            caps.features(0).is_none_or(|it| it.is_empty() || it.contains("memory:SystemMemory"));
        if is_in_memory && !caps.can_intersect(&accepted) {
            let converter = make("videoconvert", &["videoconvertscale"])?;
            converter.static_pad("sink").inspect(colour::complete_colorimetry);
            chain.push(converter);
            self.warn_of_conversion(caps);
        }
        let may_use_dma_bufs = self.attempt.options.may_use_dma_bufs;
        let mut frames = Frames::new(may_use_dma_bufs.then(|| self.dma_bufs.clone()));

        let sink = unsynchronised_sink(&accepted)?;
        if let Some(pad) = sink.static_pad("sink") {
            answer_allocation(&pad, self.sender.stream_info().decoder);
        }
        let (sender, at_end, resume_at) =
            (self.sender.clone(), self.sender.clone(), self.attempt.resume_at);
        let callbacks = AppSinkCallbacks::builder()
            .new_sample(move |sink| {
                let sample = sink.pull_sample().map_err(|_| gst::FlowError::Flushing)?;
                let decoded = frames.describe(&sample, orientation(sink)).map_err(|error| {
                    sender.finish(Err(error));
                    gst::FlowError::Error
                })?;
                drop(sample);
                if decoded.time < resume_at {
                    sender.made_progress();
                } else if !sender.push(decoded) {
                    return Err(gst::FlowError::Flushing);
                }
                if let Some(time) = sender.take_catch_up() {
                    frames.may_skip = true;
                    ask_to_catch_up(sink, time);
                }
                Ok(gst::FlowSuccess::Ok)
            })
            .eos(move |_| at_end.reach_end());
        sink.set_callbacks(callbacks.build());
        chain.push(sink.upcast());
        Ok(chain)
    }

    /// The processor then reads every picture, which is most of what the hardware was to save.
    fn warn_of_conversion(&self, caps: &gst::Caps) {
        let stream = self.sender.stream_info();
        let format = caps.structure(0).and_then(|it| it.get::<&str>("format").ok());
        if let Some(format) = format.filter(|_| stream.decoder_is_hardware) {
            let decoder = stream.decoder;
            let cause =
                format!("the processor converts every picture, as {decoder} gives {format}");
            let remedy = "encode it in 8-bit 4:2:0; a tiled format needs GStreamer 1.24 or later";
            self.sender.warn(Error::new(cause).remedy(remedy));
        }
    }

    fn sound_chain(&self) -> Result<Vec<gst::Element>> {
        let caps = gst::Caps::builder("audio/x-raw")
            .field("format", "F32LE")
            .field("layout", "interleaved")
            .field("rate", RATE as i32)
            .field("channels", 2)
            .build();
        let sink = unsynchronised_sink(&caps)?;
        let (writer, at_end) = (self.attempt.writer.clone(), self.attempt.writer.clone());
        let sender = self.sender.clone();
        let callbacks = AppSinkCallbacks::builder()
            .new_sample(move |sink| {
                let sample = sink.pull_sample().map_err(|_| gst::FlowError::Flushing)?;
                let bytes = sample.buffer().and_then(|buffer| buffer.map_readable().ok());
                let values = bytes.as_deref().unwrap_or_default().as_chunks().0;
                let values: Vec<_> = values.iter().copied().map(f32::from_le_bytes).collect();
                let position = frame::running_time(&sample).map(audio::samples_in);
                let position = position.unwrap_or_else(|| writer.position());
                writer.write_at(position, values.as_chunks().0, &|| sender.is_closed());
                Ok(gst::FlowSuccess::Ok)
            })
            .eos(move |_| at_end.finish());
        sink.set_callbacks(callbacks.build());
        let converters = ["audioconvert", "audioresample"].map(|name| make(name, &[name]));
        converters.into_iter().chain([Ok(sink.upcast())]).collect()
    }
}

/// Our callbacks block to pace the pipeline, so it needs no clock and no preroll of its own.
fn unsynchronised_sink(caps: &gst::Caps) -> Result<AppSink> {
    let sink = make_app::<AppSink>("appsink")?;
    sink.set_caps(Some(caps));
    for property in ["sync", "async", "enable-last-sample", "wait-on-eos"] {
        sink.set_property(property, false);
    }
    Ok(sink)
}

fn answer_allocation(pad: &gst::Pad, decoder: String) {
    pad.add_probe(gst::PadProbeType::QUERY_DOWNSTREAM, move |_, info| {
        let Some(gst::QueryViewMut::Allocation(query)) = info.query_mut().map(|it| it.view_mut())
        else {
            return gst::PadProbeReturn::Ok;
        };
        negotiate::answer_allocation(query, &decoder);
        gst::PadProbeReturn::Handled
    });
}

fn ask_to_catch_up(sink: &AppSink, time: Duration) {
    let qos = gst::event::Qos::builder(gst::QOSType::Underflow, 1.0, 0);
    let event = qos.timestamp(gst::ClockTime::try_from(time).ok()).build();
    sink.static_pad("sink").map(|pad| pad.push_event(event));
}

fn orientation(sink: &AppSink) -> Orientation {
    let pad = sink.static_pad("sink");
    let mut tags = (0..).map_while(|index| pad.as_ref()?.sticky_event::<gst::event::Tag>(index));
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
