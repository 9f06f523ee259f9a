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
use crate::base::error::{Error, Result};
use crate::base::os::held_folder::HeldFolder;
use crate::base::sync::{self, Readable};
use crate::render::ui::Prompt;

const FOREGROUND: &str = "/dev/tty0";
/// How long a terminal that has failed is left alone.
const RETRY: Duration = Duration::from_millis(200);

pub struct Console {
    devices: HeldFolder,
    /// The first is the device's own keyboard.
    seats: Vec<Slot>,
    /// The file that names the virtual terminal in front, and what it last said.
    foreground: Option<(File, [u8; 8])>,
}

/// What the terminals are needed for at the moment.
#[derive(Clone, Copy)]
pub struct Need<'a> {
    pub prompt: Option<&'a Prompt>,
    pub keys: Keys,
    /// Whether our picture hides the virtual terminals.
    pub is_covered: bool,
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
        let mut seats = Vec::from_iter(serial.into_iter().map(|path| Slot::new(path, false)));
        match Slot::try_out(&devices, first) {
            Ok(slot) => seats.insert(0, slot),
            Err(error) if seats.is_empty() => return Err(error),
            // With no virtual terminals all depends on this one.
            Err(_) => seats[0] = Slot::try_out(&devices, &seats[0].path)?,
        }
        let foreground = File::open("/sys/class/tty/tty0/active").ok().map(|file| (file, [0; 8]));
        Ok(Self { devices, seats, foreground })
    }

    pub fn has_vt(&self) -> bool {
        self.seats.iter().any(|slot| slot.is_virtual)
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let terminals = self.seats.iter().filter_map(|slot| slot.terminal.as_ref());
        terminals.filter(|terminal| terminal.is_keyboard()).map(AsFd::as_fd)
    }

    /// A serial console is read only while something waits for it, as it may have a shell on it.
    /// Returns whether this is to be called again soon.
    pub fn provide(&mut self, Need { prompt, keys, is_covered }: Need<'_>) -> bool {
        self.follow_foreground();
        let mut is_in_use = false;
        for (index, slot) in self.seats.iter_mut().enumerate() {
            let is_covered = is_covered && slot.is_virtual;
            let awaits_key = keys == Keys::Everywhere || (keys == Keys::OnKeyboard && index == 0);
            let purpose = match () {
                () if prompt.is_some() || awaits_key => Some(Use::Keyboard),
                () if is_covered => Some(Use::Muted),
                () if slot.terminal.as_ref().is_some_and(Terminal::has_unsent) => Some(Use::Output),
                () => None,
            };
            slot.set_up(&self.devices, purpose);
            slot.terminal.iter_mut().for_each(|it| it.write_prompt(prompt.filter(|_| !is_covered)));
            is_in_use |= purpose.is_some();
        }
        is_in_use
    }

    /// For those who cannot see the picture.
    pub fn write_message(&mut self, message: &str, is_covered: bool) {
        for slot in self.seats.iter_mut().filter(|slot| !(is_covered && slot.is_virtual)) {
            if slot.terminal.is_none() {
                slot.set_up(&self.devices, Some(Use::Output));
            }
            slot.terminal.iter_mut().for_each(|terminal| terminal.write_message(message));
        }
    }

    pub fn start_afresh(&mut self) {
        let terminals = self.seats.iter_mut().filter_map(|slot| slot.terminal.as_mut());
        terminals.for_each(Terminal::start_afresh);
    }

    /// What has been typed on the first terminal that has anything.
    pub fn read(&mut self, readable: &Readable) -> Option<Secret> {
        for slot in &mut self.seats {
            let is_worth_it = |it: &&Terminal| it.is_keyboard() && readable.has(it.as_fd());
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
            let following = self.seats.iter_mut().filter(|it| it.path == Path::new(FOREGROUND));
            following.for_each(|slot| slot.terminal = None);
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
        let node = terminal.and_then(|it| Ok(fstat(it)?.st_rdev)).map_err(|cause| {
            let error = Error::new(format_args!("no passphrase can be typed: {cause}"));
            error.in_file(path.display()).remedy("name a terminal with the option console")
        })?;
        let is_virtual = major(node) == TTY_MAJOR && minor(node) < FIRST_SERIAL_MINOR;
        Ok(Self::new(path.to_owned(), is_virtual))
    }

    fn set_up(&mut self, devices: &HeldFolder, purpose: Option<Use>) {
        self.retries_at.take_if(|at| sync::has_passed(Some(*at)));
        let Some(purpose) = purpose.filter(|_| self.retries_at.is_none()) else {
            return self.terminal = None;
        };
        // One that has been hung up is opened again.
        if self.terminal.as_mut().is_some_and(|terminal| terminal.set_up(purpose).is_ok()) {
            return;
        }
        let opened = open(devices, &self.path).and_then(Terminal::new);
        if let Err(error) = opened.and_then(|it| self.terminal.insert(it).set_up(purpose)) {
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
        |name: &str| name.strip_prefix("tty").is_some_and(|it| it.parse::<u8>().is_ok());
    let serial = names.split_whitespace().filter(|name| !is_virtual(name) && *name != "ttynull");
    serial.map(|name| Path::new("/dev").join(name)).collect()
}
