//! The status line's text: a file in the runtime folder, so that it can be set before a player starts.

use std::io::ErrorKind;

use rustix::fs::inotify::WatchFlags;

use crate::base::os::{Runtime, Watch};
use crate::base::{Context, Error, Result};
use crate::properties::folder::{self, Manner};

const FILE: &str = "message";

/// More than the lines of any screen hold.
pub const MOST_BYTES: usize = 2048;

/// Replaces the message, from any thread or process. An empty text clears it.
pub fn set(runtime: &Runtime, text: &str) -> Result<()> {
    folder::write(runtime.dir(), FILE, shortened(text), Manner::Replace).map_err(|cause| {
        let remedy = match cause.kind() {
            ErrorKind::PermissionDenied => "run this as root",
            _ => "see that its file system is writable and has room",
        };
        Error::new(format_args!("cannot set the message: {cause}"))
            .in_file(runtime.path().join(FILE).display())
            .remedy(remedy)
    })
}

pub fn get(runtime: &Runtime) -> String {
    shortened(&folder::read(runtime.dir(), FILE).unwrap_or_default()).to_owned()
}

pub(super) fn clear(runtime: &Runtime) {
    folder::remove(runtime.dir(), FILE);
}

/// Call this before [`get`].
pub(super) fn watch(runtime: &Runtime) -> Result<Watch> {
    let changes = WatchFlags::CLOSE_WRITE | WatchFlags::MOVED_TO | WatchFlags::DELETE;
    Watch::new(Some(runtime.path()), changes)
        .context("cannot watch for messages")
        .map_err(|error| error.in_file(runtime.path().display()))
}

pub(super) fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(MOST_BYTES)]
}
