//! The display nodes in `/dev`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use super::held_folder::HeldFolder;
use crate::base::error::{Error, Result};

const FOLDER: &str = "/dev";

#[derive(Clone)]
pub struct Devices(HeldFolder);

impl Devices {
    pub fn new() -> Self {
        Self(HeldFolder::new(Path::new(FOLDER)))
    }

    pub fn cards(&self) -> Vec<PathBuf> {
        self.numbered("/dev/dri", "card")
    }

    pub fn framebuffers(&self) -> Vec<PathBuf> {
        self.numbered(FOLDER, "fb")
    }

    pub fn open(&self, node: &Path) -> Result<File> {
        let opened = self.0.open(node, OFlags::RDWR | OFlags::NONBLOCK | OFlags::NOCTTY);
        opened.map(File::from).map_err(|cause| unopened(node, &cause))
    }

    pub fn exists(&self, node: &Path) -> bool {
        self.0.open(node, OFlags::PATH).is_ok()
    }

    fn numbered(&self, folder: &str, stem: &str) -> Vec<PathBuf> {
        let names = self.0.names_in(Path::new(folder));
        let mut numbers: Vec<u32> =
            names.iter().filter_map(|name| name.strip_prefix(stem)?.parse().ok()).collect();
        numbers.sort_unstable();
        numbers.iter().map(|number| Path::new(folder).join(format!("{stem}{number}"))).collect()
    }
}

fn unopened(node: &Path, cause: &io::Error) -> Error {
    let error = Error::new(format_args!("cannot open it: {cause}")).in_file(node.display());
    match cause.kind() {
        io::ErrorKind::PermissionDenied => error.remedy("run as root, or in the group video"),
        _ => error.remedy("load the display's driver, or choose another --display"),
    }
}
