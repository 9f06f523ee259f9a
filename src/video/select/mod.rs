//! Which decoder a stream gets on this device, and what is said if that is not the hardware's.
//!
//! It is pure: the caller describes the stream, the device and GStreamer's elements, and does the
//! loading. The player, `doctor` and `check` all come here, through the same pipeline.

mod small;
#[cfg(test)]
mod tests;

pub use self::small::{Processor, SMALL_DECODER, SMALL_PLUGIN, is_small};
use super::formats;
use crate::base::Error;

/// Our element around the built-in sound decoders.
pub const BUILT_IN_DECODER: &str = "bootplayaudiodec";
/// The lowest rank at which GStreamer plugs an element.
const MARGINAL: i32 = 64;

pub struct Policy<'a> {
    pub device: Device,
    pub media_type: &'a str,
    /// Such as `high-10, 3840x2160`, for messages.
    pub details: String,
    /// Whether the built-in decoders get all that there is out of the stream.
    pub suits_built_in: bool,
    pub may_use_hardware: bool,
    pub may_use_built_in: bool,
    /// Whether the small decoder suits the video's picture, and its sound needs no libav either.
    pub may_spare_libav: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Device {
    pub decoders: Vec<HardwareDecoder>,
    pub unready: Option<Unready>,
}

/// A decoder that is in `/sys` and cannot be used, by its name there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unready {
    /// Its driver or its node is not there yet.
    Coming(String),
    /// The kernel has no driver for it, so waiting would gain nothing.
    Driverless(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HardwareDecoder {
    /// Its node, or its GPU's driver.
    pub name: String,
    /// Those that may drive it, the best first.
    pub plugins: &'static [&'static str],
    /// What to install for them.
    pub package: &'static str,
    /// `None` if only its plugin can tell.
    pub media_types: Option<Vec<&'static str>>,
    /// Why it cannot be opened.
    pub fault: Option<String>,
}

pub struct Element {
    pub name: String,
    pub class: String,
    pub rank: i32,
    /// With `GST_PLUGIN_FEATURE_RANK`.
    pub is_turned_off: bool,
    pub fit: Fit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// As it is, or as a parser can repack it.
    TakesStream,
    /// Only as a parser would repack it, and there is none.
    NeedsParser,
    /// Its codec, but not in this profile or size.
    TakesCodec,
}

/// In the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Parser,
    Hardware,
    BuiltIn,
    /// The small decoder, where it spares libav.
    Small,
    /// A decoder or a demuxer.
    Software,
    /// The small decoder, for a stream that it may get wrong or be too slow for.
    LastResort,
}

/// Somewhere to get more elements from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Hardware(&'static str),
    /// A short wait for the decoder that is coming, after which the device is looked at again.
    LateHardware,
    BuiltIn,
    Small,
    Software(&'static str),
    EveryPlugin,
}

impl Kind {
    /// Whatever the stream, so the small decoder counts as any other software.
    pub fn of(name: &str, class: &str) -> Self {
        // Vendors' plugins do not say so in their class.
        let vendors = ["v4l2", "omx", "mpp", "imx", "vpu", "nvv4l2"];
        let is_hardware =
            class.contains("Hardware") || vendors.iter().any(|vendor| name.starts_with(vendor));
        if class.contains("Parser") {
            Self::Parser
        } else if name == BUILT_IN_DECODER {
            Self::BuiltIn
        } else if is_hardware && class.contains("Decoder") && !class.contains("Audio") {
            Self::Hardware
        } else {
            Self::Software
        }
    }
}

impl Element {
    pub fn kind(&self) -> Kind {
        Kind::of(&self.name, &self.class)
    }
}

impl Source {
    pub fn kind(self) -> Kind {
        match self {
            Self::Hardware(_) | Self::LateHardware => Kind::Hardware,
            Self::BuiltIn => Kind::BuiltIn,
            Self::Small => Kind::Small,
            Self::Software(_) => Kind::Software,
            Self::EveryPlugin => Kind::LastResort,
        }
    }
}

impl Device {
    pub fn has_decoder(&self) -> bool {
        !self.decoders.is_empty() || self.coming().is_some()
    }

    pub fn coming(&self) -> Option<&str> {
        let Some(Unready::Coming(name)) = &self.unready else { return None };
        Some(name)
    }
}

