//! The display nodes in `/dev`.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustix::fs::{CWD, Dir, Mode, OFlags};

use crate::config::DisplayChoice;
use crate::error::{Error, Result};

const FOLDER: &str = "/dev";

/// Holds the folder open: `switch_root` moves it away, and leaves us a root with nothing in it.
#[derive(Clone)]
pub struct Devices(Option<Rc<OwnedFd>>);

impl Devices {
    pub fn new() -> Self {
        Self(
            rustix::fs::open(FOLDER, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())
                .ok()
                .map(Rc::new),
        )
    }

    /// The cards and the framebuffers that `--display` allows.
    pub fn candidates(&self, choice: &DisplayChoice) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let listed = |named: &Option<PathBuf>, folder, stem| {
            named.clone().map_or_else(|| self.numbered(folder, stem), |node| vec![node])
        };
        let (cards, framebuffers) =
            (|it| listed(it, "/dev/dri", "card"), |it| listed(it, FOLDER, "fb"));
        match choice {
            DisplayChoice::Kms(named) => (cards(named), Vec::new()),
            DisplayChoice::Fbdev(named) => (Vec::new(), framebuffers(named)),
            _ => (cards(&None), framebuffers(&None)),
        }
    }

    pub fn open(&self, node: &Path) -> Result<File> {
        let opened = self.open_with(node, OFlags::RDWR | OFlags::NONBLOCK | OFlags::NOCTTY);
        opened.map(File::from).map_err(|cause| unopened(node, &cause))
    }

    pub fn exists(&self, node: &Path) -> bool {
        self.open_with(node, OFlags::PATH).is_ok()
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

fn unopened(node: &Path, cause: &io::Error) -> Error {
    let error = Error::new(format_args!("cannot open it: {cause}")).in_file(node.display());
    match cause.kind() {
        io::ErrorKind::PermissionDenied => error.remedy("run as root, or in the group video"),
        _ => error.remedy("load the display's driver, or choose another --display"),
    }
}
