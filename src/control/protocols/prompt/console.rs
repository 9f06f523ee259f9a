//! Where someone may be typing: the virtual terminal in front, and each serial console.
//!
//! The kernel turns keys into characters, so the layout is the console's own.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::OFlags;

use super::secret::Secret;
use super::terminal::{Terminal, Use};
use crate::error::{Error, Result};
use crate::held_folder::HeldFolder;
use crate::sync::{self, Readable};
use crate::ui::Prompt;

const FOREGROUND: &str = "/dev/tty0";
/// How long a terminal that has failed is left alone.
const RETRY: Duration = Duration::from_millis(200);

pub struct Console {
    devices: HeldFolder,
    /// The first is the device's own keyboard.
    seats: Vec<Seat>,
    /// The file that names the virtual terminal in front, and what it last said.
    foreground: Option<(File, [u8; 8])>,
}

/// What the terminals are needed for at the moment.
#[derive(Clone, Copy)]
pub struct Need<'a> {
    pub prompt: Option<&'a Prompt>,
    pub wants_keys: bool,
    /// Whether our picture hides the virtual terminals.
    pub is_covered: bool,
}

struct Seat {
    path: PathBuf,
    is_virtual: bool,
    terminal: Option<Terminal>,
    retries_at: Option<Instant>,
}

impl Console {
    /// Fails if nobody could type. It changes no terminal yet.
    pub fn find(named: Option<&Path>) -> Result<Self> {
        let devices = HeldFolder::new(Path::new("/dev"));
        let paths = named.map_or_else(kernels_consoles, |path| vec![path.to_owned()]);
        let (mut seats, mut complaint) = (Vec::new(), None);
        for path in paths {
            match Seat::try_out(&devices, &path) {
                Ok(seat) => seats.push(seat),
                Err(error) => {
                    let error = Error::new(format_args!("no passphrase can be typed: {error}"));
                    complaint.get_or_insert(error.in_file(path.display()));
                }
            }
        }
        if let Some(error) = complaint.filter(|_| seats.is_empty()) {
            return Err(error.remedy("name a terminal with the option console"));
        }
        let foreground = File::open("/sys/class/tty/tty0/active").ok().map(|file| (file, [0; 8]));
        Ok(Self { devices, seats, foreground })
    }

    pub fn has_vt(&self) -> bool {
        self.seats.iter().any(|seat| seat.is_virtual)
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.terminals().filter(|terminal| terminal.is_keyboard()).map(AsFd::as_fd)
    }

    /// A serial console is touched only during a prompt, as it may have a shell on it.
    pub fn provide(&mut self, Need { prompt, wants_keys, is_covered }: Need<'_>) {
        self.follow_foreground();
        for (index, seat) in self.seats.iter_mut().enumerate() {
            let is_covered = is_covered && seat.is_virtual;
            let purpose = match prompt.is_some() || (wants_keys && index == 0) {
                true => Some(Use::Keyboard),
                false => is_covered.then_some(Use::Muted),
            };
            seat.set_up(&self.devices, purpose);
            seat.terminal.iter_mut().for_each(|it| it.write(prompt.filter(|_| !is_covered)));
        }
    }

    /// Between two prompts: what was typed for the one is not for the other.
    pub fn start_afresh(&mut self) {
        for terminal in self.seats.iter_mut().filter_map(|seat| seat.terminal.as_mut()) {
            terminal.write(None);
            terminal.discard_input();
        }
    }

    /// What has been typed on the first terminal that has anything.
    pub fn read(&mut self, readable: &Readable) -> Option<Secret> {
        for seat in &mut self.seats {
            let is_worth_it = |it: &&Terminal| it.is_keyboard() && readable.has(it.as_fd());
            match seat.terminal.as_ref().filter(is_worth_it).map(Terminal::read) {
                Some(Ok(keys)) if !keys.is_empty() => return Some(keys),
                Some(Err(error)) => seat.fail(&error),
                _ => {}
            }
        }
        None
    }

    fn terminals(&self) -> impl Iterator<Item = &Terminal> {
        self.seats.iter().filter_map(|seat| seat.terminal.as_ref())
    }

    /// Alt-F2 changes nothing on the screen, but sends the keys to a terminal that would echo them.
    fn follow_foreground(&mut self) {
        let Some((file, before)) = &mut self.foreground else { return };
        let mut now = [0; 8];
        if file.read_at(&mut now, 0).is_ok() && std::mem::replace(before, now) != now {
            let following = self.seats.iter_mut().filter(|it| it.path == Path::new(FOREGROUND));
            following.for_each(|seat| seat.terminal = None);
        }
    }
}

impl Seat {
    fn try_out(devices: &HeldFolder, path: &Path) -> io::Result<Self> {
        const TTY_MAJOR: u32 = 4;
        const FIRST_SERIAL_MINOR: u32 = 64;
        let file = open(devices, path)?;
        let node = file.metadata()?.rdev();
        let is_virtual =
            rustix::fs::major(node) == TTY_MAJOR && rustix::fs::minor(node) < FIRST_SERIAL_MINOR;
        Terminal::new(file)?;
        Ok(Self { path: path.to_owned(), is_virtual, terminal: None, retries_at: None })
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

/// The keyboard, and whatever else the kernel's `console=` arguments name.
fn kernels_consoles() -> Vec<PathBuf> {
    let names = fs::read_to_string("/sys/class/tty/console/active").unwrap_or_default();
    let is_virtual =
        |name: &str| name.strip_prefix("tty").is_some_and(|it| it.parse::<u8>().is_ok());
    let serial = names.split_whitespace().filter(|name| !is_virtual(name) && *name != "ttynull");
    [FOREGROUND.into()].into_iter().chain(serial.map(|name| Path::new("/dev").join(name))).collect()
}
