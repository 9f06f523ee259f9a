//! Android's system properties, kept as one file each in the runtime folder.
//!
//! A name is looked up in that store, then among the persistent values, then in Android's area if
//! there is one, then in the defaults.

// The one switch for the `property-area` feature.
#[cfg_attr(not(feature = "property-area"), path = "no_area.rs")]
mod area;
pub mod daemon;
mod defaults;
pub mod exit;
pub mod folder;
mod rules;
#[cfg(test)]
mod tests;
pub mod wire;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustix::fs::inotify::WatchFlags;

pub use self::area::Publisher;
use self::folder::Manner;
pub use self::rules::{Property, Refusal, Status};
pub use crate::base::os::Watch;
use crate::base::os::{Runtime, follow_links};
use crate::base::{Context, Error, Result};

/// How far the boot has come, in percent.
pub const PROGRESS: &str = "service.bootanim.progress";

/// Not MODIFY: `echo 60 > file` would show an empty value first.
const CHANGES: WatchFlags =
    WatchFlags::CLOSE_WRITE.union(WatchFlags::MOVED_TO).union(WatchFlags::DELETE);

#[derive(Clone, Debug, Default)]
pub struct Properties {
    root: PathBuf,
    runtime: Option<Runtime>,
    defaults: Arc<OnceLock<BTreeMap<String, String>>>,
    area: Option<Arc<area::Reader>>,
    /// A name and a value that come before all others, for this process alone.
    assumed: Option<(&'static str, String)>,
    /// The stamp of the area's exit flag, if this process has lowered it.
    lowered: Arc<Mutex<Option<String>>>,
}

struct AreaValue {
    value: String,
    /// Changes whenever the property is set, even to the same value.
    stamp: String,
}

impl Properties {
    /// Without a runtime folder the defaults and persistent values can be read, but nothing set.
    pub fn new(root: &Path, runtime: Option<&Runtime>) -> Self {
        Self { root: root.to_owned(), runtime: runtime.cloned(), ..Self::default() }
    }

    /// The same for a root that is being built, to which this machine's kernel says nothing.
    pub fn of_image(root: &Path) -> Self {
        Self { defaults: Arc::new(defaults::read_inside(root).into()), ..Self::new(root, None) }
    }

    /// Also reads the area that Android's init keeps in `dir`, or will.
    pub fn with_area(self, dir: Option<&Path>) -> Self {
        let open = |dir| area::Reader::new(dir).inspect_err(|error| log::warn!("{error}")).ok();
        Self { area: dir.and_then(open).map(Arc::new), ..self }
    }

    /// Reads this one property as if it had been set.
    pub fn with_value(self, name: &'static str, value: String) -> Self {
        Self { assumed: Some((name, value)), ..self }
    }

    /// The value, unless the property is unset or empty.
    pub fn get(&self, name: &str) -> Option<String> {
        if !rules::is_name(name) {
            return None;
        }
        if let Some((_, value)) = self.assumed.as_ref().filter(|(assumed, _)| *assumed == name) {
            return Some(value.clone());
        }
        let read =
            if rules::is_persistent(name) { folder::read_through_link } else { folder::read };
        let stored = || read(self.runtime.as_ref()?.store(), name);
        let persistent = || {
            let path = rules::is_persistent(name).then(|| self.persistent_path())?;
            folder::read(&folder::open(&path).ok()?, name)
        };
        let default = || self.defaults().get(name).cloned();
        let own = stored().or_else(persistent);
        let value = match &self.area {
            Some(_) if name == exit::FLAG => exit::with_areas_flag(self, own),
            Some(area) => own.or_else(|| Some(area.get(name)?.value)),
            None => own,
        };
        value.or_else(default).filter(|value| !value.is_empty())
    }

    pub fn all(&self) -> BTreeMap<String, String> {
        let stored = self.runtime.iter().flat_map(|runtime| folder::names(runtime.store()));
        let persistent = folder::open(&self.persistent_path()).map(|dir| folder::names(&dir));
        let defaults = self.defaults().keys().cloned();
        let area = self.area.iter().flat_map(|area| area.names());
        let names = stored.chain(persistent.unwrap_or_default()).chain(area).chain(defaults);
        names.filter_map(|name| self.get(&name).map(|value| (name, value))).collect()
    }

