//! The status line, the progress bar and the prompt, over any media.
//!
//! [`Ui`] follows what there is to show. It is laid out when a screen first asks, so a boot with
//! nothing to say touches neither a font nor the code that draws one.

mod canvas;
mod font;
mod font_file;
mod layout;
pub mod message;
mod prompt;
mod shape;
#[cfg(test)]
mod tests;
mod widgets;
mod wrap;

use std::cell::RefCell;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use log::warn;

use self::font::Fonts;
use self::font_file::FontFile;
pub use self::font_file::check_font;
use self::layout::{Layout, Status};
pub use self::prompt::{Prompt, Typed};
use self::widgets::Style;
use super::scene::{Foreground, Shot, View, Widget};
use crate::base::crash;
use crate::base::os::{Runtime, Watch};
use crate::base::trace::Event;
use crate::base::{Error, Readable, Result, Rotation, Scale, Size, Trace, Waker, sync};
use crate::config::Config;
use crate::properties::{self, Properties, Property};

/// A window that is being resized has a new size for each picture.
const MOST_LAYOUTS: usize = 4;

pub struct Ui {
    runtime: Option<Runtime>,
    /// `None` without a bar.
    properties: Option<Properties>,
    watches: Vec<Watch>,
    trace: Trace,
    style: Style,
    rotate: Option<Rotation>,
    font: Option<FontFile>,
    has_warned_of_glyphs: bool,
    wanted: Status,
    /// As of the last `update`.
    shown: Status,
    /// What a prompt lies on while the media has no picture.
    blank: Option<Shot>,
    /// One for each size of screen.
    layouts: RefCell<Vec<Layout>>,
}

impl Ui {
    /// `runtime` is for the player that holds the lock. Any other shows no message and clears none.
    pub fn new(
        config: &Config,
        properties: &Properties,
        runtime: Option<&Runtime>,
        waker: &Waker,
        trace: &Trace,
    ) -> Self {
        if let Some(runtime) = runtime.filter(|_| config.shutdown) {
            message::clear(runtime);
            clear_progress(properties).unwrap_or_else(|error| warn!("{error}"));
        }
        let properties = config.shows_progress_bar().then(|| properties.clone());
        let watches = [runtime.map(message::watch), properties.as_ref().map(Properties::watch)];
        let unwatched = |error: Error| warn!("{}", error.remedy("raise fs.inotify's limits"));
        let mut ui = Self {
            runtime: runtime.cloned(),
            properties,
            watches: watches.into_iter().filter_map(|it| it?.map_err(unwatched).ok()).collect(),
            trace: trace.clone(),
            font: config.font.as_deref().map(|path| FontFile::open(path, waker)),
            ..Self::empty(config)
        };
        // A player that begins by standing by has no first `update` in which all counts as new.
        if crash::is_recovering() {
            ui.read_status();
        }
        ui
    }

    /// Shows this message and the present progress, and follows nothing.
    pub fn fixed(config: &Config, properties: &Properties, message: &str) -> Result<Self> {
        let progress =
            if config.shows_progress_bar() { properties.get(properties::PROGRESS) } else { None };
        let status = Status {
            message: message::shortened(message).to_owned(),
            progress: progress.as_deref().and_then(percentage),
            prompt: None,
        };
        let font = config.font.as_deref().filter(|_| !message.is_empty()).map(FontFile::read_now);
        let mut ui = Self { font, wanted: status.clone(), shown: status, ..Self::empty(config) };
        ui.warn_of_missing_glyphs();
        Ok(ui)
    }

    fn empty(config: &Config) -> Self {
        Self {
            runtime: None,
            properties: None,
            watches: Vec::new(),
            trace: Trace::default(),
            style: Style::of(config),
            rotate: config.rotate,
            font: None,
            has_warned_of_glyphs: false,
            wanted: Status::default(),
            shown: Status::default(),
            blank: None,
            layouts: RefCell::default(),
        }
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.watches.iter().map(Watch::as_fd)
    }

    /// When to update at the latest.
    pub fn deadline(&self) -> Option<Instant> {
        let is_behind = self.wanted.prompt != self.shown.prompt;
        let font_deadline = self.font.as_ref().and_then(|file| file.deadline);
        sync::earliest([is_behind.then(Instant::now), font_deadline])
    }

    /// It takes effect at the next `update`, which is then due at once.
    pub fn set_prompt(&mut self, prompt: Option<Prompt>) {
        self.wanted.prompt = prompt;
    }

