//! Builds and runs the pipeline behind a decoder. All of it happens on the decoder's own thread and on
//! GStreamer's streaming threads, never on the event loop's.

use std::sync::Arc;

use gst::prelude::*;

use super::elements::playbin_parts;
use super::loader::{element_filter, head_start, init, plugins};
use super::mp4::Demuxing;
use super::pass::Pass;
use super::promises;
use super::steering::{Steering, class_of, stream_of};
use super::{gl, hardware_watch, outlets, small_decoder, source, stop, suspects};
use crate::base::{Context, Error, Result, memory};
use crate::video::channel::FrameSender;
use crate::video::damage::Stream;
use crate::video::description::{Description, PLAYBIN_PICTURE_CHAINS};
use crate::video::options::{Attempt, HardwareUse, Input};

/// Returns when the decoder has been dropped.
pub fn decode(attempt: &Attempt, sender: &FrameSender) {
    let running = match start(attempt, sender) {
        Ok(running) => running,
        Err(error) => return sender.finish(Err(error)),
    };
    sender.wait_until_closed();
    // Stopping waits for the sound's thread, which may be waiting for room.
    attempt.writer.interrupt();
    running.stop();
    memory::give_back();
}

struct Running {
    pipeline: gst::Pipeline,
    steering: Arc<Steering>,
}

impl Running {
    /// Gives the pipeline its media, and its streams a way to us.
    fn connect(pipeline: gst::Pipeline, attempt: &Attempt, sender: &FrameSender) -> Result<Self> {
        sender.made_progress();
        source::connect(&pipeline, attempt, sender)?;
        let steering = Steering::start(&pipeline, attempt, sender);
        Ok(Self { pipeline, steering })
    }

    /// Handles messages where they are posted and drops them, so that none piles up.
    fn watch_bus(&self) {
        let Some(bus) = self.pipeline.bus() else { return };
        let sinks = self.steering.sinks.clone();
        bus.set_sync_handler(move |_, message| {
            let pass = &sinks.pass;
            pass.shortage.follow_threads(message);
            // A stream's end is seen at our pad, which posts nothing.
            match message.view() {
                gst::MessageView::Error(error) => report(error, pass),
                gst::MessageView::Warning(warning)
                    if warning.error().matches(gst::StreamError::Decode) =>
                {
                    heed_decoder(message, pass)
                }
                gst::MessageView::NeedContext(request) => {
                    pass.gl.offer_display(request, &pass.attempt.options, &pass.sender)
                }
                _ => {}
            }
            gst::BusSyncReply::Drop
        });
    }

    fn play(&self) -> Result<()> {
        let Pass { gl, attempt, sender, .. } = &self.steering.sinks.pass;
        if attempt.options.description.uses_gl {
            gl.start(&attempt.options, sender)?;
        }
        self.pipeline.set_state(gst::State::Playing).map(drop).context("the pipeline cannot start")
    }

    fn stop(self) {
        stop::stop(&self.pipeline);
        drop(self.pipeline);
        self.steering.finish();
    }
}

fn start(attempt: &Attempt, sender: &FrameSender) -> Result<Running> {
    init()?;
    // Knowing an MP4 spares the plugin that finds types, and so GIO: 1 MiB, and a tenth of the start.
    let is_mp4 = attempt.options.description.is_default
        && matches!(&attempt.input, Input::File(blob)
            if blob.head().is_ok_and(|head| head.get(4..8) == Some(b"ftyp")));
    if !is_mp4 || attempt.options.hardware == HardwareUse::Stock {
        plugins::load(&["typefindfunctions"]);
        return start_description(attempt, sender, None);
    }
    let may_be_spared = || {
        attempt.options.may_use_small_decoder
            && matches!(&attempt.input, Input::File(blob) if small_decoder::may_suit(blob))
    };
    head_start::take(sender, may_be_spared);
    match start_usual_mp4(attempt, sender) {
        Some(running) => Ok(running),
        None => start_description(attempt, sender, Some("video/quicktime")),
    }
}

fn start_usual_mp4(attempt: &Attempt, sender: &FrameSender) -> Option<Running> {
    let demuxing = Demuxing::new().ok()?;
    let running = Running::connect(demuxing.pipeline.clone(), attempt, sender).ok()?;
    let Some(tracks) = demuxing.find_tracks(&running.steering) else {
        drop(demuxing);
        running.stop();
        return None;
    };
    running.watch_bus();
    sender.finish_on_error(demuxing.plug(tracks, &running.steering));
    Some(running)
}

/// `container` spares `decodebin` finding that out.
fn start_description(
    attempt: &Attempt,
    sender: &FrameSender,
    container: Option<&str>,
) -> Result<Running> {
    element_filter::go_beyond_mp4();
    plugins::load(&["coreelements", "playback"]);
    sender.made_progress();
    suspects::unrank_barred();
    let description = &without_unstable_bins(&attempt.options.description, sender);
    let pipeline = parse(description)?;
    locate_files(pipeline.upcast_ref(), description);
    let running = Running::connect(pipeline, attempt, sender)?;
    let Running { pipeline, steering } = &running;
    let mut decodebins = pipeline.iterate_all_by_element_factory_name("decodebin").into_iter();
    if let Some((container, Ok(decodebin))) = container.zip(decodebins.next()) {
        decodebin.set_property("sink-caps", gst::Caps::new_empty_simple(container));
    }
    steering.sinks.attach_when_negotiated(&outlets::find(pipeline, description));
    running.watch_bus();
    sender.finish_on_error(running.play());
    Ok(running)
}

