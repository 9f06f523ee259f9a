//! Where someone may be typing: the virtual terminal in front, and each serial console.
//!
//! The kernel turns keys into characters, so the layout is the console's own.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{OFlags, fstat, major, minor};

use super::secret::Secret;
use super::terminal::{Terminal, Use};
use crate::base::crash::{self, Note, Topic};
use crate::base::os::HeldFolder;
use crate::base::{Error, Readable, Result};
use crate::render::ui::Prompt;

const FOREGROUND: &str = "/dev/tty0";
/// How long a terminal that has failed is left alone.
const RETRY: Duration = Duration::from_millis(200);

pub struct Console {
    devices: HeldFolder,
    /// The first is the device's own keyboard.
    slots: Vec<Slot>,
    /// The file that names the virtual terminal in front, and what it last said.
    foreground: Option<(File, [u8; 8])>,
}

/// Where a key is awaited, apart from a prompt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keys {
    Nowhere,
    OnKeyboard,
    Everywhere,
}

struct Slot {
    path: PathBuf,
    is_virtual: bool,
    terminal: Option<Terminal>,
    retries_at: Option<Instant>,
}

impl Console {
    /// Fails if nobody could type. It changes no terminal yet.
    pub fn find(named: Option<&Path>) -> Result<Self> {
        let devices = HeldFolder::new(Path::new("/dev"));
        let first = named.unwrap_or(Path::new(FOREGROUND));
        let serial = if named.is_none() { serial_consoles() } else { Vec::new() };
        // These are not tried: closing one waits until it has sent all, and the picture would too.
        let mut slots = Vec::from_iter(serial.into_iter().map(|path| Slot::new(path, false)));
        match Slot::try_out(&devices, first) {
            Ok(slot) => slots.insert(0, slot),
            Err(error) if slots.is_empty() => return Err(error),
            // With no virtual terminals all depends on this one.
            Err(_) => slots[0] = Slot::try_out(&devices, &slots[0].path)?,
        }
        let foreground = File::open("/sys/class/tty/tty0/active").ok().map(|file| (file, [0; 8]));
        let mut console = Self { devices, slots, foreground };
        console.follow_foreground();
        for mut note in crash::recall(Topic::Terminal) {
            let is_its =
                |slot: &&mut Slot| slot.path.as_os_str().as_encoded_bytes() == note.bytes();
            if let Some(slot) = console.slots.iter_mut().find(is_its) {
                slot.terminal = Terminal::recall(&mut note);
            }
        }
        Ok(console)
    }

    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.slots.iter().filter_map(|slot| {
            Some(slot.terminal.as_ref()?.to_note().bytes(slot.path.as_os_str().as_encoded_bytes()))
        })
    }

    pub fn has_vt(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_virtual)
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let terminals = self.slots.iter().filter_map(|slot| slot.terminal.as_ref());
        terminals.filter(|terminal| terminal.is_keyboard()).map(AsFd::as_fd)
    }

    /// A serial console is read only while something waits for it, as it may have a shell on it.
    /// `is_covered` says that our picture hides the virtual terminals. Returns whether to call again soon.
    pub fn provide(&mut self, prompt: Option<&Prompt>, keys: Keys, is_covered: bool) -> bool {
        self.follow_foreground();
        let mut is_in_use = false;
        for (index, slot) in self.slots.iter_mut().enumerate() {
            let is_covered = is_covered && slot.is_virtual;
            let awaits_key = keys == Keys::Everywhere || (keys == Keys::OnKeyboard && index == 0);
            let purpose = if prompt.is_some() || awaits_key {
                Some(Use::Keyboard)
            } else if is_covered {
                Some(Use::Muted)
            } else {
                slot.terminal.as_ref().filter(|open| open.has_unsent()).and(Some(Use::Output))
            };
            slot.set_up(&self.devices, purpose);
            if let Some(terminal) = &mut slot.terminal {
                terminal.write_prompt(prompt.filter(|_| !is_covered));
            }
            is_in_use |= purpose.is_some();
        }
        is_in_use
    }

    /// Writes on every terminal that our picture does not hide.
    pub fn write_message(&mut self, message: &str, is_covered: bool) {
        for slot in self.slots.iter_mut().filter(|slot| !(is_covered && slot.is_virtual)) {
            if slot.terminal.is_none() {
                slot.set_up(&self.devices, Some(Use::Output));
            }
            if let Some(terminal) = &mut slot.terminal {
                terminal.write_message(message);
            }
        }
    }

    pub fn start_afresh(&mut self) {
        for terminal in self.slots.iter_mut().filter_map(|slot| slot.terminal.as_mut()) {
            terminal.start_afresh();
        }
    }

    /// What has been typed on the first terminal that has anything.
    pub fn read(&mut self, readable: &Readable) -> Option<Secret> {
        for slot in &mut self.slots {
            let is_worth_it = |open: &&Terminal| open.is_keyboard() && readable.has(open.as_fd());
            match slot.terminal.as_ref().filter(is_worth_it).map(Terminal::read) {
                Some(Ok(keys)) if !keys.is_empty() => return Some(keys),
                Some(Err(error)) => slot.fail(&error),
                _ => {}
            }
        }
        None
    }

    /// Alt-F2 changes nothing on the screen, but sends the keys to a terminal that would echo them.
    fn follow_foreground(&mut self) {
        let Some((file, before)) = &mut self.foreground else { return };
        let mut now = [0; 8];
        if file.read_at(&mut now, 0).is_ok() && std::mem::replace(before, now) != now {
            for slot in self.slots.iter_mut().filter(|slot| slot.path == Path::new(FOREGROUND)) {
                slot.terminal = None;
            }
        }
    }
}

