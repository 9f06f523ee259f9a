//! The EGL display and context. The display is never destroyed.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

use khronos_egl as egl;

use crate::base::{Context, Error, Result};
use crate::render::cpu::Format;

type Api = &'static egl::DynamicInstance<egl::EGL1_4>;

const PLATFORM_GBM: egl::Enum = 0x31d7;
const PLATFORM_SURFACELESS: egl::Enum = 0x31dd;

pub struct Egl {
    api: Api,
    pub display: egl::Display,
    /// The only one whose surfaces the context draws on, unless it can draw on all.
    config: Option<egl::Config>,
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
        let config = if has(api, display, "EGL_KHR_no_config_context") {
            None
        } else if gbm.is_some() {
            let found =
                Format::ALL.into_iter().find_map(|it| find_config(api, display, Some(it)).ok());
            Some(found.ok_or_else(|| Error::new("EGL has no config that a display can show"))?)
        } else {
            Some(find_config(api, display, None)?)
        };
        Ok(Self { api, display, config, context: create_context(api, display, config)? })
    }

    pub fn has(&self, extension: &str) -> bool {
        has(self.api, self.display, extension)
    }

    /// # Safety
    ///
    /// `F` must be a pointer to a function, with the signature of the one that has this name.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type.
        self.api.get_proc_address(name).map(|it| unsafe { std::mem::transmute_copy(&it) })
    }

    pub fn config_for(&self, format: Format) -> Result<egl::Config> {
        find_config(self.api, self.display, Some(format))
    }

    pub fn draws_on(&self, config: egl::Config) -> bool {
        self.config.is_none_or(|own| own == config)
    }

    /// Gives up the context, and all that lives in it, for one that draws on surfaces of `config`.
    pub fn replace_context(&mut self, config: egl::Config) -> Result<()> {
        let context = create_context(self.api, self.display, Some(config))?;
        self.release_thread();
        let _ = checked("", || self.api.destroy_context(self.display, self.context));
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

fn has(api: Api, display: egl::Display, extension: &str) -> bool {
    let all = checked("", || api.query_string(Some(display), egl::EXTENSIONS));
    all.is_ok_and(|all| all.to_string_lossy().split(' ').any(|it| it == extension))
}

fn create_context(
    api: Api,
    display: egl::Display,
    config: Option<egl::Config>,
) -> Result<egl::Context> {
    // SAFETY: null is `EGL_NO_CONFIG_KHR`.
    let config = config.unwrap_or(unsafe { egl::Config::from_ptr(std::ptr::null_mut()) });
    let version = [egl::CONTEXT_CLIENT_VERSION, 2, egl::NONE];
    checked("cannot create a GLES2 context", || api.create_context(display, config, None, &version))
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
