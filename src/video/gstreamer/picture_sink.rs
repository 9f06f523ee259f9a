//! Takes the pictures out of a pipeline, and says so where they have to be converted or copied.

use std::sync::Arc;

use gst::prelude::*;

use super::caps::field;
use super::elements::make;
use super::frame::Frames;
use super::matroska::MatroskaTimes;
use super::pass::Pass;
use super::sink_pad::{self, Flow, Sample};
use super::{alpha, limits, negotiate, promises, stream_colours};
use crate::base::{Error, Picture, Result};
use crate::video::channel::{Decoded, FrameSender, StreamInfo};
use crate::video::damage::{Stream, Trust};
use crate::video::fault::Diagnosis;
use crate::video::hardware;

/// Our pad, and any converter that has to go before it, for pictures that begin with `caps`.
pub fn open(pass: &Pass, caps: &gst::Caps) -> Result<(gst::Pad, Option<gst::Element>)> {
    limits::vet(caps)?;
    let (options, sender) = (&pass.attempt.options, &pass.sender);
    let (stream, preferences) = (sender.stream_info(), pass.preferences(true));
    let Inlet { accepted, converter, has_alpha } = Inlet::choose(pass, caps, &stream)?;
    let is_straight_from_hardware =
        stream.decoder_is_hardware && options.description.is_default && converter.is_none();
    let mut intake = Intake {
        frames: Frames::new(pass, has_alpha)?,
        matroska: pass.matroska.clone(),
        sender: sender.clone(),
        resume_at: pass.attempt.resume_at,
        is_first: true,
        expects_dma_bufs: is_straight_from_hardware && preferences.has_use_for_dma_bufs(),
    };
    let (sender, relay, shortage) = (sender.clone(), pass.relay.clone(), pass.shortage.clone());
    let attempt = pass.attempt.clone();
    let at_end = move |pad: &gst::Pad| {
        promises::conclude(pad, &attempt, &sender);
        match shortage.take() {
            Some(error) => sender.finish(Err(error)),
            None => sender.reach_end(),
        }
        relay.leave(&sender);
    };
    let take = move |pad: &gst::Pad, sample| intake.take(pad, sample);
    Ok((sink_pad::open(accepted, Some(stream.decoder), take, at_end), converter))
}

/// What our pad takes of a stream, and how the stream gets that way.
struct Inlet {
    accepted: gst::Caps,
    converter: Option<gst::Element>,
    has_alpha: bool,
}

impl Inlet {
    fn choose(pass: &Pass, caps: &gst::Caps, stream: &StreamInfo) -> Result<Self> {
        if let Some(accepted) = pass.gl.drawable_caps(caps) {
            // It passes on what is RGBA already.
            let converter = Some(make("glcolorconvert", &["opengl"])?);
            return Ok(Self { accepted, converter, has_alpha: true });
        }
        let is_in_memory = caps
            .features(0)
            .is_none_or(|features| features.is_empty() || features.contains("memory:SystemMemory"));
        // Hardware has no alpha to give, and may fill that byte with anything.
        let has_alpha = is_in_memory && !stream.decoder_is_hardware && alpha::is_in(caps);
        let bgra =
            || gst_video::VideoCapsBuilder::new().format(gst_video::VideoFormat::Bgra).build();
        let accepted = if has_alpha { bgra() } else { pass.preferences(true).for_sink(caps) };
        let mut converter = None;
        if !caps.can_intersect(&accepted) {
            if let Some(format) = negotiate::drm_format(caps) {
                let cause = format!("it gives only {format}, and no plane or GPU here reads that");
                let error = Error::new(cause).remedy(
                    "load the display's driver and use --renderer auto, or encode it as H.264",
                );
                let diagnosis = Diagnosis::CannotBeShown(error.clone());
                pass.sender.note(|stream| stream.diagnosis = Some(diagnosis));
                return Err(error);
            }
            if is_in_memory {
                converter = Some(make_converter(pass, caps, stream)?);
            }
        }
        Ok(Self { accepted, converter, has_alpha })
    }
}

fn make_converter(pass: &Pass, caps: &gst::Caps, stream: &StreamInfo) -> Result<gst::Element> {
    let converter = make("videoconvert", &["videoconvertscale"])?;
    if let Some(input) = converter.static_pad("sink") {
        stream_colours::complete_colorimetry(&input, pass.colours.clone());
    }
    // The processor then reads every picture, which is most of what the hardware was to save.
    if stream.decoder_is_hardware
        && let Some(format) = field::<&str>(caps, "format")
    {
        let decoder = &stream.decoder;
        let cause = format!("the processor converts every picture, as {decoder} gives {format}");
        let remedy = "encode it in 8-bit 4:2:0; a tiled format needs GStreamer 1.24 or later";
        pass.sender.warn(Error::new(cause).remedy(remedy));
    }
    Ok(converter)
}

struct Intake {
    frames: Frames,
    matroska: Arc<MatroskaTimes>,
    sender: FrameSender,
    resume_at: std::time::Duration,
    is_first: bool,
    /// Until a picture has come in other memory, and that has been said.
    expects_dma_bufs: bool,
}

impl Intake {
    fn take(&mut self, pad: &gst::Pad, mut sample: Sample) -> Flow {
        sample.time = sample.time.map(|time| self.matroska.on_common_scale(pad, time));
        let is_corrupted = sample.buffer.flags().contains(gst::BufferFlags::CORRUPTED);
        let mut decoded = match self.frames.describe(pad, sample) {
            Ok(decoded) => decoded,
            Err(error) => {
                self.sender.finish(Err(error));
                return Err(gst::FlowError::Error);
            }
        };
        let span = [decoded.time, decoded.time + decoded.duration];
        self.sender.tally(Stream::Pictures, |tally| {
            if is_corrupted {
                tally.spoil(Some(span));
            }
            tally.deliver(span);
        });
        decoded.time = self.matroska.without_delay(decoded.time);
        if std::mem::take(&mut self.is_first) {
            self.sender.lead_in(&mut decoded);
        }
        self.warn_of_copies(&decoded);
        if decoded.time < self.resume_at {
            self.sender.pass_over(&decoded);
        } else if !self.sender.push(decoded) {
            return Err(gst::FlowError::Flushing);
        }
        if let Some(time) = self.sender.take_catch_up() {
            self.frames.may_skip = true;
            self.sender.tally(Stream::Pictures, |tally| tally.set_trust(Trust::OnlyReports));
            sink_pad::ask_to_catch_up(pad, time);
        }
        Ok(gst::FlowSuccess::Ok)
    }

    /// A stateful V4L2 decoder that has got fewer buffers than it asked for copies without a word.
    fn warn_of_copies(&mut self, decoded: &Decoded) {
        let Picture::Video(frame) = &decoded.picture else { return };
        if !self.expects_dma_bufs || frame.dma_buf().is_some() {
            return;
        }
        self.expects_dma_bufs = false;
        let decoder = self.sender.stream_info().decoder;
        let why = hardware::lack_of_memory(&decoder, frame.encoding().size).unwrap_or_else(|| {
            Error::new(format_args!("{decoder} gives no DMA-BUFs that the display takes"))
                .remedy("use GStreamer 1.24 or later, and encode it in 8-bit 4:2:0")
        });
        let cause = format!("every picture is copied, as {}", why.cause);
        self.sender.warn(Error { cause, ..why });
    }
}