impl Slot {
    fn new(path: PathBuf, is_virtual: bool) -> Self {
        Self { path, is_virtual, terminal: None, retries_at: None }
    }

    fn try_out(devices: &HeldFolder, path: &Path) -> Result<Self> {
        const TTY_MAJOR: u32 = 4;
        const FIRST_SERIAL_MINOR: u32 = 64;
        let terminal = open(devices, path).and_then(Terminal::new);
        let node = terminal.and_then(|terminal| Ok(fstat(terminal)?.st_rdev)).map_err(|cause| {
            let error = Error::new(format_args!("no passphrase can be typed: {cause}"));
            error.in_file(path.display()).remedy("name a terminal with the option console")
        })?;
        let is_virtual = major(node) == TTY_MAJOR && minor(node) < FIRST_SERIAL_MINOR;
        Ok(Self::new(path.to_owned(), is_virtual))
    }

    fn set_up(&mut self, devices: &HeldFolder, purpose: Option<Use>) {
        let may_try = self.retries_at.is_none_or(|time| time <= Instant::now());
        let Some(purpose) = purpose.filter(|_| may_try) else {
            return self.terminal = None;
        };
        // A terminal that has been hung up is opened again.
        if self.terminal.as_mut().is_some_and(|terminal| terminal.set_up(purpose).is_ok()) {
            return;
        }
        let opened = open(devices, &self.path).and_then(Terminal::new);
        if let Err(error) = opened.and_then(|new| self.terminal.insert(new).set_up(purpose)) {
            self.fail(&error);
        }
    }

    fn fail(&mut self, error: &io::Error) {
        log::debug!("{}: {error}", self.path.display());
        (self.terminal, self.retries_at) = (None, Some(Instant::now() + RETRY));
    }
}

pub fn open(devices: &HeldFolder, path: &Path) -> io::Result<File> {
    devices.open(path, OFlags::RDWR | OFlags::NONBLOCK | OFlags::NOCTTY).map(File::from)
}

/// What the kernel's `console=` arguments name, apart from virtual terminals.
fn serial_consoles() -> Vec<PathBuf> {
    let names = fs::read_to_string("/sys/class/tty/console/active").unwrap_or_default();
    let is_virtual =
        |name: &str| name.strip_prefix("tty").is_some_and(|number| number.parse::<u8>().is_ok());
    let serial = names.split_whitespace().filter(|name| !is_virtual(name) && *name != "ttynull");
    serial.map(|name| Path::new("/dev").join(name)).collect()
}
