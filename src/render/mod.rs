//! Two renderers that draw the same [`Scene`](crate::scene::Scene) alike.

pub mod cpu;
#[cfg(feature = "gl")]
pub mod gl;
pub mod gpu;
mod lazy_gl;
mod off_screen;
mod share;

pub use self::lazy_gl::{LazyGl, choose};
pub use self::off_screen::OffScreen;
pub use self::share::{EglHandles, GlShare};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Renderer {
    Cpu,
    Gl,
}

impl Renderer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Gl => "gl",
        }
    }
}

#[cfg(not(feature = "gl"))]
pub fn built_without_gl() -> crate::error::Error {
    crate::error::Error::new("this build of bootplay has no gl renderer")
        .remedy("use --renderer cpu")
}
