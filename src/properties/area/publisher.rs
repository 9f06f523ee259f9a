//! Keeps an area the same as the store, whoever writes to that.

use std::collections::HashSet;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use rustix::fs::inotify::{self, ReadFlags, WatchFlags};

use super::claim::Claim;
use super::writer::Writer;
use crate::base::os::Runtime;
use crate::base::{Context, Error, Result};
use crate::properties::rules::{self, MAX_VALUE_BYTES};
use crate::properties::{CHANGES, Properties, Property, Refusal, Status, Watch, exit};

/// An `ro.*` file is linked into place, which is only a CREATE.
const EVENTS: WatchFlags = CHANGES.union(WatchFlags::MOVED_FROM).union(WatchFlags::CREATE);
/// More than this at a time, and all is looked at once, so that a flood starves no client.
const MAX_EVENTS: usize = 1024;

/// Becomes readable when it has something to catch up with.
pub struct Publisher {
    claim: Claim,
    values: Writer,
    serial: Writer,
    properties: Properties,
    changes: Watch,
    watches_persistent: bool,
}

impl Publisher {
    pub fn start(dir: &Path, properties: &Properties) -> Result<Self> {
        let claim = Claim::of(dir)?;
        let (values, serial) = claim.open()?;
        let store = properties.runtime.as_ref().map(Runtime::store_path);
        let changes = Watch::new(store.as_deref(), EVENTS).context("cannot watch the store")?;
        let properties = properties.clone();
        let mut this =
            Self { claim, values, serial, properties, changes, watches_persistent: false };
        this.watch_persistent();
        this.publish(None);
        Ok(this)
    }

    /// Publishes what has changed in the files.
    pub fn catch_up(&mut self) {
        let names = self.changed_names();
        let has_new_folder = self.watch_persistent();
        self.publish(names.filter(|_| !has_new_folder));
    }

    /// Sets a property in the store and in the area, or in neither if the area has no room.
    pub fn store(&mut self, property: Property<'_>) -> Result<(), Refusal> {
        let Property { name, value } = property;
        let refusal = |error| Status::NotStored.because(error);
        let room = self.values.require_room(name, value);
        if let Some(error) = room.err().filter(|it| it.kind() == io::ErrorKind::StorageFull) {
            return Err(refusal(self.failure(name, &error)));
        }
        self.properties.store(property)?;
        // Even with the same value: on Android that too wakes those who wait.
        let outcome = self.set(name, value).or_else(|error| {
            if is_damage(&error) && self.reopen() { self.set(name, value) } else { Err(error) }
        });
        outcome.map_err(|error| refusal(self.failure(name, &error)))
    }

    /// `None` stands for all names.
    fn publish(&mut self, names: Option<Vec<String>>) {
        if let Err(error) = self.copy(names)
            && !self.reopen()
        {
            log::warn!("{}", self.failure("the store", &error));
        }
    }

    /// After damage. Returns whether all is published again.
    fn reopen(&mut self) -> bool {
        let Ok(writers) = self.claim.open().inspect_err(|error| log::warn!("{error}")) else {
            return false;
        };
        (self.values, self.serial) = writers;
        self.copy(None).is_ok()
    }

    /// Fails only for damage. What concerns one property is a warning.
    fn copy(&self, names: Option<Vec<String>>) -> io::Result<()> {
        for name in names.map_or_else(|| self.all_names(), Ok)? {
            let mut value = self.properties.get(&name).unwrap_or_default();
            let fits = value.len() <= MAX_VALUE_BYTES || rules::is_read_only(&name);
            if !fits || Property::new(name.as_bytes(), value.as_bytes()).is_err() {
                let error =
                    Error::new(format_args!("{name} is too long or not text, and is left out"))
                        .in_file(self.claim.path.display());
                log::warn!("{}", error.remedy("use up to 91 bytes of UTF-8, or an ro.* name"));
                value.clear();
            }
            if self.values.get(&name)?.unwrap_or_default() != value {
                match self.set(&name, &value) {
                    Err(error) if !is_damage(&error) => {
                        log::warn!("{}", self.failure(&name, &error))
                    }
                    outcome => outcome?,
                }
            }
        }
        Ok(())
    }

    /// Those in the area too, which may have left the store.
    fn all_names(&self) -> io::Result<Vec<String>> {
        // The flag gets its place first, so that a full area never keeps the splash up.
        if self.values.get(exit::FLAG)?.is_none() {
            self.set(exit::FLAG, "")?;
        }
        let published = self.values.area.list()?.into_iter().map(|(name, _)| name);
        // In sorted order, each tree of siblings would grow into a list.
        let names: HashSet<_> = published.chain(self.properties.all().into_keys()).collect();
        Ok(Vec::from_iter(names))
    }

    fn set(&self, name: &str, value: &str) -> io::Result<()> {
        self.values.set(name, value)?;
        self.serial.count_change()
    }

    /// In the order of their changes. `None` if there were too many to tell.
    fn changed_names(&self) -> Option<Vec<String>> {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut events = inotify::Reader::new(&self.changes, &mut buffer);
        let mut names = Vec::new();
        for _ in 0..MAX_EVENTS {
            let Ok(event) = events.next() else { return Some(names) };
            if event.events().contains(ReadFlags::QUEUE_OVERFLOW) {
                break;
            }
            // Any other new file is still empty.
            let is_written = |name: &&str| {
                !event.events().contains(ReadFlags::CREATE) || rules::is_read_only(name)
            };
            let name = event.file_name().and_then(|name| name.to_str().ok());
            names.extend(name.filter(|it| rules::is_name(it)).filter(is_written).map(String::from));
        }
        self.changes.drain();
        None
    }

    /// That folder is made by the first `persist.*`. Returns whether it has just been found.
    fn watch_persistent(&mut self) -> bool {
        let is_new = !self.watches_persistent
            && self.changes.add(&self.properties.persistent_path(), EVENTS).is_ok();
        self.watches_persistent |= is_new;
        is_new
    }

    fn failure(&self, what: &str, cause: &io::Error) -> Error {
        Error::new(format_args!("cannot publish {what}: {cause}"))
            .in_file(self.claim.path.display())
            .remedy("keep fewer or shorter properties, remove this folder, and restart propd")
    }
}

impl AsFd for Publisher {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.changes.as_fd()
    }
}

fn is_damage(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::InvalidData
}
