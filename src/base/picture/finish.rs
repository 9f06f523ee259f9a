//! Makes a decoded frame opaque.

use super::pixel::{BLACK, Pixel, over};

/// What turns a decoded frame into an opaque picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    Over(Pixel),
    /// Red, green, blue and alpha say how much of each colour a pixel has.
    Mask([Pixel; 4]),
}

impl Finish {
    pub fn of(self, pixel: Pixel) -> Pixel {
        let mut pixels = [pixel];
        self.apply(&mut pixels);
        pixels[0]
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

    #[test]
    fn alpha_lets_the_background_through() {
        let on_blue = |pixel| Finish::Over(0xff00_00ff).of(pixel);
        assert_eq!(on_blue(0x00ff_0000), 0xff00_00ff);
        assert_eq!(on_blue(0x80ff_0000), 0xff80_007f);
        assert_eq!(on_blue(0xffff_0000), 0xffff_0000);
    }
}
