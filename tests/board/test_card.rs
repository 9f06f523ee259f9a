//! What the stand-in decoders paint in place of a video: four fields above eight bars, which spell
//! the picture's number in binary. `drivers/test-card.h` has the same values.

const FIELDS: [[[u8; 3]; 2]; 2] =
    [[[80, 104, 200], [144, 88, 72]], [[88, 192, 112], [184, 64, 144]]];

#[derive(Clone, Copy)]
pub struct TestCard {
    pub width: u32,
    pub height: u32,
    pub number: u8,
}

/// How a stream's Y, Cb and Cr are meant.
#[derive(Clone, Copy, Debug)]
pub struct Colours {
    /// The shares of red and of blue in luma.
    weights: [f64; 2],
    is_full_range: bool,
}

pub const BT601: Colours = Colours { weights: [0.299, 0.114], is_full_range: false };
pub const BT709: Colours = Colours { weights: [0.2126, 0.0722], is_full_range: false };

impl TestCard {
    /// Y, Cb and Cr.
    pub fn at(self, x: u32, y: u32) -> [u8; 3] {
        let bars = (self.height * 3 / 4) & !1;
        if y < bars {
            return FIELDS[usize::from(y >= bars / 2)][usize::from(x >= self.width / 2)];
        }
        let is_set = self.number >> (x * 8 / self.width) & 1 == 1;
        [if is_set { 235 } else { 16 }, 128, 128]
    }
}

impl Colours {
    pub const fn in_full_range(self) -> Self {
        Self { is_full_range: true, ..self }
    }

    pub fn to_rgb(self, sample: [u8; 3]) -> [u8; 3] {
        let [y, cb, cr] = sample.map(f64::from);
        let (black, luma_range, chroma_range) =
            if self.is_full_range { (0.0, 255.0, 255.0) } else { (16.0, 219.0, 224.0) };
        let luma = (y - black) / luma_range;
        let [of_red, of_blue] = self.weights;
        let red = luma + 2.0 * (1.0 - of_red) * (cr - 128.0) / chroma_range;
        let blue = luma + 2.0 * (1.0 - of_blue) * (cb - 128.0) / chroma_range;
        let green = (luma - of_red * red - of_blue * blue) / (1.0 - of_red - of_blue);
        [red, green, blue].map(|channel| (channel * 255.0).round() as u8)
    }
}
