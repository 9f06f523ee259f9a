//! The `gl` renderer: GLES2 on EGL.

mod egl;
mod painter;
mod program;
mod swapchain;

use std::ffi::c_void;
use std::os::fd::OwnedFd;

use self::egl::{Egl, Surface};
use self::painter::{Destination, Painter};
pub use self::swapchain::Swapchain;
use crate::dylib;
use crate::error::{Context, Result};
use crate::frame::PixelFormat;
use crate::image::Bitmap;
use crate::scene::Scene;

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
}

impl Gl {
    /// Slow: it loads the GL driver. Without a DRM card it can draw only off screen.
    pub fn open(card: Option<OwnedFd>) -> Result<Self> {
        let allocator = card.map(open_allocator).transpose()?;
        let egl = Egl::open(allocator.map(|it| gbm::AsRaw::as_raw(it).expose_provenance()))?;
        egl.make_current(None)?;
        let painter = Painter::new(egl.load_functions());
        egl.release_thread();
        Ok(Self { painter: painter?, egl, allocator })
    }

    pub fn is_software(&self) -> bool {
        self.painter.is_software()
    }

    /// The DMA-BUFs that it draws uncopied.
    pub fn import_formats(&self) -> Vec<PixelFormat> {
        Vec::new()
    }

    /// False for a scene with a frame that it cannot read, or a picture that is too large for it.
    pub fn can_draw(&mut self, scene: &Scene) -> bool {
        self.painter.can_draw(scene)
    }

    /// # Safety
    ///
    /// `window` must be a `gbm_surface` of this context's device, and must outlive the result.
    unsafe fn create_surface(&self, window: *mut c_void) -> Result<Surface> {
        // SAFETY: the caller has promised the same.
        unsafe { self.egl.create_surface(window) }
    }

    /// Leaves the picture as the surface's front buffer. The GPU reads the scene's frame until
    /// that buffer is on screen.
    fn draw_on(&mut self, surface: &Surface, scene: &Scene) -> Result<()> {
        self.egl.make_current(Some(surface))?;
        self.painter.draw(scene, Destination::Window)?;
        self.egl.swap_buffers(surface)
    }

    /// Returns when the picture is finished.
    pub fn draw_off_screen(&mut self, scene: &Scene) -> Result<()> {
        self.egl.make_current(None)?;
        self.painter.draw(scene, Destination::OffScreen)
    }

    pub fn draw_into(&mut self, bitmap: &mut Bitmap, scene: &Scene) -> Result<()> {
        self.draw_off_screen(scene)?;
        self.painter.read_back(bitmap, scene.size);
        Ok(())
    }
}
