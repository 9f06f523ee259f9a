//! Where on the screen a plane shows which part of its framebuffer, in the kernel's terms.

use crate::base::frame::Matrix;
use crate::base::{Orientation, Rect, Size};
use crate::render::scene::Layer;

pub const ROTATE_0: u64 = 1;
const ROTATE_90: u64 = 1 << 1;
const ROTATE_180: u64 = 1 << 2;
const ROTATE_270: u64 = 1 << 3;
const REFLECT_X: u64 = 1 << 4;
const REFLECT_Y: u64 = 1 << 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// Left, top, width and height, in 65,536ths of a pixel.
    pub source: [u32; 4],
    /// Inside the screen.
    pub destination: Rect,
    pub rotation: u64,
    /// For YUV.
    pub colours: Option<Colours>,
    /// With `None`, the plane's own.
    pub zpos: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colours {
    pub matrix: Matrix,
    pub full_range: bool,
}

impl Placement {
    /// For a framebuffer of the area's size.
    pub fn at(area: Rect) -> Self {
        let source = [0, 0, area.width << 16, area.height << 16];
        Self { source, destination: area, rotation: ROTATE_0, colours: None, zpos: None }
    }

    /// What lies outside of the screen is cut off here, as not every driver does that.
    pub fn of(layer: &Layer, screen: Size) -> Self {
        let visible = layer.place.intersection(screen.into());
        let (part, size, scaled) =
            (layer.unturned(visible), layer.picture.size(), layer.scaled_size());
        let unscaled = |edge: i32, to: u32, from: u32| {
            ((u64::from(edge.unsigned_abs()) * u64::from(to)) << 16)
                .checked_div(from.into())
                .unwrap_or(0) as u32
        };
        let [left, right] = [part.x, part.right()].map(|x| unscaled(x, size.width, scaled.width));
        let [top, bottom] =
            [part.y, part.bottom()].map(|y| unscaled(y, size.height, scaled.height));
        let source = [left, top, right.saturating_sub(left), bottom.saturating_sub(top)];
        Self { source, rotation: rotation(layer.orientation), ..Self::at(visible) }
    }

    /// The same picture for a plane that can mirror both ways, but not turn.
    pub fn mirrored_instead(self) -> Option<Self> {
        let rotation = ROTATE_0 | REFLECT_X | REFLECT_Y;
        (self.rotation == ROTATE_180).then_some(Self { rotation, ..self })
    }
}

/// The kernel mirrors first, and then turns anticlockwise.
fn rotation(Orientation { transpose, mirror_x, mirror_y }: Orientation) -> u64 {
    match (transpose, mirror_x, mirror_y) {
        (false, false, false) => ROTATE_0,
        (false, true, false) => ROTATE_0 | REFLECT_X,
        (false, false, true) => ROTATE_0 | REFLECT_Y,
        (false, true, true) => ROTATE_180,
        (true, false, true) => ROTATE_90,
        (true, true, false) => ROTATE_270,
        (true, false, false) => ROTATE_90 | REFLECT_X,
        (true, true, true) => ROTATE_270 | REFLECT_X,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Rotation;
    use crate::base::{BLACK, Bitmap};

    #[test]
    fn a_scaled_and_turned_picture_is_cut_at_the_edges_of_the_screen() {
        let placed = |rotation: Rotation, place| {
            let picture = Bitmap::filled(Size::new(200, 100), BLACK).into();
            let layer = Layer { picture, orientation: rotation.into(), place };
            let Placement { source, destination, rotation, .. } =
                Placement::of(&layer, Size::new(100, 100));
            (source.map(|it| f64::from(it) / 65536.0), destination, rotation)
        };
        let (fitted, screen) = (Rect::new(0, 25, 100, 50), Rect::new(0, 0, 100, 100));
        assert_eq!(placed(Rotation::None, fitted), ([0.0, 0.0, 200.0, 100.0], fitted, ROTATE_0));
        let enlarged = placed(Rotation::None, Rect::new(-151, -50, 400, 200));
        assert_eq!(enlarged, ([75.5, 25.0, 50.0, 50.0], screen, ROTATE_0));
        let turned = placed(Rotation::Quarter, Rect::new(0, -20, 100, 200));
        assert_eq!(turned, ([20.0, 0.0, 100.0, 100.0], screen, ROTATE_270));
    }
}
