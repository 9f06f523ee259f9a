//! A pixel, and arithmetic on it.

/// `0xAARRGGBB`: the layout of a scan-out buffer, so that drawing is mostly copying.
pub type Pixel = u32;

pub const BLACK: Pixel = 0xff00_0000;

/// Reads `RRGGBB`.
pub fn parse_rgb(digits: &str) -> Option<Pixel> {
    let value = Pixel::from_str_radix(digits, 16).ok()?;
    (digits.len() == 6 && !digits.starts_with('+')).then_some(BLACK | value)
}

pub fn argb(alpha: u8, red: u8, green: u8, blue: u8) -> Pixel {
    Pixel::from_be_bytes([alpha, red, green, blue])
}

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