    /// Sets a property: through the property service if it runs, else in the files.
    pub fn set(&self, name: &str, value: &str) -> Result<()> {
        let property = Property::new(name.as_bytes(), value.as_bytes())?;
        let sent = self.runtime.as_ref().and_then(|r| wire::send(&r.socket_path(), property));
        sent.unwrap_or_else(|| Ok(self.store(property)?))
    }

    /// Writes a property to the files. A persistent one is on the disk when this returns.
    pub fn store(&self, property: Property<'_>) -> Result<(), Refusal> {
        let Property { name, value } = property;
        if property.command().is_some() {
            let error =
                Error::new(format_args!("cannot set {name}: no property service is running"));
            return Err(Status::ControlFailed.because(error.remedy("start bootplay propd")));
        }
        let Some(runtime) = &self.runtime else {
            let error = Error::new(format_args!("cannot set {name}: there is no runtime folder"));
            return Err(Status::NotStored.because(error));
        };
        if rules::is_read_only(name) && self.defaults().get(name).is_some_and(|v| !v.is_empty()) {
            return Err(Status::ReadOnly.refusing(name));
        }
        // An initramfs has no disk to save it on, and only the store outlives it.
        if rules::is_persistent(name) && !self.is_in_initramfs() {
            return self.save(runtime, name, value);
        }
        let manner = if rules::is_read_only(name) { Manner::Once } else { Manner::Replace };
        folder::write(runtime.store(), name, value, manner).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists if manner == Manner::Once => {
                Status::ReadOnly.refusing(name)
            }
            _ => write_refusal(name, &runtime.store_path(), &error),
        })
    }

    /// Call this before reading what it is to watch. With no runtime folder or area it never fires.
    pub fn watch(&self) -> Result<Watch> {
        let store = self.runtime.as_ref().map(Runtime::store_path);
        let attempt = "cannot watch the properties";
        let mut watch = Watch::new(store.as_deref(), CHANGES).context(attempt)?;
        if let Some(area) = self.area.clone() {
            area.follow(watch.waker().context(attempt)?)?;
        }
        Ok(watch)
    }

    /// The value is only on the disk, and the store has a link to it. So one rename decides it, for
    /// now and for the next boot, however many write at once and whenever they die.
    fn save(&self, runtime: &Runtime, name: &str, value: &str) -> Result<(), Refusal> {
        let path = self.persistent_path();
        let refusal = |error| write_refusal(name, &path, &error);
        let dir = folder::create_durably(&path).map_err(refusal)?;
        // A value that someone has written into the store would hide the saved one.
        if folder::read(runtime.store(), name).is_some() {
            folder::unlink(runtime.store(), name)
                .map_err(|error| write_refusal(name, &runtime.store_path(), &error))?;
        }
        folder::write(&dir, name, value, Manner::Durable).map_err(refusal)?;
        // The link serves scripts and readers with another root, and wakes those who watch the store.
        if let Err(error) = folder::link(runtime.store(), name, &path.join(name)) {
            log::debug!("{}: no link for {name}: {error}", runtime.store_path().display());
        }
        Ok(())
    }

    fn is_in_initramfs(&self) -> bool {
        /// Those of ramfs and tmpfs.
        const IN_MEMORY: [u32; 2] = [0x8584_58f6, 0x0102_1994];
        let is_in_memory = |path: &&Path| {
            rustix::fs::statfs(*path).is_ok_and(|it| IN_MEMORY.contains(&(it.f_type as u32)))
        };
        let saved = self.persistent_path();
        self.root == Path::new("/")
            && saved.ancestors().filter(|it| it.exists()).all(|it| is_in_memory(&it))
    }

    fn persistent_path(&self) -> PathBuf {
        // A step at a time, because the last may have to be made yet.
        let step = |path: PathBuf, name| follow_links(&self.root, &path.join(name));
        ["var", "lib", "bootplay"].into_iter().fold(self.root.clone(), step)
    }

    fn defaults(&self) -> &BTreeMap<String, String> {
        self.defaults.get_or_init(|| defaults::read(&self.root))
    }
}

fn write_refusal(name: &str, folder: &Path, cause: &io::Error) -> Refusal {
    let error = Error::new(format_args!("cannot set {name}: {cause}")).in_file(folder.display());
    Status::NotStored.because(match cause.kind() {
        io::ErrorKind::PermissionDenied => error.remedy("run this as root"),
        _ => error.remedy("see that its file system is writable and has room"),
    })
}