    /// Takes in what has happened. Returns whether the screens are to be drawn again.
    pub fn update(&mut self, readable: &Readable) -> bool {
        if self.fds().any(|fd| readable.has(fd)) {
            self.read_status();
        }
        let has_text = !self.wanted.message.is_empty() || self.wanted.prompt.is_some();
        let has_new_font = self.font.as_mut().is_some_and(|font| font.update(has_text));
        if has_new_font {
            self.layouts.get_mut().clear();
        } else if self.wanted == self.shown {
            return false;
        }
        let mut status = self.wanted.clone();
        if self.font.as_ref().is_none_or(|it| it.deadline.is_none()) {
            self.warn_of_missing_glyphs();
        } else if status.prompt.is_none() {
            // Until the font is there it could be a row of boxes. Only a prompt cannot wait.
            status.message.clear();
        }
        if status == self.shown {
            return has_new_font;
        }
        let (message, progress, question) = traced(&status);
        if (message, progress, question) != traced(&self.shown) {
            self.trace.record(Event::Status { message, progress, question });
        }
        if status.prompt.is_some() {
            self.blank.get_or_insert_with(Shot::blank);
        }
        self.shown = status;
        true
    }

    fn read_status(&mut self) {
        self.watches.iter().for_each(|watch| _ = watch.drain());
        self.wanted.message = self.runtime.as_ref().map(message::get).unwrap_or_default();
        let progress = self.properties.as_ref().and_then(|it| it.get(properties::PROGRESS));
        self.wanted.progress = progress.as_deref().and_then(percentage);
    }

    /// What the screens are to show. Only a prompt does not wait for the media's first picture.
    pub fn over<'a>(&'a self, media: Option<View<'a>>) -> Option<View<'a>> {
        let (scale, rotate) = (Scale::Auto, self.rotate);
        let blank = |shot| View { shot, labels: &[], foreground: None, scale, rotate };
        media.or(self.blank.as_ref().map(blank)).map(|view| self.above(view))
    }

    pub fn above<'a>(&'a self, view: View<'a>) -> View<'a> {
        let foreground = (self.shown != Status::default()).then_some(self as &dyn Foreground);
        View { foreground, ..view }
    }

    /// So that the next player does not show it. The picture stays as it is.
    pub fn clear_message(&self) {
        self.runtime.iter().for_each(message::clear);
    }

    fn fonts(&self) -> Fonts<'_> {
        Fonts { own: self.font.as_ref().and_then(|file| file.font.as_ref()) }
    }

    /// What has been typed is not looked at, as it must not reach the log.
    fn warn_of_missing_glyphs(&mut self) {
        let Status { message, prompt, .. } = &self.wanted;
        let mut texts = [message].into_iter().chain(prompt.as_ref().map(|it| &it.question));
        if !self.has_warned_of_glyphs
            && let Some(letter) = texts.find_map(|text| self.fonts().first_missing(text))
        {
            let cause = format!("no font has U+{:04X}, so it shows as a box", u32::from(letter));
            warn!("{}", Error::new(cause).remedy("name one for its script with the option font"));
            self.has_warned_of_glyphs = true;
        }
    }
}

impl Foreground for Ui {
    fn widgets(&self, screen: Size) -> Vec<Widget> {
        let mut layouts = self.layouts.borrow_mut();
        let known = layouts.iter().position(|layout| layout.screen == screen);
        let mut layout =
            known.map_or_else(|| Layout::new(screen, self.style), |it| layouts.remove(it));
        let widgets = layout.widgets(&self.shown, self.fonts());
        layouts.insert(0, layout);
        layouts.truncate(MOST_LAYOUTS);
        widgets
    }
}

/// Not what is typed: a line for each key would give away a passphrase's length and rhythm.
fn traced(Status { message, progress, prompt }: &Status) -> (&str, Option<i8>, Option<&str>) {
    (message, *progress, prompt.as_ref().map(|prompt| &*prompt.question))
}

/// From -100 to 100.
fn percentage(value: &str) -> Option<i8> {
    let number: f32 = value.trim().trim_end_matches('%').parse().ok()?;
    number.is_finite().then(|| number.clamp(-100.0, 100.0).round() as i8)
}

fn clear_progress(properties: &Properties) -> Result<()> {
    if properties.get(properties::PROGRESS).is_some() {
        properties.store(Property::new(properties::PROGRESS.as_bytes(), b"")?)?;
    }
    Ok(())
}
