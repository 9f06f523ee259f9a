//! Keeps GStreamer 1.22.0 to 1.22.2 from leaking a stateful V4L2 decoder at the end of every pass.
//!
//! They lose a reference to each pool that they orphan, and with it the open device. A loop would use
//! up the board's instances. A variable forbids orphaning, but later versions are better off without
//! it, as a change of size within a stream then has to wait for the pictures that we hold.

use std::sync::atomic::{AtomicU8, Ordering};

const SETTING: &[u8; 23] = b"GST_V4L2_FORCE_DRAIN=1\0";

/// The version is known only once threads are running, when no variable may be added. So this is
/// added beforehand, with another first letter.
static ENTRY: [AtomicU8; SETTING.len()] = [const { AtomicU8::new(0) }; SETTING.len()];

/// # Safety
///
/// It sets an environment variable, so no other thread may be running.
pub unsafe fn prepare() {
    for (byte, value) in ENTRY.iter().zip(SETTING) {
        byte.store(*value, Ordering::Relaxed);
    }
    ENTRY[0].store(b'_', Ordering::Relaxed);
    // SAFETY: this is the only thread, and the entry is a C string that lives for ever.
    unsafe { libc::putenv(ENTRY.as_ptr().cast_mut().cast()) };
}

/// `putenv` has made the entry itself a part of the environment.
pub fn prevent() {
    if matches!(gst::version(), (1, 22, 0..=2, _)) {
        ENTRY[0].store(SETTING[0], Ordering::Relaxed);
    }
}
