//! Carries out what `select` decides: describes the elements that there are, and loads more.

use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use gst::prelude::*;

use super::alpha;
use super::caps::{self, media_type};
use super::loader::plugins;
#[cfg(feature = "audio")]
pub use super::sound_decoder::suits as suits_built_in;
use crate::base::crash::{self, Culprit};
use crate::base::{Error, Result};
use crate::video::channel::FrameSender;
use crate::video::options::Options;
use crate::video::select::{Device, Element, Fit, Kind, Policy, SMALL_PLUGIN, Source};
use crate::video::{formats, hardware};

/// Loading libav from cold flash takes a small board about as long.
const WAIT_FOR_DRIVER: Duration = Duration::from_secs(3);

pub struct Choice {
    /// In the order to try them.
    pub factories: Vec<gst::ElementFactory>,
    pub why_software: Option<Error>,
    /// What was in `/dev`.
    pub nodes: BTreeSet<String>,
}

struct Search<'a> {
    caps: &'a gst::Caps,
    sender: &'a FrameSender,
    nodes: BTreeSet<String>,
    policy: Policy<'a>,
}

/// The decoder inside `vaapidecodebin` has no factory, and goes by its bin's.
pub fn factory_of(element: &gst::Element) -> Option<gst::ElementFactory> {
    element.factory().or_else(|| {
        let bin = element.parent().and_downcast::<gst::Element>()?;
        bin.factory().filter(|factory| kind_of(factory) == Kind::Hardware)
    })
}

pub fn kind_of(factory: &gst::ElementFactory) -> Kind {
    Kind::of(&factory.name(), factory.klass())
}

pub fn decodes_pictures(factory: &gst::ElementFactory) -> bool {
    factory.klass().contains("Decoder") && !factory.klass().contains("Audio")
}

#[cfg(not(feature = "audio"))]
pub fn suits_built_in(_: &gst::CapsRef) -> bool {
    false
}

/// What takes a stream one step further. `may_spare_libav` is as in [`Policy`].
pub fn choose(
    caps: &gst::Caps,
    options: &Options,
    may_spare_libav: bool,
    sender: &FrameSender,
) -> Choice {
    let (format, media_type) = (formats::find(media_type(caps)), media_type(caps));
    plugins::load(format.map_or(&[], |format| format.parsers));
    // WebM keeps alpha as a second stream beside each picture, which plain decoders pass over.
    if caps::field(caps, "codec-alpha") == Some(true) {
        if let Some(factories) = alpha::decoder_of_both(caps) {
            return Choice { factories, why_software: None, nodes: BTreeSet::new() };
        }
        let remedy = "install gstreamer1.0-plugins-good and gstreamer1.0-plugins-bad";
        sender.warn(Error::new("no decoder for its alpha, so it plays opaque").remedy(remedy));
    }
    let is_media = ["video/", "audio/", "image/"].iter().any(|kind| media_type.starts_with(kind));
    let policy = Policy {
        device: Device::default(),
        media_type,
        details: caps::details(caps),
        suits_built_in: suits_built_in(caps),
        may_use_hardware: options.hardware.is_on(),
        may_use_built_in: options.may_use_built_in,
        may_spare_libav,
    };
    let mut search = Search { caps, sender, nodes: BTreeSet::new(), policy };
    let mut elements = elements_for(caps);
    let takes_it =
        |class| elements.iter().any(|known| known.class.contains(class) && known.rank > 0);
    // Sound is chosen by what its parser says. A picture's parser repacks only for a decoder that
    // it can see, so that one is loaded ahead of it, and looked at again behind it.
    let awaits_parser = caps::is_sound(caps) && takes_it("Parser") && !caps::is_parsed(caps);
    let is_coded = (is_media || format.is_some()) && !takes_it("Demuxer");
    // Caps that are still open are only a parser's question of what decoders there are.
    let is_decided_now = is_coded && !awaits_parser && caps.is_fixed();
    if is_decided_now && search.policy.wants(Kind::Hardware, &elements) {
        search.look_at_device();
        elements = search.load(elements);
    }
    let Search { policy, nodes, .. } = search;
    let factory = |element: &&Element| gst::ElementFactory::find(&element.name);
    let factories = policy.choose(&elements).iter().filter_map(factory).collect();
    let needs_reason = is_coded && require_none_barred(caps).is_ok();
    Choice {
        factories,
        why_software: policy.why_software(&elements).filter(|_| needs_reason),
        nodes,
    }
}

/// Fails if something has crashed that might have taken this stream. That has had its warning.
pub fn require_none_barred(caps: &gst::Caps) -> Result<()> {
    let might_take_it = |name: &String| match gst::ElementFactory::find(name) {
        Some(factory) => factory.can_sink_any_caps(&gst::Caps::new_empty_simple(media_type(caps))),
        // Nobody knows what is in a plugin that has crashed as it was loaded.
        None => name.ends_with(".so"),
    };
    let barred = crash::barred_elements().into_iter().find(might_take_it);
    barred.map_or(Ok(()), |name| crash::require_not_barred(&Culprit::Element(name)))
}

