//! Draws rounded boxes and glyphs with smooth edges, on transparency.

use std::sync::Arc;

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use harfrust::font::glyph::outline::{DrawMemory, DrawOptions, PathElement};

use super::shape::{Glyph, Line};
use crate::base::picture::blend;
use crate::base::{Bitmap, Pixel, Rect, Size, Still};

/// A glyph that reaches further than this many ems from its origin is a damaged one.
const FURTHEST: f32 = 12.0;

pub struct Canvas {
    bitmap: Bitmap,
    /// Nothing is drawn outside of it.
    clip: Rect,
}

impl Canvas {
    pub fn new(size: Size) -> Self {
        let size = Size::new(size.width.max(1), size.height.max(1));
        Self { bitmap: Bitmap::filled(size, 0), clip: size.into() }
    }

    pub fn area(&self) -> Rect {
        self.bitmap.size.into()
    }

    pub fn clip_to(&mut self, area: Rect) {
        self.clip = area.intersection(self.area());
    }

    pub fn finish(self) -> Arc<Still> {
        Arc::new(Still::whole(self.bitmap))
    }

    pub fn fill(&mut self, area: Rect, radius: f32, colour: Pixel) {
        self.rounded(area, radius, colour, |depth| depth + 0.5);
    }

    /// A line along the inside of the edge.
    pub fn outline(&mut self, area: Rect, radius: f32, thickness: f32, colour: Pixel) {
        self.rounded(area, radius, colour, |depth| (depth + 0.5).min(thickness + 0.5 - depth));
    }

    /// `coverage` is given how far inside the edge the middle of a pixel is.
    fn rounded(&mut self, area: Rect, radius: f32, colour: Pixel, coverage: impl Fn(f32) -> f32) {
        let radius = radius.min(area.width.min(area.height) as f32 / 2.0);
        let from_edge = |at: i32, start: i32, end: i32| (at - start).min(end - 1 - at) as f32 + 0.5;
        let visible = area.intersection(self.clip);
        for y in visible.y..visible.bottom() {
            let down = from_edge(y, area.y, area.bottom());
            for x in visible.x..visible.right() {
                let across = from_edge(x, area.x, area.right());
                let depth = match across < radius && down < radius {
                    true => radius - ((radius - across).powi(2) + (radius - down).powi(2)).sqrt(),
                    false => across.min(down),
                };
                self.cover(x, y, colour, coverage(depth));
            }
        }
    }

    /// `left` and `baseline` are whole pixels, which keeps the feet of the letters sharp.
    pub fn write(&mut self, line: &Line<'_>, (left, baseline): (i32, i32), em: f32, colour: Pixel) {
        for glyph in &line.glyphs {
            self.glyph(glyph, point(left as f32 + glyph.x, baseline as f32 + glyph.y), em, colour);
        }
    }

    fn glyph(&mut self, glyph: &Glyph<'_>, origin: Point, em: f32, colour: Pixel) {
        let reach = FURTHEST * em;
        let is_near =
            |at: f32, start: i32, end: i32| at > start as f32 - reach && at < end as f32 + reach;
        if !is_near(origin.x, self.clip.x, self.clip.right())
            || !is_near(origin.y, self.clip.y, self.clip.bottom())
        {
            return;
        }
        let Some(path) = path_of(glyph, em) else { return };
        let (mut low, mut high) = (point(reach, reach), point(-reach, -reach));
        for it in path.iter().flatten() {
            (low.x, low.y) = (low.x.min(it.x), low.y.min(it.y));
            (high.x, high.y) = (high.x.max(it.x), high.y.max(it.y));
        }
        if low.x.min(low.y) < -reach || high.x.max(high.y) > reach {
            return;
        }
        let [left, top] = [origin.x + low.x, origin.y + low.y].map(|it| it.floor() as i32 - 1);
        let [right, bottom] = [origin.x + high.x, origin.y + high.y].map(|it| it.ceil() as i32 + 1);
        let area = Rect::from_edges(left, top, right, bottom);
        if area.intersection(self.clip).is_empty() {
            return;
        }
        let mut raster = Rasterizer::new(area.width as usize, area.height as usize);
        let shift = origin - point(left as f32, top as f32);
        for segment in path {
            match segment[..] {
                [a, b] => raster.draw_line(a + shift, b + shift),
                [a, b, c] => raster.draw_quad(a + shift, b + shift, c + shift),
                [a, b, c, d] => raster.draw_cubic(a + shift, b + shift, c + shift, d + shift),
                _ => {}
            }
        }
        raster
            .for_each_pixel_2d(|x, y, it| self.cover(left + x as i32, top + y as i32, colour, it));
    }

    fn cover(&mut self, x: i32, y: i32, colour: Pixel, coverage: f32) {
        let alpha = ((colour >> 24) as f32 * coverage.clamp(0.0, 1.0) + 0.5) as u32;
        if alpha > 0 && !Rect::new(x, y, 1, 1).intersection(self.clip).is_empty() {
            let width = self.bitmap.size.width as usize;
            let pixel = &mut self.bitmap.pixels[y as usize * width + x as usize];
            *pixel = blend(with_alpha(colour, alpha), *pixel);
        }
    }
}

pub fn with_alpha(colour: Pixel, alpha: u32) -> Pixel {
    colour & 0x00ff_ffff | alpha << 24
}

/// The points of each line and curve, from the glyph's origin rightwards and down.
fn path_of(glyph: &Glyph<'_>, em: f32) -> Option<Vec<Vec<Point>>> {
    let mut elements = Vec::new();
    let outline = glyph.font.outline_glyphs().get(glyph.id)?;
    outline
        .draw(&DrawOptions::new().with_ppem(Some(em)), DrawMemory::Scratch, &mut elements)
        .ok()?;
    let at = |x: f32, y: f32| point(x, -y);
    let (mut start, mut pen, mut path) = (Point::default(), Point::default(), Vec::new());
    for element in elements {
        let segment = match element {
            PathElement::MoveTo { x, y } => {
                start = at(x, y);
                vec![start]
            }
            PathElement::LineTo { x, y } => vec![pen, at(x, y)],
            PathElement::QuadTo { cx0, cy0, x, y } => vec![pen, at(cx0, cy0), at(x, y)],
            PathElement::CurveTo { cx0, cy0, cx1, cy1, x, y } => {
                vec![pen, at(cx0, cy0), at(cx1, cy1), at(x, y)]
            }
            PathElement::Close => vec![pen, start],
        };
        pen = *segment.last()?;
        path.push(segment);
    }
    Some(path)
}
