//! One screen of a card, and the buffers of both renderers for it.

use std::rc::Rc;
use std::sync::Arc;

use super::card::{Card, Framebuffer};
use super::connectors::size_of;
use super::crtc::Crtc;
use super::dumb::Dumb;
use crate::display::buffers::Buffers;
use crate::error::{Context, Result};
use crate::frame::DmaBuf;
use crate::geometry::Rotation;
use crate::render::cpu::Format;
use crate::render::gl::Swapchain;
use crate::render::{LazyGl, Renderer};
use crate::scene::{Scene, View};

pub struct Output {
    /// Dropped first, while its framebuffer still exists.
    pub crtc: Crtc,
    panel: Rotation,
    dumb: Buffers<Dumb>,
    swapchain: Option<Swapchain>,
    imports: Vec<(Arc<DmaBuf>, Framebuffer)>,
}

impl Output {
    pub fn new(crtc: Crtc, panel: Rotation) -> Self {
        Self { crtc, panel, dumb: Buffers::new(), imports: Vec::new(), swapchain: None }
    }

    pub fn show(&mut self, card: &Rc<Card>, gl: &mut LazyGl, view: &View<'_>) -> Result<Renderer> {
        let size = size_of(&self.crtc.mode);
        let scene = view.scene(size, self.panel);
        if self.show_with_gl(card, gl, &scene).is_some() {
            self.dumb.forget();
            return Ok(Renderer::Gl);
        }
        let allocate =
            || Dumb::new(card, size).context(format_args!("cannot get a buffer of {size}"));
        if let Some((buffer, damage)) = self.dumb.draw(scene, allocate)? {
            self.crtc
                .present(buffer.framebuffer.handle, Some(damage))
                .context("cannot show a picture")?;
        }
        Ok(Renderer::Cpu)
    }

    fn show_with_gl(&mut self, card: &Rc<Card>, gl: &mut LazyGl, scene: &Scene) -> Option<()> {
        gl.try_draw(scene, |gl| {
            let swapchain = match &mut self.swapchain {
                Some(swapchain) => swapchain,
                none => none.insert(Swapchain::new(gl, scene.size, Format::Xrgb8888)?),
            };
            let (buffer, attempt) = (swapchain.draw(gl, scene)?, "cannot show a GL picture");
            let known = self.imports.iter().position(|(it, _)| Arc::ptr_eq(it, &buffer));
            let index = known.unwrap_or(self.imports.len());
            if known.is_none() {
                let framebuffer = Framebuffer::import(card, &buffer).context(attempt)?;
                self.imports.push((buffer, framebuffer));
            }
            self.crtc.present(self.imports[index].1.handle, None).context(attempt)
        })
    }
}
