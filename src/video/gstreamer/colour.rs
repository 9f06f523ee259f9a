//! Which matrix and range a stream's colours are in.

use gst_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry};

use crate::base::frame::Matrix;
use crate::video::headers::Presentation;

/// The matrix, and whether the range is full.
pub fn of(colorimetry: VideoColorimetry) -> (Matrix, bool) {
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

/// As libav has it: what the container states, and for the rest what the stream's header does.
pub fn of_stream(coded: &gst::CapsRef, header: Presentation) -> VideoColorimetry {
    let matrix = header.matrix.map(|number| VideoColorMatrix::from_iso(number.into()));
    completed(coded, matrix, header.is_full_range)
}

/// What the caps state, and for the rest what ffmpeg takes: BT.601 in limited range. GStreamer
/// would guess the matrix from the size, and treats an unknown range as full.
pub fn colorimetry(caps: &gst::CapsRef) -> VideoColorimetry {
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
        // GStreamer 1.22 reads every MP4's colour box as limited range.
        _ if is_full_range => VideoColorRange::Range0_255,
        VideoColorRange::Unknown => VideoColorRange::Range16_235,
        range => range,
    };
    let mut matrices = [stated.matrix()].into_iter().chain(matrix);
    let matrix = matrices.find(|it| *it != VideoColorMatrix::Unknown);
    let matrix = matrix.unwrap_or(VideoColorMatrix::Bt601);
    VideoColorimetry::new(range, matrix, stated.transfer(), stated.primaries())
}
