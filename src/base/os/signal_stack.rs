//! A stack for the handler of crashes, as a thread's own may be what has run out.

use std::cell::OnceCell;
use std::ffi::c_void;
use std::ptr::null_mut;

use rustix::mm::{self, MapFlags, ProtFlags};

/// The standard library's 8 KiB are too few to unwind on. Only a crash touches these.
const BYTES: usize = 128 << 10;

struct SignalStack(*mut c_void);

thread_local! {
    static OF_THIS_THREAD: OnceCell<Option<SignalStack>> = const { OnceCell::new() };
}

/// For each thread that may crash. Calling it again does no harm.
pub fn prepare_thread() {
    let _ = OF_THIS_THREAD.try_with(|stack| _ = stack.get_or_init(SignalStack::new));
}

impl SignalStack {
    fn new() -> Option<Self> {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel chooses the address, and the mapping stays until it is no longer in use.
        unsafe {
            let start = mm::mmap_anonymous(null_mut(), BYTES, access, MapFlags::PRIVATE).ok()?;
            libc::sigaltstack(&libc::stack_t { ss_sp: start, ss_flags: 0, ss_size: BYTES }, null_mut());
            Some(Self(start))
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        let none = libc::stack_t { ss_sp: null_mut(), ss_flags: libc::SS_DISABLE, ss_size: BYTES };
        // SAFETY: the thread is ending, and the kernel forgets the stack before it is unmapped.
        unsafe {
            libc::sigaltstack(&none, null_mut());
            let _ = mm::munmap(self.0, BYTES);
        }
    }
}
