//! `/var/cache/bootplay`, which holds one poster for the boot and one for the shutdown.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::format::Header;
use super::{Fingerprint, Poster, Refusal};
use crate::base::os::{file, follow_links};
use crate::base::{Error, Result};
use crate::config::Config;
use crate::formats::blob::Blob;
use crate::video::Description;

/// Under the root.
pub const FOLDER: &str = "var/cache/bootplay";

pub const REMEDY: &str =
    "run `bootplay prepare`, or for a read-only root add --root as it is built";

/// The place of one poster.
pub struct Entry {
    pub path: PathBuf,
}

impl Entry {
    pub fn of(config: &Config) -> Self {
        let name = if config.shutdown { "shutdown.poster" } else { "boot.poster" };
        Self { path: follow_links(&config.root, &config.root.join(FOLDER)).join(name) }
    }

    /// `None` if there is no such file.
    pub fn load(&self, video: &Blob, description: &Description) -> Result<Option<Poster>, Refusal> {
        let mut file = match file::open(&self.path) {
            Err(error) if file::is_absence(&error) => return Ok(None),
            file => file?,
        };
        let header = Header::read(&mut file)?;
        if header.fingerprint != Fingerprint::of(video, description).map_err(Refusal::Failed)? {
            return Err(Refusal::Stale);
        }
        header.read_poster(&mut file).map(Some)
    }

    /// The old file stays until the new one is whole and on the disk.
    pub fn store(&self, bytes: &[u8]) -> Result<()> {
        self.replace(bytes).map_err(|error| unwritable(&self.path, &error))
    }

    /// Returns whether there was one.
    pub fn remove(&self) -> Result<bool> {
        // A read-only file system refuses to remove even what is not there.
        if self.path.symlink_metadata().is_err() {
            return Ok(false);
        }
        fs::remove_file(&self.path).map(|()| true).map_err(|error| unwritable(&self.path, &error))
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        // With one name for all drafts, power cuts do not pile them up. The lock makes that safe.
        let draft = self.path.with_file_name("draft");
        let folder = File::open(self.path.with_file_name("."))?;
        // Some file systems have no locks, and the checksum makes up for that.
        if let Err(busy @ TryLockError::WouldBlock) = folder.try_lock() {
            return Err(busy.into());
        }
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        let written = file.write_all(bytes).and_then(|()| file.sync_all());
        let renamed = written.and_then(|()| fs::rename(&draft, &self.path));
        renamed.inspect_err(|_| _ = fs::remove_file(&draft))?;
        folder.sync_all()
    }
}

pub fn unwritable(path: &Path, error: &io::Error) -> Error {
    let remedy = match error.kind() {
        ErrorKind::WouldBlock => "wait for the other `bootplay prepare` to end",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "free some space",
        ErrorKind::PermissionDenied => "run it as root",
        ErrorKind::ReadOnlyFilesystem => "run `bootplay prepare --root DIR` as the image is built",
        _ => "make it a folder that can be written to",
    };
    Error::new(format_args!("cannot be written: {error}")).in_file(path.display()).remedy(remedy)
}
