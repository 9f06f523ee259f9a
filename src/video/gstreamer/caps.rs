//! Reads what caps say of a coded stream.

use gst::glib::value::FromValue;

pub fn media_type(caps: &gst::CapsRef) -> &str {
    caps.structure(0).map_or("", |structure| structure.name())
}

/// A field of the first structure, if that has it with this type.
pub fn field<'a, T: FromValue<'a>>(caps: &'a gst::CapsRef, name: &str) -> Option<T> {
    caps.structure(0)?.get(name).ok()
}

pub fn is_sound(caps: &gst::CapsRef) -> bool {
    media_type(caps).starts_with("audio/") && media_type(caps) != "audio/x-m4a"
}

pub fn is_picture(caps: &gst::CapsRef) -> bool {
    ["video/", "image/"].iter().any(|kind| media_type(caps).starts_with(kind))
}

pub fn is_parsed(caps: &gst::CapsRef) -> bool {
    ["parsed", "framed"].iter().any(|name| field(caps, name) == Some(true))
}

/// The stream in any packing, and under any name, that a parser could give it.
pub fn repacked(caps: &gst::Caps) -> gst::Caps {
    let mut caps = caps.clone();
    for structure in caps.make_mut().iter_mut() {
        structure.remove_fields(["stream-format", "alignment", "parsed", "codec_data"]);
        // h264parse names a stream by any profile that includes its own, if the decoder needs that.
        let profiles: &[&str] = match (structure.name().as_str(), structure.get("profile")) {
            ("video/x-h264", Ok("constrained-baseline")) => {
                &["constrained-baseline", "baseline", "main", "high"]
            }
            ("video/x-h264", Ok("main")) => &["main", "high"],
            _ => continue,
        };
        structure.set("profile", gst::List::new(profiles.iter().copied()));
    }
    caps
}

/// What a decoder is likely to refuse a video for.
pub fn details(caps: &gst::CapsRef) -> String {
    let text = |name| Some(format!("{name} {}", field::<&str>(caps, name)?));
    let size = field::<i32>(caps, "width").zip(field::<i32>(caps, "height"));
    let size = size.map(|(width, height)| format!("{width}x{height}"));
    Vec::from_iter([text("profile"), text("level"), size].into_iter().flatten()).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_suits_a_decoder_that_names_only_a_profile_which_includes_its_own() {
        super::super::loader::init().unwrap();
        let caps = |rest| format!("video/x-h264,{rest}").parse::<gst::Caps>().unwrap();
        let decoder = caps("stream-format=byte-stream,profile={baseline,high}".to_owned());
        for (profile, suits) in [("constrained-baseline", true), ("main", true), ("high-10", false)]
        {
            let stream = caps(format!("stream-format=avc,profile={profile}"));
            assert_eq!(repacked(&stream).can_intersect(&decoder), suits, "{profile}");
        }
    }
}
