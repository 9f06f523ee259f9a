//! Loads just the plugins that a stream needs.
//!
//! Reading GStreamer's registry costs tens of milliseconds, and building it, which a first boot or
//! a read-only root does every time, costs seconds. Without a registry, this stands in for it.
//! With one, loading does nothing.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};

use gst::prelude::*;

use super::location::{FOLDER, file_of};
use super::{libav, preload};
use crate::sync::lock;
use crate::video::select::{self, FORMATS, Format};

/// What the built-in pipeline needs, whatever it plays.
pub const ESSENTIAL: &[&str] = &["coreelements", "typefindfunctions", "playback", "app"];

fn format_of(caps: &gst::Caps) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.media_type == media_type(caps))
}

pub fn media_type(caps: &gst::CapsRef) -> &str {
    caps.structure(0).map_or("", |structure| structure.name())
}

/// What people call it.
pub fn format_name(caps: &gst::Caps) -> &str {
    format_of(caps).map_or(media_type(caps), |format| format.name)
}

pub fn package_for(caps: &gst::Caps) -> String {
    format!("gstreamer1.0-{}", format_of(caps).map_or("libav", |format| format.package))
}

static LOADED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub fn count_as_loaded(path: PathBuf) {
    lock(&LOADED).insert(path);
}

pub fn any_is_loaded() -> bool {
    !lock(&LOADED).is_empty()
}

/// Loads those that are installed.
pub fn load(plugins: &[&str]) {
    let Some(folder) = &*FOLDER else { return };
    plugins.iter().for_each(|plugin| load_file(file_of(folder, plugin)));
}

fn load_file(path: PathBuf) {
    if lock(&LOADED).contains(&path) {
        return;
    }
    if path.exists() {
        let outcome = gst::Plugin::load_file(&path).map(|_| "loaded");
        log::debug!("{}: {outcome:?}", path.display());
    }
    count_as_loaded(path);
}

/// Loads what takes a stream one step further. `progress` is called after each library.
pub fn load_for(caps: &gst::Caps, may_use_hardware: bool, progress: impl Fn()) {
    let Some(folder) = &*FOLDER else { return };
    let (format, media_type) = (format_of(caps), media_type(caps));
    let is_media = ["video/", "audio/", "image/"].iter().any(|kind| media_type.starts_with(kind));
    if media_type.ends_with("/x-raw") || !(is_media || format.is_some()) {
        return;
    }
    let (parsers, decoders) =
        format.map_or((&[][..], &["libav"][..]), |it| (it.parsers, it.decoders));
    load(parsers);
    // Decoders are chosen by what a parser says of the stream, such as its profile.
    if can_take(caps, gst::ElementFactoryType::DEMUXER | gst::ElementFactoryType::PARSER, false) {
        return;
    }
    let hardware =
        if may_use_hardware && !media_type.starts_with("audio/") { &**HARDWARE } else { &[] };
    let named = hardware.iter().chain(decoders).map(|it| file_of(folder, it));
    let every_other = std::iter::once(folder).flat_map(std::fs::read_dir).flatten().flatten();
    let kinds = gst::ElementFactoryType::DECODER | gst::ElementFactoryType::DEMUXER;
    let is_served = || can_take(caps, kinds, may_use_hardware);
    for path in named.chain(every_other.map(|entry| entry.path())) {
        if is_served() {
            return;
        }
        preload::libraries_of(&path, &progress);
        let is_libav = path == file_of(folder, "libav");
        load_file(path);
        if is_libav {
            libav::release(|name| ["avdec_h264", "avdec_h265", "avdec_aac"].contains(&name));
            if !is_served() {
                libav::release(|name| name.starts_with("avdec_") || name.starts_with("avdemux_"));
            }
        }
        progress();
    }
}

pub fn is_parsed(caps: &gst::Caps) -> bool {
    caps.structure(0)
        .is_some_and(|it| ["parsed", "framed"].iter().any(|&field| it.get(field) == Ok(true)))
}

fn can_take(caps: &gst::Caps, kinds: gst::ElementFactoryType, may_use_hardware: bool) -> bool {
    gst::ElementFactory::factories_with_type(kinds, gst::Rank::NONE).iter().any(|factory| {
        let is_eligible = match is_hardware(factory) {
            true => may_use_hardware,
            false => factory.rank() >= gst::Rank::MARGINAL,
        };
        let is_done = factory.klass().contains("Parser") && is_parsed(caps);
        is_eligible && !is_done && factory.can_sink_any_caps(caps)
    })
}

/// Plugins for the decoding hardware that this device shows signs of.
pub static HARDWARE: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let nodes = std::fs::read_dir("/dev").into_iter().flatten().flatten();
    let nodes: Vec<_> = nodes.map(|node| node.file_name().to_string_lossy().into_owned()).collect();
    let has_node = |prefix: &str| nodes.iter().any(|node| node.starts_with(prefix));
    let drivers = crate::render::gpu::drivers();
    let has_va = drivers.iter().any(|it| ["i915", "xe", "amdgpu", "radeon"].contains(&it.as_str()));
    let signs: [(bool, &[&str]); 7] = [
        (has_node("mpp_service"), &["rockchipmpp"]),
        (has_node("mxc_"), &["imxvpu", "vpu"]),
        (has_node("nvhost-"), &["nvvideo4linux2"]),
        (has_node("nvidiactl"), &["nvcodec"]),
        (has_va, &["va", "vaapi"]),
        (has_node("media"), &["v4l2codecs"]),
        (has_node("video"), &["video4linux2"]),
    ];
    signs
        .iter()
        .filter(|(is_seen, _)| *is_seen)
        .flat_map(|(_, plugins)| *plugins)
        .copied()
        .collect()
});

pub fn is_hardware(factory: &gst::ElementFactory) -> bool {
    select::is_hardware(&factory.name(), factory.klass())
}
