//! Which matrix and range a stream's colours are in.

use gst::prelude::*;
use gst_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry, VideoInfo};

use crate::frame::Matrix;
use crate::video::h264::PlainStream;

/// The matrix, and whether the range is full.
pub fn of(caps: &gst::CapsRef) -> (Matrix, bool) {
    let colorimetry = colorimetry(caps);
    let matrix = match colorimetry.matrix() {
        VideoColorMatrix::Bt709 => Matrix::Bt709,
        VideoColorMatrix::Bt2020 => Matrix::Bt2020,
        VideoColorMatrix::Smpte240m => Matrix::Smpte240,
        VideoColorMatrix::Fcc => Matrix::Fcc,
        _ => Matrix::Bt601,
    };
    (matrix, colorimetry.range() == VideoColorRange::Range0_255)
}

pub fn stated_colorimetry(caps: &gst::CapsRef) -> Option<VideoColorimetry> {
    caps.structure(0)?.get::<&str>("colorimetry").ok()?.parse().ok()
}

/// As libav has it: what the container states, and for the rest what the stream does.
pub fn of_h264(coded: &gst::CapsRef, stream: PlainStream) -> VideoColorimetry {
    let matrix = stream.matrix.map(|number| VideoColorMatrix::from_iso(number.into()));
    completed(coded, matrix, stream.is_full_range == Some(true))
}

/// What the caps state, and for the rest what ffmpeg takes: BT.601 in limited range. GStreamer
/// would guess the matrix from the size, and treats an unknown range as full.
fn colorimetry(caps: &gst::CapsRef) -> VideoColorimetry {
    completed(caps, None, false)
}

fn completed(
    caps: &gst::CapsRef,
    matrix: Option<VideoColorMatrix>,
    is_full_range: bool,
) -> VideoColorimetry {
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
        VideoColorRange::Unknown if is_full_range => VideoColorRange::Range0_255,
        VideoColorRange::Unknown => VideoColorRange::Range16_235,
        range => range,
    };
    let mut matrices = [stated.matrix()].into_iter().chain(matrix);
    let matrix = matrices.find(|it| *it != VideoColorMatrix::Unknown);
    let matrix = matrix.unwrap_or(VideoColorMatrix::Bt601);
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
