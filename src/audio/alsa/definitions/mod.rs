//! ALSA's configuration, read to learn where a PCM leads without loading its plugin.

mod keys;
mod node;
mod threads;

use std::env;
use std::ffi::{CStr, CString};
use std::ptr::{self, NonNull};
use std::sync::Mutex;

use self::node::Node;
pub use self::threads::register_thread;
use super::server::Server;
use crate::base::lock;

/// Definitions may refer to each other in a circle.
const DEEPEST: usize = 8;
/// What `default` and `sysdefault` stand for, as ALSA ships them.
const USUAL_DEFAULT: &CStr = c"cards.pcm.default";
/// The variables that tell that definition which device to use.
const VARIABLES: [&str; 3] = ["ALSA_PCM_CARD", "ALSA_CARD", "ALSA_PCM_DEVICE"];

/// A tree that no other thread is in, since ALSA does not lock one for us. It is the global tree,
/// which every opening uses, unless another thread uses ALSA too.
pub struct Definitions(Node);

impl Definitions {
    /// ALSA reads a card's own definitions only once, and so would miss those of a late card.
    pub fn current() -> Option<Self> {
        static READ_WITH: Mutex<Option<(usize, bool)>> = Mutex::new(None);
        let cards = alsa::card::Iter::new().map_while(Result::ok).count();
        let has_pulse = Server::PulseAudio.may_be_running();
        let before = lock(&READ_WITH).replace((cards, has_pulse));
        if before.is_some_and(|before| before != (cards, has_pulse)) {
            // SAFETY: the tree is counted, so whoever still has it keeps it.
            unsafe { alsa_sys::snd_config_update_free_global() };
        }
        // The threads are counted after the tree is taken, so that none can slip in between.
        let global = Self::global()?;
        let definitions = if threads::is_only_thread() { global } else { Self::private()? };
        if !has_pulse {
            definitions.remove_pulse_probe();
        }
        Some(definitions)
    }

    fn global() -> Option<Self> {
        let mut top = ptr::null_mut();
        // SAFETY: it fills in the pointer, or leaves it null.
        unsafe { alsa_sys::snd_config_update_ref(&mut top) };
        Some(Self(Node(NonNull::new(top)?)))
    }

    /// Reads the same files into a new tree.
    fn private() -> Option<Self> {
        let (mut top, mut files) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: it fills in the pointers, or leaves them null. The list of files is ours to free.
        unsafe {
            alsa_sys::snd_config_update_r(&mut top, &mut files, ptr::null());
            if !files.is_null() {
                alsa_sys::snd_config_update_free(files);
            }
        }
        Some(Self(Node(NonNull::new(top)?)))
    }

    /// Debian's `pulseaudio` adds a hook that looks for the server at the first opening of any
    /// device. That loads some 13 MiB of libraries.
    fn remove_pulse_probe(&self) {
        let Some(hooks) = self.0.child(c"@hooks") else { return };
        if hooks.text_of(c"0.func").as_deref() == Some(c"pulse_load_if_running")
            && hooks.child(c"1").is_none()
        {
            // SAFETY: `current` gave this thread a tree of its own, and the node is not used again.
            unsafe { alsa_sys::snd_config_delete(hooks.0.as_ptr()) };
        }
    }

    /// The server that a PCM plays through, unless its definition says where to find that, or what
    /// to do without it.
    pub fn local_server_behind(&self, name: &CStr) -> Option<Server> {
        self.0.look_up(Some(c"pcm"), name, |pcm| self.follow(pcm, DEEPEST))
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
            return self.0.look_up(Some(c"pcm"), &name, |pcm| self.follow(pcm, depth));
        }
        match pcm.text_of(c"type")?.to_bytes() {
            b"pipewire" => Some(Server::PipeWire),
            b"pulse" => {
                // The plugin itself opens its fallback, which may be a card that someone has chosen.
                let is_usual = pcm.text_of(c"fallback").is_none_or(|name| &*name == c"sysdefault");
                (is_usual && pcm.child(c"server").is_none()).then_some(Server::PulseAudio)
            }
            _ => {
                let slave = pcm.child(c"slave").or_else(|| pcm.child(c"playback"))?;
                let onward = |slave: Node| self.follow(slave.child(c"pcm")?, depth);
                match slave.text() {
                    Some(name) => self.0.look_up(Some(c"pcm_slave"), &name, onward),
                    None => onward(slave),
                }
            }
        }
    }
}

impl Drop for Definitions {
    fn drop(&mut self) {
        // SAFETY: this gives back the one reference that `current` took.
        unsafe { alsa_sys::snd_config_unref(self.0.0.as_ptr()) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::alsa::load_alsa;

    #[test]
    fn a_thread_that_hangs_in_the_tree_neither_shares_it_nor_holds_up_the_next() {
        let address = |definitions: &Definitions| definitions.0.0.addr();
        load_alsa().unwrap();
        let held = Definitions::current().unwrap();
        let next = std::thread::spawn(move || {
            load_alsa().unwrap();
            let (own, opened) = (Definitions::current().unwrap(), Definitions::global().unwrap());
            assert!(own.0.child(c"pcm.default").is_some());
            [address(&own), address(&opened)]
        });
        let [own, opened] = next.join().unwrap();
        assert!(own != opened && ![own, opened].contains(&address(&held)));
    }
}
