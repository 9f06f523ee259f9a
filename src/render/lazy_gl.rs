//! Decides whether a display uses the `gl` renderer, and starts it no sooner than it is needed.

use std::os::fd::OwnedFd;

use super::{GlShare, Renderer};
use crate::config::RendererChoice;

/// Which renderer draws videos, and why.
pub fn choose(choice: RendererChoice) -> (Renderer, String) {
    let (renderer, reason) = match choice {
        _ if !cfg!(feature = "gl") => (Renderer::Cpu, "this build has no gl renderer"),
        RendererChoice::Cpu => (Renderer::Cpu, "--renderer asks for it"),
        RendererChoice::Gl => (Renderer::Gl, "--renderer asks for it"),
        RendererChoice::Auto => match super::gpu::drivers().first() {
            Some(driver) => return (Renderer::Gl, format!("there is a GPU, driven by {driver}")),
            None => (Renderer::Cpu, "there is no GPU, and GL in software costs far more"),
        },
    };
    (renderer, reason.to_owned())
}

pub struct LazyGl {
    choice: RendererChoice,
    card: Option<OwnedFd>,
    #[cfg(feature = "gl")]
    startup: Option<super::gl::Startup>,
}

#[cfg(feature = "gl")]
impl LazyGl {
    /// For a DRM card, or else off screen. With `auto`, images alone never load GL: the `cpu`
    /// renderer redraws only what changes, which costs less than uploading them.
    pub fn new(choice: RendererChoice, card: Option<OwnedFd>) -> Self {
        let mut gl = Self { choice, card, startup: None };
        if choice == RendererChoice::Gl {
            gl.share();
        }
        gl
    }

    pub fn share(&mut self) -> Option<GlShare> {
        if self.startup.is_none() && choose(self.choice).0 == Renderer::Gl {
            let even_in_software = self.choice == RendererChoice::Gl;
            self.startup = Some(super::gl::Startup::begin(self.card.take(), even_in_software));
        }
        self.startup.as_ref().map(super::gl::Startup::share)
    }

    /// `None` leaves the scene to the `cpu` renderer.
    pub fn try_draw(
        &mut self,
        scene: &crate::scene::Scene,
        draw: impl FnOnce(&mut super::gl::Gl, Option<super::gl::Allocator>) -> crate::error::Result<()>,
    ) -> Option<()> {
        self.startup.as_mut()?.try_draw(scene, draw)
    }
}

#[cfg(not(feature = "gl"))]
impl LazyGl {
    pub fn new(choice: RendererChoice, card: Option<OwnedFd>) -> Self {
        if choice == RendererChoice::Gl {
            log::warn!("{}", super::built_without_gl());
        }
        Self { choice, card }
    }

    pub fn share(&mut self) -> Option<GlShare> {
        None
    }
}
