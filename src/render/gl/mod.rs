//! The `gl` renderer: GLES2 on EGL.

mod egl;
mod egl_image;
mod import;
mod painter;
mod program;
mod programs;
mod swapchain;
mod target;
#[cfg(test)]
mod tests;
mod texture;
mod uniforms;
mod upload;

use std::os::fd::OwnedFd;
use std::sync::Arc;

use self::egl::Egl;
use self::painter::{Destination, Painter};
pub use self::swapchain::Swapchain;
use super::cpu::Format;
use super::scene::Scene;
use crate::base::frame::{PixelFormat, SharedContext};
use crate::base::startup::dylib;
use crate::base::{Bitmap, Context, Error, Result};

pub const IS_BUILT: bool = true;

/// A GBM device, kept for the life of the process like the EGL display that is made on it.
type Allocator = &'static gbm::Device<OwnedFd>;

fn open_allocator(card: OwnedFd) -> Result<Allocator> {
    dylib::load(c"libgbm.so.1")?;
    Ok(Box::leak(Box::new(gbm::Device::new(card).context("cannot start GBM")?)))
}

/// A context and all that lives in it. It is current on the thread that last drew with it.
pub struct Gl {
    egl: Egl,
    painter: Painter,
    allocator: Option<Allocator>,
    /// Each swapchain holds a clone.
    in_use: Arc<()>,
}

impl Gl {
    /// Slow: it loads the GL driver. Without a DRM card it can draw only off screen.
    pub fn open(card: Option<OwnedFd>) -> Result<Self> {
        let allocator = card.map(open_allocator).transpose()?;
        let device = allocator.map(|gbm| gbm::AsRaw::as_raw(gbm).cast_mut().cast());
        // SAFETY: the device has been leaked.
        let egl = unsafe { Egl::open(device) }?;
        egl.make_current(None)?;
        let painter = Painter::new(&egl);
        egl.release_thread();
        Ok(Self { painter: painter?, egl, allocator, in_use: Arc::default() })
    }

    pub fn is_software(&self) -> bool {
        self.painter.is_software
    }

    /// The YUV DMA-BUFs that it draws uncopied.
    pub fn import_formats(&self) -> Vec<PixelFormat> {
        self.painter.imports.formats()
    }

    /// It draws the textures of whoever shares this.
    pub fn shared_context(&self) -> SharedContext {
        self.egl.shared
    }

    /// False for a scene with a frame that it cannot read, or a picture that is too large for it.
    /// It also frees the imports of buffers that are gone.
    pub fn can_draw(&mut self, scene: &Scene) -> bool {
        self.egl.ensure_current().is_ok() && self.painter.can_draw(scene)
    }

    /// Frees those imports while another renderer has the pictures.
    pub fn release_unused(&mut self) {
        if self.egl.ensure_current().is_ok() {
            self.painter.imports.sweep(&self.painter.gl);
        }
    }

    /// Makes the context fit for windows in `format`. Without `EGL_KHR_no_config_context` that may
    /// take a new one, which the swapchains of the old one could not use.
    fn configure(&mut self, format: Format) -> Result<khronos_egl::Config> {
        let config = self.egl.config_for(format)?;
        if !self.egl.draws_on(config) {
            if Arc::strong_count(&self.in_use) > 1 {
                let cause = "the GL driver cannot draw on screens of different formats";
                return Err(Error::new(cause));
            }
            self.egl.make_current(None)?;
            self.painter.free_pictures();
            self.egl.replace_context(config)?;
            self.egl.make_current(None)?;
            self.painter = Painter::new(&self.egl)?;
        }
        Ok(config)
    }

    /// Returns when the picture is finished.
    pub fn draw_off_screen(&mut self, scene: &Scene) -> Result<()> {
        self.egl.make_current(None)?;
        self.painter.draw(scene, Destination::OffScreen)
    }

    pub fn draw_into(&mut self, bitmap: &mut Bitmap, scene: &Scene) -> Result<()> {
        self.draw_off_screen(scene)?;
        self.painter.off_screen.read(&self.painter.gl, bitmap);
        Ok(())
    }
}
