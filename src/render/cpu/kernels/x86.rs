//! On x86 the `yuv` crate converts, and the compiler vectorises the portable scaling for AVX2.

use yuv::{YuvBiPlanarImage, YuvConversionMode, YuvPlanarImage, YuvRange, YuvStandardMatrix};

use super::{Kernels, Portable, portable};
use crate::base::frame::{Encoding, Layout};
use crate::render::cpu::filter::Filter;
use crate::render::cpu::rows::{Rows, RowsMut};
use crate::render::cpu::samples::Samples;

struct X86 {
    has_avx2: bool,
}

/// Without SSE4.1 the crate would take its scalar path, which rounds in another way.
pub fn detect() -> Option<&'static dyn Kernels> {
    match (is_x86_feature_detected!("sse4.1"), is_x86_feature_detected!("avx2")) {
        (_, true) => Some(&X86 { has_avx2: true }),
        (true, false) => Some(&X86 { has_avx2: false }),
        (false, false) => None,
    }
}

impl Kernels for X86 {
    fn convert(&self, samples: &Samples<'_>, out: &mut RowsMut<'_>) -> Option<()> {
        convert(samples, out)?;
        if self.has_avx2 {
            return Some(());
        }
        // With SSE the crate leaves the last one to eight pixels of a row to its scalar path.
        let start = out.area.width.saturating_sub(1) / 8 * 8;
        Portable.convert(&samples.moved(start, 0)?, &mut out.right_of(start as usize)?)
    }

    fn scale_down(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        match self.has_avx2 {
            // SAFETY: `detect` has found AVX2.
            true => unsafe { scale_down_with_avx2(filter, input, out) },
            false => portable::scale_down(filter, input, out),
        }
    }

    fn scale_across(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        match self.has_avx2 {
            // SAFETY: `detect` has found AVX2.
            true => unsafe { scale_across_with_avx2(filter, input, out) },
            false => portable::scale_across(filter, input, out),
        }
    }
}

fn convert(samples: &Samples<'_>, out: &mut RowsMut<'_>) -> Option<()> {
    let Samples { encoding: Encoding { layout, matrix, full_range, .. }, y, u, v } = *samples;
    let (red, blue) = matrix.weights();
    let matrix = YuvStandardMatrix::Custom(red, blue);
    let range = if full_range { YuvRange::Full } else { YuvRange::Limited };
    let (width, height) = (out.area.width, out.area.height);
    let Some(v) = v else {
        // Row by row: given more, the crate loses or overruns the last rows of a padded buffer.
        let (luma, chroma) = (width as usize, width.next_multiple_of(2) as usize);
        return out.rows().enumerate().try_for_each(|(line, row)| {
            let image = YuvBiPlanarImage {
                y_plane: y.bytes.get(line * y.stride..)?.get(..luma)?,
                y_stride: width,
                uv_plane: u.bytes.get(line / 2 * u.stride..)?.get(..chroma)?,
                uv_stride: chroma as u32,
                width,
                height: 1,
            };
            let (bgra, mode) = (bytemuck::cast_slice_mut(row), YuvConversionMode::Balanced);
            yuv::yuv_nv12_to_bgra(&image, bgra, width * 4, range, matrix, mode).ok()
        });
    };
    let image = YuvPlanarImage {
        y_plane: y.bytes,
        y_stride: y.stride as u32,
        u_plane: u.bytes,
        u_stride: u.stride as u32,
        v_plane: v.bytes,
        v_stride: v.stride as u32,
        width,
        height,
    };
    let convert = match layout {
        Layout::Yuv422 => yuv::yuv422_to_bgra,
        Layout::Yuv444 => yuv::yuv444_to_bgra,
        _ => yuv::yuv420_to_bgra,
    };
    let (bgra, stride) = (bytemuck::cast_slice_mut(out.pixels), out.stride as u32 * 4);
    convert(&image, bgra, stride, range, matrix).ok()
}

#[target_feature(enable = "avx2")]
fn scale_down_with_avx2(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
    portable::scale_down(filter, input, out);
}

#[target_feature(enable = "avx2")]
fn scale_across_with_avx2(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
    portable::scale_across(filter, input, out);
}
