//! The `font` option's file, which a thread opens at once and reads when there is text to show.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use log::warn;

use super::font::{self, Font};
use crate::base::os::file;
use crate::base::{Error, Result, Waker, sync};

/// Twice Noto Sans CJK, with all of its regions.
const MOST_BYTES: u64 = 40 * file::MIB;

/// How long a message waits for the font.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct FontFile {
    path: PathBuf,
    /// Until the font has been asked for.
    request: Option<Sender<()>>,
    outcome: Receiver<Font>,
    pub font: Option<Font>,
    /// While the font is worth waiting for.
    pub deadline: Option<Instant>,
}

impl FontFile {
    pub fn open(path: &Path, waker: &Waker) -> Self {
        let ((request, requests), (sender, outcome)) = (mpsc::channel(), mpsc::channel());
        let (own_path, waker) = (path.to_owned(), waker.clone());
        let work = move || {
            // Opened now, as the root may have been switched by the time that there is text.
            let font = file::open(&own_path)
                .map_err(file::unreadable)
                .and_then(|file| requests.recv().ok().map(|()| read(file)).transpose());
            match font {
                Ok(font) => font.into_iter().for_each(|font| _ = sender.send(font)),
                Err(error) => warn_of(&own_path, error),
            }
            drop(sender);
            waker.wake();
        };
        sync::spawn("font", work).unwrap_or_else(|error| warn_of(path, error));
        Self { path: path.to_owned(), request: Some(request), outcome, font: None, deadline: None }
    }

    /// For a picture that must not depend on how long the reading takes.
    pub fn read_now(path: &Path) -> Self {
        let font = read_file(path).map_err(|error| warn_of(path, error)).ok();
        let (_, outcome) = mpsc::channel();
        Self { path: path.to_owned(), request: None, outcome, font, deadline: None }
    }

    /// Returns whether the font has just arrived.
    pub fn update(&mut self, is_needed: bool) -> bool {
        if let Some(request) = self.request.take_if(|_| is_needed) {
            self.deadline = request.send(()).ok().map(|()| Instant::now() + PATIENCE);
        }
        let outcome = self.outcome.try_recv();
        if !matches!(outcome, Err(TryRecvError::Empty)) {
            self.deadline = None;
        } else if self.deadline.take_if(|deadline| *deadline <= Instant::now()).is_some() {
            let cause = format!("not read within {PATIENCE:?}, so the built-in font stands in");
            let error = Error::new(cause).in_file(self.path.display());
            warn!("{}", error.remedy("use a smaller font, or put it on faster storage"));
        }
        outcome.map(|font| self.font = Some(font)).is_ok()
    }
}

/// What would keep the player from using this file.
pub fn check_font(path: &Path) -> Result<()> {
    read_file(path).map(drop).map_err(|error| error.in_file(path.display()))
}

fn read_file(path: &Path) -> Result<Font> {
    file::open(path).map_err(file::unreadable).and_then(read)
}

fn read(file: File) -> Result<Font> {
    let bytes = file::read_up_to(file, MOST_BYTES).map_err(file::unreadable)?;
    font::parse(bytes.ok_or_else(|| file::too_large(MOST_BYTES))?)
}

fn warn_of(path: &Path, error: Error) {
    let cause = format!("{}, so the built-in font is used", error.cause);
    warn!("{}", Error { cause, ..error }.in_file(path.display()));
}

#[cfg(test)]
impl FontFile {
    /// One that is being read for as long as the other value is kept.
    pub fn stalled() -> (Self, impl Sized) {
        let ((request, requests), (sender, outcome)) = (mpsc::channel(), mpsc::channel());
        let (path, request) = ("slow.ttf".into(), Some(request));
        (Self { path, request, outcome, font: None, deadline: None }, (requests, sender))
    }
}
