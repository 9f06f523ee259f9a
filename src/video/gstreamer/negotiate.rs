//! Tells decoders in which form we want their pictures.

use gst_video::{VideoCapsBuilder, VideoFormat};

use crate::frame::{Layout, PixelFormat};
use crate::video::channel::QUEUE_LENGTH;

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

/// What we take, the best first.
pub struct Preferences([gst::Caps; 4]);

impl Preferences {
    /// `shown` is what the displays take uncopied.
    pub fn new(shown: &[PixelFormat]) -> Self {
        // One that the processor can read may go to any renderer, as it must for a fade.
        let (opaque, readable): (Vec<_>, Vec<_>) =
            shown.iter().partition(|format| Layout::of(**format) == Layout::Opaque);
        let to_convert = gst::Caps::new_empty_simple("video/x-raw");
        Self([dma_drm_caps(&readable), dma_drm_caps(&opaque), drawable_caps(), to_convert])
    }

    /// Names only the best kind that the asker has, since V4L2 decoders ignore the order of an
    /// answer. Returns false if it has none, as for sound or textures.
    pub fn answer(&self, query: &mut gst::query::Caps) -> bool {
        let answer = match query.filter() {
            None => Some(self.0.iter().cloned().collect()),
            Some(filter) => {
                let common = |ours| filter.intersect_with_mode(ours, gst::CapsIntersectMode::First);
                self.0.iter().map(|ours| common(ours)).find(|common| !common.is_empty())
            }
        };
        answer.map(|caps: gst::Caps| query.set_result(&caps)).is_some()
    }

    /// What a sink takes without a converter, for a stream that has begun with these caps.
    pub fn for_sink(&self, offered: &gst::Caps) -> gst::Caps {
        let mut drawable = drawable_caps();
        // Other kinds of memory, such as a texture, are downloaded by mapping them.
        if drm_format(offered).is_none() {
            drawable.make_mut().set_features(0, offered.features(0).map(ToOwned::to_owned));
        }
        [self.0[0].clone(), self.0[1].clone(), drawable].into_iter().collect()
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

fn drawable_caps() -> gst::Caps {
    VideoCapsBuilder::new().format_list(LAYOUTS.map(|(format, _)| format)).build()
}

/// Written out, because GStreamer before 1.24 has no functions for them. It offers none either,
/// and passes DMA-BUFs under plain caps.
fn dma_drm_caps(formats: &[&PixelFormat]) -> gst::Caps {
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
        ];
        for (shown, offered, expected) in cases {
            let shown: Vec<_> = shown.iter().map(|format| format.parse().unwrap()).collect();
            let offered: gst::Caps = offered.join(";").parse().unwrap();
            let mut query = gst::query::Caps::new(Some(&offered));
            assert!(Preferences::new(&shown).answer(&mut query));
            let answer = query.result_owned().unwrap();
            let is_expected = answer.is_subset(&expected.parse::<gst::Caps>().unwrap());
            assert!(is_expected && !answer.is_empty(), "{answer} for {offered}");
        }
    }
}
