//! Hears libav's reports of damage. GStreamer only logs them, and passes the smeared pictures on.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStringExt;
use std::sync::{Mutex, Once};

use gst::prelude::*;

use crate::base::lock;
use crate::video::channel::FrameSender;
use crate::video::damage::Stream;

/// `AV_LOG_ERROR`. Graver levels are lower.
const ERROR: c_int = 16;
/// Pieces of the errors that healthy files draw: about notes beside the pictures, and about pictures
/// from before a cut. A picture that is missing for them is counted elsewhere.
const HARMLESS: [&str; 7] = [
    "SEI",
    "mmco",
    "co located",
    "reference picture missing",
    "Missing reference",
    "APP",
    "no frame",
];
/// An `AVCodecContext` has its owner in one of its first words, though not always in the same one.
const WORDS_TO_SEARCH: usize = 12;

/// By the address of each decoder.
static LISTENERS: Mutex<Vec<(usize, Stream, FrameSender)>> = Mutex::new(Vec::new());

/// The last argument is a `va_list`, which is not read.
type Callback =
    unsafe extern "C" fn(*const *const *const c_char, c_int, *const c_char, *mut c_void);

/// It hears of one decoder until it is dropped.
pub struct Listener(usize);

impl Listener {
    /// `None` for a decoder that is not libav's.
    pub fn of(decoder: &gst::Element, stream: Stream, sender: &FrameSender) -> Option<Self> {
        static INSTALLED: Once = Once::new();
        let plugin =
            decoder.factory()?.plugin().filter(|plugin| plugin.plugin_name() == "libav")?;
        INSTALLED.call_once(|| _ = install(&plugin));
        let address = decoder.as_ptr().addr();
        lock(&LISTENERS).push((address, stream, sender.clone()));
        Some(Self(address))
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        lock(&LISTENERS).retain(|(address, ..)| *address != self.0);
    }
}

/// Someone who has asked GStreamer for libav's log gets that instead.
fn install(plugin: &gst::Plugin) -> Option<()> {
    if std::env::var("GST_DEBUG").is_ok_and(|categories| categories.contains("libav")) {
        return None;
    }
    let file = CString::new(plugin.filename()?.into_os_string().into_vec()).ok()?;
    // SAFETY: both names are C strings, the plugin is never closed, and the function has this type.
    unsafe {
        let library = libc::dlopen(file.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD).as_mut()?;
        let address = libc::dlsym(library, c"av_log_set_callback".as_ptr());
        std::mem::transmute::<*mut c_void, Option<unsafe extern "C" fn(Callback)>>(address)?(
            on_message,
        );
    }
    Some(())
}

/// # Safety
///
/// The arguments are libav's. `object` begins with a pointer to its class, and that with its name.
unsafe extern "C" fn on_message(
    object: *const *const *const c_char,
    level: c_int,
    format: *const c_char,
    _: *mut c_void,
) {
    /// `AV_LOG_INFO`, at which it says that it has patched a picture up.
    const INFORMATION: c_int = 32;
    if level > INFORMATION || object.is_null() || format.is_null() {
        return;
    }
    // SAFETY: the caller has promised both strings.
    let (class, text) =
        unsafe { ((*object).as_ref().map(|name| CStr::from_ptr(*name)), CStr::from_ptr(format)) };
    let text = text.to_str().unwrap_or_default();
    let is_damage = text.starts_with("concealing")
        || (level <= ERROR && !HARMLESS.iter().any(|it| text.contains(it)));
    if !is_damage || class != Some(c"AVCodecContext") {
        return;
    }
    log::debug!("libav: {}", text.trim_end());
    // SAFETY: that structure is far longer than this, and libav fills it with zeros first.
    let words = unsafe { object.cast::<[usize; WORDS_TO_SEARCH]>().read_volatile() };
    for (_, stream, sender) in lock(&LISTENERS).iter().filter(|(owner, ..)| words.contains(owner)) {
        sender.tally(*stream, |tally| tally.spoil(None));
    }
}
