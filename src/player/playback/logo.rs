//! The last resort: our word mark, with a shine sweeping through it.

use std::sync::LazyLock;

use crate::base::{BLACK, Bitmap, Pixel, Result, Size};
use crate::formats::image;

pub const SIZE: Size = Size::new(640, 160);
pub const FPS: f64 = 12.0;
/// The length of one sweep, after which the frames repeat.
pub const FRAMES: usize = 30;

/// How far the shine reaches to each side of its middle, in pixels.
const REACH: i32 = 130;
/// The brightness of the mark outside of the shine, out of 256.
const RESTING: u32 = 150;

/// Even this needs memory.
static MARK: LazyLock<Result<Bitmap>> = LazyLock::new(|| {
    let mut mark = Bitmap::default();
    image::decode(include_bytes!("../../../media/logo.png"), &mut mark).map(|()| mark)
});

/// Draws a frame, opaque on black.
pub fn draw(index: usize, into: &mut Bitmap) -> Result<()> {
    let mark = MARK.as_ref().map_err(|error| error.clone().in_file("the logo"))?;
    // The shine leans like italics, and is clear of the mark at both ends of its way.
    let way = (SIZE.width + SIZE.height / 2) as i32 + 2 * REACH;
    let middle = way * (index % FRAMES) as i32 / FRAMES as i32 - REACH;

    into.size = SIZE;
    into.pixels.clear();
    for (row, y) in mark.pixels.chunks_exact(SIZE.width as usize).zip(0..) {
        let lit = row.iter().zip(0..).map(|(&pixel, x)| dim(pixel, brightness(x + y / 2 - middle)));
        into.pixels.extend(lit);
    }
    Ok(())
}

/// Out of 256, falling off in a smooth step with the distance from the middle of the shine.
fn brightness(distance: i32) -> u32 {
    let nearness = ((REACH - distance.abs()).max(0) * 256 / REACH) as u32;
    let shine = (nearness * nearness * (3 * 256 - 2 * nearness)) >> 16;
    RESTING + (256 - RESTING) * shine / 256
}

fn dim(pixel: Pixel, brightness: u32) -> Pixel {
    let scaled = |channels: u32| (((pixel & channels) * brightness) >> 8) & channels;
    BLACK | scaled(0x00ff_00ff) | scaled(0x0000_ff00)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(index: usize) -> Bitmap {
        let mut frame = Bitmap::default();
        draw(index, &mut frame).unwrap();
        frame
    }

    #[test]
    fn frames_are_opaque_on_black_and_repeat() {
        let first = frame(0);
        assert_eq!((MARK.as_ref().unwrap().size, first.pixels.len()), (SIZE, SIZE.area()));
        assert_eq!(first.pixels[0], BLACK);
        assert!(first.pixels.iter().all(|pixel| pixel >> 24 == 0xff));
        assert!(first == frame(FRAMES));
    }

    #[test]
    fn the_shine_moves_to_the_right() {
        let brightest_column = |index| {
            let pixels = frame(index).pixels.into_iter().enumerate();
            pixels.max_by_key(|(_, pixel)| pixel & 0xff00).unwrap().0 % SIZE.width as usize
        };
        let columns = [12, 16, 20].map(brightest_column);
        assert!(columns[0] < columns[1] && columns[1] < columns[2], "{columns:?}");
    }
}
