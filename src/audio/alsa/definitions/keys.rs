//! Whether someone has set ALSA's default card or device.
//!
//! In the process's tree, a user's `defaults.pcm.card 0` looks just like ALSA's own. So the
//! configuration is read again, and ALSA's zeros are taken out before the user's files come in.

use std::env;
use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStringExt;
use std::ptr::{self, NonNull};

use super::node::Node;

const KEYS: [&CStr; 2] = [c"defaults.pcm.card", c"defaults.pcm.device"];

/// A tree of our own, which no opening uses.
struct Draft(Node);

pub fn first_set() -> Option<&'static CStr> {
    let draft = Draft::without_usual_keys()?;
    KEYS.into_iter().find(|key| draft.0.child(key).is_some())
}

impl Draft {
    fn without_usual_keys() -> Option<Self> {
        let mut top = ptr::null_mut();
        // SAFETY: it fills in the pointer, or leaves it null.
        unsafe { alsa_sys::snd_config_top(&mut top) };
        let draft = Self(Node(NonNull::new(top)?));
        let mut files = main_files().into_iter();
        draft.load(&files.next()?);
        for key in KEYS {
            if let Some(node) = draft.0.child(key).filter(|node| node.number() == Some(0)) {
                // SAFETY: the tree is ours alone, and the node is not used again.
                unsafe { alsa_sys::snd_config_delete(node.0.as_ptr()) };
            }
        }
        for file in files {
            draft.load(&file);
        }
        // The first search runs the hook that reads asound.conf and the like. A second would run
        // the hooks that those add, such as PulseAudio's.
        draft.0.look_up(None, c"defaults", |_| Some(()));
        Some(draft)
    }

    /// A fault in the file is left for the opening of a PCM to report.
    fn load(&self, file: &CStr) {
        let mut input = ptr::null_mut();
        // SAFETY: the tree is alive, both names are C strings, and `input` is used only while open.
        unsafe {
            if alsa_sys::snd_input_stdio_open(&mut input, file.as_ptr(), c"r".as_ptr()) >= 0 {
                alsa_sys::snd_config_load(self.0.0.as_ptr(), input);
                alsa_sys::snd_input_close(input);
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // SAFETY: the tree is ours, and none of its nodes is in use.
        unsafe { alsa_sys::snd_config_delete(self.0.0.as_ptr()) };
    }
}

/// The files that ALSA starts from.
fn main_files() -> Vec<CString> {
    let Some(list) = env::var_os("ALSA_CONFIG_PATH").filter(|list| !list.is_empty()) else {
        // SAFETY: it returns a C string that lasts as long as the process.
        let folder = unsafe { CStr::from_ptr(alsa_sys::snd_config_topdir()) };
        return CString::new([folder.to_bytes(), b"/alsa.conf"].concat()).into_iter().collect();
    };
    let list = list.into_vec();
    list.split(|byte| b": ".contains(byte)).filter_map(|file| CString::new(file).ok()).collect()
}
