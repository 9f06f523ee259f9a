//! Scan-out buffers for the `gl` renderer, from GBM.

use std::collections::VecDeque;
use std::num::NonZero;
use std::rc::Rc;

use drm::buffer::{self, DrmFourcc};
use drm::control::framebuffer;
use gbm::{AsRaw, BufferObject, BufferObjectFlags};

use super::card::{Card, Framebuffer};
use crate::error::{Context, Result};
use crate::geometry::Size;
use crate::render::gl::{Allocator, Gl, Surface};
use crate::scene::Scene;

/// The fields have to be dropped in this order.
pub struct Swapchain {
    /// The buffer on screen and the one on its way there, each with what the GPU reads for it.
    locked: VecDeque<(BufferObject<Framebuffer>, Scene)>,
    surface: Surface,
    window: gbm::Surface<Framebuffer>,
}

struct Description {
    size: Size,
    stride: u32,
    handle: NonZero<u32>,
}

impl Swapchain {
    pub fn new(gl: &Gl, allocator: Allocator, size: Size) -> Result<Self> {
        let usage = BufferObjectFlags::SCANOUT | BufferObjectFlags::RENDERING;
        let window = allocator
            .create_surface(size.width, size.height, gbm::Format::Xrgb8888, usage)
            .context("cannot create a GBM surface")?;
        // SAFETY: the window is of the context's device, and is dropped after the surface.
        let surface = unsafe { gl.create_surface(window.as_raw().cast_mut().cast()) }?;
        Ok(Self { locked: VecDeque::new(), surface, window })
    }

    /// The last buffer that it returned must have reached the screen.
    pub fn draw(
        &mut self,
        card: &Rc<Card>,
        gl: &mut Gl,
        scene: &Scene,
    ) -> Result<framebuffer::Handle> {
        self.locked.truncate(1);
        gl.draw_on(&self.surface, scene)?;
        // SAFETY: buffers have been swapped exactly once since the last call.
        let mut object =
            unsafe { self.window.lock_front_buffer() }.context("GBM has no picture")?;
        let handle = match object.userdata() {
            Some(framebuffer) => framebuffer.handle,
            None => {
                let framebuffer = register(card, &object, scene.size)?;
                let handle = framebuffer.handle;
                object.set_userdata(framebuffer);
                handle
            }
        };
        self.locked.push_front((object, scene.clone()));
        Ok(handle)
    }
}

fn register(
    card: &Rc<Card>,
    object: &BufferObject<Framebuffer>,
    size: Size,
) -> Result<Framebuffer> {
    let attempt = "cannot scan out a GBM buffer";
    // SAFETY: on DRM the union holds a 32-bit handle.
    let handle =
        NonZero::new(unsafe { object.handle().u32_ }).ok_or("it has no handle").context(attempt)?;
    Framebuffer::new(card, &Description { size, stride: object.stride(), handle }).context(attempt)
}

impl buffer::Buffer for Description {
    fn size(&self) -> (u32, u32) {
        (self.size.width, self.size.height)
    }

    fn format(&self) -> DrmFourcc {
        DrmFourcc::Xrgb8888
    }

    fn pitch(&self) -> u32 {
        self.stride
    }

    fn handle(&self) -> buffer::Handle {
        self.handle.into()
    }
}
