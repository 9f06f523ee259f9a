//! Where media is looked for: by exact names, then by similar ones, then as the only file there is.
//!
//! The search is on the way to the first picture, so it reads only names. What needs a file's
//! contents, in [`lone`] and [`unused`], waits until nothing else has played.

mod listing;
mod lone;
mod name;
mod switches;
#[cfg(test)]
mod tests;
mod unused;

use std::path::{Path, PathBuf};

pub use self::listing::Entry;
use self::listing::Listing;
use self::name::{Form, Occasion, Role};
pub use self::switches::{Property, animation_disabled, is_shutdown, sound_disabled};
pub use self::unused::Unused;
use crate::base::os::follow_links;
use crate::base::{Error, Result};
use crate::config::Config;
use crate::formats::animation::{self, Animation, LoadOptions};
use crate::formats::blob::Blob;

/// The folder that is bootplay's alone, so that whatever is in it was meant for bootplay.
const OWN_FOLDER: &str = "etc/bootplay";

/// Under the root, in order.
pub const FOLDERS: [&str; 7] = [
    "data/local",
    OWN_FOLDER,
    "product/media",
    "oem/media",
    "vendor/media",
    "system/media",
    "usr/share/bootplay",
];

const BOOT_VIDEOS: &[&str] =
    &["boot.mp4", "bootvideo.mp4", "bootanimation.mp4", "bootanimation.ts", "bootvideo"];
const BOOT_MUSIC: &[&str] = &["boot.wav", "bootaudio.mp3", "boot.ogg"];
const SHUTDOWN_MEDIA: &[&str] =
    &["shutdown.mp4", "shutvideo.mp4", "shutdownanimation.zip", "shutanimation.zip"];
const SHUTDOWN_MUSIC: &[&str] = &["shutdown.wav", "shutaudio.mp3"];
const ENCRYPTED: &str = "system/media/bootanimation-encrypted.zip";

/// Its paths are those of the names that were found, and [`Found::follow`] says where they lead.
#[derive(Debug)]
pub struct Found {
    /// Best first. One that fails gives way to the next.
    pub media: Vec<PathBuf>,
    pub music: Option<PathBuf>,
    root: PathBuf,
    occasion: Occasion,
    listings: Vec<Listing>,
}

pub fn search(root: &Path, shutdown: bool, property: Property<'_>) -> Found {
    let listings: Vec<_> = FOLDERS.iter().filter_map(|it| Listing::read(root, it)).collect();
    let is_dark = !shutdown && switches::is_dark(property);
    let dark: &[&str] = if is_dark { &["bootanimation-dark.zip"] } else { &[] };
    let (occasion, media_names, music_names) = match shutdown {
        true => (Occasion::Shutdown, SHUTDOWN_MEDIA.to_vec(), SHUTDOWN_MUSIC),
        false => (Occasion::Boot, [BOOT_VIDEOS, dark, &["bootanimation.zip"]].concat(), BOOT_MUSIC),
    };

    let mut media = Vec::new();
    if !shutdown && switches::is_decrypting(property) {
        let is_there = |it: &&Listing| it.holds(&root.join(ENCRYPTED));
        media.extend(listings.iter().find(is_there).map(|_| root.join(ENCRYPTED)));
    }
    media.extend(listings.iter().flat_map(|it| it.exactly(&media_names)));
    for entry in listings.iter().flat_map(|it| it.media(occasion, is_dark)) {
        if !media.contains(&entry.path) {
            media.push(entry.path.clone());
        }
    }
    let music = listings.iter().flat_map(|it| it.exactly(music_names)).next();
    let music = music.or_else(|| listings.iter().find_map(|it| it.music(occasion)));
    Found { media, music, root: root.to_owned(), occasion, listings }
}

impl Found {
    /// For a command that plays only what it is given.
    pub fn nothing(root: &Path) -> Self {
        let (root, occasion) = (root.to_owned(), Occasion::Boot);
        Self { media: Vec::new(), music: None, root, occasion, listings: Vec::new() }
    }

    /// Where a path leads on the device.
    pub fn follow(&self, path: &Path) -> PathBuf {
        follow_links(&self.root, path)
    }

    /// What two names of one file have in common.
    pub fn identity(&self, path: &Path) -> Option<PathBuf> {
        self.follow(path).canonicalize().ok()
    }

    pub fn is_same_file(&self, one: &Path, other: &Path) -> bool {
        self.identity(one).is_some_and(|file| Some(file) == self.identity(other))
    }

    /// Loads media and gives its warnings. A video's poster may be named as loosely as the video.
    pub fn load(&self, path: &Path, config: &Config) -> Result<(Animation, Vec<Error>)> {
        let options = LoadOptions { root: self.root.clone(), fps: config.fps };
        let loaded = animation::load_media(&self.follow(path), &options);
        let mut loaded = loaded.map_err(|error| self.dangling(path).unwrap_or(error))?;
        if loaded.animation.poster.is_none() && loaded.animation.is_plain_video() {
            let posters = self.listings.iter().flat_map(|it| it.images_named_like(path));
            let mut posters = posters.map(|it| self.follow(&it.path));
            loaded.animation.poster = posters.find(|it| it.is_file()).map(|it| Blob::file(&it));
        }
        Ok((loaded.animation, loaded.warnings))
    }

    /// What is wrong with a link that leads nowhere, if it is one.
    pub fn dangling(&self, path: &Path) -> Option<Error> {
        let link = self.follow(path.parent()?).join(path.file_name()?);
        let target = link.read_link().ok().filter(|_| !self.follow(path).exists())?;
        let cause = format!("it is a dangling link: {} cannot be found", target.display());
        Some(Error::new(cause).in_file(path.display()).remedy("mend the link, or copy the file"))
    }

    pub fn own_folder(&self) -> PathBuf {
        self.root.join(OWN_FOLDER)
    }

    fn own_listing(&self) -> Option<&Listing> {
        self.listings.iter().find(|it| it.folder == self.own_folder())
    }

    /// What `/etc/bootplay` holds, but for the files of the properties and their service.
    pub fn own_files(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.own_listing().into_iter().flat_map(|it| &it.entries);
        entries.filter(|it| !it.path.ends_with("bootanim.rc") && !it.path.ends_with("build.prop"))
    }
}
