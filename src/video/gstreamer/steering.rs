//! Sets up each demuxer and decoder as it joins a pipeline, whoever has plugged it.

use std::sync::{Arc, Mutex, OnceLock};

use gst::prelude::*;

use super::decoders::{decodes_pictures, factory_of, kind_of};
use super::elements::is_nested;
use super::libav_log::Listener;
use super::sinks::Sinks;
use super::suspects::Suspects;
use super::tracks::Tracks;
use super::{alpha, demuxed, hardware_watch, limits, mp4_index, stream_colours};
use crate::base::lock;
use crate::video::channel::{Demand, FrameSender};
use crate::video::damage::Stream;
use crate::video::fault::Culprit;
use crate::video::hardware::Instance;
use crate::video::options::{Attempt, HardwareUse, Options};
use crate::video::select::{Kind, SMALL_DECODER};

pub struct Steering {
    pub sender: FrameSender,
    pub sinks: Arc<Sinks>,
    pub options: Options,
    pub suspects: Arc<Suspects>,
    listeners: Mutex<Vec<Listener>>,
    instance: Mutex<Option<Instance>>,
    /// The name of the first demuxer's factory.
    demuxer: OnceLock<String>,
}

pub fn class_of(element: &gst::Element) -> String {
    element.factory().map(|factory| factory.klass().to_owned()).unwrap_or_default()
}

pub fn stream_of(decoder: &gst::Element) -> Stream {
    if class_of(decoder).contains("Audio") { Stream::Sound } else { Stream::Pictures }
}

impl Steering {
    pub fn start(pipeline: &gst::Pipeline, attempt: &Attempt, sender: &FrameSender) -> Arc<Self> {
        let sinks = Arc::new(Sinks::new(pipeline, attempt, sender));
        let (sender, options) = (sender.clone(), attempt.options.clone());
        let (suspects, listeners, instance, demuxer) = Default::default();
        let steering =
            Arc::new(Self { sender, sinks, options, suspects, listeners, instance, demuxer });
        // A decoder's input is mended for the demuxer before it.
        let mut elements = Vec::from_iter(pipeline.iterate_recurse().into_iter().flatten());
        elements.sort_by_key(|element| !class_of(element).contains("Demuxer"));
        for element in &elements {
            steering.adopt(element);
        }
        let this = steering.clone();
        pipeline.connect_deep_element_added(move |_, _, element| this.adopt(element));
        steering
    }

    /// For a pipeline that has stopped: lets the next video have the hardware.
    pub fn finish(&self) {
        lock(&self.listeners).clear();
        self.sinks.pass.loans.end();
        self.sinks.pass.dma_bufs.forget_buffers();
        let instance = lock(&self.instance).take();
        if instance.is_some() {
            // The displays then free what they have imported, which the next video may need.
            self.sender.wake();
        }
    }

    /// In the built-in pipeline, every stream that there is passes through here.
    pub fn sees_everything(&self) -> bool {
        self.options.description.is_default
    }

    /// Whether a hardware decoder is to get its stream as it comes. It is still watched.
    pub fn is_stock(&self) -> bool {
        self.options.hardware == HardwareUse::Stock
    }

