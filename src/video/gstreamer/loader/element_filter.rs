//! Registers only those of a plugin's elements that a stream needs.
//!
//! With no registry to describe them, GStreamer initialises the class of each element. libav offers
//! some 500, which takes longer than loading it and all its libraries. The usual MP4's own plugins
//! have some 50 that it does not use. So the binary exports a `gst_element_register` of its own (see
//! `build.rs`), which plugins find before GStreamer's and which holds the others back. Where the
//! linker does not export it, that costs only time.

use std::ffi::{CStr, CString, c_char, c_uint};
use std::sync::{LazyLock, Mutex};

use gst::ffi::GstPlugin;
use gst::glib::ffi::{GFALSE, GTRUE, GType, gboolean};

use super::{location, uses_trick};
use crate::base::{Load, lock, stall};

const MP4_PLUGINS: [&str; 5] =
    ["coreelements", "isomp4", "videoparsersbad", "audioparsers", "video4linux2"];
const MP4_PARSERS: [&str; 3] = ["h264parse", "h265parse", "aacparse"];

type Register = unsafe extern "C" fn(*mut GstPlugin, *const c_char, c_uint, GType) -> gboolean;

struct Element {
    plugin: *mut GstPlugin,
    group: Option<Group>,
    name: CString,
    rank: c_uint,
    class: GType,
}

// SAFETY: a plugin may be used on any thread, and is never unloaded.
unsafe impl Send for Element {}

/// Elements that are held back for one reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Group {
    Libav,
    /// The rest of the plugins that the usual MP4 needs.
    UnusedByMp4,
}

struct HeldBack {
    elements: Vec<Element>,
    /// Holds until some pipeline may need other elements than the usual MP4 does.
    serves_only_mp4: bool,
}

static HELD_BACK: Mutex<HeldBack> =
    Mutex::new(HeldBack { elements: Vec::new(), serves_only_mp4: true });

static GSTREAMERS_OWN: LazyLock<Option<Register>> = LazyLock::new(|| {
    // SAFETY: both names are C strings, and the function has this signature. Asking the library
    // by its handle passes over our own function of that name.
    unsafe {
        let library = libc::dlopen(c"libgstreamer-1.0.so.0".as_ptr(), libc::RTLD_LAZY).as_mut()?;
        let address = libc::dlsym(library, c"gst_element_register".as_ptr());
        std::mem::transmute::<*mut libc::c_void, Option<Register>>(address)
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
    let name = unsafe { CStr::from_ptr(name) };
    // SAFETY: the caller passes a plugin or null, and a plugin that registers elements has a name.
    let owner = (!plugin.is_null())
        .then(|| unsafe { CStr::from_ptr(gst::ffi::gst_plugin_get_name(plugin)) });
    let group = owner.and_then(|owner| Group::of(owner.to_str().ok()?, name.to_str().ok()?));
    let element = Element { plugin, group, name: name.into(), rank, class };
    let is_filtered =
        |group: Group| uses_trick(group.trick()) && location::without_registry().is_some();
    if group.is_some_and(is_filtered) {
        let mut held_back = lock(&HELD_BACK);
        if group == Some(Group::Libav) || held_back.serves_only_mp4 {
            held_back.elements.push(element);
            return GTRUE;
        }
    }
    element.register()
}

/// Registers the elements with such names, if their plugins have been loaded.
pub fn release(is_wanted: impl Fn(&str) -> bool) {
    lock(&HELD_BACK).release(|element| is_wanted(element.name.to_str().unwrap_or_default()));
}

/// For a bin or a foreign plugin, which may ask for any element. Only libav's are still held back.
pub fn go_beyond_mp4() {
    let mut held_back = lock(&HELD_BACK);
    held_back.serves_only_mp4 = false;
    held_back.release(|element| element.group == Some(Group::UnusedByMp4));
}

impl HeldBack {
    fn release(&mut self, is_wanted: impl Fn(&Element) -> bool) {
        // This is the part of loading their plugins that was put off.
        stall::while_loading(Load::Software, || {
            for element in self.elements.extract_if(.., |element| is_wanted(element)) {
                element.register();
            }
        });
    }
}

impl Group {
    fn of(plugin: &str, element: &str) -> Option<Self> {
        // Parsers and V4L2's decoders are found by their caps, so they must be there. What we make
        // by its name is released as it is made.
        let is_searched_for = MP4_PARSERS.contains(&element) || element.ends_with("dec");
        match plugin {
            "libav" => Some(Self::Libav),
            _ if MP4_PLUGINS.contains(&plugin) && !is_searched_for => Some(Self::UnusedByMp4),
            _ => None,
        }
    }

    fn trick(self) -> &'static str {
        match self {
            Self::Libav => "libav-filter",
            Self::UnusedByMp4 => "mp4-filter",
        }
    }
}

impl Element {
    fn register(&self) -> gboolean {
        // SAFETY: these are the arguments that a plugin gave for this very call.
        GSTREAMERS_OWN.map_or(GFALSE, |register| unsafe {
            register(self.plugin, self.name.as_ptr(), self.rank, self.class)
        })
    }
}
