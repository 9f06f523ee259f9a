//! Turns any part of a video frame into our pixels. The `yuv` crate picks its SIMD at run time.

use yuv::{YuvBiPlanarImage, YuvConversionMode, YuvPlanarImage, YuvRange, YuvStandardMatrix};

use super::rows::RowsMut;
use crate::frame::{Encoding, Layout, PixelPlane, VideoFrame};
use crate::geometry::Rect;
use crate::image::{BLACK, Pixel};

pub struct Frame<'a> {
    encoding: Encoding,
    planes: Vec<PixelPlane<'a>>,
}

impl<'a> Frame<'a> {
    pub fn new(frame: &'a dyn VideoFrame) -> Self {
        Self { encoding: frame.encoding(), planes: frame.planes() }
    }

    /// `area`, grown to start where a colour sample does.
    pub fn aligned(&self, area: Rect) -> Rect {
        let (across, down) = self.encoding.layout.subsampling();
        let (left, top) = (area.x - area.x % across as i32, area.y - area.y % down as i32);
        Rect::from_edges(left, top, area.right(), area.bottom())
    }

    /// Fills `out`, whose area must be aligned. A frame that cannot be read is black.
    pub fn convert(&self, out: &mut RowsMut<'_>) {
        let converted = match self.encoding.layout {
            Layout::Bgrx => self.unpack(out, Pixel::from_le_bytes),
            Layout::Rgbx => self.unpack(out, |bytes| Pixel::from_be_bytes(bytes).rotate_right(8)),
            _ => self.convert_yuv(out),
        };
        if converted.is_none() {
            out.fill_around(Rect::EMPTY, BLACK);
        }
    }

    /// A plane from the top left of `area` on, and its stride.
    fn plane(&self, index: usize, area: Rect, sample_bytes: usize) -> Option<(&'a [u8], u32)> {
        let (across, down) = if index == 0 { (1, 1) } else { self.encoding.layout.subsampling() };
        let (x, y) = ((area.x as u32 / across) as usize, (area.y as u32 / down) as usize);
        let PixelPlane { bytes, stride } = *self.planes.get(index)?;
        Some((bytes.get(y * stride + x * sample_bytes..)?, stride as u32))
    }

    fn unpack(&self, out: &mut RowsMut<'_>, pixel: impl Fn([u8; 4]) -> Pixel) -> Option<()> {
        let (bytes, stride) = self.plane(0, out.area, 4)?;
        for (row, line) in out.rows().zip(bytes.chunks(stride.max(1) as usize)) {
            row.iter_mut().zip(line.as_chunks().0).for_each(|(out, &it)| *out = pixel(it) | BLACK);
        }
        Some(())
    }

    fn convert_yuv(&self, out: &mut RowsMut<'_>) -> Option<()> {
        let Encoding { layout, matrix, full_range, .. } = self.encoding;
        let (red, blue) = matrix.weights();
        let matrix = YuvStandardMatrix::Custom(red, blue);
        let range = if full_range { YuvRange::Full } else { YuvRange::Limited };
        let (area, Rect { width, height, .. }) = (out.area, out.area);
        let (y_plane, y_stride) = self.plane(0, area, 1)?;
        if layout == Layout::Nv12 {
            // Row by row: given more, the crate loses or overruns the last rows of a padded buffer.
            let (uv_plane, uv_stride) = self.plane(1, area, 2)?;
            let (luma, chroma) = (width as usize, width.next_multiple_of(2) as usize);
            return out.rows().enumerate().try_for_each(|(y, row)| {
                let image = YuvBiPlanarImage {
                    y_plane: y_plane.get(y * y_stride as usize..)?.get(..luma)?,
                    y_stride: width,
                    uv_plane: uv_plane.get(y / 2 * uv_stride as usize..)?.get(..chroma)?,
                    uv_stride: chroma as u32,
                    width,
                    height: 1,
                };
                let (bgra, mode) = (bytemuck::cast_slice_mut(row), YuvConversionMode::Balanced);
                yuv::yuv_nv12_to_bgra(&image, bgra, width * 4, range, matrix, mode).ok()
            });
        }
        let (bgra, stride) = (bytemuck::cast_slice_mut(out.pixels), out.stride as u32 * 4);
        let ((u_plane, u_stride), (v_plane, v_stride)) =
            (self.plane(1, area, 1)?, self.plane(2, area, 1)?);
        let image = YuvPlanarImage {
            y_plane,
            y_stride,
            u_plane,
            u_stride,
            v_plane,
            v_stride,
            width,
            height,
        };
        let convert = match layout {
            Layout::Yuv422 => yuv::yuv422_to_bgra,
            Layout::Yuv444 => yuv::yuv444_to_bgra,
            _ => yuv::yuv420_to_bgra,
        };
        convert(&image, bgra, stride, range, matrix).ok()
    }
}
