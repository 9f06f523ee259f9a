//! Loads just the plugins that a stream needs.
//!
//! Reading GStreamer's registry costs tens of milliseconds, and building it, which a first boot or
//! a read-only root does every time, costs seconds. Without a registry, this stands in for it.
//! With one, only a hardware decoder that it does not know yet is loaded here.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::location::{self, FOLDER, file_of};
use super::{element_filter, prefetch, preload};
use crate::base::crash::{self, Culprit, Keeper, Role, Suspect};
use crate::base::{Load, lock, stall};

static LOADED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub fn count_as_loaded(path: PathBuf) {
    lock(&LOADED).insert(path);
}

pub fn any_is_loaded() -> bool {
    !lock(&LOADED).is_empty()
}

/// Loads those that are installed. They must be plugins that open no device.
pub fn load(plugins: &[&str]) {
    let Some(folder) = location::without_registry() else { return };
    for plugin in plugins {
        load_file(file_of(folder, plugin), Load::Software);
    }
}

fn load_file(path: PathBuf, kind: Load) {
    if lock(&LOADED).contains(&path) {
        return;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if path.exists() && !crash::is_barred(&Culprit::Element(name.clone())) {
        let mut suspect = Suspect::new(&name, Role::Other, &name);
        suspect.runs_on_this_thread();
        let _while_it_loads = Keeper::of(suspect.to_note());
        let outcome =
            stall::while_loading(kind, || gst::Plugin::load_file(&path)).map(|_| "loaded");
        log::debug!("{}: {outcome:?}", path.display());
    }
    count_as_loaded(path);
}

/// `progress` is called after each library.
pub fn load_decoders(plugin: &str, is_served: &dyn Fn() -> bool, progress: &dyn Fn()) {
    let Some(folder) = location::without_registry() else { return };
    let file = file_of(folder, plugin);
    if plugin != "libav" {
        return load_large(file, Load::Software, progress);
    }
    prefetch::libraries_of_libav(file.clone());
    load_large(file, Load::Software, progress);
    element_filter::release(|name| ["avdec_h264", "avdec_h265", "avdec_aac"].contains(&name));
    if !is_served() {
        element_filter::release(|name| name.starts_with("avdec_") || name.starts_with("avdemux_"));
    }
}

/// The last resort: one plugin after another.
pub fn load_any(is_served: &dyn Fn() -> bool, progress: &dyn Fn()) {
    element_filter::go_beyond_mp4();
    load_decoders("libav", is_served, progress);
    element_filter::release(|name| !name.starts_with("avenc_") && !name.starts_with("avmux_"));
    let entries = location::without_registry().into_iter().flat_map(std::fs::read_dir).flatten();
    let files = entries.flatten().map(|entry| entry.path());
    for path in
        files.filter(|path| path.extension() == Some("so".as_ref())).take_while(|_| !is_served())
    {
        load_large(path, Load::Hardware, progress);
        progress();
    }
}

fn load_large(path: PathBuf, kind: Load, progress: &dyn Fn()) {
    preload::libraries_of(&path, progress);
    load_file(path, kind);
}

/// Such a plugin looks for devices once, as it starts. So for `nodes` that it has not seen, it is
/// started again, through its entry point for static builds.
pub fn load_for_hardware(plugin: &'static str, nodes: &BTreeSet<String>) {
    static SEEN: Mutex<BTreeMap<&str, BTreeSet<String>>> = Mutex::new(BTreeMap::new());
    let Some(folder) = &*FOLDER else { return };
    let previous = lock(&SEEN).insert(plugin, nodes.clone());
    if !gst::Registry::get().find_plugin(plugin).is_some_and(|known| known.is_loaded()) {
        load_file(file_of(folder, plugin), Load::Hardware);
    } else if previous.is_some_and(|seen| !nodes.is_subset(&seen))
        && let Some(register) = entry_point(folder, plugin)
    {
        stall::while_loading(Load::Hardware, register);
    }
}

/// What registers a plugin without the dynamic linker, once GStreamer has been initialised.
pub fn entry_point(folder: &Path, plugin: &str) -> Option<impl Fn() + use<>> {
    let file = CString::new(file_of(folder, plugin).into_os_string().into_vec()).ok()?;
    let symbol = CString::new(format!("gst_plugin_{plugin}_register")).ok()?;
    // SAFETY: both names are C strings, the library is never closed, and `GST_PLUGIN_DEFINE` gives
    // every plugin a function of this name and signature.
    let function = unsafe {
        let library = libc::dlopen(file.as_ptr(), libc::RTLD_LAZY).as_mut()?;
        let address = libc::dlsym(library, symbol.as_ptr());
        std::mem::transmute::<*mut libc::c_void, Option<unsafe extern "C" fn()>>(address)?
    };
    // SAFETY: it takes nothing, and asks only that GStreamer has been initialised.
    Some(move || unsafe { function() })
}
