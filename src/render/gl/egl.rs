//! The EGL display and context. Neither is ever destroyed.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

use khronos_egl as egl;

use crate::error::{Context, Error, Result};

type Api = &'static egl::DynamicInstance<egl::EGL1_4>;

const PLATFORM_GBM: egl::Enum = 0x31d7;
const PLATFORM_SURFACELESS: egl::Enum = 0x31dd;

pub struct Egl {
    api: Api,
    display: egl::Display,
    config: egl::Config,
    context: egl::Context,
}

// SAFETY: EGL's handles belong to no thread, and `Gl::open` leaves the context current on none.
unsafe impl Send for Egl {}

pub struct Surface {
    api: Api,
    display: egl::Display,
    handle: egl::Surface,
}

/// The binding panics when a driver fails without setting an error, which some do.
fn checked<T>(attempt: &str, call: impl FnOnce() -> Result<T, egl::Error>) -> Result<T> {
    let result = catch_unwind(AssertUnwindSafe(call));
    result.map_err(|_| "the driver gives no reason").context(attempt)?.context(attempt)
}

impl Egl {
    pub fn open(gbm: Option<usize>) -> Result<Self> {
        // SAFETY: the library of this name is the system's EGL.
        let api = unsafe { egl::DynamicInstance::<egl::EGL1_4>::load_required() };
        let api: Api = Box::leak(Box::new(api.context("cannot load EGL")?));
        let display = find_display(api, gbm).ok_or_else(|| Error::new("EGL has no display"))?;
        checked("cannot start EGL", || api.initialize(display))?;
        checked("EGL has no OpenGL ES", || api.bind_api(egl::OPENGL_ES_API))?;
        let config = choose_config(api, display, gbm.is_some())?;
        let version = [egl::CONTEXT_CLIENT_VERSION, 2, egl::NONE];
        let context = checked("cannot create a GLES2 context", || {
            api.create_context(display, config, None, &version)
        })?;
        Ok(Self { api, display, config, context })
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

    pub fn release_thread(&self) {
        // If this fails, so will making the context current elsewhere, and that is reported.
        let _ = checked("", || self.api.make_current(self.display, None, None, None));
    }

    /// # Safety
    ///
    /// `window` must be a native window of this display, and must outlive the result.
    pub unsafe fn create_surface(&self, window: *mut c_void) -> Result<Surface> {
        let Self { api, display, config, .. } = *self;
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

/// Tries EGL 1.5's way, then the extension's, then 1.4's, in which the driver guesses the platform.
fn find_display(api: Api, gbm: Option<usize>) -> Option<egl::Display> {
    type GetPlatformDisplay =
        unsafe extern "system" fn(egl::Enum, *mut c_void, *const c_void) -> egl::EGLDisplay;
    let platform = if gbm.is_some() { PLATFORM_GBM } else { PLATFORM_SURFACELESS };
    let native = std::ptr::with_exposed_provenance_mut(gbm.unwrap_or(0));
    let by_platform = |name| {
        let function = api.get_proc_address(name)?;
        // SAFETY: both functions have this signature when given no attributes, and `native` is
        // what the platform takes: a live GBM device, or null.
        unsafe {
            let function =
                std::mem::transmute::<extern "system" fn(), GetPlatformDisplay>(function);
            let display = function(platform, native, std::ptr::null());
            (!display.is_null()).then(|| egl::Display::from_ptr(display))
        }
    };
    by_platform("eglGetPlatformDisplay")
        .or_else(|| by_platform("eglGetPlatformDisplayEXT"))
        // SAFETY: as above.
        .or_else(|| unsafe { api.get_display(native) })
}

fn choose_config(api: Api, display: egl::Display, scans_out: bool) -> Result<egl::Config> {
    let surfaces = if scans_out { egl::WINDOW_BIT } else { 0 };
    let wanted =
        [egl::RENDERABLE_TYPE, egl::OPENGL_ES2_BIT, egl::SURFACE_TYPE, surfaces, egl::NONE];
    let mut configs = Vec::with_capacity(1024);
    checked("cannot list EGL's configs", || api.choose_config(display, &wanted, &mut configs))?;
    let is_xrgb = |config| {
        let visual = checked("", || api.get_config_attrib(display, config, egl::NATIVE_VISUAL_ID));
        visual == Ok(gbm::Format::Xrgb8888 as egl::Int)
    };
    let config = configs.into_iter().find(|&config| !scans_out || is_xrgb(config));
    config.ok_or_else(|| Error::new("EGL has no config for GLES2 and XRGB8888"))
}
