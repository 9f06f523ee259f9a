//! The crate's files, by the paths of their modules.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// A path from the crate's root, such as `["base", "error", "Error"]`.
pub type ItemPath = Vec<String>;

pub struct Source(pub BTreeMap<ItemPath, String>);

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Source {
    pub fn read() -> Self {
        let mut source = Self(BTreeMap::new());
        source.add_folder(&repository("src"), &[]);
        source
    }

    /// The longest start of `path` that has a file.
    pub fn module_of<'a>(&self, path: &'a [String]) -> &'a [String] {
        let mut starts = (1..=path.len()).rev().map(|length| &path[..length]);
        starts.find(|start| self.0.contains_key(*start)).unwrap_or_default()
    }

    fn add_folder(&mut self, folder: &Path, parent: &[String]) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module = [parent, &[name.to_owned()]].concat();
            if path.is_dir() {
                self.add_folder(&path, &module);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let is_folders_own = ["mod", "lib"].contains(&name);
                let module = if is_folders_own { parent.to_vec() } else { module };
                self.0.insert(module, fs::read_to_string(&path).unwrap());
            }
        }
    }
}
