//! One view of a folder, on disk or in an archive, so that both play alike.
//!
//! Names are only ever compared with a listing. None is joined to a path, so none can escape.

use std::cell::OnceCell;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::archive::{self, Member};
use super::findings::quote_some;
use super::{MAX_ENTRIES, code_page};
use crate::base::os::{file, follow_links};
use crate::base::{Error, Result};
use crate::formats::blob::Blob;
use crate::formats::text_file;

/// How far below a folder anything is looked for. Magisk's `system/product/media` is at 3.
const MAX_DEPTH: usize = 5;
/// How many folders are searched, in case the path was a whole disk.
const MAX_SEARCHED: usize = 500;

pub struct Folder {
    /// For messages: a path, which runs on into the archive.
    pub name: String,
    source: Source,
    listing: OnceCell<Listing>,
}

enum Source {
    /// Absolute links in it start from `root`.
    Disk { path: PathBuf, root: Rc<Path> },
    /// The members in `range`, whose paths all start with the same `prefix` bytes.
    Archive { members: Rc<[Member]>, range: Range<usize>, prefix: usize },
}

#[derive(Default)]
struct Listing {
    files: Vec<Blob>,
    folders: Vec<Folder>,
}

impl Folder {
    pub fn on_disk(path: &Path, root: &Path) -> Self {
        Self::new(path.display().to_string(), Source::Disk { path: path.into(), root: root.into() })
    }

    pub fn in_archive(name: &str, members: Vec<Member>) -> Self {
        let range = 0..members.len();
        Self::new(name.into(), Source::Archive { members: members.into(), range, prefix: 0 })
    }

    fn new(name: String, source: Source) -> Self {
        Self { name, source, listing: OnceCell::new() }
    }

    /// `None` inside an archive.
    pub fn path(&self) -> Option<&Path> {
        if let Source::Disk { path, .. } = &self.source { Some(path) } else { None }
    }

    /// The last part of the name.
    pub fn folder_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// The files directly inside, by the bytes of their names.
    pub fn files(&self) -> Result<&[Blob]> {
        Ok(&self.listing()?.files)
    }

    /// The folders directly inside, but for those that desktops and tools leave behind.
    pub fn folders(&self) -> Result<&[Folder]> {
        Ok(&self.listing()?.folders)
    }

    /// The file of this name, or else the only one that differs from it in letter case.
    pub fn file(&self, name: &str) -> Result<Option<&Blob>> {
        self.pick(self.files()?, name, Blob::file_name)
    }

    /// The folder of this name, or else the only one that differs from it in letter case.
    pub fn folder(&self, name: &str) -> Result<Option<&Folder>> {
        let picked = self.pick(self.folders()?, name, Folder::folder_name)?;
        if picked.is_some() || name.is_ascii() {
            return Ok(picked);
        }
        // Unpacking leaves the names of a zip in its code page.
        Ok(self.folders()?.iter().find(|folder| {
            let own = folder.path().and_then(Path::file_name);
            own.is_some_and(|own| code_page::could_spell(own.as_bytes(), name))
        }))
    }

    /// The folder that these names lead to, one inside the other.
    pub fn descend(&self, steps: &[&str]) -> Option<&Folder> {
        steps.iter().try_fold(self, |folder, step| folder.folder(step).ok().flatten())
    }

    /// Itself and the folders under it that can be read, nearest first.
    pub fn descendants(&self) -> Vec<&Folder> {
        let (mut all, mut level) = (vec![self], 0..1);
        for _ in 0..MAX_DEPTH {
            for index in level.clone() {
                let inner = all[index].folders().unwrap_or_default().iter();
                all.extend(inner.take(MAX_SEARCHED - all.len()).filter(|it| it.files().is_ok()));
            }
            level = level.end..all.len();
        }
        all
    }

    /// The files of all its [`Self::descendants`].
    pub fn all_files(&self) -> impl Iterator<Item = &Blob> {
        self.descendants().into_iter().flat_map(|folder| folder.files().unwrap_or_default())
    }

    /// The names of the folders and files under it.
    pub fn all_names(&self) -> impl Iterator<Item = &str> {
        let folders = self.descendants().into_iter().skip(1).map(Self::folder_name);
        folders.chain(self.all_files().map(Blob::file_name))
    }

    fn pick<'a, T>(
        &self,
        all: &'a [T],
        wanted: &str,
        name: fn(&T) -> &str,
    ) -> Result<Option<&'a T>> {
        let alike: Vec<_> = all.iter().filter(|it| name(it).eq_ignore_ascii_case(wanted)).collect();
        match alike.iter().find(|it| name(it) == wanted) {
            Some(exact) => Ok(Some(exact)),
            None if alike.len() < 2 => Ok(alike.first().copied()),
            None => {
                let names = quote_some(alike.into_iter().map(name));
                Err(Error::new(format_args!("`{wanted}` could mean any of {names}"))
                    .in_file(&self.name)
                    .remedy("rename or remove all but one"))
            }
        }
    }

    fn listing(&self) -> Result<&Listing> {
        if let Some(listing) = self.listing.get() {
            return Ok(listing);
        }
        let mut listing = match &self.source {
            Source::Disk { path, root } => {
                list_disk(path, root).map_err(|error| error.in_file(&self.name))?
            }
            Source::Archive { members, range, prefix } => {
                self.list_archive(members, range.clone(), *prefix)
            }
        };
        listing.folders.retain(|folder| !matches!(folder.folder_name(), "__MACOSX" | ".git"));
        Ok(self.listing.get_or_init(|| listing))
    }

    fn list_archive(&self, all: &Rc<[Member]>, mut rest: Range<usize>, prefix: usize) -> Listing {
        let mut listing = Listing::default();
        while let Some(first) = all[rest.clone()].first() {
            let Some((name, _)) = first.path[prefix..].split_once('/') else {
                listing.files.push(first.blob.clone());
                rest.start += 1;
                continue;
            };
            let inner = &first.path[..=prefix + name.len()];
            let count = all[rest.clone()].partition_point(|it| it.path.starts_with(inner));
            let range = rest.start..rest.start + count;
            let source = Source::Archive { members: all.clone(), range, prefix: inner.len() };
            listing.folders.push(Self::new(format!("{}/{name}", self.name), source));
            rest.start += count;
        }
        listing
    }
}

fn list_disk(path: &Path, root: &Rc<Path>) -> Result<Listing> {
    let entries = path.read_dir().and_then(|it| it.take(MAX_ENTRIES + 1).collect());
    let mut entries: Vec<std::fs::DirEntry> = entries.map_err(file::unreadable)?;
    if entries.len() > MAX_ENTRIES {
        return Err(archive::too_many_entries());
    }
    entries.sort_by_cached_key(std::fs::DirEntry::file_name);

    let mut listing = Listing::default();
    for entry in entries {
        let (path, kind) = (entry.path(), entry.file_type().ok());
        let is_link = kind.is_some_and(|kind| kind.is_symlink());
        let target = if is_link { follow_links(root, &path) } else { path.clone() };
        if kind.is_some_and(|kind| kind.is_dir()) || is_link && target.is_dir() {
            // Unlike a lossy reading, this keeps names in a code page apart.
            let name = path.with_file_name(text_file::from_bytes(entry.file_name().as_bytes()));
            let source = Source::Disk { path: target, root: root.clone() };
            listing.folders.push(Folder::new(name.display().to_string(), source));
        } else {
            listing.files.push(Blob::link(&path, target));
        }
    }
    Ok(listing)
}
