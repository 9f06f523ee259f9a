//! A stack for the handler of crashes, as a thread's own may be what has run out.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null_mut;

use rustix::mm::{self, MapFlags, ProtFlags};

/// The standard library's 8 KiB are too few to unwind on. Only a crash touches these.
const BYTES: usize = 128 << 10;

thread_local! {
    /// It has no destructor, as registering one waits for any library that is being loaded.
    static OF_THIS_THREAD: Cell<*mut c_void> = const { Cell::new(null_mut()) };
}

/// For each thread that may crash. Calling it again does no harm.
pub fn provide() {
    if !OF_THIS_THREAD.get().is_null() {
        return;
    }
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the kernel chooses the address, and the mapping stays for as long as it is the stack.
    unsafe {
        let Ok(start) = mm::mmap_anonymous(null_mut(), BYTES, access, MapFlags::PRIVATE) else {
            return;
        };
        libc::sigaltstack(&libc::stack_t { ss_sp: start, ss_flags: 0, ss_size: BYTES }, null_mut());
        OF_THIS_THREAD.set(start);
    }
}

/// For a thread that has done its work.
pub fn free() {
    let start = OF_THIS_THREAD.replace(null_mut());
    if start.is_null() {
        return;
    }
    let none = libc::stack_t { ss_sp: null_mut(), ss_flags: libc::SS_DISABLE, ss_size: BYTES };
    // SAFETY: it is the mapping that `provide` has made, and the kernel forgets it first.
    unsafe {
        libc::sigaltstack(&none, null_mut());
        let _ = mm::munmap(start, BYTES);
    }
}
