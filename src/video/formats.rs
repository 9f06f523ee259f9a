//! The containers and codecs that we know by name, and the plugins for each.

pub struct Format {
    pub media_type: &'static str,
    pub name: &'static str,
    /// Plugins that take it apart, all of which are loaded.
    pub parsers: &'static [&'static str],
    /// Plugins with a software decoder, the best first.
    pub decoders: &'static [&'static str],
    /// The Debian package to recommend, after `gstreamer1.0-`.
    pub package: &'static str,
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
    format("video/x-ms-asf",     "WMV",        &["asf"],         &[], "plugins-ugly"),
    format("video/x-ivf",        "IVF",        &["ivfparse"],    &[], "plugins-bad"),
    format("application/mxf",    "MXF",        &["mxf"],         &[], "plugins-bad"),
    format("application/x-yuv4mpeg", "Y4M",    &["y4mdec", "y4m"], &[], "plugins-bad"),
    format("video/x-h264",       "H.264",      VIDEO_PARSERS, &["libav", "openh264"], "libav"),
    format("video/x-h265",       "H.265",      VIDEO_PARSERS, &["libav", "de265"],    "libav"),
    format("video/mpeg",         "MPEG video", VIDEO_PARSERS, &["libav", "mpeg2dec"], "libav"),
    format("video/x-vp8",        "VP8",        &[],           &["vpx", "libav"],      "plugins-good"),
    format("video/x-vp9",        "VP9",        VIDEO_PARSERS, &["vpx", "libav"],      "plugins-good"),
    format("video/x-av1",        "AV1",        VIDEO_PARSERS, &["dav1d", "aom"],      "plugins-bad"),
    format("video/x-theora",     "Theora",     &[],           &["theora"],            "plugins-base"),
    format("image/jpeg",         "JPEG",       &[],           &["jpeg"],              "plugins-good"),
    format("image/png",          "PNG",        &[],           &["png", "libav"],      "plugins-good"),
    format("video/x-prores",     "ProRes",     &[],           &["libav"],             "libav"),
    format("video/x-dnxhd",      "DNxHD",      &[],           &["libav"],             "libav"),
    format("video/x-rle",        "RLE",        &[],           &["libav"],             "libav"),
    format("audio/mpeg",         "AAC or MP3", AUDIO_PARSERS, &["mpg123", "libav", "faad"], "libav"),
    format("audio/x-ac3",        "AC-3",       AUDIO_PARSERS, &["libav", "a52dec"],   "libav"),
    format("audio/x-flac",       "FLAC",       AUDIO_PARSERS, &["flac"],              "plugins-good"),
    format("audio/x-vorbis",     "Vorbis",     &[],           &["vorbis"],            "plugins-base"),
    format("audio/x-opus",       "Opus",       &[],           &["opus"],              "plugins-base"),
];

pub fn find(media_type: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.media_type == media_type)
}

/// What people call it.
pub fn name_of(media_type: &str) -> &str {
    let code = media_type.split_once("/x-gst-fourcc-").map(|(_, code)| code);
    find(media_type).map_or(code.unwrap_or(media_type), |format| format.name)
}

/// For a stream that its demuxer knows only by four letters.
pub fn name_of_code(code: i32) -> String {
    match &code.to_le_bytes() {
        b"AVdh" => "DNxHR in this container".to_owned(),
        letters => letters.escape_ascii().to_string(),
    }
}

pub fn package_for(media_type: &str) -> String {
    format!("gstreamer1.0-{}", find(media_type).map_or("libav", |format| format.package))
}
