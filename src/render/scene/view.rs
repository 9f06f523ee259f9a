//! From a tick's picture to its place on a screen.

use std::sync::Arc;

use super::{Layer, Scene};
use crate::base::{
    BLACK, Bitmap, Orientation, Origin, Picture, Pixel, Rect, Rotation, Scale, Size, Source, Still,
};
use crate::formats::animation::{Anchor, ClockPosition, FirmwarePlace};

/// One tick's picture.
#[derive(Clone)]
pub struct Shot {
    pub picture: Picture,
    pub framing: Framing,
    pub background: Pixel,
    pub fade: f32,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub enum Framing {
    /// Stretched to the canvas, or to the trimmed part of it.
    Frame { canvas: Size, trim: Option<Rect> },
    /// Fitted to the canvas, if there is one. `shape` is its size when turned, in square pixels.
    Video { canvas: Option<Size>, shape: Size, orientation: Orientation },
    /// Where the firmware drew it.
    Firmware { place: FirmwarePlace, image: Size },
}

/// Text at its own size.
#[derive(Clone)]
pub struct Label {
    pub still: Arc<Still>,
    pub position: ClockPosition,
}

/// What lies over any media, and is laid out for each screen.
pub trait Foreground {
    /// `screen` is its size as the viewer sees it.
    fn widgets(&self, screen: Size) -> Vec<Widget>;
}

/// A picture with alpha at its own size, placed as the viewer sees it.
pub struct Widget {
    pub still: Arc<Still>,
    pub place: Rect,
}

/// All that is to be seen at one moment, on any screen.
pub struct View<'a> {
    pub shot: &'a Shot,
    pub labels: &'a [Label],
    pub foreground: Option<&'a dyn Foreground>,
    pub scale: Scale,
    /// With `None`, the panel's own.
    pub rotate: Option<Rotation>,
}

impl Shot {
    /// Black, for when something must be shown before the media has a picture.
    pub fn blank() -> Self {
        /// Only a window takes its size from it.
        const CANVAS: Size = Size::new(800, 480);
        Self {
            picture: Bitmap::filled(Size::new(1, 1), BLACK).into(),
            framing: Framing::Frame { canvas: CANVAS, trim: Some(Rect::new(0, 0, 1, 1)) },
            background: BLACK,
            fade: 0.0,
            origin: Origin { source: Source::Poster, part: 0, index: 0 },
        }
    }
}

impl Framing {
    pub fn canvas(self) -> Size {
        match self {
            Self::Frame { canvas, .. } => canvas,
            Self::Video { canvas, shape, .. } => canvas.unwrap_or(shape),
            Self::Firmware { place, image } => place.screen(image),
        }
    }

    /// On `screen` as the viewer sees it, from which `turn` leads to the panel.
    fn place(self, scale: Scale, screen: Rect, turn: Orientation) -> (Rect, Orientation) {
        match self {
            Self::Frame { canvas, trim } => {
                let place = scale.place(canvas, screen);
                (trim.map_or(place, |trim| project(trim, canvas, place)), Orientation::UPRIGHT)
            }
            Self::Video { canvas: Some(canvas), shape, orientation } => {
                let trim = Scale::Fit.place(shape, canvas.into());
                (project(trim, canvas, scale.place(canvas, screen)), orientation)
            }
            Self::Video { canvas: None, shape, orientation } => {
                let scale = if scale == Scale::Auto { Scale::Fit } else { scale };
                (scale.place(shape, screen), orientation)
            }
            Self::Firmware { place, image } => {
                let (panel, back) = (turn.size(screen.size()), turn.inverse());
                let (place, orientation) = place.on(image, panel, turn);
                (back.rect(place, panel), orientation.then(back))
            }
        }
    }
}

/// Where a part of the canvas goes when all of the canvas goes to `place`.
fn project(part: Rect, canvas: Size, place: Rect) -> Rect {
    /// Far beyond any screen, and small enough to be added to.
    const FAR: f64 = 1e8;
    let scaled = |edge: i32, from: u32, to: u32| {
        (f64::from(edge) * f64::from(to) / f64::from(from)).round().clamp(-FAR, FAR) as i32
    };
    let across = |x| scaled(x, canvas.width, place.width);
    let down = |y| scaled(y, canvas.height, place.height);
    let (left, top) = (across(part.x), down(part.y));
    let (right, bottom) = (across(part.right()).max(left + 1), down(part.bottom()).max(top + 1));
    Rect::from_edges(left, top, right, bottom).moved(place.x, place.y)
}

impl Label {
    fn place(&self, screen: Size) -> Rect {
        let from_edge = |anchor, length: u32, room: u32| {
            let spare = room as i32 - length as i32;
            match anchor {
                Anchor::Centre => spare / 2,
                Anchor::Edge(distance @ 0..) => distance,
                Anchor::Edge(distance) => spare.saturating_add(distance),
            }
        };
        let Size { width, height } = self.still.size;
        let from_bottom = from_edge(self.position.y, height, screen.height);
        let y = (screen.height as i32 - height as i32).saturating_sub(from_bottom);
        Rect::new(from_edge(self.position.x, width, screen.width), y, width, height)
    }
}

impl View<'_> {
    /// The screen that shows all of the canvas at its own size.
    pub fn natural_size(&self) -> Size {
        Orientation::from(self.rotate.unwrap_or_default()).size(self.shot.framing.canvas())
    }

    pub fn scene(&self, size: Size, panel: Rotation) -> Scene {
        let turn = Orientation::from(self.rotate.unwrap_or(panel));
        let upright = turn.size(size);
        let layer = |picture, (place, orientation): (Rect, Orientation)| Layer {
            picture,
            orientation: orientation.then(turn),
            place: turn.rect(place, upright),
        };
        let placed =
            |label: &Label| Widget { still: label.still.clone(), place: label.place(upright) };
        let widgets = self.foreground.into_iter().flat_map(|above| above.widgets(upright));
        let label =
            |Widget { still, place }| layer(Picture::Still(still), (place, Orientation::UPRIGHT));
        let shot = self.shot;
        Scene {
            size,
            background: shot.background,
            main: layer(shot.picture.clone(), shot.framing.place(self.scale, upright.into(), turn)),
            fade: (shot.fade * 256.0).round() as u32,
            labels: self.labels.iter().map(placed).chain(widgets).map(label).collect(),
        }
    }
}
