//! From GStreamer's samples to the frames that the renderers draw.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use gst_video::prelude::*;
use gst_video::video_frame::Readable;
use gst_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry, VideoFormat, VideoInfo};

use crate::error::{Context, Error, Result};
use crate::frame::{DmaBuf, Encoding, Layout, Matrix, PixelPlane, VideoFrame};
use crate::geometry::{Orientation, Size};
use crate::video::channel::Decoded;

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

/// The formats that the `cpu` renderer draws, in the kind of memory that `offered` has.
pub fn drawable_caps(offered: &gst::Caps) -> gst::Caps {
    let formats = LAYOUTS.map(|(format, _)| format);
    let mut caps = gst_video::VideoCapsBuilder::new().format_list(formats).build();
    caps.make_mut().set_features(0, offered.features(0).map(ToOwned::to_owned));
    caps
}

/// Describes the samples of one stream.
#[derive(Default)]
pub struct Frames {
    /// Whether the decoder has been asked to leave pictures out.
    pub may_skip: bool,
    end_of_last: Duration,
}

struct Frame {
    buffer: gst::Buffer,
    info: VideoInfo,
    encoding: Encoding,
    mapped: OnceLock<Option<gst_video::VideoFrame<Readable>>>,
}

impl Frames {
    pub fn describe(&mut self, sample: &gst::Sample, orientation: Orientation) -> Result<Decoded> {
        let attempt = "the pipeline yields a picture that cannot be read";
        let (buffer, caps) =
            sample.buffer_owned().zip(sample.caps()).ok_or("it is empty").context(attempt)?;
        let info = VideoInfo::from_caps(caps).context(attempt)?;
        let encoding = encoding(&info, caps)?;

        let rate = info.fps();
        let nominal = f64::from(rate.denom()) / f64::from(rate.numer());
        let duration = buffer.duration().map(Duration::from).filter(|it| !it.is_zero());
        let duration = duration.or(Duration::try_from_secs_f64(nominal).ok());
        let duration = duration.unwrap_or(Duration::from_secs(1) / 30);
        let time = running_time(sample).unwrap_or(self.end_of_last);
        let gap = time.saturating_sub(std::mem::replace(&mut self.end_of_last, time + duration));
        let skipped =
            if self.may_skip { gap.div_duration_f64(duration).round() as usize } else { 0 };

        let shape = orientation.size(in_square_pixels(encoding.size, info.par()));
        let frame = Frame { buffer, info, encoding, mapped: OnceLock::new() };
        // Mapping can be slow, and here it holds up only the decoder.
        if frame.planes().is_empty() {
            return Err(Error::new(attempt).remedy("end the pipeline in plain video/x-raw"));
        }
        Ok(Decoded { frame: Arc::new(frame), time, duration, skipped, shape, orientation })
    }
}

impl VideoFrame for Frame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        let map =
            || gst_video::VideoFrame::from_buffer_readable(self.buffer.clone(), &self.info).ok();
        let Some(frame) = self.mapped.get_or_init(map) else { return Vec::new() };
        let plane = |(index, &stride): (u32, &i32)| {
            Some(PixelPlane {
                bytes: frame.plane_data(index).ok()?,
                stride: stride.try_into().ok()?,
            })
        };
        (0..).zip(frame.plane_stride()).map_while(plane).collect()
    }

    fn dma_buf(&self) -> Option<&Arc<DmaBuf>> {
        None
    }
}

pub fn running_time(sample: &gst::Sample) -> Option<Duration> {
    let segment = sample.segment()?.downcast_ref::<gst::ClockTime>()?;
    segment.to_running_time(sample.buffer()?.pts()?).map(Duration::from)
}

fn encoding(info: &VideoInfo, caps: &gst::CapsRef) -> Result<Encoding> {
    let size = Size::new(info.width(), info.height());
    if !size.within_limits() {
        let cause = format!("its pictures are {size}, past the limit of {} a side", Size::MAX_SIDE);
        return Err(Error::new(cause).remedy("scale it down"));
    }
    let layout = LAYOUTS.iter().find(|(format, _)| *format == info.format());
    let &(_, layout) = layout.ok_or(info.format()).context("cannot draw this format")?;
    let colorimetry = colorimetry(caps);
    let matrix = match colorimetry.matrix() {
        VideoColorMatrix::Bt709 => Matrix::Bt709,
        VideoColorMatrix::Bt2020 => Matrix::Bt2020,
        VideoColorMatrix::Smpte240m => Matrix::Smpte240,
        VideoColorMatrix::Fcc => Matrix::Fcc,
        _ => Matrix::Bt601,
    };
    Ok(Encoding {
        size,
        layout,
        matrix,
        full_range: colorimetry.range() == VideoColorRange::Range0_255,
    })
}

pub fn stated_colorimetry(caps: &gst::CapsRef) -> Option<VideoColorimetry> {
    caps.structure(0)?.get::<&str>("colorimetry").ok()?.parse().ok()
}

/// What the caps state, and for the rest what ffmpeg takes: BT.601 in limited range. GStreamer
/// would guess the matrix from the size, and treats an unknown range as full.
fn colorimetry(caps: &gst::CapsRef) -> VideoColorimetry {
    let (transfer, primaries) =
        (gst_video::VideoTransferFunction::Bt709, gst_video::VideoColorPrimaries::Bt709);
    let stated = stated_colorimetry(caps).unwrap_or_else(|| {
        VideoColorimetry::new(
            VideoColorRange::Unknown,
            VideoColorMatrix::Unknown,
            transfer,
            primaries,
        )
    });
    let range = match stated.range() {
        VideoColorRange::Unknown => VideoColorRange::Range16_235,
        range => range,
    };
    let matrix = match stated.matrix() {
        VideoColorMatrix::Unknown => VideoColorMatrix::Bt601,
        matrix => matrix,
    };
    VideoColorimetry::new(range, matrix, stated.transfer(), stated.primaries())
}

/// Makes a converter read unstated colours as we do.
pub fn complete_colorimetry(input: &gst::Pad) {
    input.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, |_, info| {
        if let Some(event) = info.event_mut()
            && let gst::EventView::Caps(old) = event.view()
            && VideoInfo::from_caps(old.caps()).is_ok_and(|info| info.is_yuv())
        {
            let mut caps = old.caps_owned();
            caps.make_mut().set("colorimetry", colorimetry(old.caps()).to_string());
            *event = gst::event::Caps::new(&caps);
        }
        gst::PadProbeReturn::Ok
    });
}

/// Changes the width, as ffmpeg does.
fn in_square_pixels(size: Size, pixel_shape: gst::Fraction) -> Size {
    let ratio = f64::from(pixel_shape.numer()) / f64::from(pixel_shape.denom());
    let width = (f64::from(size.width) * ratio).round() as u32;
    Some(Size { width, ..size })
        .filter(|it| (1..=4 * Size::MAX_SIDE).contains(&it.width))
        .unwrap_or(size)
}
