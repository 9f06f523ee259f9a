//! One screen of a card, and the buffers of both renderers for it.

use std::rc::Rc;

use super::card::Card;
use super::connectors::size_of;
use super::crtc::Crtc;
use super::dumb::Dumb;
use crate::display::buffers::Buffers;
use crate::error::{Context, Result};
use crate::geometry::Rotation;
use crate::render::{LazyGl, Renderer};
use crate::scene::{Scene, View};

pub struct Output {
    /// Dropped first, while its framebuffer still exists.
    pub crtc: Crtc,
    panel: Rotation,
    dumb: Buffers<Dumb>,
    #[cfg(feature = "gl")]
    swapchain: Option<super::swapchain::Swapchain>,
}

impl Output {
    pub fn new(crtc: Crtc, panel: Rotation) -> Self {
        Self {
            crtc,
            panel,
            dumb: Buffers::new(),
            #[cfg(feature = "gl")]
            swapchain: None,
        }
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

    #[cfg(feature = "gl")]
    fn show_with_gl(&mut self, card: &Rc<Card>, gl: &mut LazyGl, scene: &Scene) -> Option<()> {
        gl.try_draw(scene, |gl, allocator| {
            let allocator = allocator.ok_or("it is not on this card").context("cannot use GL")?;
            let swapchain = match &mut self.swapchain {
                Some(swapchain) => swapchain,
                none => none.insert(super::swapchain::Swapchain::new(gl, allocator, scene.size)?),
            };
            let framebuffer = swapchain.draw(card, gl, scene)?;
            self.crtc.present(framebuffer, None).context("cannot show a GL picture")
        })
    }

    #[cfg(not(feature = "gl"))]
    fn show_with_gl(&mut self, _: &Rc<Card>, _: &mut LazyGl, _: &Scene) -> Option<()> {
        None
    }
}
