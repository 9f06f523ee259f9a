//! What only a preview in a window has: pausing, stepping, and a restart when the media is edited.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::inotify::WatchFlags;

use crate::base::sync;
use crate::config::Config;
use crate::display::{Displays, Kind, Request};
use crate::properties::Watch;

/// Editors save in several steps, and exporters write many files.
const SETTLING: Duration = Duration::from_millis(200);
/// An animation's parts lie at most this deep, and a stray path must not cost a walk of the disk.
const DEPTH: usize = 3;

/// On any other display it stays as it is made, and does nothing.
#[derive(Default)]
pub struct Preview {
    pace: Pace,
    watched: Option<(PathBuf, Watch)>,
    pub settles_at: Option<Instant>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Pace {
    #[default]
    Running,
    Paused {
        steps_owed: u32,
    },
}

impl Preview {
    pub fn start(config: &Config, displays: &Displays<'_>) -> Self {
        let mut preview = Self::default();
        if displays.kind() != Kind::Window {
            return preview;
        }
        if let Some(media) = &config.media
            && let Ok(watch) = Watch::new(None, WatchFlags::empty())
        {
            add_tree(&watch, media, DEPTH);
            preview.watched = Some((media.clone(), watch));
        }
        log::info!("keys: Space pauses, Right steps, R restarts, E raises the exit flag, Q closes");
        preview
    }

    pub fn obey(&mut self, request: Request) {
        self.pace = match (request, self.pace) {
            (Request::TogglePause, Pace::Paused { .. }) => Pace::Running,
            (Request::TogglePause, _) | (Request::Restart, Pace::Paused { .. }) => {
                Pace::Paused { steps_owed: 0 }
            }
            (Request::Step, Pace::Paused { steps_owed }) => {
                Pace::Paused { steps_owed: steps_owed + 1 }
            }
            (Request::Step, Pace::Running) => Pace::Paused { steps_owed: 1 },
            (_, pace) => pace,
        };
    }

    pub fn is_paused(&self) -> bool {
        self.pace != Pace::Running
    }

    pub fn owes_step(&self) -> bool {
        matches!(self.pace, Pace::Paused { steps_owed: 1.. })
    }

    pub fn count_picture(&mut self) {
        if let Pace::Paused { steps_owed } = &mut self.pace {
            *steps_owed = steps_owed.saturating_sub(1);
        }
    }

    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.watched.as_ref().map(|(_, watch)| watch.as_fd())
    }

    /// Whether the media has been edited, and the edits have ceased.
    pub fn edits_have_settled(&mut self) -> bool {
        if let Some((media, watch)) = &self.watched
            && watch.drain()
        {
            self.settles_at = Some(Instant::now() + SETTLING);
            add_tree(watch, media, DEPTH);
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
