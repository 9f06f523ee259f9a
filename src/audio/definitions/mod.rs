//! ALSA's configuration, read to learn where a PCM leads without loading its plugin.

mod keys;
mod node;

use std::env;
use std::ffi::{CStr, CString};
use std::ptr::{self, NonNull};
use std::sync::Mutex;

use self::node::Node;
use super::server::Server;
use crate::base::sync::lock;

/// Definitions may refer to each other in a circle.
const DEEPEST: usize = 8;
/// What `default` and `sysdefault` stand for, as ALSA ships them.
const USUAL_DEFAULT: &CStr = c"cards.pcm.default";
/// The variables that tell that definition which device to use.
const VARIABLES: [&str; 3] = ["ALSA_PCM_CARD", "ALSA_CARD", "ALSA_PCM_DEVICE"];

/// The process's own tree, which every opening uses. Only one thread may be using ALSA.
pub struct Definitions(Node);

impl Definitions {
    /// ALSA reads a card's own definitions only once, and so would miss those of a late card.
    pub fn current() -> Option<Self> {
        static READ_WITH: Mutex<Option<(usize, bool)>> = Mutex::new(None);
        let cards = alsa::card::Iter::new().map_while(Result::ok).count();
        let has_pulse = Server::PulseAudio.may_be_running();
        if lock(&READ_WITH).replace((cards, has_pulse)).is_some_and(|it| it != (cards, has_pulse)) {
            // SAFETY: the tree is counted, so whoever still has it keeps it.
            unsafe { alsa_sys::snd_config_update_free_global() };
        }
        let mut top = ptr::null_mut();
        // SAFETY: it fills in the pointer, or leaves it null.
        unsafe { alsa_sys::snd_config_update_ref(&mut top) };
        let definitions = Self(Node(NonNull::new(top)?));
        if !has_pulse {
            definitions.remove_pulse_probe();
        }
        Some(definitions)
    }

    /// Debian's `pulseaudio` adds a hook that looks for the server at the first opening of any
    /// device. That loads some 13 MiB of libraries.
    fn remove_pulse_probe(&self) {
        let Some(hooks) = self.0.child(c"@hooks") else { return };
        if hooks.text_of(c"0.func").as_deref() == Some(c"pulse_load_if_running")
            && hooks.child(c"1").is_none()
        {
            // SAFETY: no other thread is in the tree, and the node is not used again.
            unsafe { alsa_sys::snd_config_delete(hooks.0.as_ptr()) };
        }
    }

    /// The server that a PCM plays through, unless its definition says where to find that, or what
    /// to do without it.
    pub fn local_server_behind(&self, name: &CStr) -> Option<Server> {
        self.look_up(c"pcm", name, |pcm| self.follow(pcm, DEEPEST))
    }

    /// The variable or key by which someone has said where `default` or `sysdefault` leads.
    pub fn setting_behind(&self, name: &str) -> Option<String> {
        let pcm = format!("pcm.{name}");
        let definition = self.0.child(&CString::new(pcm.as_str()).ok()?);
        if definition.is_some_and(|node| node.text().as_deref() != Some(USUAL_DEFAULT)) {
            return Some(pcm);
        }
        let is_set = |name: &&str| env::var_os(name).is_some_and(|value| !value.is_empty());
        if let Some(variable) = VARIABLES.into_iter().find(is_set) {
            return Some(variable.to_owned());
        }
        Some(keys::first_set()?.to_string_lossy().into_owned())
    }

    fn follow(&self, pcm: Node, depth: usize) -> Option<Server> {
        let depth = depth.checked_sub(1)?;
        if let Some(name) = pcm.text() {
            return self.look_up(c"pcm", &name, |pcm| self.follow(pcm, depth));
        }
        match pcm.text_of(c"type")?.to_bytes() {
            b"pipewire" => Some(Server::PipeWire),
            b"pulse" => {
                // The plugin itself opens its fallback, which may be a card that someone has chosen.
                let is_usual = pcm.text_of(c"fallback").is_none_or(|it| &*it == c"sysdefault");
                (is_usual && pcm.child(c"server").is_none()).then_some(Server::PulseAudio)
            }
            _ => {
                let slave = pcm.child(c"slave").or_else(|| pcm.child(c"playback"))?;
                let onward = |slave: Node| self.follow(slave.child(c"pcm")?, depth);
                match slave.text() {
                    Some(name) => self.look_up(c"pcm_slave", &name, onward),
                    None => onward(slave),
                }
            }
        }
    }

    fn look_up<T>(&self, kind: &CStr, name: &CStr, read: impl Fn(Node) -> Option<T>) -> Option<T> {
        self.0.look_up(Some(kind), name, read)
    }
}

impl Drop for Definitions {
    fn drop(&mut self) {
        // SAFETY: this gives back the one reference that `current` took.
        unsafe { alsa_sys::snd_config_unref(self.0.0.as_ptr()) };
    }
}
