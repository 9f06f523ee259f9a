//! One node of ALSA's configuration.

use std::ffi::{CStr, CString, c_long};
use std::ptr::{self, NonNull};

use alsa_sys::snd_config_t;

/// A part of a tree that someone else keeps alive.
#[derive(Clone, Copy)]
pub struct Node(pub NonNull<snd_config_t>);

impl Node {
    /// Reads a definition of this tree, with its aliases followed and its functions evaluated.
    pub fn look_up<T>(
        self,
        kind: Option<&CStr>,
        name: &CStr,
        read: impl Fn(Node) -> Option<T>,
    ) -> Option<T> {
        let (kind, mut copy) = (kind.map_or(ptr::null(), CStr::as_ptr), ptr::null_mut());
        // SAFETY: the tree is alive, the name is a C string, and the kind is one or null.
        let status = unsafe {
            alsa_sys::snd_config_search_definition(self.0.as_ptr(), kind, name.as_ptr(), &mut copy)
        };
        let found = read(Node(NonNull::new(copy).filter(|_| status >= 0)?));
        // SAFETY: the copy is ours, and its nodes are no longer in use.
        unsafe { alsa_sys::snd_config_delete(copy) };
        found
    }

    pub fn number(self) -> Option<c_long> {
        let mut number = 0;
        // SAFETY: the node is alive.
        let status = unsafe { alsa_sys::snd_config_get_integer(self.0.as_ptr(), &mut number) };
        (status >= 0).then_some(number)
    }

    pub fn child(self, path: &CStr) -> Option<Self> {
        let mut child = ptr::null_mut();
        // SAFETY: the node is alive, and the path is a C string.
        let status =
            unsafe { alsa_sys::snd_config_search(self.0.as_ptr(), path.as_ptr(), &mut child) };
        NonNull::new(child).filter(|_| status >= 0).map(Self)
    }

    pub fn text(self) -> Option<CString> {
        let mut text = ptr::null();
        // SAFETY: the node is alive. If it is a string, that is null or lasts as long as the node.
        unsafe {
            alsa_sys::snd_config_get_string(self.0.as_ptr(), &mut text);
            (!text.is_null()).then(|| CStr::from_ptr(text).to_owned())
        }
    }

    pub fn text_of(self, path: &CStr) -> Option<CString> {
        self.child(path)?.text()
    }
}
