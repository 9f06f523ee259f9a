//! Scan-out buffers for the `gl` renderer, from GBM.

use std::collections::VecDeque;
use std::sync::Arc;

use gbm::{AsRaw, BufferObject, BufferObjectFlags};

use super::Gl;
use super::egl::Surface;
use super::painter::Destination;
use crate::base::frame::{DmaBuf, DmaPlane, PixelFormat};
use crate::base::{Context, Result, Size};
use crate::render::cpu::Format;
use crate::render::scene::Scene;

/// The fields have to be dropped in this order.
pub struct Swapchain {
    /// The buffer on screen and the one on its way there.
    locked: VecDeque<BufferObject<Arc<DmaBuf>>>,
    surface: Surface,
    window: gbm::Surface<Arc<DmaBuf>>,
    _context: Arc<()>,
}

impl Swapchain {
    /// etnaviv and lima pad rows to 16 pixels, and take no buffer that is not, so a card that
    /// allows no padding, like mxsfb, can show these only at such a width.
    pub fn new(gl: &mut Gl, size: Size, format: Format) -> Result<Self> {
        let allocator = gl.allocator.ok_or("it is not on this card").context("cannot use GL")?;
        let config = gl.configure(format)?;
        let attempt = "cannot create a GBM surface";
        let format = format.pixel_format().fourcc.try_into().context(attempt)?;
        let usage = BufferObjectFlags::SCANOUT | BufferObjectFlags::RENDERING;
        let window =
            allocator.create_surface(size.width, size.height, format, usage).context(attempt)?;
        // SAFETY: the window is of the context's device, and is dropped after the surface.
        let surface = unsafe { gl.egl.create_surface(window.as_raw().cast_mut().cast(), config) }?;
        Ok(Self { locked: VecDeque::new(), surface, window, _context: gl.in_use.clone() })
    }

    /// The last buffer that it returned must have reached the screen. The GPU reads the scene's
    /// frame until this one has.
    pub fn draw(&mut self, gl: &mut Gl, scene: &Scene) -> Result<Arc<DmaBuf>> {
        self.locked.truncate(1);
        gl.egl.make_current(Some(&self.surface))?;
        gl.painter.draw(scene, Destination::Window)?;
        gl.egl.swap_buffers(&self.surface)?;
        // SAFETY: buffers have been swapped exactly once since the last call.
        let mut object =
            unsafe { self.window.lock_front_buffer() }.context("GBM has no picture")?;
        let buffer = object.userdata().cloned().map_or_else(|| export(&object), Ok)?;
        object.set_userdata(buffer.clone());
        self.locked.push_front(object);
        Ok(buffer)
    }
}

fn export(object: &BufferObject<Arc<DmaBuf>>) -> Result<Arc<DmaBuf>> {
    let fd = Arc::new(object.fd().context("cannot export a GBM buffer")?);
    Ok(Arc::new(DmaBuf {
        size: Size::new(object.width(), object.height()),
        format: PixelFormat { fourcc: object.format() as u32, modifier: PixelFormat::IMPLICIT },
        planes: vec![DmaPlane { fd, offset: 0, stride: object.stride() }],
    }))
}
