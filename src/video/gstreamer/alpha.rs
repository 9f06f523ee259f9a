//! Video with transparency. It is laid over the background as it leaves the decoder, so that every
//! renderer gets opaque pictures.

use gst::prelude::*;
use gst_video::VideoInfo;

use super::caps::{is_parsed, media_type};
use super::loader::plugins;
use crate::base::frame::{Encoding, Layout, PixelPlane, VideoFrame};
use crate::base::{Finish, Pixel, Result, memory};

pub fn is_in(raw: &gst::CapsRef) -> bool {
    // A palette's format does not own up to the alpha in its entries.
    let has_alpha = |info: VideoInfo| info.has_alpha() || info.format_info().has_palette();
    VideoInfo::from_caps(raw).is_ok_and(has_alpha)
}

/// The elements that decode the pictures and their alpha, if all that they need is installed.
pub fn decoder_of_both(coded: &gst::Caps) -> Option<Vec<gst::ElementFactory>> {
    let codec = media_type(coded).strip_prefix("video/x-")?;
    plugins::load(&["vpx", "codecalpha"]);
    let find = |suffix| gst::ElementFactory::find(&format!("{codec}{suffix}"));
    let (_, decoder) = find("dec").zip(find("alphadecodebin"))?;
    let parser = find("parse").filter(|_| !is_parsed(coded));
    Some(parser.into_iter().chain([decoder]).collect())
}

/// GStreamer 1.26 loses the last picture if the alpha's stream ends before that has been combined.
/// A gap has to wait its turn, so one is put before the end.
pub fn keep_last_picture(combiner: &gst::Element) {
    let Some(input) = combiner.static_pad("alpha") else { return };
    input.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, |pad, info| {
        if info.event().is_some_and(|event| event.type_() == gst::EventType::Eos) {
            pad.send_event(gst::event::Gap::new(gst::ClockTime::ZERO, gst::ClockTime::NONE));
        }
        gst::PadProbeReturn::Ok
    });
}

pub struct Flattened {
    pixels: Vec<Pixel>,
    encoding: Encoding,
}

/// Makes a copy, because the decoder may build its next picture on this one.
pub fn flatten(frame: &dyn VideoFrame, background: Pixel) -> Result<Flattened> {
    let (encoding, planes) = (frame.encoding(), frame.planes());
    // A texture comes as RGBA, and all else as BGRA.
    let background = match (encoding.layout, background.to_le_bytes()) {
        (Layout::Rgbx, [blue, green, red, alpha]) => {
            Pixel::from_le_bytes([red, green, blue, alpha])
        }
        _ => background,
    };
    let mut pixels = memory::zeroed(encoding.size.area(), encoding.size)?;
    let rows = planes.iter().flat_map(PixelPlane::rows);
    for (row, source) in pixels.chunks_exact_mut(encoding.size.width as usize).zip(rows) {
        let source = source.as_chunks().0.iter().copied().map(Pixel::from_le_bytes);
        row.iter_mut().zip(source).for_each(|(pixel, source)| *pixel = source);
        Finish::Over(background).apply(row);
    }
    Ok(Flattened { pixels, encoding })
}

impl VideoFrame for Flattened {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        let stride = self.encoding.size.width as usize * size_of::<Pixel>();
        vec![PixelPlane { bytes: bytemuck::cast_slice(&self.pixels), stride }]
    }
}
