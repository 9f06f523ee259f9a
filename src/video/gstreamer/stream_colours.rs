//! Carries a stream's own colours around a decoder that cannot be trusted with them.
//!
//! A stateful V4L2 decoder refuses any colorimetry that is not in a short list, and reports its
//! driver's idea. Other hardware, and openh264, leave GStreamer to guess from the picture's size.

use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst_video::{
    VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry, VideoInfo,
    VideoTransferFunction,
};

use super::caps::media_type;
use super::colour;
use super::negotiate::drm_format;
use crate::base::lock;
use crate::video::headers::{Codec, Presentation};

const FIELD: &str = "colorimetry";

/// For each such decoder of a pipeline: its source pad, and what has gone into it.
#[derive(Default)]
pub struct StreamColours(Mutex<Vec<(gst::glib::WeakRef<gst::Pad>, History)>>);

/// A stream's colours, from its first picture on.
#[derive(Clone, Default)]
pub struct History(Arc<Mutex<Vec<Change>>>);

struct Change {
    /// The time of the first picture that has these colours.
    from: Option<gst::ClockTime>,
    colours: VideoColorimetry,
    header: Presentation,
}

impl StreamColours {
    pub fn follow(&self, input: &gst::Pad, output: &gst::Pad) {
        let history = History::default();
        lock(&self.0).push((output.downgrade(), history.clone()));
        input.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
            if let Some(gst::EventView::Caps(event)) = info.event().map(|event| event.view()) {
                history.note_at_next_picture(pad, event.caps_owned());
            }
            gst::PadProbeReturn::Ok
        });
    }

    /// For pictures that reach `pad` under `caps`. An element that has converted or mixed their
    /// colours has changed the colorimetry or the stream's ID, and is believed.
    pub fn of_pictures(&self, pad: &gst::Pad, caps: &gst::CapsRef) -> Option<History> {
        let is_their_source = |output: gst::Pad| {
            let stated = output.current_caps().map(|caps| colour::stated_colorimetry(&caps));
            output.stream_id() == pad.stream_id()
                && stated == Some(colour::stated_colorimetry(caps))
        };
        let decoders = lock(&self.0);
        let found =
            decoders.iter().find(|(output, _)| output.upgrade().is_some_and(is_their_source));
        found.map(|(_, history)| history.clone())
    }
}

impl History {
    /// The colours of the picture at `time`, or the latest for a picture that has no time.
    pub fn at(&self, time: Option<gst::ClockTime>) -> Option<VideoColorimetry> {
        let changes = lock(&self.0);
        let current = changes.iter().rfind(|change| time.is_none() || change.from <= time);
        current.or(changes.first()).map(|change| change.colours)
    }

    fn note_at_next_picture(&self, input: &gst::Pad, coded: gst::Caps) {
        // These state their colours only inside, where a decoder at least may have looked.
        let is_left_to_decoder = ["image/jpeg", "video/mpeg"].contains(&media_type(&coded));
        if is_left_to_decoder && colour::stated_colorimetry(&coded).is_none() {
            return;
        }
        let changes = self.0.clone();
        input.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            if let Some(picture) = info.buffer() {
                let mut changes = lock(&changes);
                // A parser may send caps again before a picture that brings no header.
                let header =
                    read_header(&coded, picture).or(changes.last().map(|last| last.header));
                let header = header.unwrap_or_default();
                let colours = colour::of_stream(&coded, header);
                if changes.last().is_none_or(|last| last.colours != colours) {
                    changes.push(Change { from: picture.pts(), colours, header });
                }
            }
            gst::PadProbeReturn::Remove
        });
    }
}

fn read_header(coded: &gst::CapsRef, picture: &gst::Buffer) -> Option<Presentation> {
    let codec = Codec::of(media_type(coded))?;
    match coded.structure(0)?.get::<gst::Buffer>("codec_data") {
        Ok(record) => codec.read_record(&record.map_readable().ok()?),
        Err(_) => codec.read_byte_stream(&picture.map_readable().ok()?),
    }
}

/// Replaces the caps that pass `pad`, unless `amend` returns `None`.
fn amend_caps(
    pad: &gst::Pad,
    amend: impl Fn(&gst::Pad, &gst::CapsRef) -> Option<gst::Caps> + Send + Sync + 'static,
) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
        if let Some(event) = info.event_mut()
            && let gst::EventView::Caps(stated) = event.view()
            && let Some(caps) = amend(pad, stated.caps())
        {
            *event = gst::event::Caps::new(&caps);
        }
        gst::PadProbeReturn::Ok
    });
}

