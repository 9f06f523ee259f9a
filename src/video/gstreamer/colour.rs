//! Which matrix and range a stream's colours are in.

use gst_video::{
    VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry, VideoTransferFunction,
};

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

/// As libav has it: what the caps state, then what the stream's header does, and for the rest BT.601
/// in limited range. GStreamer would guess the matrix from the size, and treats an unknown range as full.
pub fn of_stream(caps: &gst::CapsRef, header: Presentation) -> VideoColorimetry {
    let stated = stated_colorimetry(caps).unwrap_or_else(|| {
        let (range, matrix) = (VideoColorRange::Unknown, VideoColorMatrix::Unknown);
        let (transfer, primaries) = (VideoTransferFunction::Bt709, VideoColorPrimaries::Bt709);
        VideoColorimetry::new(range, matrix, transfer, primaries)
    });
    let range = match stated.range() {
        // GStreamer 1.22 reads every MP4's colour box as limited range.
        _ if header.is_full_range => VideoColorRange::Range0_255,
        VideoColorRange::Unknown => VideoColorRange::Range16_235,
        range => range,
    };
    let in_header = header.matrix.map(|number| VideoColorMatrix::from_iso(number.into()));
    let mut matrices = [stated.matrix()].into_iter().chain(in_header);
    let matrix = matrices.find(|matrix| *matrix != VideoColorMatrix::Unknown);
    let matrix = matrix.unwrap_or(VideoColorMatrix::Bt601);
    VideoColorimetry::new(range, matrix, stated.transfer(), stated.primaries())
}

/// For pictures that have only their caps to go by.
pub fn colorimetry(caps: &gst::CapsRef) -> VideoColorimetry {
    of_stream(caps, Presentation::default())
}
