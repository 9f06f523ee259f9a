//! The system's EGL, and its displays. None is ever terminated, as pictures outlive their makers.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use khronos_egl as egl;

use super::gpu;
use crate::base::error::{Context, Error, Result};

pub type Api = &'static egl::DynamicInstance<egl::EGL1_4>;

const PLATFORM_DEVICE: egl::Enum = 0x313f;
const PLATFORM_GBM: egl::Enum = 0x31d7;
const PLATFORM_SURFACELESS: egl::Enum = 0x31dd;

/// The binding panics when a driver fails without setting an error, which some do.
pub fn checked<T>(attempt: &str, call: impl FnOnce() -> Result<T, egl::Error>) -> Result<T> {
    let result = catch_unwind(AssertUnwindSafe(call));
    result.map_err(|_| "the driver gives no reason").context(attempt)?.context(attempt)
}

/// Slow: it loads the GL driver. Without a GBM device, the display can draw only off screen.
///
/// # Safety
///
/// `gbm` must be a GBM device that is never destroyed.
pub unsafe fn open_display(gbm: Option<*mut c_void>) -> Result<(Api, egl::Display)> {
    static API: LazyLock<Result<egl::DynamicInstance<egl::EGL1_4>>> = LazyLock::new(|| {
        // SAFETY: the library of this name is the system's EGL.
        unsafe { egl::DynamicInstance::<egl::EGL1_4>::load_required() }.context("cannot load EGL")
    });
    let api = API.as_ref().map_err(Error::clone)?;
    let (platform, native) = match gbm {
        Some(device) => (PLATFORM_GBM, device),
        None => off_screen_platform(api),
    };
    // SAFETY: `native` is what the platform takes, and it lives for good.
    let display = unsafe { find_display(api, platform, native) };
    let display = display.ok_or_else(|| Error::new("EGL has no display"))?;
    checked("cannot start EGL", || api.initialize(display))?;
    Ok((api, display))
}

/// Where there is no GPU, Mesa's surfaceless platform opens every card, and would so become the
/// master of a free one. Its software device opens none.
fn off_screen_platform(api: Api) -> (egl::Enum, *mut c_void) {
    if gpu::drivers().is_empty()
        && let Some(device) = software_device(api)
    {
        return (PLATFORM_DEVICE, device);
    }
    (PLATFORM_SURFACELESS, std::ptr::null_mut())
}

fn software_device(api: Api) -> Option<*mut c_void> {
    type QueryDevices =
        unsafe extern "system" fn(egl::Int, *mut *mut c_void, *mut egl::Int) -> egl::Boolean;
    type QueryString = unsafe extern "system" fn(*mut c_void, egl::Int) -> *const c_char;
    const ROOM: usize = 32;
    // SAFETY: each type is the signature that the function's extension gives it.
    let (query_devices, query_string): (QueryDevices, QueryString) = unsafe {
        (function(api, "eglQueryDevicesEXT")?, function(api, "eglQueryDeviceStringEXT")?)
    };
    let (mut devices, mut count) = ([std::ptr::null_mut(); ROOM], 0);
    // SAFETY: the array has as much room as the driver is told. A failure leaves the count at 0.
    unsafe { query_devices(ROOM as egl::Int, devices.as_mut_ptr(), &mut count) };
    devices.into_iter().take(count.max(0) as usize).find(|&device| {
        // SAFETY: the device is EGL's own, and the answer is null or a string that lives for good.
        let extensions = unsafe {
            query_string(device, egl::EXTENSIONS).as_ref().map(|text| CStr::from_ptr(text))
        };
        extensions.is_some_and(|all| all.to_string_lossy().contains("EGL_MESA_device_software"))
    })
}

/// Tries EGL 1.5's way, then the extension's, then 1.4's, in which the driver guesses the platform.
///
/// # Safety
///
/// `native` must be what the platform takes: a live device of its kind, or null.
unsafe fn find_display(api: Api, platform: egl::Enum, native: *mut c_void) -> Option<egl::Display> {
    type GetPlatformDisplay =
        unsafe extern "system" fn(egl::Enum, *mut c_void, *const c_void) -> egl::EGLDisplay;
    // SAFETY: both functions have this signature when given no attributes, and the caller vouches
    // for `native`.
    let by_platform = |name| unsafe {
        let get: GetPlatformDisplay = function(api, name)?;
        let display = get(platform, native, std::ptr::null());
        (!display.is_null()).then(|| egl::Display::from_ptr(display))
    };
    // A driver that guesses knows only GBM's devices, and would misread one of EGL's.
    let guessable = if platform == PLATFORM_GBM { native } else { egl::DEFAULT_DISPLAY };
    by_platform("eglGetPlatformDisplay")
        .or_else(|| by_platform("eglGetPlatformDisplayEXT"))
        // SAFETY: it is a live GBM device, or the default.
        .or_else(|| unsafe { api.get_display(guessable) })
}

/// # Safety
///
/// `F` must be a pointer to a function, with the signature of the one that has this name.
pub unsafe fn function<F: Copy>(api: Api, name: &str) -> Option<F> {
    // SAFETY: the caller vouches for the type.
    api.get_proc_address(name).map(|address| unsafe { std::mem::transmute_copy(&address) })
}
