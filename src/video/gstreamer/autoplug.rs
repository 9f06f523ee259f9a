//! Steers `decodebin`: which plugins are loaded, which decoder comes first, and what is said when
//! there is none.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::prelude::*;

use super::demuxed;
use super::loader::plugins::{self, format_name, is_hardware, media_type};
use super::sinks::Sinks;
use crate::error::Error;
use crate::video::channel::FrameSender;
use crate::video::options::Attempt;

#[derive(Clone)]
struct Steering {
    sender: FrameSender,
    sinks: Arc<Sinks>,
    may_use_hardware: bool,
    wants_sound: bool,
    /// In the built-in pipeline, one decodebin sees every stream that there is.
    sees_everything: bool,
}

pub fn class_of(element: &gst::Element) -> String {
    element.factory().map(|factory| factory.klass().to_owned()).unwrap_or_default()
}

pub fn steer(
    pipeline: &gst::Pipeline,
    attempt: &Attempt,
    sender: &FrameSender,
    sinks: &Arc<Sinks>,
) {
    let steering = Steering {
        sender: sender.clone(),
        sinks: sinks.clone(),
        may_use_hardware: attempt.options.may_use_hardware,
        wants_sound: attempt.options.sound,
        sees_everything: attempt.options.description.is_default,
    };
    pipeline.iterate_recurse().into_iter().flatten().for_each(|element| steering.adopt(&element));
    pipeline.connect_deep_element_added(move |_, _, element| steering.adopt(element));
}

impl Steering {
    fn adopt(&self, element: &gst::Element) {
        let Some(factory) = element.factory() else { return };
        if factory.name() == "decodebin" {
            return self.connect(element);
        }
        let class = factory.klass();
        if self.sees_everything && class.contains("Demuxer") {
            self.watch_demuxer(element, factory.name() == "qtdemux");
        }
        if !class.contains("Decoder") || class.contains("Audio") || element.is::<gst::Bin>() {
            return;
        }
        self.sender.note(|stream| {
            (stream.decoder, stream.decoder_is_hardware) =
                (factory.name().into(), is_hardware(&factory));
            stream.tried_hardware |= stream.decoder_is_hardware;
        });
        // A decoder that is behind may skip work, but what it has decoded is ours to drop: it
        // could be the last picture.
        if element.has_property_with_type("qos", bool::static_type()) {
            element.set_property("qos", false);
        }
    }

    fn watch_demuxer(&self, demuxer: &gst::Element, is_mp4: bool) {
        let (sender, is_taken) = (self.sender.clone(), AtomicBool::new(false));
        demuxer.connect_pad_added(move |_, pad| {
            if pad.name().starts_with("video") && !is_taken.swap(true, Ordering::Relaxed) {
                demuxed::measure(pad, &sender);
                if is_mp4 {
                    demuxed::doubt_limited_range(pad);
                }
            }
        });
    }

    fn connect(&self, decodebin: &gst::Element) {
        let on = |signal, handle: fn(&Self, &gst::Caps) -> Option<gst::glib::Value>| {
            let this = self.clone();
            decodebin.connect(signal, false, move |values| {
                handle(&this, &values[2].get().unwrap_or_else(|_| gst::Caps::new_empty()))
            });
        };
        on("autoplug-continue", |this, caps| Some(this.prepare_for(caps).into()));
        on("autoplug-sort", |this, caps| Some(this.candidates_for(caps).into()));
        on("unknown-type", |this, caps| {
            this.report_undecodable(caps);
            None
        });
        let this = self.clone();
        decodebin.connect_pad_added(move |_, pad| this.sinks.offer(pad));
        let this = self.clone();
        decodebin.connect_no_more_pads(move |_| {
            if this.sees_everything && !this.sender.stream_info().has_video {
                // qtdemux takes a track of under a fifth of the file's length for a thumbnail.
                let error = Error::new("it has no video track, or one far shorter than its sound")
                    .remedy("give the sound to --music instead");
                this.sender.finish(Err(error));
            }
        });
    }

    /// Returns whether the stream is to be decoded.
    fn prepare_for(&self, caps: &gst::Caps) -> bool {
        let media_type = media_type(caps);
        let is_sound = media_type.starts_with("audio/") && media_type != "audio/x-m4a";
        if is_sound {
            self.sender.note(|stream| stream.has_sound = true);
        } else if media_type.starts_with("video/") && media_type != "video/x-raw" {
            self.sender.note(|stream| stream.codec = format_name(caps).to_owned());
        }
        // Another pipeline may have more elements that wait for the decoded sound.
        if is_sound && !self.wants_sound && self.sees_everything {
            return false;
        }
        plugins::load_for(caps, self.may_use_hardware, || self.sender.made_progress());
        true
    }

    /// Parsers, then hardware decoders, then the rest. Distributions rank some hardware at 0.
    fn candidates_for(&self, caps: &gst::Caps) -> gst::glib::ValueArray {
        let is_eligible = |factory: &gst::ElementFactory| match is_hardware(factory) {
            true => self.may_use_hardware && !is_ranked_out(factory),
            false => factory.rank() >= gst::Rank::MARGINAL,
        };
        let all = gst::ElementFactory::factories_with_type(
            gst::ElementFactoryType::DECODABLE,
            gst::Rank::NONE,
        );
        let mut found: Vec<_> =
            all.into_iter().filter(|it| it.can_sink_any_caps(caps) && is_eligible(it)).collect();
        found.sort_by_cached_key(|it| {
            (!it.klass().contains("Parser"), !is_hardware(it), -i32::from(it.rank()), it.name())
        });
        // Where only a parser is left to try, decodebin gives the stream up without a word.
        if caps.is_fixed()
            && plugins::is_parsed(caps)
            && found.iter().all(|it| it.klass().contains("Parser"))
        {
            self.report_undecodable(caps);
        }
        gst::glib::ValueArray::new(found)
    }

    fn report_undecodable(&self, caps: &gst::Caps) {
        let (name, package) = (format_name(caps), plugins::package_for(caps));
        let error = Error::new(format_args!("no decoder for {name}"));
        if media_type(caps).starts_with("audio/") {
            self.sender.note(|stream| stream.has_sound = false);
            let remedy = format!("the video plays without sound until {package} is installed");
            self.sender.warn(error.remedy(remedy));
        } else if media_type(caps).starts_with("video/") {
            let remedy = match name {
                "H.264" | "MP4" => format!("install {package}"),
                _ => format!("install {package}, or re-encode as H.264 in MP4"),
            };
            self.sender.finish(Err(error.remedy(remedy)));
        }
    }
}

/// Whether the user has turned it off with `GST_PLUGIN_FEATURE_RANK`.
fn is_ranked_out(factory: &gst::ElementFactory) -> bool {
    let ranks = std::env::var("GST_PLUGIN_FEATURE_RANK").unwrap_or_default();
    factory.rank() == gst::Rank::NONE && ranks.contains(factory.name().as_str())
}
