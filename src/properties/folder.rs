//! A folder with one file for each property: its value and a newline.
//!
//! Names reach this module already checked, so none has a slash. Those that begin with a dot are
//! not properties.

use std::fs::{DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Once;

use rustix::fs::{AtFlags, Dir, Mode, OFlags};
use rustix::io::Errno;
use rustix::process::Pid;

use super::rules::MAX_STRING_BYTES;

/// Begins the name of a file still being written. The id of the writing thread follows.
const DRAFT: &str = ".draft-";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Replace,
    /// Fails with `AlreadyExists` rather than replace.
    Once,
    /// Replaces, and returns only when that would survive a power cut.
    Durable,
}

pub fn open(path: &Path) -> io::Result<OwnedFd> {
    Ok(rustix::fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?)
}

/// Opens a folder, first putting it and its missing parents on the disk.
pub fn create_durably(path: &Path) -> io::Result<OwnedFd> {
    match (open(path), path.parent()) {
        (Err(error), Some(parent)) if error.kind() == io::ErrorKind::NotFound => {
            let parent = create_durably(parent)?;
            DirBuilder::new().recursive(true).mode(0o755).create(path)?;
            rustix::fs::fsync(parent)?;
            open(path)
        }
        (outcome, _) => outcome,
    }
}

pub fn names(dir: &OwnedFd) -> Vec<String> {
    let entries = Dir::read_from(dir).into_iter().flatten().map_while(Result::ok);
    entries.filter_map(|entry| Some(entry.file_name().to_str().ok()?.to_owned())).collect()
}

pub fn read(dir: &OwnedFd, name: &str) -> Option<String> {
    read_with(dir, name, OFlags::NOFOLLOW)
}

/// Also follows what [`link`] has made.
pub fn read_through_link(dir: &OwnedFd, name: &str) -> Option<String> {
    read_with(dir, name, OFlags::empty())
}

fn read_with(dir: &OwnedFd, name: &str, flags: OFlags) -> Option<String> {
    let flags = flags | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::openat(dir, name, flags, Mode::empty()).ok()?);
    let mut bytes = Vec::new();
    file.take(MAX_STRING_BYTES as u64 + 1).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(bytes.strip_suffix(b"\n").unwrap_or(&bytes)).into_owned())
}

/// A reader sees the old value or the new one, whenever the writer dies.
pub fn write(dir: &OwnedFd, name: &str, value: &str, manner: Manner) -> io::Result<()> {
    let draft = draft_name();
    let publish = || {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mode = Mode::from_raw_mode(0o644);
        let mut file = File::from(rustix::fs::openat(dir, &draft, flags, mode)?);
        // A player under another account must be able to read the flag, whatever our umask.
        let _ = rustix::fs::fchmod(&file, mode);
        file.write_all(format!("{value}\n").as_bytes())?;
        match manner {
            Manner::Replace => rustix::fs::renameat(dir, &draft, dir, name)?,
            Manner::Once => rustix::fs::linkat(dir, &draft, dir, name, AtFlags::empty())?,
            Manner::Durable => {
                file.sync_all()?;
                rustix::fs::renameat(dir, &draft, dir, name)?;
                static SWEPT: Once = Once::new();
                SWEPT.call_once(|| remove_orphaned_drafts(dir));
                rustix::fs::fsync(dir)?;
            }
        }
        Ok(())
    };
    // A dead writer may have had our id.
    remove(dir, &draft);
    let outcome = publish();
    remove(dir, &draft);
    outcome
}

/// Puts a symbolic link in place of whatever has this name.
pub fn link(dir: &OwnedFd, name: &str, target: &Path) -> io::Result<()> {
    let draft = draft_name();
    remove(dir, &draft);
    rustix::fs::symlinkat(std::path::absolute(target)?, dir, &draft)?;
    Ok(rustix::fs::renameat(dir, &draft, dir, name).inspect_err(|_| remove(dir, &draft))?)
}

fn draft_name() -> String {
    format!("{DRAFT}{}", rustix::thread::gettid())
}

/// No reboot empties a folder on a disk, so what killed writers left there is cleared away here.
fn remove_orphaned_drafts(dir: &OwnedFd) {
    for name in names(dir) {
        let writer = name.strip_prefix(DRAFT).and_then(|id| id.parse::<u32>().ok());
        let writer = writer.and_then(|id| Pid::from_raw(id.try_into().ok()?));
        if writer.is_some_and(|id| rustix::process::test_kill_process(id) == Err(Errno::SRCH)) {
            remove(dir, &name);
        }
    }
}

pub fn remove(dir: &OwnedFd, name: &str) {
    let _ = unlink(dir, name);
}

/// It needs no room, and one that is gone already is no error.
pub fn unlink(dir: &OwnedFd, name: &str) -> io::Result<()> {
    match rustix::fs::unlinkat(dir, name, AtFlags::empty()) {
        Ok(()) | Err(Errno::NOENT) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
