//! The folder that an earlier `render --out` wrote, however it has been stored since.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{tick_name, tick_of};
use crate::base::os::file;
use crate::base::{Bitmap, Error, Result, counted};
use crate::formats::image;

/// The largest picture, saved with 16 bits, alpha and no compression, is smaller.
const MOST_BYTES: u64 = 1024 * file::MIB;
const LFS_POINTER: &[u8] = b"version https://git-lfs";

pub struct Expected {
    pub folder: PathBuf,
    /// They are numbered from 0, with no gap.
    pub count: u64,
    /// Other files, such as a README. They are no fault, but `--out` does not replace their folder.
    strays: BTreeSet<String>,
}

impl Expected {
    pub fn open(folder: &Path) -> Result<Self> {
        let mut expected = Self { folder: folder.to_owned(), count: 0, strays: BTreeSet::new() };
        let mut ticks = BTreeSet::new();
        for entry in folder.read_dir().map_err(|error| expected.unlistable(error))? {
            let name = entry.map_err(|error| expected.unlistable(error))?.file_name();
            let name = name.to_string_lossy().into_owned();
            match tick_of(&name) {
                Some(tick) => _ = ticks.insert(tick),
                None => _ = expected.strays.insert(name),
            }
        }
        expected.count =
            (0..).zip(&ticks).take_while(|(index, tick)| index == *tick).count() as u64;
        let Some(last) = ticks.last() else {
            let cause = format!("it holds no pictures of render's, such as {}", tick_name(0));
            let remedy = format!("name the right folder, or {}", expected.how_to_write());
            return Err(Error::new(cause).in_file(folder.display()).remedy(remedy));
        };
        if *last >= expected.count {
            let cause = format!("it is missing, although {} is there", tick_name(*last));
            return Err(expected.damaged(expected.count, Error::new(cause)));
        }
        Ok(expected)
    }

    pub fn path(&self, tick: u64) -> PathBuf {
        self.folder.join(tick_name(tick))
    }

    pub fn read(&self, tick: u64) -> Result<Bitmap> {
        let path = self.path(tick);
        let bytes = file::open(&path).and_then(|file| file::read_up_to(file, MOST_BYTES));
        let bytes = bytes.map_err(|error| self.damaged(tick, file::unreadable(error)))?;
        let bytes = bytes.ok_or_else(|| self.damaged(tick, file::too_large(MOST_BYTES)))?;
        if bytes.starts_with(LFS_POINTER) {
            let error = Error::new("it is a Git LFS pointer, and not the picture");
            return Err(error.in_file(path.display()).remedy("run `git lfs pull`"));
        }
        let mut picture = Bitmap::default();
        image::decode(&bytes, &mut picture).map_err(|error| self.damaged(tick, error))?;
        Ok(picture)
    }

    /// The end of a remedy.
    pub fn how_to_write(&self) -> String {
        let folder = self.folder.display();
        let render = format!("render with --out {folder} in place of --expect");
        match (self.strays.first(), self.strays.len()) {
            (None, _) => render,
            (Some(stray), 1) => format!("move {stray} out of {folder} and {render}"),
            (Some(stray), count) => {
                let others = counted(count - 1, "other file");
                format!("move {stray} and {others} out of {folder} and {render}")
            }
        }
    }

    fn damaged(&self, tick: u64, error: Error) -> Error {
        let remedy = format!("restore it, or {}", self.how_to_write());
        error.in_file(self.path(tick).display()).remedy(remedy)
    }

    fn unlistable(&self, error: io::Error) -> Error {
        let error = match error.kind() {
            io::ErrorKind::NotFound => Error::new("no such folder")
                .remedy(format_args!("check the path, or {}", self.how_to_write())),
            io::ErrorKind::NotADirectory => Error::new("it is not a folder")
                .remedy("give --expect a folder of pictures, as `render --out DIR` writes it"),
            _ => file::unreadable(error),
        };
        error.in_file(self.folder.display())
    }
}
