//! Makes a stand-in crash, as a file named `crash` in the working directory says: `MOMENT MANNER`.

use std::hint::black_box;

/// The moments are `start`, `stream` and `stop` for a decoder, `demux`, and a plugin's `load`.
pub fn if_told_to(moment: &str) {
    let order = std::fs::read_to_string("crash").unwrap_or_default();
    let Some(manner) = order.trim().strip_prefix(moment) else { return };
    // SAFETY: none of it is safe. It is what a decoder with a bug does.
    unsafe {
        match manner.trim() {
            "null" => black_box(std::ptr::null_mut::<u8>()).wrapping_add(8).write_volatile(1),
            "abort" => libc::abort(),
            "heap" => {
                // This is too large for a thread's cache, so glibc aborts with the heap locked.
                let (block, _neighbour) = (libc::malloc(8192), black_box(libc::malloc(8192)));
                libc::free(black_box(block));
                libc::free(black_box(block));
            }
            "stack" => _ = recurse(0),
            other => panic!("no such crash: {other}"),
        }
    }
}

fn recurse(depth: u64) -> u64 {
    let frame = black_box([depth; 512]);
    if black_box(true) { recurse(depth + 1) + frame[0] } else { depth }
}
