//! The renderer's EGL context and its surfaces. No context is ever destroyed, as a pipeline may share it.

use std::ffi::c_void;

use khronos_egl as egl;

use crate::base::frame::SharedContext;
use crate::base::os::egl::{self as system, Api, checked};
use crate::base::{Error, Result};
use crate::render::cpu::Format;

pub struct Egl {
    api: Api,
    pub display: egl::Display,
    /// The only one whose surfaces the context draws on, unless it can draw on all.
    config: Option<egl::Config>,
    context: egl::Context,
    /// The first context, whose textures every later one shares.
    pub shared: SharedContext,
}

// SAFETY: EGL's handles belong to no thread, and `Gl::open` leaves the context current on none.
unsafe impl Send for Egl {}

pub struct Surface {
    api: Api,
    display: egl::Display,
    handle: egl::Surface,
}

impl Egl {
    /// # Safety
    ///
    /// `gbm` must be a GBM device that is never destroyed.
    pub unsafe fn open(gbm: Option<*mut c_void>) -> Result<Self> {
        // SAFETY: the caller vouches for the device.
        let (api, display) = unsafe { system::open_display(gbm) }?;
        checked("EGL has no OpenGL ES", || api.bind_api(egl::OPENGL_ES_API))?;
        let config = if has(api, display, "EGL_KHR_no_config_context") {
            None
        } else if gbm.is_some() {
            let found =
                Format::ALL.into_iter().find_map(|it| find_config(api, display, Some(it)).ok());
            Some(found.ok_or_else(|| Error::new("EGL has no config that a display can show"))?)
        } else {
            Some(find_config(api, display, None)?)
        };
        let context = create_context(api, display, config, None)?;
        let [on, first] = [display.as_ptr(), context.as_ptr()].map(<*mut _>::expose_provenance);
        // SAFETY: they are this display and a GLES2 context on it, and neither is ever destroyed.
        let shared = unsafe { SharedContext::new(on, first) };
        Ok(Self { api, display, config, context, shared })
    }

    pub fn has(&self, extension: &str) -> bool {
        has(self.api, self.display, extension)
    }

    /// # Safety
    ///
    /// `F` must be a pointer to a function, with the signature of the one that has this name.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type.
        unsafe { system::function(self.api, name) }
    }

    pub fn config_for(&self, format: Format) -> Result<egl::Config> {
        find_config(self.api, self.display, Some(format))
    }

    pub fn draws_on(&self, config: egl::Config) -> bool {
        self.config.is_none_or(|own| own == config)
    }

    /// Changes to a context that draws on surfaces of `config`.
    pub fn replace_context(&mut self, config: egl::Config) -> Result<()> {
        let context = create_context(self.api, self.display, Some(config), Some(self.context))?;
        self.release_thread();
        (self.config, self.context) = (Some(config), context);
        Ok(())
    }

    /// The context must be current.
    pub fn load_functions(&self) -> glow::Context {
        let find = |name: &str| {
            self.api.get_proc_address(name).map_or(std::ptr::null(), |it| it as *const c_void)
        };
        // SAFETY: the addresses come from the EGL whose context is current.
        unsafe { glow::Context::from_loader_function(find) }
    }

    pub fn make_current(&self, surface: Option<&Surface>) -> Result<()> {
        let surface = surface.map(|surface| surface.handle);
        checked("cannot use the GL context", || {
            self.api.make_current(self.display, surface, surface, Some(self.context))
        })
    }

    /// Keeps any surface that is current, since drivers flush when it changes.
    pub fn ensure_current(&self) -> Result<()> {
        if self.api.get_current_context() == Some(self.context) {
            return Ok(());
        }
        self.make_current(None)
    }

    pub fn release_thread(&self) {
        // If this fails, so will making the context current elsewhere, and that is reported.
        let _ = checked("", || self.api.make_current(self.display, None, None, None));
    }

    /// # Safety
    ///
    /// `window` must be a native window of this display, and must outlive the result.
    pub unsafe fn create_surface(
        &self,
        window: *mut c_void,
        config: egl::Config,
    ) -> Result<Surface> {
        let Self { api, display, .. } = *self;
        let handle = checked("cannot create an EGL surface", || {
            // SAFETY: the caller vouches for the window.
            unsafe { api.create_window_surface(display, config, window, None) }
        })?;
        Ok(Surface { api, display, handle })
    }

    pub fn swap_buffers(&self, surface: &Surface) -> Result<()> {
        checked("cannot finish a GL picture", || {
            self.api.swap_buffers(self.display, surface.handle)
        })
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // A current surface would be destroyed only later, when its native window is gone.
        let _ = checked("", || self.api.make_current(self.display, None, None, None));
        let _ = checked("", || self.api.destroy_surface(self.display, self.handle));
    }
}

fn has(api: Api, display: egl::Display, extension: &str) -> bool {
    let all = checked("", || api.query_string(Some(display), egl::EXTENSIONS));
    all.is_ok_and(|all| all.to_string_lossy().split(' ').any(|it| it == extension))
}

fn create_context(
    api: Api,
    display: egl::Display,
    config: Option<egl::Config>,
    shared: Option<egl::Context>,
) -> Result<egl::Context> {
    // SAFETY: null is `EGL_NO_CONFIG_KHR`.
    let config = config.unwrap_or(unsafe { egl::Config::from_ptr(std::ptr::null_mut()) });
    let version = [egl::CONTEXT_CLIENT_VERSION, 2, egl::NONE];
    checked("cannot create a GLES2 context", || {
        api.create_context(display, config, shared, &version)
    })
}

/// For windows in a format, or for drawing off screen.
fn find_config(api: Api, display: egl::Display, format: Option<Format>) -> Result<egl::Config> {
    let surfaces = if format.is_some() { egl::WINDOW_BIT } else { 0 };
    let wanted =
        [egl::RENDERABLE_TYPE, egl::OPENGL_ES2_BIT, egl::SURFACE_TYPE, surfaces, egl::NONE];
    let mut configs = Vec::with_capacity(1024);
    checked("cannot list EGL's configs", || api.choose_config(display, &wanted, &mut configs))?;
    let Some(format) = format.map(Format::pixel_format) else {
        return configs.first().copied().ok_or_else(|| Error::new("EGL has no config for GLES2"));
    };
    let has_format = |&config: &egl::Config| {
        let visual = checked("", || api.get_config_attrib(display, config, egl::NATIVE_VISUAL_ID));
        visual == Ok(format.fourcc as egl::Int)
    };
    configs.into_iter().find(has_format).ok_or_else(|| {
        Error::new(format_args!("the GL driver cannot draw in the display's format, {format}"))
    })
}
