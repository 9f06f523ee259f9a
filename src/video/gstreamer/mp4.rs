//! Plugs the usual MP4, H.264 or H.265 with AAC, as `decodebin` would. Loading that element and
//! letting it find its way takes a fifth of the time before the first picture.
//!
//! Whatever is in any way unusual is declined, and so left to `decodebin` and its messages.

use std::sync::Arc;

use gst::prelude::*;

use super::caps::{field, is_parsed, media_type};
use super::decoders::{Choice, kind_of, suits_built_in};
use super::elements::make;
use super::loader::element_filter;
use super::small_decoder;
use super::steering::Steering;
use crate::base::{Context, Result, Watched};
use crate::video::fault::Culprit;
use crate::video::select::{Kind, SMALL_DECODER};

const CANNOT_PLUG: &str = "cannot build the pipeline";

/// A source and a demuxer, which stops once it has found its tracks, until this is dropped.
pub struct Demuxing {
    pub pipeline: gst::Pipeline,
    demuxer: gst::Element,
    phase: Arc<Watched<Phase>>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    #[default]
    Reading,
    HasTracks,
    Released,
}

pub struct Track {
    pad: gst::Pad,
    caps: gst::Caps,
    /// Its parser, if it needs one, and its decoder.
    choice: Choice,
    /// Whether that is the small decoder, in place of libav.
    is_small: bool,
}

impl Demuxing {
    pub fn new() -> Result<Self> {
        let (source, demuxer) =
            (make("filesrc", &["coreelements"])?, make("qtdemux", &["isomp4"])?);
        source.set_property("name", "source");
        let (pipeline, phase) = (gst::Pipeline::new(), Arc::<Watched<Phase>>::default());
        pipeline.add_many([&source, &demuxer]).context(CANNOT_PLUG)?;
        link(&source, "src", &demuxer, "sink")?;

        let theirs = phase.clone();
        demuxer.connect_no_more_pads(move |_| {
            theirs.update(|phase| *phase = Phase::HasTracks.max(*phase));
            drop(theirs.wait_until(|phase| *phase == Phase::Released));
        });
        Ok(Self { pipeline, demuxer, phase })
    }

    /// Starts the pipeline, and returns the tracks to decode unless the file is declined.
    pub fn find_tracks(&self, steering: &Steering) -> Option<Vec<Track>> {
        let (phase, shortage) = (self.phase.clone(), steering.sinks.pass.shortage.clone());
        self.pipeline.bus()?.set_sync_handler(move |_, message| {
            shortage.follow_threads(message);
            if message.type_() == gst::MessageType::Error {
                phase.update(|phase| *phase = Phase::Released);
            }
            gst::BusSyncReply::Drop
        });
        self.pipeline.set_state(gst::State::Playing).ok()?;
        if *self.phase.wait_until(|phase| *phase > Phase::Reading) != Phase::HasTracks {
            return None;
        }
        let pads = self.demuxer.src_pads();
        let of_kind = |kind| {
            let pads = pads.iter().filter(move |pad| pad.name().starts_with(kind));
            pads.map(|pad| Some((pad.clone(), pad.current_caps()?))).collect::<Option<Vec<_>>>()
        };
        let (pictures, mut sounds) = (of_kind("video")?, of_kind("audio")?);
        let [(_, picture)] = &pictures[..] else { return None };
        sounds.retain(|(_, caps)| steering.wants_decoded(caps));
        let is_usual = ["video/x-h264", "video/x-h265"].contains(&media_type(picture))
            && steering.wants_decoded(picture)
            && sounds.len() <= 1
            && sounds.iter().all(|(_, caps)| is_aac(caps));
        if !is_usual {
            return None;
        }

        let options = &steering.options;
        let mut may_spare_libav = options.may_use_small_decoder
            && small_decoder::suits(picture)
            && sounds.iter().all(|(_, caps)| options.may_use_built_in && suits_built_in(caps));
        let is_parser = |factory: &gst::ElementFactory| kind_of(factory) == Kind::Parser;
        let track = |(pad, caps): (gst::Pad, gst::Caps)| {
            let mut choice = steering.choose(&caps, may_spare_libav);
            // The sound follows what the picture has got.
            may_spare_libav &=
                choice.factories.iter().any(|factory| factory.name() == SMALL_DECODER);
            choice.factories.retain(|factory| !is_parser(factory) || !is_parsed(&caps));
            let parsers = choice.factories.iter().filter(|factory| is_parser(factory)).count();
            let is_clear = parsers <= 1 && choice.factories.len() == parsers + 1;
            is_clear.then_some(Track { pad, caps, choice, is_small: may_spare_libav })
        };
        pictures.into_iter().chain(sounds).map(track).collect()
    }