/// Makes a converter read the colours as we do.
pub fn complete_colorimetry(input: &gst::Pad, streams: Arc<StreamColours>) {
    amend_caps(input, move |pad, caps| {
        let own = streams.of_pictures(pad, caps).and_then(|history| history.at(None));
        is_yuv(caps).then(|| with_colours(caps, own.unwrap_or_else(|| colour::colorimetry(caps))))
    });
}

/// From GStreamer 1.24 on, DMA-BUFs have the format `DMA_DRM`, which counts as neither YUV nor RGB.
fn is_yuv(caps: &gst::CapsRef) -> bool {
    if drm_format(caps).is_some() {
        return colour::stated_colorimetry(caps)
            .is_none_or(|it| it.matrix() != VideoColorMatrix::Rgb);
    }
    VideoInfo::from_caps(caps).is_ok_and(|info| info.is_yuv())
}

/// GStreamer 1.22's GL converter uses BT.709's matrix only if the transfer and the primaries are
/// BT.709's too, although it converts neither. It must come after [`complete_colorimetry`].
pub fn spell_out_bt709(input: &gst::Pad) {
    amend_caps(input, |_, caps| {
        let stated = colour::stated_colorimetry(caps)?;
        let (transfer, primaries) = (VideoTransferFunction::Bt709, VideoColorPrimaries::Bt709);
        let whole = VideoColorimetry::new(stated.range(), stated.matrix(), transfer, primaries);
        (stated.matrix() == VideoColorMatrix::Bt709).then(|| with_colours(caps, whole))
    });
}

/// GStreamer 1.22 reads every MP4's colour box as limited range, and decoders then ignore what the
/// stream itself says. With the range unknown they look, and unknown still ends up as limited.
pub fn doubt_limited_range(pad: &gst::Pad) {
    amend_caps(pad, |_, caps| {
        let stated = colour::stated_colorimetry(caps)?;
        let (matrix, transfer) = (stated.matrix(), stated.transfer());
        let doubted =
            VideoColorimetry::new(VideoColorRange::Unknown, matrix, transfer, stated.primaries());
        (stated.range() == VideoColorRange::Range16_235).then(|| with_colours(caps, doubted))
    });
}

/// Keeps the colorimetry from a decoder. It must come after [`StreamColours::follow`], whose probe
/// is then the first to see it.
pub fn withhold(input: &gst::Pad) {
    amend_caps(input, |_, caps| without_colours(caps));
    // decodebin asks before it sends anything.
    input.add_probe(gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PUSH, |pad, info| {
        if let Some(gst::QueryViewMut::AcceptCaps(query)) =
            info.query_mut().map(|query| query.view_mut())
            && let Some(caps) = without_colours(query.caps())
        {
            query.set_result(pad.query_accept_caps(&caps));
            return gst::PadProbeReturn::Handled;
        }
        gst::PadProbeReturn::Ok
    });
}

fn with_colours(caps: &gst::CapsRef, colours: VideoColorimetry) -> gst::Caps {
    let mut caps = caps.to_owned();
    caps.make_mut().set(FIELD, colours.to_string());
    caps
}

/// `None` if they state none.
fn without_colours(caps: &gst::CapsRef) -> Option<gst::Caps> {
    if !caps.structure(0)?.has_field(FIELD) {
        return None;
    }
    let mut caps = caps.to_owned();
    caps.make_mut().structure_mut(0)?.remove_field(FIELD);
    Some(caps)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_converter_is_told_the_colours_of_yuv_in_any_memory_and_not_of_rgb() {
        super::super::loader::init().unwrap();
        for (format, expected) in [
            ("NV12", true),
            ("BGRx", false),
            ("DMA_DRM,drm-format=NV12", true),
            ("DMA_DRM,drm-format=NV12,colorimetry=bt601", true),
            ("DMA_DRM,drm-format=XR24,colorimetry=sRGB", false),
        ] {
            let caps = format!("video/x-raw,width=64,height=64,format={format}");
            assert_eq!(is_yuv(&caps.parse::<gst::Caps>().unwrap()), expected, "{format}");
        }
    }
}
