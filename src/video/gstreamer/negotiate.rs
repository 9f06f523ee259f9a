//! Tells decoders in which form we want their pictures.

use gst::prelude::*;
use gst_video::{VideoCapsBuilder, VideoFormat};

use super::decoders::{factory_of, kind_of};
use crate::base::frame::{Layout, PixelFormat};
use crate::video::channel::QUEUE_LENGTH;
use crate::video::select::Kind;

const DMA_BUF: &str = "memory:DMABuf";

const LAYOUTS: [(VideoFormat, Layout); 8] = [
    (VideoFormat::I420, Layout::Yuv420),
    (VideoFormat::Nv12, Layout::Nv12),
    (VideoFormat::Y42b, Layout::Yuv422),
    (VideoFormat::Y444, Layout::Yuv444),
    (VideoFormat::Bgrx, Layout::Bgrx),
    (VideoFormat::Bgra, Layout::Bgrx),
    (VideoFormat::Rgbx, Layout::Rgbx),
    (VideoFormat::Rgba, Layout::Rgbx),
];

/// What we take.
pub struct Preferences {
    /// DMA-BUFs that the displays take. The processor can read these too, so they may go to any
    /// renderer, as they must for a fade.
    readable: gst::Caps,
    opaque: gst::Caps,
    /// The readable ones under plain caps, which is how GStreamer before 1.24 passes DMA-BUFs.
    unmarked: gst::Caps,
    drawable: gst::Caps,
    to_convert: gst::Caps,
}

/// The kinds of decoder that need different answers when they ask what we take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecoderFamily {
    V4l2,
    OtherHardware,
    Software,
}

impl DecoderFamily {
    pub fn of(factory: &gst::ElementFactory) -> Self {
        match kind_of(factory) {
            Kind::Hardware if factory.name().starts_with("v4l2") => Self::V4l2,
            Kind::Hardware => Self::OtherHardware,
            _ => Self::Software,
        }
    }

    /// The element whose pictures leave through this source pad unchanged.
    pub fn behind(outlet: &gst::Pad) -> Self {
        if let Some(inner) = outlet.downcast_ref().and_then(gst::GhostPad::target) {
            return Self::behind(&inner);
        }
        let Some(element) = outlet.parent_element() else { return Self::Software };
        let Some(factory) = factory_of(&element) else { return Self::Software };
        let passes_through = ["identity", "queue"].contains(&factory.name().as_str());
        match element.static_pad("sink").and_then(|input| input.peer()) {
            Some(upstream) if passes_through => Self::behind(&upstream),
            _ => Self::of(&factory),
        }
    }
}

impl Preferences {
    /// `shown` is what the displays take uncopied.
    pub fn new(shown: &[PixelFormat]) -> Self {
        let (opaque, readable): (Vec<PixelFormat>, Vec<_>) =
            shown.iter().partition(|format| Layout::of(**format) == Layout::Opaque);
        let is_shown = |layout: Layout| readable.iter().any(|format| Layout::of(*format) == layout);
        Self {
            readable: dma_drm_caps(&readable),
            opaque: dma_drm_caps(&opaque),
            unmarked: plain_caps(is_shown),
            drawable: plain_caps(|_| true),
            to_convert: gst::Caps::new_empty_simple("video/x-raw"),
        }
    }

    pub fn has_use_for_dma_bufs(&self) -> bool {
        !self.readable.is_empty() || !self.opaque.is_empty()
    }

    /// Returns false if the family has nothing that we take, as for sound or textures.
    pub fn answer(&self, query: &mut gst::query::Caps, family: DecoderFamily) -> bool {
        let Self { readable, opaque, unmarked, drawable, to_convert } = self;
        // Software would convert a picture to get to such a format, and gain nothing by it.
        let unmarked = Some(unmarked).filter(|_| family != DecoderFamily::Software);
        let best_first =
            [readable, opaque].into_iter().chain(unmarked).chain([drawable, to_convert]);
        let mut answer = gst::Caps::new_empty();
        for ours in best_first {
            let Some(filter) = query.filter() else {
                answer.make_mut().append(ours.clone());
                continue;
            };
            let common = filter.intersect_with_mode(ours, gst::CapsIntersectMode::First);
            answer.make_mut().append(common);
            // V4L2 decoders ignore the order of an answer, so they hear only the best. VA-API's
            // offer formats of every depth, and need all the rest to find the stream's.
            if !answer.is_empty() && family != DecoderFamily::OtherHardware {
                break;
            }
        }
        if !answer.is_empty() {
            query.set_result(&answer);
        }
        !answer.is_empty()
    }

