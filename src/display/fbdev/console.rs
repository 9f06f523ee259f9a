//! Keeps the kernel's console from drawing on a framebuffer.
//!
//! Unlike DRM's master, that setting outlives its process. So a small child waits for us to end,
//! however that happens, and then brings the console back.

use std::fs::File;
use std::io::{self, PipeWriter, Write};
use std::os::fd::{AsRawFd, RawFd};

use rustix::process::{Pid, WaitOptions};

use super::info::Layout;
use crate::base::crash::{Note, Recalled, Topic};
use crate::base::os::vt;

pub struct HiddenConsole {
    terminal: File,
    guard: Option<Pid>,
    /// The guard acts when this closes, unless it has been written to.
    lifeline: PipeWriter,
    /// It is then left hidden, since its text would be drawn over the successor's picture.
    is_handed_over: bool,
}

impl HiddenConsole {
    pub fn new(terminal: File) -> io::Result<Self> {
        let (watched, lifeline) = io::pipe()?;
        // SAFETY: the child makes nothing but system calls, and never returns.
        let guard = match unsafe { libc::fork() } {
            0 => guard(watched.as_raw_fd(), &terminal),
            ..0 => return Err(io::Error::last_os_error()),
            child => Pid::from_raw(child),
        };
        let console = Self { terminal, guard, lifeline, is_handed_over: false };
        vt::set_graphics(&console.terminal, true).map(|()| console)
    }

    /// Leaves the console hidden, for a successor that draws on the same framebuffer. One that has
    /// moved on to the real driver would not bring it back.
    pub fn hand_over(&mut self, framebuffer: &File) {
        self.is_handed_over |= Layout::of(framebuffer).is_ok();
    }

    /// With this, the guard does not notice a crash that we outlive.
    pub fn to_note(&self, framebuffer: &File) -> Note {
        let note =
            Note::on(Topic::Framebuffer).fd(framebuffer).fd(&self.terminal).fd(&self.lifeline);
        note.numbers([Pid::as_raw(self.guard) as u64])
    }

    /// Gives the framebuffer too.
    pub fn recall(note: Recalled) -> Option<(File, Self)> {
        let guard = Pid::from_raw(note.number(0) as i32);
        let [framebuffer, terminal, lifeline] = note.fds.try_into().ok()?;
        let (terminal, lifeline) = (terminal.into(), lifeline.into());
        Some((framebuffer.into(), Self { terminal, guard, lifeline, is_handed_over: false }))
    }
}

impl Drop for HiddenConsole {
    fn drop(&mut self) {
        let is_done = self.is_handed_over || vt::set_graphics(&self.terminal, false).is_ok();
        if is_done && self.lifeline.write_all(&[0]).is_ok() {
            let _ = self.guard.map(|pid| rustix::process::waitpid(Some(pid), WaitOptions::empty()));
        }
    }
}

fn guard(lifeline: RawFd, terminal: &File) -> ! {
    /// Far more than the player has open.
    const DESCRIPTORS: RawFd = 256;
    // SAFETY: these are plain system calls, which a child of a threaded process may make. No owner
    // of a descriptor that is closed here ever runs again.
    unsafe {
        libc::setsid();
        for signal in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP] {
            libc::signal(signal, libc::SIG_IGN);
        }
        for fd in (0..DESCRIPTORS).filter(|fd| ![lifeline, terminal.as_raw_fd()].contains(fd)) {
            libc::close(fd);
        }
        if libc::read(lifeline, [0u8].as_mut_ptr().cast(), 1) != 1 {
            let _ = vt::set_graphics(terminal, false);
        }
        libc::_exit(0)
    }
}