    pub fn plug(&self, tracks: Vec<Track>, steering: &Steering) -> Result<()> {
        let queue = needs_queue(&tracks).then(make_queue).transpose()?;
        let mut added = Vec::from_iter(queue.clone());
        self.pipeline.add_many(&added).context(CANNOT_PLUG)?;
        for (index, Track { pad, caps, choice, is_small }) in tracks.into_iter().enumerate() {
            let (mut last, mut outlet) = (self.demuxer.clone(), pad.name().to_string());
            if let Some(queue) = &queue {
                link(&last, &outlet, queue, &format!("sink_{index}"))?;
                (last, outlet) = (queue.clone(), format!("src_{index}"));
            }
            let track = last.static_pad(&outlet);
            for factory in steering.accept(&caps, choice) {
                let element = create(&factory)?;
                self.pipeline.add(&element).context(CANNOT_PLUG)?;
                link(&last, &outlet, &element, "sink")?;
                added.push(element.clone());
                (last, outlet) = (element, "src".to_owned());
            }
            if let Some(track) = track.filter(|_| is_small) {
                steering.sender.note(|stream| stream.suspect = Culprit::SmallDecoder);
                small_decoder::watch(&track, &last, &steering.sender);
            }
            if let Some(output) = last.static_pad(&outlet) {
                steering.sinks.follow_decoder(&output, &caps);
            }
        }
        added.iter().rev().try_for_each(gst::Element::sync_state_with_parent).context(CANNOT_PLUG)
    }
}

impl Drop for Demuxing {
    fn drop(&mut self) {
        self.phase.update(|phase| *phase = Phase::Released);
    }
}

/// Hardware works beside the demuxer as it is. With no second track to keep going, a queue's thread
/// would only be woken for every picture.
fn needs_queue(tracks: &[Track]) -> bool {
    let [only] = tracks else { return true };
    !only.choice.factories.iter().any(|factory| kind_of(factory) == Kind::Hardware)
}

fn create(factory: &gst::ElementFactory) -> Result<gst::Element> {
    // A bin makes elements of its own, and `vaapidecodebin` aborts if one is missing.
    if factory.element_type().is_a(gst::Bin::static_type()) {
        element_filter::go_beyond_mp4();
    }
    factory.create().build().context(CANNOT_PLUG)
}

fn make_queue() -> Result<gst::Element> {
    let queue = make("multiqueue", &[])?;
    // As in decodebin. One track's queue grows to the limit of bytes while another's is empty.
    queue.set_property("max-size-buffers", 5u32);
    queue.set_property("max-size-bytes", 2u32 << 20);
    queue.set_property("max-size-time", 0u64);
    Ok(queue)
}

fn is_aac(caps: &gst::Caps) -> bool {
    let is_raw = field(caps, "stream-format") == Some("raw");
    media_type(caps) == "audio/mpeg" && is_raw && is_parsed(caps)
}

/// The elements were chosen for the stream, so checking caps would only take time.
fn link(from: &gst::Element, output: &str, to: &gst::Element, input: &str) -> Result<()> {
    let linked = from.link_pads_full(Some(output), to, Some(input), gst::PadLinkCheck::empty());
    linked.context(CANNOT_PLUG)
}
