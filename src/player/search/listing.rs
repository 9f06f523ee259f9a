//! The names in one of the searched folders.

use std::path::{Path, PathBuf};

use super::name::{Form, Name, Occasion, Role};
use crate::base::os::{file, follow_links};

/// A folder that others share may be of any length.
pub const MAX_ENTRIES: usize = 1000;

#[derive(Debug)]
pub struct Listing {
    pub folder: PathBuf,
    /// Where its links lead.
    real: PathBuf,
    /// Best first: by form, then by extension, then by name.
    pub entries: Vec<Entry>,
    is_complete: bool,
}

#[derive(Debug)]
pub struct Entry {
    pub path: PathBuf,
    pub(super) name: Name,
}

impl Listing {
    /// `None` if there is no such folder.
    pub fn read(root: &Path, folder: &str) -> Option<Self> {
        let folder = root.join(folder);
        let real = follow_links(root, &folder);
        let names = real.read_dir().and_then(|entries| {
            entries.take(MAX_ENTRIES).map(|entry| Ok(entry?.file_name())).collect()
        });
        let (is_complete, names): (_, Vec<_>) = match names {
            Err(error) if file::is_absence(&error) => return None,
            // Android's /data/local can be entered, but not listed.
            Err(_) => (false, Vec::new()),
            Ok(names) => (Vec::len(&names) < MAX_ENTRIES, names),
        };
        let entry = |name: std::ffi::OsString| Entry {
            name: Name::of(&name.to_string_lossy()),
            path: folder.join(name),
        };
        let mut entries: Vec<_> = names.into_iter().map(entry).collect();
        entries.sort_by_cached_key(|entry| (entry.name.form, entry.name.rank, entry.path.clone()));
        Some(Self { folder, real, entries, is_complete })
    }

    /// A dangling link counts, so that its owner is told why it does not play.
    pub fn holds(&self, path: &Path) -> bool {
        let Ok(name) = path.strip_prefix(&self.folder) else { return false };
        let is_alike = |entry: &Entry| entry.path.as_os_str().eq_ignore_ascii_case(path);
        // Only the file system knows whether letter case matters to it.
        let is_worth_asking = !self.is_complete || self.entries.iter().any(is_alike);
        is_worth_asking && self.real.join(name).symlink_metadata().is_ok()
    }

    pub fn exactly(&self, names: &[&str]) -> impl Iterator<Item = PathBuf> {
        names.iter().map(|name| self.folder.join(name)).filter(|path| self.holds(path))
    }

    /// Beside other media, an image is a poster or a preview.
    pub fn media(&self, occasion: Occasion, is_dark: bool) -> Vec<&Entry> {
        let is_wanted = |role| role == Role::Media(occasion) || is_dark && role == Role::Dark;
        let mut media: Vec<_> =
            self.entries.iter().filter(|entry| is_wanted(entry.name.role)).collect();
        media.sort_by_key(|entry| (entry.name.form, entry.name.role != Role::Dark));
        if media.iter().any(|entry| entry.name.form != Form::Image) {
            media.retain(|entry| entry.name.form != Form::Image);
        }
        media
    }

    pub fn music(&self, occasion: Occasion) -> Option<PathBuf> {
        let music = self.entries.iter().find(|entry| entry.name.role == Role::Music(occasion));
        music.map(|entry| entry.path.clone())
    }

    pub fn images_named_like(&self, video: &Path) -> impl Iterator<Item = &Entry> {
        let is_video = |entry: &&Entry| entry.path.as_os_str().eq_ignore_ascii_case(video);
        let video = self.entries.iter().find(is_video);
        self.entries.iter().filter(move |entry| video.is_some_and(|video| entry.is_image_of(video)))
    }
}

impl Entry {
    /// Whether it is the poster or the preview of that media.
    pub(super) fn is_image_of(&self, media: &Self) -> bool {
        let is_in_use = |entry: &Self| !matches!(entry.name.role, Role::Litter | Role::SetAside);
        self.name.form == Form::Image
            && media.name.form < Form::Image
            && self.name.stem == media.name.stem
            && is_in_use(self)
            && is_in_use(media)
    }
}