impl Policy<'_> {
    /// Where to look, the best first. Each is worth loading only if [`Self::wants`] its kind.
    pub fn sources(&self) -> Vec<Source> {
        let mut sources = Vec::new();
        if self.may_use_hardware && !self.is_sound() {
            let plugins = self.decoders_for_codec().flat_map(|decoder| decoder.plugins);
            sources.extend(plugins.copied().map(Source::Hardware));
            sources.extend(self.device.coming().map(|_| Source::LateHardware));
        }
        sources.extend(self.allows_built_in().then_some(Source::BuiltIn));
        sources.extend((self.may_spare_libav && !self.is_sound()).then_some(Source::Small));
        let software = formats::find(self.media_type).map_or(&["libav"][..], |it| it.decoders);
        sources.extend(software.iter().copied().map(Source::Software));
        sources.push(Source::EveryPlugin);
        sources
    }

    /// Whether a decoder of this kind would be better than any of these.
    pub fn wants(&self, kind: Kind, elements: &[Element]) -> bool {
        self.best_kind(elements).is_none_or(|best| kind < best)
    }

    /// The parsers, then the decoders of the best kind. Worse kinds are left out, as GStreamer
    /// would fall back to them in silence.
    pub fn choose<'e>(&self, elements: &'e [Element]) -> Vec<&'e Element> {
        let kinds = [Some(Kind::Parser), self.best_kind(elements)];
        let mut chosen: Vec<_> =
            self.eligible(elements).filter(|it| kinds.contains(&Some(self.kind_of(it)))).collect();
        chosen.sort_by_key(|it| (it.kind(), -it.rank, &it.name));
        chosen
    }

    /// Why a picture is decoded in software on a device that has a decoder.
    pub fn why_software(&self, elements: &[Element]) -> Option<Error> {
        let is_software = self.best_kind(elements).is_some_and(|kind| kind >= Kind::Small);
        if !self.may_use_hardware || self.is_sound() || !is_software {
            return None;
        }
        let why = self.obstacle(elements)?;
        Some(Error { cause: format!("it is decoded in software, because {}", why.cause), ..why })
    }

    fn obstacle(&self, elements: &[Element]) -> Option<Error> {
        let (codec, details) = (formats::name_of(self.media_type), &self.details);
        let hardware = elements.iter().find(|element| element.kind() == Kind::Hardware);
        if let Some(Element { name, is_turned_off, fit, .. }) = hardware {
            return Some(match (is_turned_off, fit) {
                (true, _) => Error::new(format_args!("{name} is turned off"))
                    .remedy("unset GST_PLUGIN_FEATURE_RANK"),
                (_, Fit::NeedsParser) => Error::new(format!("{name} needs a parser for {codec}"))
                    .remedy("install videoparsersbad, of gstreamer1.0-plugins-bad"),
                _ => Error::new(format_args!("{name} does not take this {codec} ({details})"))
                    .remedy("re-encode it in 8-bit 4:2:0, no larger than the screen"),
            });
        }
        if let Some(name) = self.device.coming() {
            let error = Error::new(format_args!("the driver of {name} is not ready"));
            return Some(error.remedy("build it into the kernel, or load it earlier"));
        }
        if let Some(HardwareDecoder { name, package, fault, .. }) = self.decoders_for_codec().next()
        {
            if let Some(fault) = fault {
                let remedy = "run as root or in the group video, and before whatever else uses it";
                let cause = format!("{name} cannot be opened: {fault}");
                return Some(Error::new(cause).remedy(remedy));
            }
            let cause = format!("GStreamer has no element that decodes {codec} on {name}");
            return Some(Error::new(cause).remedy(format_args!("install {package}")));
        }
        if let Some(Unready::Driverless(name)) = &self.device.unready {
            let error = Error::new(format_args!("the kernel has no driver for {name}"));
            return Some(error.remedy("build one with it, as docs/boards.md says"));
        }
        let decoder = self.device.decoders.first()?;
        let others = decoder.media_types.iter().flatten().map(|it| formats::name_of(it));
        let remedy = format!("re-encode it as {}", Vec::from_iter(others.take(2)).join(" or "));
        Some(Error::new(format_args!("{} does not decode {codec}", decoder.name)).remedy(remedy))
    }

    fn is_sound(&self) -> bool {
        self.media_type.starts_with("audio/")
    }

    /// Where the picture needs libav or the like anyway, that has more mileage.
    fn allows_built_in(&self) -> bool {
        let spares_libav = self.device.has_decoder() || self.may_spare_libav;
        self.may_use_built_in && self.suits_built_in && spares_libav
    }

    fn kind_of(&self, element: &Element) -> Kind {
        match element.name == SMALL_DECODER {
            true if self.may_spare_libav => Kind::Small,
            // Whoever has raised its rank wants it to compete.
            true if element.rank <= MARGINAL => Kind::LastResort,
            _ => element.kind(),
        }
    }

    fn decoders_for_codec(&self) -> impl Iterator<Item = &HardwareDecoder> {
        let has_codec = |types: &Vec<&str>| types.contains(&self.media_type);
        self.device.decoders.iter().filter(move |it| it.media_types.as_ref().is_none_or(has_codec))
    }

    fn eligible<'e>(&self, elements: &'e [Element]) -> impl Iterator<Item = &'e Element> {
        elements.iter().filter(|it| it.fit == Fit::TakesStream).filter(|it| match it.kind() {
            // Distributions rank some hardware at 0.
            Kind::Hardware => self.may_use_hardware && !it.is_turned_off,
            Kind::BuiltIn => self.allows_built_in() && !it.is_turned_off,
            _ => it.rank >= MARGINAL && !it.is_turned_off,
        })
    }

    fn best_kind(&self, elements: &[Element]) -> Option<Kind> {
        let kinds = self.eligible(elements).map(|element| self.kind_of(element));
        kinds.filter(|kind| *kind != Kind::Parser).min()
    }
}
