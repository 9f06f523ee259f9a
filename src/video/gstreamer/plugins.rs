//! Loads just the plugins that a stream needs.
//!
//! Reading GStreamer's registry costs tens of milliseconds, and building it, which a first boot or
//! a read-only root does every time, costs seconds. Without a registry, this stands in for it.
//! With one, loading does nothing.

use std::collections::BTreeSet;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use gst::prelude::*;

use super::autoplug::is_hardware;
use super::{libav, preload};
use crate::sync::lock;

struct Format {
    media_type: &'static str,
    name: &'static str,
    /// Plugins that take it apart, all of which are loaded.
    parsers: &'static [&'static str],
    /// Plugins with a software decoder, the best first.
    decoders: &'static [&'static str],
    /// The Debian package to recommend, after `gstreamer1.0-`.
    package: &'static str,
}

const fn format(
    media_type: &'static str,
    name: &'static str,
    parsers: &'static [&'static str],
    decoders: &'static [&'static str],
    package: &'static str,
) -> Format {
    Format { media_type, name, parsers, decoders, package }
}

/// What the built-in pipeline needs, whatever it plays.
pub const ESSENTIAL: &[&str] = &["coreelements", "typefindfunctions", "playback", "app"];

const VIDEO_PARSERS: &[&str] = &["videoparsersbad"];
const AUDIO_PARSERS: &[&str] = &["audioparsers"];

#[rustfmt::skip]
const FORMATS: &[Format] = &[
    format("video/quicktime",    "MP4",        &["isomp4"],      &[], "plugins-good"),
    format("application/x-3gp",  "3GP",        &["isomp4"],      &[], "plugins-good"),
    format("audio/x-m4a",        "MP4",        &["isomp4"],      &[], "plugins-good"),
    format("video/x-matroska",   "Matroska",   &["matroska"],    &[], "plugins-good"),
    format("video/webm",         "WebM",       &["matroska"],    &[], "plugins-good"),
    format("video/mpegts",       "MPEG-TS",    &["mpegtsdemux"], &[], "plugins-bad"),
    format("video/x-msvideo",    "AVI",        &["avi"],         &[], "plugins-good"),
    format("video/ogg",          "Ogg",        &["ogg"],         &[], "plugins-base"),
    format("video/x-h264",       "H.264",      VIDEO_PARSERS, &["libav", "openh264"], "libav"),
    format("video/x-h265",       "H.265",      VIDEO_PARSERS, &["libav", "de265"],    "libav"),
    format("video/mpeg",         "MPEG video", VIDEO_PARSERS, &["libav", "mpeg2dec"], "libav"),
    format("video/x-vp8",        "VP8",        &[],           &["vpx", "libav"],      "plugins-good"),
    format("video/x-vp9",        "VP9",        VIDEO_PARSERS, &["vpx", "libav"],      "plugins-good"),
    format("video/x-av1",        "AV1",        VIDEO_PARSERS, &["dav1d", "aom"],      "plugins-bad"),
    format("video/x-theora",     "Theora",     &[],           &["theora"],            "plugins-base"),
    format("image/jpeg",         "JPEG",       &[],           &["jpeg"],              "plugins-good"),
    format("audio/mpeg",         "AAC or MP3", AUDIO_PARSERS, &["mpg123", "libav", "faad"], "libav"),
    format("audio/x-ac3",        "AC-3",       AUDIO_PARSERS, &["libav", "a52dec"],   "libav"),
    format("audio/x-flac",       "FLAC",       AUDIO_PARSERS, &["flac"],              "plugins-good"),
    format("audio/x-vorbis",     "Vorbis",     &[],           &["vorbis"],            "plugins-base"),
    format("audio/x-opus",       "Opus",       &[],           &["opus"],              "plugins-base"),
];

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

/// Where the plugins are; `None` if the registry is in use, or has to be done without.
pub static FOLDER: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    std::env::var_os(crate::video::SKIP_REGISTRY).filter(|value| value == "yes")?;
    let mut info = std::mem::MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: the name is a constant inside GStreamer's library, so dladdr finds that file and
    // fills `info` with a path that lasts as long as the library stays loaded, which is for good.
    let library = unsafe {
        let inside = gst::ffi::gst_flow_get_name(gst::ffi::GST_FLOW_OK);
        let is_found = libc::dladdr(inside.cast(), info.as_mut_ptr()) != 0;
        is_found.then(|| CStr::from_ptr(info.assume_init().dli_fname))?
    };
    Some(Path::new(OsStr::from_bytes(library.to_bytes())).with_file_name("gstreamer-1.0"))
});

pub fn are_loaded_by_us() -> bool {
    FOLDER.is_some()
}

pub fn file_of(folder: &Path, plugin: &str) -> PathBuf {
    folder.join(format!("libgst{plugin}.so"))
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
