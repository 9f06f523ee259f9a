//! Keeps a switch of virtual terminals from taking the lingering picture off the screen.
//!
//! Once we are no longer master, arriving on a terminal in text mode shows the console. Graphics
//! mode alone is no cure: the kernel then drops the switch, and whoever asked for it waits for ever.
//! And going back to text mode takes the screen even from a successor. So the terminal stays as it
//! is, we are asked before each switch, and only then is the new one put in graphics mode.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::ioctl::{Getter, IntegerSetter, Opcode, Setter, ioctl};

use super::devices::Devices;

const SET_SWITCH_MODE: Opcode = 0x5602;
const GET_SWITCH_MODE: Opcode = 0x5601;
const GET_STATE: Opcode = 0x5603;
const ALLOW_SWITCH: Opcode = 0x5605;
const SET_DISPLAY_MODE: Opcode = 0x4b3a;
const GET_DISPLAY_MODE: Opcode = 0x4b3b;
const TERMINALS: std::ops::RangeInclusive<u16> = 1..=63;

/// `struct vt_mode`
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct SwitchMode {
    asks_a_process: u8,
    _waits: u8,
    release_signal: i16,
    _other_signals: [i16; 2],
}

pub struct SwitchGuard {
    devices: Devices,
    is_asked: Arc<AtomicBool>,
    active: Option<Claim>,
}

/// A terminal on which we are asked before a switch.
struct Claim {
    number: u16,
    /// Whether it is we who have put it in graphics mode.
    is_hidden: bool,
}

/// Opened for each use, as a getty that starts hangs up on all who have it open.
struct Terminal(File);

/// One that no compositor uses, so that we know our own claims.
fn signal() -> c_int {
    libc::SIGRTMIN() + 7
}

/// The kernel does this by itself only at a card's last closing, and GL or a decoder may have it open.
/// And a console that came up while we were master was refused its colours, so it writes black on black.
pub fn show_console(devices: &Devices) {
    let Some(terminal) = Terminal::open(devices, 0) else { return };
    if !terminal.has_other_owner() && terminal.hide() {
        let _ = set_graphics(&terminal.0, false);
    }
}

/// In graphics mode the console does not draw. This is one system call, so a forked child may use it.
pub fn set_graphics(terminal: impl AsFd, is_on: bool) -> io::Result<()> {
    // SAFETY: the request takes a number.
    Ok(unsafe { ioctl(terminal, IntegerSetter::<SET_DISPLAY_MODE>::new_usize(is_on.into())) }?)
}

impl SwitchGuard {
    /// `None` where there are no virtual terminals, or they are not ours to touch.
    pub fn new(devices: &Devices) -> Option<Self> {
        let mut guard = Self { devices: devices.clone(), is_asked: Arc::default(), active: None };
        let number = guard.terminal(0)?.foreground()?;
        signal_hook::flag::register(signal(), guard.is_asked.clone()).ok()?;
        guard.active = Some(guard.claim(number)?);
        Some(guard)
    }

    /// Lets a switch that has been asked for go ahead.
    pub fn follow(&mut self) {
        let is_asked = self.is_asked.swap(false, Ordering::Relaxed);
        let Some(old) = self.active.take_if(|_| is_asked) else { return };
        let from = old.number;
        // The kernel does not say where to, but that terminal exists by now.
        let exists = |number: &u16| self.devices.exists(Path::new(&format!("/dev/vcs{number}")));
        let others = TERMINALS.filter(|number| *number != from).filter(exists);
        let mut claims: Vec<_> = others.filter_map(|number| self.claim(number)).collect();
        claims.push(old);
        for claim in &mut claims {
            claim.is_hidden |= self.terminal(claim.number).is_some_and(|terminal| terminal.hide());
        }
        let mut now = from;
        if let Some(terminal) = self.terminal(from) {
            terminal.allow_switch();
            now = terminal.foreground().unwrap_or(from);
        }
        self.active = claims.extract_if(.., |claim| claim.number == now).next();
        for claim in &claims {
            self.restore(claim);
        }
    }

    /// For when a successor has the screen. A hidden terminal stays so, and the kernel resets it at
    /// the next switch, when it finds us gone.
    pub fn hand_over(&mut self) {
        self.follow();
        let stays_hidden = |claim: &Claim| {
            claim.is_hidden && self.terminal(claim.number).is_some_and(|tty| !tty.shows_text())
        };
        if self.active.as_ref().is_some_and(stays_hidden) {
            self.active = None;
        }
    }

    fn terminal(&self, number: u16) -> Option<Terminal> {
        Terminal::open(&self.devices, number)
    }

    fn claim(&self, number: u16) -> Option<Claim> {
        let terminal = self.terminal(number).filter(|terminal| !terminal.has_other_owner())?;
        let mode =
            SwitchMode { asks_a_process: 1, release_signal: signal() as i16, ..Default::default() };
        terminal.set_switch_mode(mode).then_some(Claim { number, is_hidden: false })
    }

    /// Unless a compositor has made the terminal its own meanwhile.
    fn restore(&self, claim: &Claim) {
        if let Some(terminal) = self.terminal(claim.number).filter(|tty| !tty.has_other_owner()) {
            if claim.is_hidden {
                let _ = set_graphics(&terminal.0, false);
            }
            terminal.set_switch_mode(SwitchMode::default());
        }
    }
}

impl Drop for SwitchGuard {
    fn drop(&mut self) {
        self.follow();
        if let Some(claim) = &self.active {
            self.restore(claim);
        }
    }
}

impl Terminal {
    fn open(devices: &Devices, number: u16) -> Option<Self> {
        devices.open(Path::new(&format!("/dev/tty{number}"))).ok().map(Self)
    }

    fn foreground(&self) -> Option<u16> {
        // SAFETY: `struct vt_stat` is three such numbers, of which this is the first.
        unsafe { ioctl(&self.0, Getter::<GET_STATE, [u16; 3]>::new()) }.ok().map(|state| state[0])
    }

    fn has_other_owner(&self) -> bool {
        // SAFETY: the type has the layout that this request fills in.
        let mode = unsafe { ioctl(&self.0, Getter::<GET_SWITCH_MODE, SwitchMode>::new()) };
        mode.is_ok_and(|mode| {
            mode.asks_a_process != 0 && c_int::from(mode.release_signal) != signal()
        })
    }

    fn set_switch_mode(&self, mode: SwitchMode) -> bool {
        // SAFETY: the type has the layout that this request reads.
        unsafe { ioctl(&self.0, Setter::<SET_SWITCH_MODE, _>::new(mode)) }.is_ok()
    }

    fn allow_switch(&self) {
        // SAFETY: the request takes a number. It fails if nobody wants a switch any more.
        let _ = unsafe { ioctl(&self.0, IntegerSetter::<ALLOW_SWITCH>::new_usize(1)) };
    }

    fn shows_text(&self) -> bool {
        // SAFETY: the request fills in one `int`.
        unsafe { ioctl(&self.0, Getter::<GET_DISPLAY_MODE, c_int>::new()) == Ok(0) }
    }

    /// Returns whether that was a change.
    fn hide(&self) -> bool {
        self.shows_text() && set_graphics(&self.0, true).is_ok()
    }
}
