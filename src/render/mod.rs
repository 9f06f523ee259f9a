//! Two renderers that draw the same [`Scene`](crate::render::scene::Scene) alike. The third, `plane`, draws
//! nothing, and is part of the KMS display.

pub mod cpu;
// The one switch for the `gl` feature.
#[cfg_attr(not(feature = "gl"), path = "no_gl.rs")]
pub mod gl;
mod lazy_gl;
mod off_screen;
pub mod scene;
// The one switch for the `ui` feature.
#[cfg_attr(not(feature = "ui"), path = "ui/no_ui.rs")]
pub mod ui;

pub use self::lazy_gl::{LazyGl, choose};
pub use self::off_screen::OffScreen;

/// From the dearest to the cheapest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Renderer {
    Cpu,
    Gl,
    Plane,
}

impl Renderer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Gl => "gl",
            Self::Plane => "plane",
        }
    }
}
