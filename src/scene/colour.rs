//! Arithmetic on pixels.

use crate::animation::{DynamicColours, Transition};
use crate::image::{BLACK, Pixel};

/// Every second channel: two can be multiplied at once, as each has room to grow.
const ALTERNATE: u32 = 0x00ff_00ff;

/// `from`, moved `amount` 256ths of the way to `to`.
#[inline(always)]
pub fn mix(from: Pixel, to: Pixel, amount: u32) -> Pixel {
    let pair = |shift: u32| {
        (from >> shift & ALTERNATE) * (256 - amount)
            + (to >> shift & ALTERNATE) * amount
            + 0x80_0080
    };
    (pair(0) >> 8 & ALTERNATE) | (pair(8) & !ALTERNATE)
}

/// `top`, whose alpha is not multiplied in, over an opaque pixel.
#[inline(always)]
pub fn over(top: Pixel, below: Pixel) -> Pixel {
    over_multiplied(top, below) | BLACK
}

/// The same over a pixel whose alpha is multiplied in, as the result's is.
#[inline(always)]
pub fn over_multiplied(top: Pixel, below: Pixel) -> Pixel {
    let alpha = top >> 24;
    mix(below, top | BLACK, alpha + (alpha >> 7))
}

/// `top` over a pixel that need not be opaque. No alpha is multiplied in, also in the result.
pub fn blend(top: Pixel, below: Pixel) -> Pixel {
    let (upper, lower) = (top >> 24, below >> 24);
    if upper == 0xff || lower == 0 {
        return top;
    }
    let alpha = upper * 255 + lower * (255 - upper);
    mix(below, top, upper * 255 * 256 / alpha) & !BLACK | ((alpha + 127) / 255) << 24
}

/// What turns a decoded frame into an opaque picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    Over(Pixel),
    /// Red, green, blue and alpha say how much of each colour a pixel has.
    Mask([Pixel; 4]),
}

impl Finish {
    /// `end` is the user's colours, of which any may be unset.
    pub fn dynamic(colours: DynamicColours, end: [Option<Pixel>; 4], frame: usize) -> Self {
        let progress = match colours.transition {
            Transition::Before => 0.0,
            Transition::During { start, end } => {
                (frame as f64 - f64::from(start)) / f64::from(end.saturating_sub(start).max(1))
            }
            Transition::After => 1.0,
        };
        let amount = (progress.clamp(0.0, 1.0) * 256.0).round() as u32;
        Self::Mask(std::array::from_fn(|index| {
            let start = colours.start[index];
            mix(start, end[index].unwrap_or(start), amount)
        }))
    }

    pub fn apply(self, pixels: &mut [Pixel]) {
        match self {
            Self::Over(_) if pixels.iter().fold(BLACK, |all, pixel| all & pixel) == BLACK => {}
            Self::Over(background) => pixels.iter_mut().for_each(|it| *it = over(*it, background)),
            Self::Mask(colours) => pixels.iter_mut().for_each(|it| *it = unmask(*it, colours)),
        }
    }
}

#[inline(always)]
fn unmask(mask: Pixel, colours: [Pixel; 4]) -> Pixel {
    /// 0.05 of 255, rounded up.
    const FAINT: u32 = 13;
    let weights = [16, 8, 0, 24].map(|shift| mask >> shift & 0xff);
    if weights.iter().all(|&weight| weight >= FAINT) {
        return BLACK | ((weights.iter().sum::<u32>() + 2) / 4 * 0x01_0101);
    }
    [16, 8, 0].iter().fold(BLACK, |pixel, shift| {
        let sum: u32 = (0..4).map(|index| weights[index] * (colours[index] >> shift & 0xff)).sum();
        pixel | ((sum + 127) / 255).min(255) << shift
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finished(finish: Finish, pixel: Pixel) -> Pixel {
        let mut pixels = [pixel];
        finish.apply(&mut pixels);
        pixels[0]
    }

    #[test]
    fn alpha_lets_the_background_through() {
        let on_blue = |pixel| finished(Finish::Over(0xff00_00ff), pixel);
        assert_eq!(on_blue(0x00ff_0000), 0xff00_00ff);
        assert_eq!(on_blue(0x80ff_0000), 0xff80_007f);
        assert_eq!(on_blue(0xffff_0000), 0xffff_0000);
    }

    #[test]
    fn masks_take_their_colours_part_of_the_way() {
        let transition = Transition::During { start: 2, end: 6 };
        let colours = DynamicColours { start: [0x80_0000, 0x00_8000, 0, 0x11_2233], transition };
        let at = |frame, mask| {
            finished(Finish::dynamic(colours, [Some(0x00_0080), None, None, None], frame), mask)
        };
        assert_eq!(at(0, 0x00ff_0000), 0xff80_0000);
        assert_eq!(at(4, 0x00ff_0000), 0xff40_0040);
        assert_eq!(at(9, 0x00ff_ff00), 0xff00_8080);
        assert_eq!(at(9, 0xff00_0000), 0xff11_2233);
        assert_eq!(at(9, 0x4080_c0c0), 0xff90_9090);
    }
}
