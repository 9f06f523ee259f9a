//! The `gl` renderer: GLES2 on EGL, drawing GStreamer's textures where they are.

mod egl;
mod painter;
mod program;
mod startup;
pub mod uploads;

use std::ffi::c_void;

use self::egl::Egl;
pub use self::egl::Surface;
use self::painter::{Destination, Painter};
pub use self::startup::{Allocator, Startup, open};
use super::EglHandles;
use crate::error::Result;
use crate::image::Bitmap;
use crate::scene::Scene;

/// A context and all that lives in it. It is current on the thread that last drew with it.
pub struct Gl {
    egl: Egl,
    painter: Painter,
}

impl Gl {
    /// Slow: it loads the GL driver. `gbm` is a `gbm_device` that is never destroyed; without one
    /// the context can draw only off screen.
    pub fn open(gbm: Option<usize>) -> Result<Self> {
        let egl = Egl::open(gbm)?;
        egl.make_current(None)?;
        let painter = Painter::new(egl.load_functions());
        egl.release_thread();
        Ok(Self { painter: painter?, egl })
    }

    pub fn is_software(&self) -> bool {
        self.painter.is_software()
    }

    pub fn handles(&self) -> EglHandles {
        self.egl.handles()
    }

    /// False for a scene with a frame that is not on this GPU, or an image that is too large for it.
    pub fn can_draw(&self, scene: &Scene) -> bool {
        self.painter.can_draw(scene, self.handles().context)
    }

    /// # Safety
    ///
    /// `window` must be a `gbm_surface` of this context's device, and must outlive the result.
    pub unsafe fn create_surface(&self, window: *mut c_void) -> Result<Surface> {
        // SAFETY: the caller has promised the same.
        unsafe { self.egl.create_surface(window) }
    }

    /// Leaves the picture as the surface's front buffer. The GPU reads the scene's frame until
    /// that buffer is on screen.
    pub fn draw_on(&mut self, surface: &Surface, scene: &Scene) -> Result<()> {
        self.egl.make_current(Some(surface))?;
        self.painter.draw(scene, self.egl.handles().context, Destination::Window)?;
        self.egl.swap_buffers(surface)
    }

    /// Returns when the picture is finished.
    pub fn draw_off_screen(&mut self, scene: &Scene) -> Result<()> {
        self.egl.make_current(None)?;
        self.painter.draw(scene, self.egl.handles().context, Destination::OffScreen)
    }

    pub fn draw_into(&mut self, bitmap: &mut Bitmap, scene: &Scene) -> Result<()> {
        self.draw_off_screen(scene)?;
        self.painter.read_back(bitmap, scene.size);
        Ok(())
    }
}
