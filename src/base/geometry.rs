//! Sizes, rectangles and the ways to fit and turn them.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    /// The longest side of any canvas, image or screen.
    pub const MAX_SIDE: u32 = 8192;

    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    pub fn area(self) -> usize {
        self.width as usize * self.height as usize
    }

    pub fn transposed(self) -> Self {
        Self::new(self.height, self.width)
    }

    pub fn within_limits(self) -> bool {
        [self.width, self.height].iter().all(|side| (1..=Self::MAX_SIDE).contains(side))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl std::str::FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split_once(['x', 'X', '×'])
            .and_then(|(w, h)| Some(Self::new(w.trim().parse().ok()?, h.trim().parse().ok()?)))
            .filter(|size| size.within_limits())
            .ok_or_else(|| format!("expected WIDTHxHEIGHT, each from 1 to {}", Self::MAX_SIDE))
    }
}

/// Measured from the top left. It may reach outside of whatever it lies on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: u32,
    pub height: u32,
}

impl Rect {
    pub const EMPTY: Self = Self::new(0, 0, 0, 0);

    pub const fn new(x: i32, y: i32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    pub fn from_edges(left: i32, top: i32, right: i32, bottom: i32) -> Self {
        if left < right && top < bottom {
            Self::new(left, top, right.abs_diff(left), bottom.abs_diff(top))
        } else {
            Self::EMPTY
        }
    }

    pub fn size(self) -> Size {
        Size::new(self.width, self.height)
    }

    pub fn right(self) -> i32 {
        self.x.saturating_add_unsigned(self.width)
    }

    pub fn bottom(self) -> i32 {
        self.y.saturating_add_unsigned(self.height)
    }

    pub fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    pub fn moved(self, dx: i32, dy: i32) -> Self {
        Self { x: self.x.saturating_add(dx), y: self.y.saturating_add(dy), ..self }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::from_edges(
            self.x.max(other.x),
            self.y.max(other.y),
            self.right().min(other.right()),
            self.bottom().min(other.bottom()),
        )
    }

    /// The smallest rectangle around both.
    pub fn union(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        Self::from_edges(
            self.x.min(other.x),
            self.y.min(other.y),
            self.right().max(other.right()),
            self.bottom().max(other.bottom()),
        )
    }
}

impl From<Size> for Rect {
    fn from(size: Size) -> Self {
        Self::new(0, 0, size.width, size.height)
    }
}

/// How a canvas is sized for the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Scale {
    /// Video: fit. Frames: centred at their own size, shrunk to fit if larger
    #[default]
    Auto,
    /// Centred at its own size
    Native,
    /// As large as shows all of it
    Fit,
    /// As small as covers the screen
    Fill,
    /// The screen's size, whatever the shape
    Stretch,
}

impl Scale {
    /// Where content of this size goes, centred on `area`. `Auto` shrinks but never enlarges.
    pub fn place(self, content: Size, area: Rect) -> Rect {
        let (width, height) = (f64::from(content.width), f64::from(content.height));
        let (across, down) = (f64::from(area.width) / width, f64::from(area.height) / height);
        let (across, down) = match self {
            Self::Auto => (across.min(down).min(1.0), across.min(down).min(1.0)),
            Self::Native => (1.0, 1.0),
            Self::Fit => (across.min(down), across.min(down)),
            Self::Fill => (across.max(down), across.max(down)),
            Self::Stretch => (across, down),
        };
        let side = |length: f64| (length.round() as u32).max(1);
        let margin = |outer: u32, inner: u32| ((i64::from(outer) - i64::from(inner)) / 2) as i32;
        let (width, height) = (side(width * across), side(height * down));
        Rect::new(area.x, area.y, width, height)
            .moved(margin(area.width, width), margin(area.height, height))
    }
}

/// A clockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Rotation {
    #[default]
    #[value(name = "0")]
    None,
    #[value(name = "90")]
    Quarter,
    #[value(name = "180")]
    Half,
    #[value(name = "270")]
    ThreeQuarters,
}

/// One of the eight ways to turn and mirror a picture: swap its axes, then mirror the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    pub transpose: bool,
    pub mirror_x: bool,
    pub mirror_y: bool,
}

impl Orientation {
    pub const UPRIGHT: Self = Self { transpose: false, mirror_x: false, mirror_y: false };

    pub fn size(self, size: Size) -> Size {
        if self.transpose { size.transposed() } else { size }
    }

    /// Where `rect`, on a picture of `size`, ends up.
    pub fn rect(self, rect: Rect, size: Size) -> Rect {
        let whole = Rect::from(self.size(size));
        let rect =
            if self.transpose { Rect::new(rect.y, rect.x, rect.height, rect.width) } else { rect };
        Rect {
            x: if self.mirror_x { whole.right().saturating_sub(rect.right()) } else { rect.x },
            y: if self.mirror_y { whole.bottom().saturating_sub(rect.bottom()) } else { rect.y },
            ..rect
        }
    }

    /// This, and after it `next`.
    pub fn then(self, next: Self) -> Self {
        let (mirror_x, mirror_y) = match next.transpose {
            true => (self.mirror_y, self.mirror_x),
            false => (self.mirror_x, self.mirror_y),
        };
        Self {
            transpose: self.transpose != next.transpose,
            mirror_x: mirror_x != next.mirror_x,
            mirror_y: mirror_y != next.mirror_y,
        }
    }

    pub fn inverse(self) -> Self {
        if self.transpose {
            Self { mirror_x: self.mirror_y, mirror_y: self.mirror_x, ..self }
        } else {
            self
        }
    }
}

impl From<Rotation> for Orientation {
    fn from(rotation: Rotation) -> Self {
        let (transpose, mirror_x, mirror_y) = match rotation {
            Rotation::None => (false, false, false),
            Rotation::Quarter => (true, true, false),
            Rotation::Half => (false, true, true),
            Rotation::ThreeQuarters => (true, false, true),
        };
        Self { transpose, mirror_x, mirror_y }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scale_places_a_wide_canvas_on_a_square_screen() {
        let place = |scale: Scale, width, height| {
            scale.place(Size::new(width, height), Rect::new(0, 0, 100, 100))
        };
        assert_eq!(place(Scale::Auto, 40, 20), Rect::new(30, 40, 40, 20));
        assert_eq!(place(Scale::Auto, 400, 200), Rect::new(0, 25, 100, 50));
        assert_eq!(place(Scale::Native, 400, 200), Rect::new(-150, -50, 400, 200));
        assert_eq!(place(Scale::Fit, 40, 20), Rect::new(0, 25, 100, 50));
        assert_eq!(place(Scale::Fill, 40, 20), Rect::new(-50, 0, 200, 100));
        assert_eq!(place(Scale::Stretch, 40, 20), Rect::new(0, 0, 100, 100));
    }

    #[test]
    fn turns_add_up() {
        let quarter = Orientation::from(Rotation::Quarter);
        assert_eq!(quarter.then(quarter), Rotation::Half.into());
        assert_eq!(quarter.then(Rotation::Half.into()), Rotation::ThreeQuarters.into());
        assert_eq!(quarter.then(quarter.inverse()), Orientation::UPRIGHT);
    }

    #[test]
    fn a_quarter_turn_takes_the_top_left_to_the_top_right_and_back() {
        let (turn, size) = (Orientation::from(Rotation::Quarter), Size::new(40, 20));
        let turned = turn.rect(Rect::new(0, 0, 4, 2), size);
        assert_eq!(turned, Rect::new(18, 0, 2, 4));
        assert_eq!(turn.inverse().rect(turned, turn.size(size)), Rect::new(0, 0, 4, 2));
    }
}