    /// What a sink takes without a converter, for a stream that has begun with these caps.
    pub fn for_sink(&self, offered: &gst::Caps) -> gst::Caps {
        let mut drawable = self.drawable.clone();
        // Other kinds of memory, such as a texture, are downloaded by mapping them.
        if drm_format(offered).is_none() {
            drawable.make_mut().set_features(0, offered.features(0).map(ToOwned::to_owned));
        }
        // A decoder that has not asked may give any of these, whatever the displays take.
        let readable = Vec::from_iter(LAYOUTS.iter().filter_map(|(_, layout)| layout.format()));
        [dma_drm_caps(&readable), self.opaque.clone(), drawable].into_iter().collect()
    }
}

/// Unless they hear that any strides will do, decoders copy every frame to pack its rows, or refuse.
pub fn answer_allocation(query: &mut gst::query::Allocation, decoder: &str) {
    /// The queue's, the one on screen, and the one on its way there.
    const HELD: u32 = QUEUE_LENGTH as u32 + 2;
    query.add_allocation_meta::<gst_video::VideoMeta>(None);
    // A stateful V4L2 decoder also copies when we hold more buffers than it has allowed for. Others
    // have enough to spare, and would set this many aside in memory that they never use.
    if decoder.starts_with("v4l2") && !decoder.starts_with("v4l2sl") {
        query.add_allocation_pool(gst::BufferPool::NONE, 0, HELD, 0);
    }
}

fn plain_caps(is_wanted: impl Fn(Layout) -> bool) -> gst::Caps {
    let wanted = LAYOUTS.into_iter().filter(|(_, layout)| is_wanted(*layout));
    let formats = Vec::from_iter(wanted.map(|(format, _)| format));
    if formats.is_empty() {
        return gst::Caps::new_empty();
    }
    VideoCapsBuilder::new().format_list(formats).build()
}

/// Written out, because GStreamer before 1.24 has no functions for them. It offers none either,
/// and passes DMA-BUFs under plain caps.
fn dma_drm_caps(formats: &[PixelFormat]) -> gst::Caps {
    if formats.is_empty() {
        return gst::Caps::new_empty();
    }
    gst::Caps::builder("video/x-raw")
        .features([DMA_BUF])
        .field("format", "DMA_DRM")
        .field("drm-format", gst::List::new(formats.iter().map(ToString::to_string)))
        .build()
}

pub fn drm_format(caps: &gst::CapsRef) -> Option<PixelFormat> {
    caps.structure(0)?.get::<&str>("drm-format").ok()?.parse().ok()
}

pub fn layout_of(format: VideoFormat) -> Option<Layout> {
    LAYOUTS.iter().find(|(known, _)| *known == format).map(|(_, layout)| *layout)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoder_is_told_the_best_that_it_has_of_what_the_display_takes() {
        super::super::loader::init().unwrap();
        const TILED: &str = "NV12:0x0900000000000001";
        let dma = |it| format!("video/x-raw({DMA_BUF}),format=DMA_DRM,drm-format=(string)\"{it}\"");
        let plain = |format| format!("video/x-raw,format={format}");
        let cases = [
            (&["NV12", TILED][..], vec![dma(TILED), dma("NV12"), plain("NV12")], dma("NV12")),
            (&["NV12", TILED], vec![dma(TILED), plain("NV12_32L32")], dma(TILED)),
            (&["NV12"], vec![dma(TILED), plain("NV12_32L32")], plain("NV12_32L32")),
            (&[], vec![dma("NV12"), plain("YUY2"), plain("NV12")], plain("NV12")),
            (&["NV12", "YUYV"], vec![plain("I420"), plain("NV12")], plain("NV12")),
        ];
        for (shown, offered, expected) in cases {
            let shown: Vec<_> = shown.iter().map(|format| format.parse().unwrap()).collect();
            let offered: gst::Caps = offered.join(";").parse().unwrap();
            let mut query = gst::query::Caps::new(Some(&offered));
            assert!(Preferences::new(&shown).answer(&mut query, DecoderFamily::V4l2));
            let answer = query.result_owned().unwrap();
            let is_expected = answer.is_subset(&expected.parse::<gst::Caps>().unwrap());
            assert!(is_expected && !answer.is_empty(), "{answer} for {offered}");
        }
    }

    #[test]
    fn a_decoder_of_several_depths_still_hears_of_one_that_the_display_lacks() {
        super::super::loader::init().unwrap();
        let deep = "video/x-raw,format=P010_10LE";
        let offered =
            format!("video/x-raw({DMA_BUF}),format=DMA_DRM,drm-format={{NV12,P010}};{deep}");
        let mut query = gst::query::Caps::new(Some(&offered.parse::<gst::Caps>().unwrap()));
        let nv12 = PixelFormat::linear(*b"NV12");
        assert!(Preferences::new(&[nv12]).answer(&mut query, DecoderFamily::OtherHardware));
        let answer = query.result_owned().unwrap();
        assert_eq!(drm_format(&answer), Some(nv12));
        assert!(answer.can_intersect(&deep.parse::<gst::Caps>().unwrap()), "{answer}");
    }
}
