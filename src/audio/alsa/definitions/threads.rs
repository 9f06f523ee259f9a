//! Counts the threads that use ALSA. A hung sound thread is abandoned and another is started, so
//! there may be several, and the old one may wake at any time.

use std::sync::atomic::{AtomicUsize, Ordering};

static COUNT: AtomicUsize = AtomicUsize::new(0);

/// Counts its thread until that ends.
struct Member;

thread_local! {
    static MEMBER: Member = {
        if COUNT.fetch_add(1, Ordering::SeqCst) > 0 {
            // An earlier thread may be in the global tree, so ALSA is made to read a new one.
            // SAFETY: the tree is reference-counted, so whoever still has it keeps it.
            unsafe { alsa_sys::snd_config_update_free_global() };
        }
        Member
    };
}

/// A thread must call this before it opens anything of ALSA's.
pub fn register_thread() {
    MEMBER.with(|_| ());
}

/// If so, a global tree that this thread already holds is its own: later threads get a new one.
pub fn is_only_thread() -> bool {
    MEMBER.with(|_| COUNT.load(Ordering::SeqCst) == 1)
}

impl Drop for Member {
    fn drop(&mut self) {
        COUNT.fetch_sub(1, Ordering::SeqCst);
    }
}
