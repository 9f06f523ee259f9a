//! Registers only those of libav's elements that a stream needs.
//!
//! With no registry to describe them, GStreamer initialises the class of each element. libav offers
//! some 500, which takes longer than loading it and all its libraries. So the binary exports a
//! `gst_element_register` of its own (see `build.rs`), which plugins find before GStreamer's and
//! which holds the others back. Where the linker does not export it, that costs only time.

use std::ffi::{CStr, CString, c_char, c_uint};
use std::sync::{LazyLock, Mutex};

use gst::ffi::GstPlugin;
use gst::glib::ffi::{GFALSE, GTRUE, GType, gboolean};

use super::location;
use super::trick::Trick;
use crate::sync::lock;

type Register = unsafe extern "C" fn(*mut GstPlugin, *const c_char, c_uint, GType) -> gboolean;

struct Element {
    plugin: *mut GstPlugin,
    name: CString,
    rank: c_uint,
    class: GType,
}

// SAFETY: a plugin may be used on any thread, and is never unloaded.
unsafe impl Send for Element {}

static HELD_BACK: Mutex<Vec<Element>> = Mutex::new(Vec::new());

static GSTREAMERS_OWN: LazyLock<Option<Register>> = LazyLock::new(|| {
    // SAFETY: both names are C strings, and the function has this signature. Asking the library
    // by its handle passes over our own function of that name.
    unsafe {
        let library = libc::dlopen(c"libgstreamer-1.0.so.0".as_ptr(), libc::RTLD_LAZY).as_mut()?;
        std::mem::transmute::<*mut libc::c_void, Option<Register>>(libc::dlsym(
            library,
            c"gst_element_register".as_ptr(),
        ))
    }
});

/// # Safety
///
/// The arguments are those of GStreamer's function of this name.
#[cfg_attr(not(feature = "plain-loader"), unsafe(no_mangle))]
#[cfg_attr(feature = "plain-loader", expect(dead_code))]
unsafe extern "C" fn gst_element_register(
    plugin: *mut GstPlugin,
    name: *const c_char,
    rank: c_uint,
    class: GType,
) -> gboolean {
    // SAFETY: the caller passes a C string.
    let element = Element { plugin, name: unsafe { CStr::from_ptr(name) }.into(), rank, class };
    // SAFETY: the caller passes a plugin or null, and a plugin that registers elements has a name.
    let owner = (!plugin.is_null())
        .then(|| unsafe { CStr::from_ptr(gst::ffi::gst_plugin_get_name(plugin)) });
    if owner == Some(c"libav")
        && Trick::LibavFilter.is_on()
        && location::without_registry().is_some()
    {
        lock(&HELD_BACK).push(element);
        return GTRUE;
    }
    element.register()
}

/// Registers the elements with such names, if libav has been loaded.
pub fn release(is_wanted: impl Fn(&str) -> bool) {
    lock(&HELD_BACK).extract_if(.., |it| is_wanted(it.name())).for_each(|it| _ = it.register());
}

impl Element {
    fn name(&self) -> &str {
        self.name.to_str().unwrap_or_default()
    }

    fn register(&self) -> gboolean {
        // SAFETY: these are the arguments that a plugin gave for this very call.
        GSTREAMERS_OWN.map_or(GFALSE, |register| unsafe {
            register(self.plugin, self.name.as_ptr(), self.rank, self.class)
        })
    }
}
