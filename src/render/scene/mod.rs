//! What a renderer draws, and how little of it has changed.
//!
//! Playback yields a [`Shot`], which knows no screen. A [`View`] lays it out as a [`Scene`] for each.

mod view;

use std::sync::Arc;

pub use self::view::{Foreground, Framing, Label, Shot, View, Widget};
use crate::base::frame::VideoFrame;
use crate::base::{Orientation, Picture, Pixel, Rect, Size};

/// One screen's contents, in its own pixels.
#[derive(Clone)]
pub struct Scene {
    pub size: Size,
    pub background: Pixel,
    /// Opaque, unless it is a pipeline's texture.
    pub main: Layer,
    /// How far `main` is faded towards the background, out of 256.
    pub fade: u32,
    /// Text, blended on top.
    pub labels: Vec<Layer>,
}

#[derive(Clone, PartialEq)]
pub struct Layer {
    pub picture: Picture,
    pub orientation: Orientation,
    /// Where all of the picture goes, once it is turned.
    pub place: Rect,
}

impl Layer {
    /// The picture's size once it is scaled, before it is turned.
    pub fn scaled_size(&self) -> Size {
        self.orientation.size(self.place.size())
    }

    /// Where a part of the screen lies on the scaled picture, before it is turned.
    pub fn unturned(&self, area: Rect) -> Rect {
        let inside = area.moved(self.place.x.saturating_neg(), self.place.y.saturating_neg());
        self.orientation.inverse().rect(inside, self.place.size())
    }

    /// The part of the screen that these pixels of the picture have any effect on.
    pub fn reach(&self, pixels: Rect) -> Rect {
        if pixels.is_empty() {
            return Rect::EMPTY;
        }
        let span = |start: i32, end: i32, from: u32, to: u32| {
            let zoom = f64::from(to) / f64::from(from);
            let blur = if from == to { 0.0 } else { 1.0 + zoom };
            let (start, end) = (f64::from(start) * zoom - blur, f64::from(end) * zoom + blur);
            (start.floor() as i32, end.ceil() as i32)
        };
        let (size, scaled) = (self.picture.size(), self.scaled_size());
        let (left, right) = span(pixels.x, pixels.right(), size.width, scaled.width);
        let (top, bottom) = span(pixels.y, pixels.bottom(), size.height, scaled.height);
        let turned = self.orientation.rect(Rect::from_edges(left, top, right, bottom), scaled);
        turned.moved(self.place.x, self.place.y).intersection(self.place)
    }
}

/// Both renderers shrink alike: a pixel is the mean of this many bilinear samples along each axis.
pub fn samples_per_pixel(from: u32, to: u32) -> u32 {
    from.div_ceil(to).min(8)
}

/// A rectangle around the labels that only one of the two has.
pub fn changed_labels(old: &[Layer], new: &[Layer]) -> Rect {
    let changed =
        old.iter().chain(new).filter(|label| !(old.contains(label) && new.contains(label)));
    changed.fold(Rect::EMPTY, |all, label| all.union(label.place))
}

impl Scene {
    /// One upright picture on black.
    #[cfg(test)]
    pub fn plain(picture: Picture, place: Rect, size: Size) -> Self {
        let main = Layer { picture, orientation: Orientation::UPRIGHT, place };
        Self { size, background: crate::base::BLACK, main, fade: 0, labels: Vec::new() }
    }

    pub fn frame(&self) -> Option<&Arc<dyn VideoFrame>> {
        match &self.main.picture {
            Picture::Video(frame) => Some(frame),
            Picture::Still(_) => None,
        }
    }

    /// A rectangle around every pixel that differs from `old`.
    pub fn damage_since(&self, old: Option<&Self>) -> Rect {
        let screen = Rect::from(self.size);
        let Some(old) =
            old.filter(|old| (old.size, old.background) == (self.size, self.background))
        else {
            return screen;
        };
        self.main_damage(old).union(changed_labels(&old.labels, &self.labels)).intersection(screen)
    }

    fn main_damage(&self, old: &Self) -> Rect {
        let (this, other) = (&self.main, &old.main);
        let stayed =
            (this.place, this.orientation, self.fade) == (other.place, other.orientation, old.fade);
        match (&this.picture, &other.picture) {
            (now, before) if stayed && now == before => Rect::EMPTY,
            (Picture::Still(now), Picture::Still(before)) if stayed => {
                this.reach(now.difference(before))
            }
            _ => this.place.union(other.place),
        }
    }
}
