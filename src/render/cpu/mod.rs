//! The `cpu` renderer. It works in bands that stay in the cache, and never reads its target,
//! because reading scan-out memory is many times slower than writing it.

mod coefficients;
mod convert;
mod filter;
mod kernels;
mod rows;
mod sampler;
mod samples;
mod scale;
#[cfg(test)]
mod tests;

use self::kernels::Kernels;
use self::rows::{RowsMut, scratch_rows};
use self::sampler::{Sampler, Scratch};
use super::scene::{Layer, Scene};
use crate::base::frame::PixelFormat;
use crate::base::picture::{mix, over, over_multiplied};
use crate::base::{Bitmap, Picture, Pixel, Rect, Size};

const BAND_HEIGHT: u32 = 32;

/// Memory to draw into, as large as the scene.
pub struct Target<'a> {
    pub bytes: &'a mut [u8],
    pub stride: usize,
    pub format: Format,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Xrgb8888,
    Xbgr8888,
    Rgb565,
    Bgr565,
}

/// Keeps nothing from one picture to the next but scratch memory.
pub struct Cpu {
    kernels: &'static dyn Kernels,
    band: Vec<Pixel>,
    label: Vec<Pixel>,
    scratch: Scratch,
}

impl<'a> Target<'a> {
    pub fn of_pixels(pixels: &'a mut [Pixel], size: Size) -> Self {
        let stride = size.width as usize * size_of::<Pixel>();
        Self { bytes: bytemuck::cast_slice_mut(pixels), stride, format: Format::Xrgb8888 }
    }

    /// The target as our own pixels, if that is what it holds.
    fn as_rows(&mut self, size: Size) -> Option<RowsMut<'_>> {
        let pixels = bytemuck::try_cast_slice_mut(self.bytes).ok()?;
        let is_ours = self.format == Format::Xrgb8888 && self.stride.is_multiple_of(4);
        is_ours.then(|| RowsMut { pixels, stride: self.stride / 4, area: size.into() })
    }

    fn store(&mut self, band: &mut RowsMut<'_>) {
        let area = band.area;
        let left = area.x as usize * self.format.bytes_per_pixel();
        for (line, row) in self.bytes.chunks_mut(self.stride).skip(area.y as usize).zip(band.rows())
        {
            self.format.encode(row, &mut line[left..]);
        }
    }
}

impl Format {
    /// The best first.
    pub const ALL: [Self; 4] = [Self::Xrgb8888, Self::Xbgr8888, Self::Rgb565, Self::Bgr565];

    pub fn bytes_per_pixel(self) -> usize {
        if matches!(self, Self::Rgb565 | Self::Bgr565) { 2 } else { 4 }
    }

    pub fn pixel_format(self) -> PixelFormat {
        PixelFormat::linear(match self {
            Self::Xrgb8888 => *b"XR24",
            Self::Xbgr8888 => *b"XB24",
            Self::Rgb565 => *b"RG16",
            Self::Bgr565 => *b"BG16",
        })
    }

    fn encode(self, pixels: &[Pixel], line: &mut [u8]) {
        fn each<const N: usize>(pixels: &[Pixel], line: &mut [u8], pack: fn(Pixel) -> [u8; N]) {
            line.as_chunks_mut().0.iter_mut().zip(pixels).for_each(|(out, &it)| *out = pack(it));
        }
        match self {
            Self::Xrgb8888 => each(pixels, line, Pixel::to_le_bytes),
            Self::Xbgr8888 => each(pixels, line, |it| it.rotate_left(8).to_be_bytes()),
            Self::Rgb565 => each(pixels, line, |it| {
                ((it >> 8 & 0xf800 | it >> 5 & 0x07e0 | it >> 3 & 0x001f) as u16).to_le_bytes()
            }),
            Self::Bgr565 => each(pixels, line, |it| {
                ((it << 8 & 0xf800 | it >> 5 & 0x07e0 | it >> 19 & 0x001f) as u16).to_le_bytes()
            }),
        }
    }
}