impl Search<'_> {
    fn look_at_device(&mut self) {
        self.nodes = hardware::nodes();
        self.policy.device = hardware::probe(&self.nodes);
    }

    fn load(&mut self, mut elements: Vec<Element>) -> Vec<Element> {
        let progress = || self.sender.made_progress();
        for source in self.policy.sources() {
            if !self.policy.wants(source.kind(), &elements) {
                break;
            }
            let is_served = || !self.policy.wants(source.kind(), &elements_for(self.caps));
            match source {
                Source::Hardware(plugin) => plugins::load_for_hardware(plugin, &self.nodes),
                Source::LateHardware if self.wait_for_driver() => {
                    self.look_at_device();
                    return self.load(elements);
                }
                Source::LateHardware => {}
                #[cfg(feature = "audio")]
                Source::BuiltIn => super::sound_decoder::register(),
                #[cfg(not(feature = "audio"))]
                Source::BuiltIn => {}
                Source::Small => plugins::load(&[SMALL_PLUGIN]),
                Source::Software(plugin) => plugins::load_decoders(plugin, &is_served, &progress),
                Source::EveryPlugin => plugins::load_any(&is_served, &progress),
            }
            progress();
            elements = elements_for(self.caps);
        }
        elements
    }

    /// Returns whether something has come. All videos share one deadline.
    fn wait_for_driver(&self) -> bool {
        static DEADLINE: OnceLock<Instant> = OnceLock::new();
        let deadline = *DEADLINE.get_or_init(|| Instant::now() + WAIT_FOR_DRIVER);
        let device = &self.policy.device;
        log::debug!("waiting for the driver of {}", device.coming().unwrap_or_default());
        while Instant::now() < deadline && !self.sender.is_closed() {
            std::thread::sleep(Duration::from_millis(20));
            self.sender.made_progress();
            let nodes = hardware::nodes();
            if nodes != self.nodes || hardware::probe(&nodes).unready != device.unready {
                return true;
            }
        }
        false
    }
}

/// Every parser, demuxer and decoder that is known for the stream's codec.
fn elements_for(caps: &gst::Caps) -> Vec<Element> {
    let codec = gst::Caps::new_empty_simple(media_type(caps));
    let kinds = gst::ElementFactoryType::DECODABLE;
    let mut factories =
        Vec::from_iter(gst::ElementFactory::factories_with_type(kinds, gst::Rank::NONE));
    let barred = crash::barred_elements();
    factories.retain(|factory| {
        factory.can_sink_any_caps(&codec) && !barred.iter().any(|name| factory.name() == *name)
    });
    let repacks = |parser: &gst::ElementFactory| {
        parser.klass().contains("Converter")
            && parser.rank() > gst::Rank::NONE
            && parser.can_sink_any_caps(caps)
    };
    let repacked = (!caps::is_parsed(caps)).then(|| caps::repacked(caps));
    let has_parser = factories.iter().any(repacks);
    let ranks = std::env::var("GST_PLUGIN_FEATURE_RANK").unwrap_or_default();
    let describe = |factory: &gst::ElementFactory| {
        let takes = |caps: &gst::Caps| factory.can_sink_any_caps(caps);
        let fit = if takes(caps) {
            Fit::TakesStream
        } else if factory.klass().contains("Decoder") && repacked.as_ref().is_some_and(takes) {
            if has_parser { Fit::TakesStream } else { Fit::NeedsParser }
        } else {
            Fit::TakesCodec
        };
        let (name, class) = (String::from(factory.name()), factory.klass().to_owned());
        let is_turned_off = is_turned_off(&name, &ranks);
        Element { name, class, rank: factory.rank().into(), is_turned_off, fit }
    };
    factories.iter().map(describe).collect()
}

/// GStreamer applies these ranks only to the elements that it knows as it starts.
fn is_turned_off(element: &str, ranks: &str) -> bool {
    let mut entries = ranks.split(',').filter_map(|entry| entry.split_once(':'));
    let rank = entries.rfind(|(name, _)| name.trim() == element).map(|(_, rank)| rank.trim());
    rank.is_some_and(|rank| rank == "0" || rank.eq_ignore_ascii_case("none"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_is_turned_off_by_its_last_rank_in_either_spelling() {
        let cases =
            [("a:0", true), ("b:MAX, a : NONE", true), ("a:0,a:256", false), ("ab:0,a", false)];
        for (ranks, expected) in cases {
            assert_eq!(is_turned_off("a", ranks), expected, "{ranks}");
        }
    }
}
