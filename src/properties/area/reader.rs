//! Reads an area that another program owns, and follows its changes.
//!
//! The files are opened for each look, so an area may come late, go, and be made anew.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use log::Level;
use rustix::fs::{CWD, Mode, OFlags};
use rustix::mm::ProtFlags;

use super::mapping::Mapping;
use super::prop_area::{DIRTY, PropArea, header};
use super::property_info::PropertyInfo;
use super::{INFO_FILE, SERIAL_FILE, open_file};
use crate::base::{Error, Result, Waker, sync};
use crate::properties::AreaValue;

/// An area arrives by a mount, a link, or a write to a mapping, and inotify reports none of those.
const ARRIVAL_INTERVAL: Duration = Duration::from_millis(250);
/// Nothing wakes those who sleep on an area that has been replaced.
const REPLACEMENT_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub struct Reader {
    path: PathBuf,
    /// Keeps the area in reach after `switch_root` has moved `/dev` away.
    parent: Option<OwnedFd>,
    /// The last `property_info`, and its identity.
    info: Mutex<Option<(String, Arc<PropertyInfo>)>>,
    reported: Mutex<HashSet<String>>,
}

impl Reader {
    pub fn new(path: &Path) -> Result<Self> {
        let parent = path.parent().and_then(|parent| open_folder(CWD, parent).ok());
        Ok(Self { path: path.to_owned(), parent, ..Self::default() })
    }

    pub fn get(&self, name: &str) -> Option<AreaValue> {
        let (dir, _) = self.open()?;
        let (area, info) = self.info(&dir)?;
        let context = self.checked(INFO_FILE, info.context_of(name))??;
        let found = open_values(&dir, context).and_then(|values| values.get(name));
        let (value, serial) = self.checked(context, found)??;
        // In the middle of a change, the value is still the old one.
        Some(AreaValue { value, stamp: format!("{area} {}", serial & !DIRTY) })
    }

    pub fn names(&self) -> Vec<String> {
        let Some((dir, _)) = self.open() else { return Vec::new() };
        let Some((_, info)) = self.info(&dir) else { return Vec::new() };
        let mut found = Vec::new();
        for context in self.checked(INFO_FILE, info.contexts()).unwrap_or_default() {
            let listed = open_values(&dir, context).and_then(|values| values.list());
            found.extend(self.checked(context, listed).unwrap_or_default());
        }
        found.into_iter().map(|(name, _)| name).collect()
    }

    /// Wakes `waker` at every change, from a thread that lasts as long as the process.
    pub fn follow(self: Arc<Self>, waker: Waker) -> Result<()> {
        sync::spawn("property-area", move || {
            let mut seen = None;
            loop {
                if self.await_change(&mut seen, &waker, REPLACEMENT_INTERVAL).is_none() {
                    seen = None;
                    std::thread::sleep(ARRIVAL_INTERVAL);
                }
            }
        })
    }

    /// Reports a change since `seen`, and sleeps until the next. `None` without a usable area.
    pub(super) fn await_change(
        &self,
        seen: &mut Option<(u64, u32)>,
        waker: &Waker,
        patience: Duration,
    ) -> Option<()> {
        let (_, serials) = self.open()?;
        let mut wait = || {
            let serial = serials.word(header::SERIAL)?;
            let state = (serials.file.metadata()?.ino(), serial);
            if seen.replace(state) != Some(state) {
                waker.wake();
            }
            let mapping = Mapping::of(&serials.file, header::DATA as usize, ProtFlags::READ)?;
            mapping.wait(header::SERIAL, serial, patience)
        };
        self.checked(SERIAL_FILE, wait())
    }

    /// The folder and `properties_serial`, which init makes last.
    fn open(&self) -> Option<(OwnedFd, PropArea)> {
        let dir = open_folder(CWD, &self.path).or_else(|error| {
            let (parent, name) = self.parent.as_ref().zip(self.path.file_name()).ok_or(error)?;
            open_folder(parent, name.as_ref())
        });
        match dir.and_then(|dir| open_values(&dir, SERIAL_FILE).map(|serials| (dir, serials))) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let error = Error::new("there is no property area here yet")
                    .in_file(self.path.display())
                    .remedy("if Android's init is not about to make one, correct property-area");
                // No fault: the player usually starts before Android does.
                self.report(Level::Info, &error);
                None
            }
            outcome => self.checked(SERIAL_FILE, outcome),
        }
    }

    fn info(&self, dir: &OwnedFd) -> Option<(String, Arc<PropertyInfo>)> {
        let read = || {
            let file = open_file(dir, INFO_FILE, OFlags::RDONLY)?;
            let identity = identity_of(&file)?;
            let mut last = sync::lock(&self.info);
            if last.as_ref().is_none_or(|(known, _)| *known != identity) {
                *last = Some((identity, PropertyInfo::read(&file)?.into()));
            }
            Ok(last.clone())
        };
        self.checked(INFO_FILE, read())?
    }

    fn checked<T>(&self, file: &str, outcome: io::Result<T>) -> Option<T> {
        let report = |cause: &io::Error| {
            let remedy = match cause.kind() {
                ErrorKind::PermissionDenied => "let this user read it",
                ErrorKind::InvalidData => "restart the program that owns the area",
                _ => "set property-area to the folder __properties__ of Android 9 or later",
            };
            let error = Error::new(format_args!("cannot take properties from it: {cause}"));
            self.report(Level::Warn, &error.in_file(self.path.join(file).display()).remedy(remedy));
        };
        outcome.inspect_err(report).ok()
    }

    /// Once, since the player looks again at every change.
    fn report(&self, level: Level, error: &Error) {
        if sync::lock(&self.reported).insert(error.to_string()) {
            log::log!(level, "{error}");
        }
    }
}

/// Only root may list init's folder, so it is not opened for reading.
fn open_folder(from: impl AsFd, path: &Path) -> io::Result<OwnedFd> {
    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
    Ok(rustix::fs::openat(from, path, flags, Mode::empty())?)
}

fn open_values(dir: &OwnedFd, name: &str) -> io::Result<PropArea> {
    PropArea::new(open_file(dir, name, OFlags::RDONLY)?)
}

/// Tells a file that is written once from any that takes its place.
fn identity_of(file: &File) -> io::Result<String> {
    let status = file.metadata()?;
    Ok(format!("{} {} {}.{}", status.ino(), status.len(), status.mtime(), status.mtime_nsec()))
}