impl Default for Cpu {
    fn default() -> Self {
        Self::with(kernels::fastest())
    }
}

impl Cpu {
    fn with(kernels: &'static dyn Kernels) -> Self {
        Self { kernels, band: Vec::new(), label: Vec::new(), scratch: Scratch::default() }
    }

    /// Draws the part of the scene that lies in `area`.
    pub fn draw(&mut self, scene: &Scene, area: Rect, mut target: Target<'_>) {
        let main = Sampler::new(&scene.main, area, self.kernels);
        let labels: Vec<_> =
            scene.labels.iter().map(|label| Sampler::new(label, area, self.kernels)).collect();
        for area in bands(area) {
            let blends =
                scene.fade > 0 || labels.iter().any(|it| !it.area.intersection(area).is_empty());
            if !blends && let Some(mut screen) = target.as_rows(scene.size) {
                paint(scene, &main, &mut screen.part(area), &mut self.scratch);
                continue;
            }
            let mut band = scratch_rows(&mut self.band, area);
            paint(scene, &main, &mut band, &mut self.scratch);
            if scene.fade > 0 {
                band.rows().flatten().for_each(|it| *it = mix(*it, scene.background, scene.fade));
            }
            overlay(&labels, &mut band, (&mut self.label, &mut self.scratch), over);
            target.store(&mut band);
        }
    }

    /// Draws the part in `area` of text on a colour that has a transparent hole. Alpha is multiplied
    /// in, as a plane blends it. `target` holds only `place`, a part of the screen.
    pub fn draw_labels(
        &mut self,
        labels: &[Layer],
        (colour, hole): (Pixel, Rect),
        area: Rect,
        (place, mut target): (Rect, Target<'_>),
    ) {
        let labels = Vec::from_iter(labels.iter().map(|it| Sampler::new(it, area, self.kernels)));
        for area in bands(area) {
            let mut band = scratch_rows(&mut self.band, area);
            band.fill_around(Rect::EMPTY, 0);
            band.fill_around(hole, colour);
            overlay(&labels, &mut band, (&mut self.label, &mut self.scratch), over_multiplied);
            target.store(&mut band.as_area(area.moved(-place.x, -place.y)));
        }
    }

    /// Brings `bitmap`, which shows `old` if there is one, up to date.
    pub fn update(&mut self, bitmap: &mut Bitmap, scene: &Scene, old: Option<&Scene>) {
        bitmap.size = scene.size;
        bitmap.pixels.resize(scene.size.area(), 0);
        let target = Target::of_pixels(&mut bitmap.pixels, scene.size);
        self.draw(scene, scene.damage_since(old), target);
    }
}

fn bands(area: Rect) -> impl Iterator<Item = Rect> {
    let tops = (area.y..area.bottom()).step_by(BAND_HEIGHT as usize);
    tops.map(move |y| Rect { y, height: BAND_HEIGHT, ..area }.intersection(area))
}

fn overlay(
    labels: &[Sampler<'_>],
    band: &mut RowsMut<'_>,
    (pixels, scratch): (&mut Vec<Pixel>, &mut Scratch),
    blend: impl Fn(Pixel, Pixel) -> Pixel,
) {
    for label in labels {
        let mut below = band.part(label.area);
        let mut text = scratch_rows(pixels, below.area);
        label.sample(&mut text, scratch);
        let pairs = below.rows().flatten().zip(text.rows().flatten());
        pairs.for_each(|(below, text)| *below = blend(*text, *below));
    }
}

/// Writes each pixel once: the background, the picture's flat margin, or the picture.
fn paint(scene: &Scene, main: &Sampler<'_>, out: &mut RowsMut<'_>, scratch: &mut Scratch) {
    out.fill_around(scene.main.place, scene.background);
    if let Picture::Still(still) = &scene.main.picture {
        out.part(scene.main.place).fill_around(main.area, still.margin);
    }
    main.sample(&mut out.part(main.area), scratch);
}
