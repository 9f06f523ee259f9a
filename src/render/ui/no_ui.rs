//! Takes the place of the status line, the bar and the prompt in builds without them.

mod prompt;

use std::os::fd::BorrowedFd;
use std::path::Path;
use std::time::Instant;

use log::warn;

pub use self::prompt::{Prompt, Typed};
use super::scene::View;
use crate::base::os::Runtime;
use crate::base::{Error, Readable, Result, Trace, Waker};
use crate::config::Config;
use crate::properties::{self, Properties};

const OPTIONS: [&str; 6] =
    ["font", "text-size", "text-colour", "bar-colour", "track-colour", "status-position"];

pub struct Ui;

fn not_built(what: &str) -> Error {
    Error::new(format_args!("this build of bootplay cannot show {what}"))
        .remedy("build it with the feature ui")
}

pub fn check_font(path: &Path) -> Result<()> {
    Err(not_built("text in this font").in_file(path.display()))
}

pub mod message {
    use super::*;

    pub fn set(_: &Runtime, _: &str) -> Result<()> {
        Err(not_built("a message"))
    }
}

impl Ui {
    pub fn new(config: &Config, _: &Properties, _: Option<&Runtime>, _: &Waker, _: &Trace) -> Self {
        if config.shows_progress_bar() {
            warn!("{}", not_built("a progress bar"));
        }
        for key in OPTIONS.iter().filter(|key| !config.is_default(key)) {
            warn!("{}", not_built(&format!("a message or a bar, so {key} has no effect")));
        }
        Self
    }

    pub fn fixed(config: &Config, properties: &Properties, message: &str) -> Result<Self> {
        if !message.is_empty() {
            return Err(not_built("a message"));
        }
        if config.shows_progress_bar() && properties.get(properties::PROGRESS).is_some() {
            warn!("{}", not_built("a progress bar"));
        }
        Ok(Self)
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        std::iter::empty()
    }

    pub fn deadline(&self) -> Option<Instant> {
        None
    }

    pub fn set_prompt(&mut self, _: Option<Prompt>) {}

    pub fn update(&mut self, _: &Readable) -> bool {
        false
    }

    pub fn over<'a>(&'a self, media: Option<View<'a>>) -> Option<View<'a>> {
        media
    }

    pub fn above<'a>(&'a self, view: View<'a>) -> View<'a> {
        view
    }

    pub fn clear_message(&self) {}
}
