//! The folder that `propd` publishes in: whether it may, and the files that it makes there.

use std::fs::{DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, FlockOperation, Mode, OFlags};

use super::writer::{FILE_BYTES, Writer};
use super::{INFO_FILE, SERIAL_FILE, open_file, property_info};
use crate::base::{Error, Result};
use crate::properties::folder;

/// The one context. No Android has it, so its file tells our area from init's.
pub const CONTEXT: &str = "u:object_r:bootplay_prop:s0";
const DRAFT: &str = ".draft";

/// Locked for as long as it lives.
pub struct Claim {
    pub path: PathBuf,
    dir: OwnedFd,
}

impl Claim {
    /// Changes nothing in a folder that it refuses.
    pub fn of(path: &Path) -> Result<Self> {
        let refusal =
            |cause: &str, remedy| Error::new(cause).in_file(path.display()).remedy(remedy);
        let made = DirBuilder::new().recursive(true).mode(0o755).create(path);
        let dir = made.and_then(|()| folder::open(path)).map_err(|it| unwritable(path, &it))?;
        let mut names = folder::names(&dir);
        names.retain(|name| ![".", "..", DRAFT].contains(&name.as_str()));
        let is_ours = |name: &String| [CONTEXT, INFO_FILE, SERIAL_FILE].contains(&name.as_str());
        if !(names.is_empty() || names.iter().all(is_ours) && names.contains(&CONTEXT.into())) {
            return Err(refusal(
                "the folder has files that propd did not make, as when Android's init owns it",
                "name an empty one with --area, or read this one with the option property-area",
            ));
        }
        if rustix::fs::flock(&dir, FlockOperation::NonBlockingLockExclusive).is_err() {
            return Err(refusal("another propd publishes here", "stop that one first"));
        }
        let status = rustix::fs::fstat(&dir).map_err(|it| unwritable(path, &it.into()))?;
        if status.st_uid != rustix::process::geteuid().as_raw() {
            return Err(refusal("the folder belongs to someone else", "name another with --area"));
        }
        // As on Android. Whoever could open the folder could also take its lock.
        let mode = Mode::from_raw_mode(0o711);
        rustix::fs::fchmod(&dir, mode).map_err(|it| unwritable(path, &it.into()))?;
        if !(rustix::process::geteuid().is_root() && rustix::process::getegid().is_root()) {
            let cause = "bionic will not read this area, since its user and group are not root";
            log::warn!("{}", refusal(cause, "run propd as root"));
        }
        Ok(Self { path: path.to_owned(), dir })
    }

    /// The writers of the values and of the serial. Sound files are kept, since readers have them
    /// mapped and never open them again.
    pub fn open(&self) -> Result<(Writer, Writer)> {
        let open = || {
            let values = self.writer(CONTEXT)?;
            let (wanted, mut found) = (property_info::with_one_context(CONTEXT), Vec::new());
            let read = open_file(&self.dir, INFO_FILE, OFlags::RDONLY)
                .and_then(|file| file.take(FILE_BYTES).read_to_end(&mut found));
            if read.is_err() || found != wanted {
                self.create(INFO_FILE, &wanted, wanted.len() as u64)?;
            }
            // Last, as init does: a reader that finds it finds the rest.
            Ok((values, self.writer(SERIAL_FILE)?))
        };
        open().map_err(|error| unwritable(&self.path, &error))
    }

    fn writer(&self, name: &str) -> io::Result<Writer> {
        match open_file(&self.dir, name, OFlags::RDWR).and_then(Writer::resume) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                let error = Error::new(format_args!("{error}, so it is made anew"))
                    .in_file(self.path.join(name).display());
                log::warn!("{}", error.remedy("restart the programs that read it"));
            }
            outcome => return outcome,
        }
        Writer::resume(self.create(name, &Writer::blank(), FILE_BYTES)?)
    }

    /// The file appears whole.
    fn create(&self, name: &str, beginning: &[u8], length: u64) -> io::Result<File> {
        let _ = rustix::fs::unlinkat(&self.dir, DRAFT, AtFlags::empty());
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mut file = File::from(rustix::fs::openat(&self.dir, DRAFT, flags, Mode::empty())?);
        // Not Android's 0444: the next propd has to open it, and has no CAP_DAC_OVERRIDE.
        rustix::fs::fchmod(&file, Mode::from_raw_mode(0o644))?;
        file.write_all(beginning)?;
        file.set_len(length)?;
        rustix::fs::renameat(&self.dir, DRAFT, &self.dir, name)?;
        Ok(file)
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::new(format_args!("cannot publish the properties here: {cause}"))
        .in_file(path.display())
        .remedy("name a writable folder with --area, such as /dev/__properties__")
}
