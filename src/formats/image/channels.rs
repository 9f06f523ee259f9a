//! Rows of RGB or RGBA bytes, to and from our pixels.
//!
//! On x86 the `yuv` crate does it, with SIMD that it picks at run time. Its NEON leaves the last
//! pixels of an RGB row transparent, so other processors get loops for the compiler to vectorise.

pub use self::rows::{from_bytes, to_bytes};

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod rows {
    use crate::base::Pixel;

    /// `None` if the lengths do not match.
    pub fn from_bytes(bytes: &[u8], channels: usize, pixels: &mut [Pixel]) -> Option<()> {
        let convert = if channels == 3 { yuv::rgb_to_bgra } else { yuv::rgba_to_bgra };
        let (width, stride) = (pixels.len() as u32, bytes.len() as u32);
        convert(bytes, stride, bytemuck::cast_slice_mut(pixels), width * 4, width, 1).ok()
    }

    pub fn to_bytes(pixels: &[Pixel], channels: usize, bytes: &mut [u8]) -> Option<()> {
        let convert = if channels == 3 { yuv::bgra_to_rgb } else { yuv::bgra_to_rgba };
        let (width, stride) = (pixels.len() as u32, bytes.len() as u32);
        convert(bytemuck::cast_slice(pixels), width * 4, bytes, stride, width, 1).ok()
    }
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
mod rows {
    use crate::base::Pixel;

    /// `None` if the lengths do not match.
    pub fn from_bytes(bytes: &[u8], channels: usize, pixels: &mut [Pixel]) -> Option<()> {
        let pixels: &mut [[u8; 4]] = bytemuck::cast_slice_mut(pixels);
        match channels {
            3 => map(bytes.as_chunks().0, pixels, |[red, green, blue]| [blue, green, red, 255]),
            _ => map(bytes.as_chunks().0, pixels, swap_red_and_blue),
        }
    }

    pub fn to_bytes(pixels: &[Pixel], channels: usize, bytes: &mut [u8]) -> Option<()> {
        let pixels: &[[u8; 4]] = bytemuck::cast_slice(pixels);
        match channels {
            3 => map(pixels, bytes.as_chunks_mut().0, |[blue, green, red, _]| [red, green, blue]),
            _ => map(pixels, bytes.as_chunks_mut().0, swap_red_and_blue),
        }
    }

    fn swap_red_and_blue([first, green, third, alpha]: [u8; 4]) -> [u8; 4] {
        [third, green, first, alpha]
    }

    fn map<A: Copy, B>(from: &[A], to: &mut [B], convert: impl Fn(A) -> B) -> Option<()> {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = convert(*from));
        (from.len() == to.len()).then_some(())
    }
}
