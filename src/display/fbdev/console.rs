//! Keeps the kernel's console from drawing on a framebuffer.
//!
//! Unlike DRM's master, that setting outlives its process. So a small child waits for us to end,
//! however that happens, and then brings the console back.

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, PipeWriter, Write};
use std::os::fd::{AsRawFd, RawFd};

use rustix::process::{Pid, WaitOptions};

const SET_MODE: u32 = 0x4b3a;
const TEXT: c_int = 0;
const GRAPHICS: c_int = 1;

pub struct HiddenConsole {
    terminal: File,
    guard: Option<Pid>,
    /// The guard acts when this closes, unless it has been written to.
    lifeline: PipeWriter,
    is_handed_over: bool,
}

impl HiddenConsole {
    pub fn new(terminal: File) -> io::Result<Self> {
        let (watched, lifeline) = io::pipe()?;
        // SAFETY: the child makes nothing but system calls, and never returns.
        let guard = match unsafe { libc::fork() } {
            0 => guard(watched.as_raw_fd(), terminal.as_raw_fd()),
            ..0 => return Err(io::Error::last_os_error()),
            child => Pid::from_raw(child),
        };
        let console = Self { terminal, guard, lifeline, is_handed_over: false };
        set_mode(console.terminal.as_raw_fd(), GRAPHICS).map(|()| console)
    }

    /// Leaves it hidden, since its text would be drawn over the successor's picture.
    pub fn hand_over(&mut self) {
        self.is_handed_over = true;
    }
}

impl Drop for HiddenConsole {
    fn drop(&mut self) {
        let is_done = self.is_handed_over || set_mode(self.terminal.as_raw_fd(), TEXT).is_ok();
        if is_done && self.lifeline.write_all(&[0]).is_ok() {
            let _ = self.guard.map(|pid| rustix::process::waitpid(Some(pid), WaitOptions::empty()));
        }
    }
}

fn set_mode(terminal: RawFd, mode: c_int) -> io::Result<()> {
    // SAFETY: the request takes a number, not a pointer.
    match unsafe { libc::ioctl(terminal, SET_MODE as _, mode as libc::c_ulong) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

fn guard(lifeline: RawFd, terminal: RawFd) -> ! {
    /// Far more than the player has open.
    const DESCRIPTORS: RawFd = 256;
    // SAFETY: these are plain system calls, which a child of a threaded process may make. No owner
    // of a descriptor that is closed here ever runs again.
    unsafe {
        libc::setsid();
        for signal in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP] {
            libc::signal(signal, libc::SIG_IGN);
        }
        for fd in (0..DESCRIPTORS).filter(|fd| ![lifeline, terminal].contains(fd)) {
            libc::close(fd);
        }
        if libc::read(lifeline, [0u8].as_mut_ptr().cast(), 1) != 1 {
            let _ = set_mode(terminal, TEXT);
        }
        libc::_exit(0)
    }
}
