//! Opaque pictures to draw, save, load and compare. No code is shared with the product.

use std::fmt;
use std::io::Cursor;
use std::path::{Path, PathBuf};

pub type Rgb = [u8; 3];

pub const BLACK: Rgb = [0, 0, 0];
pub const WHITE: Rgb = [255, 255, 255];
pub const RED: Rgb = [220, 30, 30];
pub const GREEN: Rgb = [30, 200, 60];
pub const BLUE: Rgb = [40, 60, 230];
pub const YELLOW: Rgb = [235, 215, 40];

/// Whether two colours are the same but for what lossy coding does.
pub fn similar(a: Rgb, b: Rgb) -> bool {
    a.iter().zip(b).all(|(a, b)| a.abs_diff(b) <= 12)
}

#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<Rgb>,
}

impl Picture {
    pub fn from_fn(width: u32, height: u32, colour: impl Fn(u32, u32) -> Rgb) -> Self {
        let pixels = (0..width * height).map(|i| colour(i % width, i / width)).collect();
        Self { width, height, pixels }
    }

    pub fn solid(width: u32, height: u32, colour: Rgb) -> Self {
        Self::from_fn(width, height, |_, _| colour)
    }

    /// Red and green above blue and yellow: every turn and mirror looks different.
    pub fn quadrants(width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| {
            [[RED, GREEN], [BLUE, YELLOW]][usize::from(y >= height / 2)]
                [usize::from(x >= width / 2)]
        })
    }

    /// `colour` above eight bars that spell `number` in binary, which survives coding and scaling.
    pub fn numbered(width: u32, height: u32, colour: Rgb, number: u8) -> Self {
        Self::from_fn(width, height, |x, y| match number >> (x * 8 / width) & 1 {
            _ if y < height * 3 / 4 => colour,
            1 => WHITE,
            _ => BLACK,
        })
    }

    /// Reads the bars of a [`numbered`](Self::numbered) picture.
    pub fn number(&self) -> u8 {
        let bar = |bit: u32| self.at(self.width * (2 * bit + 1) / 16, self.height * 7 / 8);
        (0..8).map(|bit| u8::from(bar(bit)[1] > 127) << bit).sum()
    }

    /// Reads a PNG, ignoring any alpha.
    #[track_caller]
    pub fn open(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self::from_png(&std::fs::read(path).unwrap_or_else(|e| panic!("{}: {e}", path.display())))
    }

    pub fn from_png(bytes: &[u8]) -> Self {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().unwrap();
        let mut data = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut data).unwrap();
        let rgb = |p: &[u8]| if p.len() < 3 { [p[0]; 3] } else { [p[0], p[1], p[2]] };
        let pixels = data.chunks_exact(info.color_type.samples()).map(rgb).collect();
        Self { width: info.width, height: info.height, pixels }
    }

    pub fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().unwrap().write_image_data(self.pixels.as_flattened()).unwrap();
        bytes
    }

    pub fn size(&self) -> (u32, u32) {
        (self.width, self.height)
    }

    pub fn at(&self, x: u32, y: u32) -> Rgb {
        assert!(x < self.width && y < self.height, "{x},{y} is outside of {self:?}");
        self.pixels[(y * self.width + x) as usize]
    }

    pub fn centre(&self) -> Rgb {
        self.at(self.width / 2, self.height / 2)
    }

    pub fn crop(&self, left: u32, top: u32, width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| self.at(left + x, top + y))
    }

    /// Turned a quarter clockwise.
    pub fn turned(&self) -> Self {
        Self::from_fn(self.height, self.width, |x, y| self.at(y, self.height - 1 - x))
    }

    /// Centred on a black screen.
    pub fn on_screen(&self, width: u32, height: u32) -> Self {
        let (left, top) = ((width - self.width) / 2, (height - self.height) / 2);
        Self::from_fn(width, height, |x, y| match (x.checked_sub(left), y.checked_sub(top)) {
            (Some(x), Some(y)) if x < self.width && y < self.height => self.at(x, y),
            _ => BLACK,
        })
    }

    /// The part of the picture, from 0 to 1, that is [`similar`] to `colour`.
    pub fn share_of(&self, colour: Rgb) -> f64 {
        let count = self.pixels.iter().filter(|pixel| similar(**pixel, colour)).count();
        count as f64 / self.pixels.len() as f64
    }

    /// The mean difference of a channel, from 0 to 255; infinite between different sizes.
    pub fn distance(&self, other: &Self) -> f64 {
        if self.size() != other.size() {
            return f64::INFINITY;
        }
        let (ours, theirs) = (self.pixels.as_flattened(), other.pixels.as_flattened());
        let sum: u64 = ours.iter().zip(theirs).map(|(a, b)| u64::from(a.abs_diff(*b))).sum();
        sum as f64 / ours.len() as f64
    }

    /// Asserts a [`distance`](Self::distance) of at most `tolerance`.
    #[track_caller]
    pub fn assert_like(&self, expected: &Self, tolerance: f64, what: &str) {
        let distance = self.distance(expected);
        assert!(
            distance <= tolerance,
            "{what}: off by {distance:.2}, more than {tolerance}; compare {} with {}",
            self.keep("actual").display(),
            expected.keep("expected").display(),
        );
    }

    /// Saves the picture under the test's name, for a look after a failure.
    pub fn keep(&self, label: &str) -> PathBuf {
        let test = std::thread::current().name().unwrap_or("test").replace("::", "-");
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{label}.png"));
        std::fs::write(&path, self.png()).unwrap();
        path
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{} picture with {:?} at its centre", self.width, self.height, self.centre())
    }
}