/// Those of GStreamer 1.22 hang now and then, or follow a null pointer when they are stopped.
fn without_unstable_bins(description: &Description, sender: &FrameSender) -> Description {
    let Some(older) = description.with_older_bins().filter(|_| gst::version().1 < 24) else {
        return description.clone();
    };
    let cause = "the older playbin or decodebin stands in for its third version, which can crash in this GStreamer";
    sender.warn(Error::new(cause).remedy("leave out the 3, or use GStreamer 1.24 or later"));
    older
}

/// Points each element that reads a file, such as a logo, at where this machine has it.
fn locate_files(element: &gst::Element, description: &Description) {
    if element.has_property_with_type("location", String::static_type())
        && let Some(written) = element.property::<Option<String>>("location")
        && let Some(found) = description.locate(written.as_ref()).to_str()
        && found != written
    {
        element.set_property("location", found);
    }
    let children = element.downcast_ref::<gst::Bin>().map(|bin| bin.children()).unwrap_or_default();
    for inner in children.into_iter().chain(playbin_parts(element, PLAYBIN_PICTURE_CHAINS)) {
        locate_files(&inner, description);
    }
}

fn parse(description: &Description) -> Result<gst::Pipeline> {
    let flags = gst::ParseFlags::FATAL_ERRORS;
    let lacks_gl = || gst::ElementFactory::find("glupload").is_none();
    let element = gst::parse::launch_full(&description.text, None, flags).map_err(|error| {
        let remedy = match error.kind() {
            Some(gst::ParseError::NoSuchElement) if description.is_default => {
                super::elements::remedy_for_a_basic_element()
            }
            Some(gst::ParseError::NoSuchElement) if description.uses_gl && lacks_gl() => {
                "install gstreamer1.0-gl"
            }
            Some(gst::ParseError::NoSuchElement) => "install the GStreamer plugin that has it",
            _ => "try the description with gst-launch-1.0",
        };
        Error::new(format_args!("pipeline {}: {error}", description.name)).remedy(remedy)
    })?;
    element.downcast().or_else(|only_element| {
        let pipeline = gst::Pipeline::new();
        pipeline.add(&only_element).context("cannot build the pipeline").map(|()| pipeline)
    })
}

/// For a complaint that a stream goes on after.
fn heed_decoder(complaint: &gst::Message, pass: &Pass) {
    let element = complaint.src().and_then(|source| source.downcast_ref::<gst::Element>());
    if let Some(decoder) = element.filter(|element| class_of(element).contains("Decoder")) {
        pass.sender.tally(stream_of(decoder), |tally| tally.spoil(None));
    }
}

/// Ends the attempt with an element's error, and with whatever that tells of the culprit.
fn report(error: &gst::message::Error, pass: &Pass) {
    log::debug!("GStreamer: {}", error.debug().unwrap_or_default());
    if let Some(element) = error.src().and_then(|source| source.downcast_ref::<gst::Element>()) {
        if class_of(element).contains("Audio") {
            pass.blame_sound();
            // Once the pictures have ended, an error no longer ends the attempt.
            pass.sender.tally(Stream::Sound, |tally| tally.spoil(None));
            pass.sender.note(|stream| stream.awaits_sound = false);
        }
        // A decoder may stop its stream without a word, and then the demuxer reports that.
        let stream = pass.sender.stream_info();
        let may_be_the_sound =
            stream.has_sound && !stream.decoder_is_hardware && !pass.sender.has_decoded();
        if may_be_the_sound
            && class_of(element).contains("Demuxer")
            && has_detail(error, "reason error")
        {
            pass.blame_sound();
        }
        if let Some(found) = hardware_watch::diagnose(element, error) {
            pass.sender.note(|stream| stream.diagnosis = Some(found));
        }
    }
    let description = &pass.attempt.options.description;
    let is_not_negotiated = has_detail(error, "not-negotiated");
    let remedy = match &pass.attempt.input {
        Input::File(_) if description.is_default => {
            "copy the file again, or re-encode it as H.264 in MP4"
        }
        _ if description.uses_gl && is_not_negotiated => description.how_to_convert(),
        _ => "try the pipeline with gst-launch-1.0",
    };
    let cause = format!("cannot decode it: {}", error.error().to_string().trim_end_matches('.'));
    let cause = match promises::why_it_has_stopped(&pass.attempt, &pass.sender) {
        Some(broken) => format!("{cause}, as it is damaged: {broken}"),
        None => cause,
    };
    let known = pass.shortage.take().or_else(|| gl::explain(error));
    pass.sender.finish(Err(known.unwrap_or_else(|| Error::new(cause).remedy(remedy))));
}

fn has_detail(error: &gst::message::Error, text: &str) -> bool {
    error.debug().is_some_and(|details| details.contains(text))
}
