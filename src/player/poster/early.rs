//! The poster that an initramfs holds in place of a video, until the real root's player takes over.

use std::path::{Path, PathBuf};

use super::format::Header;
use super::{Poster, Refusal};
use crate::base::Result;
use crate::base::os::file;
use crate::config::Config;
use crate::formats::blob::Blob;
use crate::formats::kind::Kind;
use crate::render::scene::Shot;

/// Under the root: an image, or a copy of the cached poster. `initramfs-media` puts it there.
const FILE: &str = "usr/lib/bootplay/early-poster";

pub fn find(config: &Config) -> Option<PathBuf> {
    let is_wanted = !config.shutdown && !config.is_flag("media");
    Some(config.root.join(FILE)).filter(|path| is_wanted && path.exists())
}

/// There is no video here to compare it with.
pub fn load(path: &Path) -> Result<Shot> {
    let blob = Blob::file(path);
    if Kind::of(&blob.head()?) == Kind::Image {
        return super::of_image(&blob);
    }
    let read = || -> Result<Poster, Refusal> {
        let mut file = file::open(path)?;
        Header::read(&mut file)?.read_poster(&mut file)
    };
    read().map(Poster::into_shot).map_err(|it| it.explain(path, "make the initramfs again"))
}
