//! Still pictures in memory, and the file formats that they come from.

use crate::geometry::Size;

/// `0xAARRGGBB`: the layout of a scan-out buffer, so that drawing is mostly copying.
pub type Pixel = u32;

pub const BLACK: Pixel = 0xff00_0000;

/// A decoded image: rows from the top with no padding, alpha not multiplied in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bitmap {
    pub size: Size,
    pub pixels: Vec<Pixel>,
}