    fn adopt(self: &Arc<Self>, element: &gst::Element) {
        let Some(factory) = factory_of(element) else { return };
        self.sender.made_progress();
        self.suspects.follow(element, &factory);
        match factory.name().as_str() {
            // One inside a larger bin is steered by that.
            "decodebin" if !is_nested(element) => return self.connect(element),
            "uridecodebin" if !is_nested(element) => return self.take_spare_streams(element),
            "alphacombine" => return alpha::keep_last_picture(element),
            "glupload" => return self.amend_uploader(element),
            _ => {}
        }
        let (class, kind) = (factory.klass(), kind_of(&factory));
        if class.contains("Demuxer") {
            self.watch_demuxer(element, &factory.name());
        }
        if class.contains("Decoder") {
            log::debug!("decoding with {}", factory.name());
            lock(&self.listeners).extend(Listener::of(element, stream_of(element), &self.sender));
        }
        if kind == Kind::BuiltIn {
            self.sender.note(|stream| stream.sound_is_built_in = true);
        }
        if !decodes_pictures(&factory) || element.is::<gst::Bin>() {
            return;
        }
        let is_hardware = kind == Kind::Hardware;
        // A software decoder that stands in for the hardware still needs its mends.
        let is_left_alone = is_hardware && self.is_stock();
        if let Some((input, output)) = element.static_pad("sink").zip(element.static_pad("src")) {
            self.guard(&input);
            if !is_hardware && self.sees_everything() {
                self.sinks.pass.relay.enter(element, &input, &self.sender);
            }
            if is_hardware || factory.name() == SMALL_DECODER {
                self.sinks.pass.colours.follow(&input, &output);
            }
            if is_hardware {
                hardware_watch::note_refusals(&input, &self.sender);
            }
            if !is_left_alone {
                self.amend_input(&input, &factory);
            }
            if is_hardware && self.sees_everything() {
                hardware_watch::count_pictures(&input, &self.sender);
            }
        }
        self.sender.note(|stream| {
            stream.decoder = factory.name().into();
            stream.decoder_is_hardware = is_hardware;
            if is_hardware {
                stream.suspect = stream.suspect.max(Culprit::Hardware);
            }
        });
        // A decoder that is behind may skip work, but what it has decoded is ours to drop: it
        // could be the last picture.
        if !is_left_alone && element.has_property_with_type("qos", bool::static_type()) {
            element.set_property("qos", false);
        }
        if is_hardware && lock(&self.instance).is_none() {
            self.claim_hardware();
        }
    }

    fn amend_uploader(&self, uploader: &gst::Element) {
        let (Some(input), pass) = (uploader.static_pad("sink"), &self.sinks.pass) else { return };
        pass.gl.protect_uploader(&input);
        // GL turns the pictures into RGB, before our pad could put the stream's own colours on them.
        stream_colours::complete_colorimetry(&input, pass.colours.clone());
        stream_colours::spell_out_bt709(&input);
    }

    fn amend_input(&self, input: &gst::Pad, decoder: &gst::ElementFactory) {
        if kind_of(decoder) == Kind::Hardware {
            stream_colours::withhold(input);
        }
        if decoder.name() == "avdec_qtrle" {
            demuxed::spell_out_repeats(input);
        }
        match self.demuxer.get().map(String::as_str) {
            Some("avidemux") => demuxed::forget_presentation_times(input),
            Some("qtdemux") => demuxed::drop_slivers(input),
            _ => {}
        }
    }

    /// The element has not opened its device yet, and does not before this returns.
    fn claim_hardware(&self) {
        let instance = if self.options.takes_turns {
            self.sender.wait_until(Demand::Due);
            Instance::alone(|| !self.sender.is_closed())
        } else {
            Some(Instance::beside_others())
        };
        if instance.as_ref().is_some_and(|instance| instance.has_rivals) {
            self.sender.note(|stream| stream.suspect = Culprit::SharedHardware);
        }
        *lock(&self.instance) = instance;
    }

    fn guard(&self, pad: &gst::Pad) {
        if !self.options.description.may_shrink {
            limits::guard(pad, &self.sender);
        }
    }

    fn watch_demuxer(self: &Arc<Self>, demuxer: &gst::Element, name: &str) {
        // The index decides which pictures there are, and no decoder sees it.
        let findings = (name == "qtdemux").then(|| mp4_index::watch(demuxer));
        let is_matroska = name == "matroskademux";
        let amends_caps = name == "qtdemux" && !self.is_stock();
        self.demuxer.get_or_init(|| name.into());
        // Another pipeline may show any track, or only some of its pictures.
        let (this, tracks) =
            (self.clone(), self.sees_everything().then(|| Tracks::new(name, &self.sender)));
        demuxer.connect_pad_added(move |_, pad| {
            if is_matroska && this.sees_everything() {
                this.sinks.pass.matroska.follow(pad);
            }
            if tracks.as_ref().is_some_and(|tracks| tracks.follow(pad)) {
                this.guard(pad);
                // Without such a statement, `qtdemux` says the same, and the stream knows better.
                if is_matroska || findings.as_ref().is_some_and(|it| lock(it).states_pixel_shape) {
                    this.sinks.pass.heed_square_pixels(pad);
                }
                if amends_caps {
                    stream_colours::doubt_limited_range(pad);
                }
            }
        });
    }
}
