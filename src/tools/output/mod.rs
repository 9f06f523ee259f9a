//! Output that appears whole or not at all, and never in the place of an input.

mod draft;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use self::draft::Draft;
use crate::base::{Bitmap, Error, ErrorKind, Result};
use crate::formats::animation::Animation;
use crate::formats::blob::Blob;
use crate::formats::image;

/// A file or folder that is written out of sight beside its destination.
pub struct Staged {
    /// The destination as the user named it.
    name: PathBuf,
    destination: PathBuf,
    draft: Draft,
}

impl Staged {
    /// Stages a file. It may replace an older file, but none of `inputs`.
    pub fn file(name: &Path, inputs: &Inputs) -> Result<(Self, File)> {
        if name.metadata().is_ok_and(|existing| !existing.is_file()) {
            let error = Error::new("it exists, and is not a regular file");
            return Err(error.in_file(name.display()).remedy("choose another --out"));
        }
        let destination = destination(name, inputs)?;
        let (draft, file) = Draft::file(&destination).map_err(|error| unwritable(name, &error))?;
        Ok((Self { name: name.into(), destination, draft }, file))
    }

    /// Stages a folder. It may replace one that holds only files for which `is_ours` holds.
    pub fn folder(name: &Path, inputs: &Inputs, is_ours: fn(&str) -> bool) -> Result<Self> {
        let is_replaceable = |entry: fs::DirEntry| {
            entry.file_name().to_str().is_some_and(is_ours)
                && entry.path().is_file()
                && !inputs.contains(&entry.path())
        };
        let is_free =
            |mut entries: fs::ReadDir| entries.all(|entry| entry.is_ok_and(is_replaceable));
        if name.exists() && !name.read_dir().is_ok_and(is_free) {
            let error = Error::new("it exists, and holds more than the output of an earlier run");
            return Err(error.in_file(name.display()).remedy("choose a new or empty folder"));
        }
        let destination = destination(name, inputs)?;
        let draft = Draft::folder(&destination).map_err(|error| unwritable(name, &error))?;
        Ok(Self { name: name.into(), destination, draft })
    }

    /// Where to write into a folder.
    pub fn path(&self) -> &Path {
        &self.draft.hidden
    }

    /// A file with no name. It lies beside the output, because `/tmp` may be memory.
    pub fn scratch_file(&self) -> io::Result<File> {
        self.draft.scratch_file()
    }

    /// The error for a write that failed, under the name that the user knows.
    pub fn unwritable(&self, error: impl Into<io::Error>) -> Error {
        unwritable(&self.name, &error.into())
    }

    /// Puts the output in its place. Dropping it without this leaves things as they were.
    pub fn publish(self) -> Result<()> {
        self.draft.publish(&self.destination).map_err(|error| self.unwritable(error))
    }
}

/// Writes a file whole. It may replace an older file, but none of `inputs`.
pub fn write(name: &Path, bytes: &[u8], inputs: &Inputs) -> Result<()> {
    let (staged, mut file) = Staged::file(name, inputs)?;
    file.write_all(bytes).map_err(|error| staged.unwritable(error))?;
    staged.publish()
}

/// For a name that `--out` has not given: fails if a file is there that `encode` has not made.
/// No other program encodes a picture to the very same bytes.
pub fn require_own_picture(name: &Path, encode: fn(&Bitmap) -> Result<Vec<u8>>) -> Result<()> {
    let is_own = || -> Result<bool> {
        let (bytes, mut picture) = (Blob::file(name).read()?, Bitmap::default());
        image::decode(&bytes, &mut picture)?;
        Ok(encode(&picture)? == bytes)
    };
    if name.metadata().map_or(true, |status| status.len() == 0) || is_own() == Ok(true) {
        return Ok(());
    }
    let error = Error::new("bootplay has not made this file, and so does not replace it");
    Err(error.in_file(name.display()).of_kind(ErrorKind::NotOurs))
}

fn destination(name: &Path, inputs: &Inputs) -> Result<PathBuf> {
    if inputs.contains(name) {
        let error = Error::new("it is an input, and would be replaced");
        return Err(error.in_file(name.display()).remedy("choose another --out"));
    }
    let path = name.canonicalize().or_else(|_| std::path::absolute(name));
    Ok(path.map_err(|error| unwritable(name, &error))?.components().collect())
}

fn unwritable(name: &Path, error: &io::Error) -> Error {
    let remedy = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space",
        _ => "choose another --out",
    };
    Error::new(format_args!("cannot be written: {error}")).in_file(name.display()).remedy(remedy)
}

/// Whether `path` is `other` or lies below it, under whatever names. Neither need exist.
pub fn is_within(path: &Path, other: &Path) -> bool {
    resolved(path).starts_with(resolved(other))
}

/// Where a path will lead once its missing folders have been made.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for step in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        if step == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(step);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

/// The files that a command reads, under whatever name or link.
#[derive(Default)]
pub struct Inputs(std::collections::HashSet<(u64, u64)>);

impl Inputs {
    /// Adds a file or folder; for a path that runs on into an archive, the archive.
    pub fn add(&mut self, path: &Path) {
        self.0.extend(path.ancestors().find_map(identity));
    }

    pub fn add_if_there(&mut self, file: &Path) {
        self.0.extend(identity(file));
    }

    pub fn add_animation(&mut self, animation: &Animation) {
        self.add(Path::new(&animation.name));
        animation.blobs().for_each(|blob| self.add(blob.path().unwrap_or(blob.name().as_ref())));
    }

    fn contains(&self, path: &Path) -> bool {
        identity(path).is_some_and(|identity| self.0.contains(&identity))
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}
