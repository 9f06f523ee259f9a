//! The display nodes in `/dev`.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, Dir, Mode, OFlags};

use crate::error::Error;

const FOLDER: &str = "/dev";

/// Holds the folder open: `switch_root` moves it away, and leaves us a root with nothing in it.
pub struct Devices(Option<OwnedFd>);

impl Devices {
    pub fn new() -> Self {
        Self(rustix::fs::open(FOLDER, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).ok())
    }

    pub fn cards(&self) -> Vec<PathBuf> {
        self.numbered("/dev/dri", "card")
    }

    pub fn framebuffers(&self) -> Vec<PathBuf> {
        self.numbered(FOLDER, "fb")
    }

    pub fn open(&self, node: &Path) -> io::Result<File> {
        Ok(self.open_with(node, OFlags::RDWR | OFlags::NONBLOCK | OFlags::NOCTTY)?.into())
    }

    fn open_with(&self, path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
        let (folder, path) = match (&self.0, path.strip_prefix(FOLDER)) {
            (Some(folder), Ok(inside)) => (folder.as_fd(), Path::new(".").join(inside)),
            _ => (CWD, path.to_owned()),
        };
        Ok(rustix::fs::openat(folder, path, flags | OFlags::CLOEXEC, Mode::empty())?)
    }

    fn numbered(&self, folder: &str, stem: &str) -> Vec<PathBuf> {
        let opened = self.open_with(Path::new(folder), OFlags::DIRECTORY).ok();
        let entries = opened.and_then(|it| Dir::new(it).ok()).into_iter().flatten();
        let mut numbers: Vec<u32> = entries
            .map_while(Result::ok)
            .filter_map(|entry| entry.file_name().to_str().ok()?.strip_prefix(stem)?.parse().ok())
            .collect();
        numbers.sort_unstable();
        numbers.iter().map(|number| Path::new(folder).join(format!("{stem}{number}"))).collect()
    }
}

/// Why a device shows nothing.
pub enum Unusable {
    /// Another program has it.
    Held(Error),
    /// It has outputs, but none that we want is connected.
    Unplugged(Error),
    Other(Error),
}

impl Unusable {
    pub fn unopened(node: &Path, cause: &io::Error) -> Self {
        let error = Error::new(format_args!("cannot open it: {cause}")).in_file(node.display());
        Self::Other(match cause.kind() {
            io::ErrorKind::PermissionDenied => error.remedy("run as root, or in the group video"),
            _ => error.remedy("load the display's driver, or choose another --display"),
        })
    }

    pub fn into_error(self) -> Error {
        let (Self::Held(error) | Self::Unplugged(error) | Self::Other(error)) = self;
        error
    }
}
