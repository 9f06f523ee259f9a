//! Notices when the media in a preview has been edited.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::inotify::WatchFlags;

use crate::base::sync;
use crate::properties::Watch;

/// Editors save in several steps, and exporters write many files.
const SETTLING: Duration = Duration::from_millis(200);
/// An animation's parts lie at most this deep, and a stray path must not cost a walk of the disk.
const DEPTH: usize = 3;

pub struct Edits {
    media: PathBuf,
    watch: Watch,
    settles_at: Option<Instant>,
}

impl Edits {
    pub fn watch(media: &Path) -> Option<Self> {
        let watch = Watch::new(None, WatchFlags::empty()).ok()?;
        add_tree(&watch, media, DEPTH);
        Some(Self { media: media.to_owned(), watch, settles_at: None })
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        self.watch.as_fd()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.settles_at
    }

    /// Whether there have been edits, and they have ceased.
    pub fn have_settled(&mut self) -> bool {
        if self.watch.drain() {
            self.settles_at = Some(Instant::now() + SETTLING);
            add_tree(&self.watch, &self.media, DEPTH);
        }
        self.settles_at.take_if(|time| sync::has_passed(Some(*time))).is_some()
    }
}

fn add_tree(watch: &Watch, path: &Path, depth: usize) {
    // A file that is replaced while we have it open shows only as a change of its link count.
    let changes = WatchFlags::MODIFY | WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE;
    let _ = watch.add(path, changes | WatchFlags::ATTRIB);
    let entries = std::fs::read_dir(path).into_iter().flatten().flatten().filter(|_| depth > 0);
    for folder in entries.map(|entry| entry.path()).filter(|path| path.is_dir()) {
        add_tree(watch, &folder, depth - 1);
    }
}
