//! The runtime folder, which holds the properties and the player's lock.
//!
//! Folders are held open and used through their descriptors, so that they stay in reach after
//! `switch_root` has moved `/run` away.

mod beacon;
pub mod ending;
mod lock;
mod watch;

use std::fs::DirBuilder;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{Access, Mode, OFlags};

pub use self::beacon::{Beacon, Sighting};
pub use self::lock::*;
pub use self::watch::Watch;
use crate::base::error::{Error, Result};

const SYSTEM_DIR: &str = "/run/bootplay";
const STORE: &str = "properties";
const LOCK: &str = "player.lock";

#[derive(Clone, Debug)]
pub struct Runtime {
    path: PathBuf,
    dir: Arc<OwnedFd>,
    store: Arc<OwnedFd>,
}

#[derive(Debug)]
pub enum OpenError {
    /// Someone else could stop the splash or forge properties through it.
    Unsafe(Error),
    /// It can be neither opened nor created. A player can do without.
    Unavailable(Error),
}

impl From<OpenError> for Error {
    fn from(error: OpenError) -> Self {
        let (OpenError::Unsafe(error) | OpenError::Unavailable(error)) = error;
        error
    }
}

impl Runtime {
    /// Opens the folder, or the default one, creating it if need be.
    pub fn open(path: Option<&Path>) -> Result<Self, OpenError> {
        let path = location(path);
        let dir = open_trusted(&path)?.into();
        let store = open_trusted(&path.join(STORE))?.into();
        Ok(Self { path, dir, store })
    }

    /// Whether it is there with its store, without creating either.
    pub fn is_whole(path: Option<&Path>) -> bool {
        location(path).join(STORE).is_dir()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn dir(&self) -> &OwnedFd {
        &self.dir
    }

    /// The folder of the properties.
    pub fn store(&self) -> &OwnedFd {
        &self.store
    }

    pub fn store_path(&self) -> PathBuf {
        self.path.join(STORE)
    }

    /// Where the property service listens, or a link to that.
    pub fn socket_path(&self) -> PathBuf {
        self.path.join("property_service")
    }
}

fn location(named: Option<&Path>) -> PathBuf {
    let path = named.map_or_else(default_path, Path::to_owned);
    std::path::absolute(&path).unwrap_or(path)
}

fn default_path() -> PathBuf {
    let system = Path::new(SYSTEM_DIR);
    let writable = |path: &Path| rustix::fs::access(path, Access::WRITE_OK).is_ok();
    let may_use_system =
        || writable(Path::new("/run")) || writable(system) || writable(&system.join(LOCK));
    match std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from) {
        Some(own) if own.is_absolute() && !may_use_system() => own.join("bootplay"),
        _ => system.to_owned(),
    }
}

/// Opens a folder that nobody but this user and root can change.
fn open_trusted(path: &Path) -> Result<OwnedFd, OpenError> {
    let open = || -> io::Result<_> {
        DirBuilder::new().recursive(true).mode(0o755).create(path)?;
        let dir = rustix::fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        Ok((rustix::fs::fstat(&dir)?, dir))
    };
    let error = |cause: String, remedy| Error::new(cause).in_file(path.display()).remedy(remedy);
    let (status, dir) = open().map_err(|cause| {
        let cause = format!("cannot create the runtime folder: {cause}");
        OpenError::Unavailable(error(cause, "name a writable one with --runtime-dir"))
    })?;
    if ![0, rustix::process::geteuid().as_raw()].contains(&status.st_uid) {
        let cause = format!("the runtime folder belongs to someone else (uid {})", status.st_uid);
        return Err(OpenError::Unsafe(error(cause, "remove it, or use another --runtime-dir")));
    }
    if Mode::from_raw_mode(status.st_mode).intersects(Mode::WGRP | Mode::WOTH) {
        let cause = "others may write to the runtime folder".to_owned();
        return Err(OpenError::Unsafe(error(cause, "chmod go-w it, or use another --runtime-dir")));
    }
    Ok(dir)
}
