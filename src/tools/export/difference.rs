//! How two pictures differ, in figures and as a picture.

use crate::base::picture::argb;
use crate::base::{BLACK, Bitmap, Pixel, Rect, Size};

/// How far a channel of a pixel may be off. `docs/pipelines.md` has the figures behind the default.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub usual: u8,
    /// For one pixel in [`OUTLIER_IN`].
    outlier: u8,
}

const OUTLIER_IN: usize = 1000;

impl Tolerance {
    pub fn exactly(most: u8) -> Self {
        Self { usual: most, outlier: most }
    }
}

impl Default for Tolerance {
    /// The outliers are for the ringing at sharp edges, which is darker than black. Some converters
    /// clip that before they add the colour, and some afterwards.
    fn default() -> Self {
        Self { usual: 8, outlier: 24 }
    }
}

/// Of the pixels that are further apart than the usual tolerance.
pub struct Difference {
    pub pixels: usize,
    pub area: Rect,
    pub worst: u8,
}

/// For pictures of one size. There is no averaging, which would hide a small logo that has moved.
pub fn measure(rendered: &Bitmap, expected: &Bitmap, tolerance: Tolerance) -> Option<Difference> {
    let mut found = Difference { pixels: 0, area: Rect::EMPTY, worst: 0 };
    for (y, (ours, theirs)) in (0..).zip(rendered.rows().zip(expected.rows())) {
        if ours == theirs {
            continue;
        }
        for (x, (ours, theirs)) in (0..).zip(ours.iter().zip(theirs)) {
            let distance = distance(*ours, *theirs);
            if distance > tolerance.usual {
                found.pixels += 1;
                found.area = found.area.union(Rect::new(x, y, 1, 1));
                found.worst = found.worst.max(distance);
            }
        }
    }
    let are_outliers =
        found.worst <= tolerance.outlier && found.pixels <= rendered.size.area() / OUTLIER_IN;
    (!are_outliers).then_some(found)
}

/// The picture in dim grey, and in red where it differs or only one of the two has a pixel.
pub fn draw(rendered: &Bitmap, expected: &Bitmap, tolerance: Tolerance) -> Bitmap {
    let (ours, theirs) = (rendered.size, expected.size);
    let size = Size::new(ours.width.max(theirs.width), ours.height.max(theirs.height));
    let mut pixels = Vec::with_capacity(size.area());
    for y in 0..size.height {
        for x in 0..size.width {
            let (ours, theirs) = (pixel_at(rendered, x, y), pixel_at(expected, x, y));
            let [_, red, green, blue] = ours.or(theirs).unwrap_or(BLACK).to_be_bytes();
            let grey = red / 12 + green / 6 + blue / 12;
            pixels.push(match ours.zip(theirs) {
                Some((ours, theirs)) if distance(ours, theirs) <= tolerance.usual => {
                    argb(255, grey, grey, grey)
                }
                _ => argb(255, 255, grey, grey),
            });
        }
    }
    Bitmap { size, pixels }
}

fn pixel_at(picture: &Bitmap, x: u32, y: u32) -> Option<Pixel> {
    let Size { width, height } = picture.size;
    (x < width && y < height).then(|| picture.pixels[y as usize * width as usize + x as usize])
}

/// That of the channel which is furthest off.
fn distance(one: Pixel, other: Pixel) -> u8 {
    let channels = one.to_ne_bytes().into_iter().zip(other.to_ne_bytes());
    channels.map(|(one, other)| one.abs_diff(other)).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_default_lets_one_pixel_in_a_thousand_be_further_off() {
        let black = Bitmap::filled(Size::new(100, 20), BLACK);
        let (default, exact) = (Tolerance::default(), Tolerance::exactly(8));
        for (count, level, tolerance, differs) in [
            (2000, 8, default, false),
            (2, 24, default, false),
            (3, 9, default, true),
            (1, 25, default, true),
            (2000, 8, exact, false),
            (1, 9, exact, true),
        ] {
            let mut other = black.clone();
            other.pixels[..count].fill(argb(255, 0, 0, level));
            let found = measure(&black, &other, tolerance);
            assert_eq!(found.is_some(), differs, "{count} pixels off by {level}");
        }
    }
}
