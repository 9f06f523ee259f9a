//! Puts the sequencer's pictures and the status line on the displays, and keeps the clock in step.

use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use log::warn;

use super::bookmark::Bookmark;
use super::preview::Preview;
use super::sequencer::{Action, Sequencer};
use super::soundtrack::Soundtrack;
use super::verdict::Played;
use super::{Shared, search, trial};
use crate::base::trace::Event;
use crate::base::{Origin, Readable, Result, Source, sync};
use crate::control::{Protocols, Stage};
use crate::display::{Displays, Request};
use crate::render::Renderer;
use crate::render::ui::Ui;

/// For this long a prompt does not replace an earlier player's picture with black.
const WAIT_FOR_BACKDROP: Duration = Duration::from_secs(3);

pub struct Presenter<'a> {
    shared: &'a Shared<'a>,
    pub displays: Displays<'a>,
    pub ui: Ui,
    /// Up to the last release.
    pub played: Played,
    sequencer: Sequencer<'a>,
    sound: Soundtrack,
    preview: Preview,
    shown: Shown,
    flip: Flip,
    needs_redraw: bool,
}

/// How far the screen has come since playing started.
#[derive(Clone, Copy, PartialEq)]
enum Shown {
    /// Until this time, do not draw over the initramfs's poster, or over what a crash has left.
    EarlierPicture {
        until: Instant,
    },
    /// At most a poster of ours.
    NoMedia,
    Media,
}

/// Where the newest picture is on its way to the screen.
#[derive(Clone, Copy)]
enum Flip {
    Done,
    /// No display could draw it yet.
    Undrawn(Origin),
    Pending(Origin, Renderer),
}

pub enum Next {
    /// With `None`, the next thing to happen is a flip or another event.
    WakeAt(Option<Instant>),
    Finished,
}

impl<'a> Presenter<'a> {
    pub fn start(shared: &'a Shared<'a>, ui: Ui, follows_initramfs: bool) -> Result<Self> {
        let (mut sequencer, music) = Self::search(shared);
        let has_shown_media = sequencer.has_shown_media();
        // The media loads on its own thread while the display is opened.
        sequencer.start()?;
        let mut displays = Displays::open(shared.config)?;
        sequencer.get_ready(&mut displays);
        let mut presenter = Self::of(shared, ui, sequencer, displays, music);
        if follows_initramfs || presenter.displays.has_earlier_picture() {
            presenter.shown = Shown::EarlierPicture { until: Instant::now() + WAIT_FOR_BACKDROP };
        }
        if has_shown_media {
            presenter.sound.resume_music();
        }
        Ok(presenter)
    }

    /// For a crash that has come after the exit request. Another program may want the display.
    pub fn stopped(shared: &'a Shared<'a>, ui: Ui) -> Self {
        let (sequencer, _) = Self::search(shared);
        Self::of(shared, ui, sequencer, Displays::frozen(shared.config), None)
    }

    /// Also finds the music.
    fn search(shared: &'a Shared<'a>) -> (Sequencer<'a>, Option<PathBuf>) {
        let Shared { config, properties, .. } = shared;
        let found = search::search(&config.root, config.shutdown, &|name| properties.get(name));
        let bookmark = Bookmark::recall();
        if bookmark.is_none() {
            for oversight in found.oversights(config) {
                warn!("{oversight}");
            }
        }
        let music = found.music.as_deref().map(|path| found.follow(path));
        (Sequencer::new(shared, Arc::new(found), bookmark.unwrap_or_default()), music)
    }

    fn of(
        shared: &'a Shared<'a>,
        ui: Ui,
        sequencer: Sequencer<'a>,
        displays: Displays<'a>,
        music: Option<PathBuf>,
    ) -> Self {
        Self {
            shared,
            sound: Soundtrack::new(shared, music),
            preview: Preview::start(shared.config, &displays),
            displays,
            ui,
            played: Played { has_shown_media: sequencer.has_shown_media(), ..Played::default() },
            sequencer,
            shown: Shown::NoMedia,
            flip: Flip::Done,
            needs_redraw: false,
        }
    }

    pub fn play_again(&mut self) -> Result<()> {
        (self.shown, self.flip, self.needs_redraw) = (Shown::NoMedia, Flip::Done, false);
        self.sequencer.restart()?;
        self.displays.take_back()?;
        self.sound = Soundtrack::without_music(self.shared);
        self.preview = Preview::start(self.shared.config, &self.displays);
        Ok(())
    }

    /// Returns with the display and the sound card free.
    pub fn release(&mut self, keeps_picture: bool) {
        self.played.has_shown_media |= self.has_begun();
        self.played.pace_faults.extend(self.sequencer.take_pace_faults());
        trial::tell_of_end(self.shared, &self.sequencer, &self.played);
        self.sound.stop(|| self.displays.release(keeps_picture));
    }

    /// Frees the decoders and the pictures.
    pub fn stop_media(&mut self) {
        self.sequencer.stop();
    }

    pub fn has_begun(&self) -> bool {
        self.shown == Shown::Media
    }

    /// Includes a pending flip only if nothing is `due`. Sleeping through it halves the wake-ups.
    pub fn fds(&self, due: Option<Instant>) -> Vec<BorrowedFd<'_>> {
        let mut fds =
            Vec::from_iter(self.displays.fds().chain(self.ui.fds()).chain(self.preview.fd()));
        // With no flip pending, the card may still have an event that must be read.
        if due.is_none() || self.displays.is_ready() {
            fds.extend(self.displays.flip_fds());
        }
        fds
    }

    pub fn deadline(&self) -> Option<Instant> {
        let others = [self.displays.deadline(), self.ui.deadline(), self.preview.settles_at];
        sync::earliest(others.into_iter().chain([self.spares_picture_until()]))
    }

    pub fn dispatch(&mut self, readable: &Readable) -> Result<Vec<Request>> {
        self.needs_redraw |= self.ui.update(readable);
        let mut requests = self.displays.dispatch(readable)?;
        if self.preview.edits_have_settled() {
            requests.push(Request::Restart);
        }
        Ok(requests)
    }

    pub fn obey(&mut self, request: Request) -> Result<()> {
        self.preview.obey(request);
        match request {
            Request::Redraw => {
                self.needs_redraw = true;
                self.sequencer.follow(&mut self.displays);
            }
            Request::FramesInMemory => self.sequencer.repeat_in_memory(),
            Request::Restart => {
                self.sound.restart();
                self.sequencer.forget_sounds();
                self.sequencer.restart()?;
            }
            Request::TogglePause | Request::Step | Request::RaiseFlag | Request::Close => {}
        }
        Ok(())
    }

    /// Whether a new picture has reached the screen since the last call.
    pub fn take_arrival(&mut self) -> bool {
        let Flip::Pending(origin, renderer) = self.flip else { return false };
        if !self.displays.is_ready() {
            return false;
        }
        self.shared.trace.record(Event::Frame { origin, renderer: renderer.name() });
        trial::tell_of_picture(self.shared, &self.sequencer, &self.displays, renderer);
        self.flip = Flip::Done;
        if origin.source != Source::Poster {
            self.shown = Shown::Media;
        }
        true
    }

    /// The clock runs while the media is on a screen. A pause does not hold up an outro.
    pub fn set_clock(&self, is_outro: bool) {
        let is_held = self.preview.is_paused() && !is_outro;
        let runs = self.has_begun() && self.displays.has_screen() && !is_held;
        if self.shared.clock.set_running(runs) {
            self.sound.clock_changed();
        }
    }

    /// Draws whatever is due.
    pub fn advance(&mut self, is_outro: bool, clients: &Protocols) -> Result<Next> {
        let action = if self.displays.is_ready() {
            self.sequencer.advance(is_outro, &mut self.displays, &mut self.sound)?
        } else {
            Action::Wait(None, None)
        };
        let origin = self.sequencer.view().map(|view| view.shot.origin);
        if let Shown::EarlierPicture { until } = self.shown
            && (origin.is_some() || until <= Instant::now())
        {
            self.shown = Shown::NoMedia;
        }
        let may_redraw = self.displays.is_ready() && self.spares_picture_until().is_none();
        Ok(Next::WakeAt(match action {
            Action::Show(next) => {
                self.flip = origin.map_or(Flip::Done, Flip::Undrawn);
                self.preview.count_picture();
                self.draw(clients)?.or_else(|| self.wake_after_flip_at(next?))
            }
            Action::Redraw => self.draw(clients)?,
            Action::Wait(..) if self.needs_redraw && may_redraw => self.draw(clients)?,
            Action::Wait(Some(time), _) if self.preview.owes_step() => {
                self.shared.clock.jump_to(time);
                Some(Instant::now())
            }
            Action::Wait(time, instant) => {
                let due = time.and_then(|time| self.shared.clock.instant_of(time));
                sync::earliest([due, instant])
            }
            Action::Finished => return Ok(Next::Finished),
        }))
    }

    fn spares_picture_until(&self) -> Option<Instant> {
        if let Shown::EarlierPicture { until } = self.shown { Some(until) } else { None }
    }

    /// Returns when to go on, unless that is at the flip.
    fn draw(&mut self, clients: &Protocols) -> Result<Option<Instant>> {
        self.needs_redraw = false;
        let Some(view) = self.ui.over(self.sequencer.view()) else {
            return Ok(Some(Instant::now()));
        };
        let renderer = self.displays.show(&view)?;
        if let Flip::Undrawn(origin) | Flip::Pending(origin, _) = self.flip {
            self.flip = renderer.map_or(Flip::Undrawn(origin), |used| Flip::Pending(origin, used));
        }
        if renderer.is_some() {
            clients.report(Stage::Showing);
        }
        let is_flipping = self.displays.has_screen() && !self.displays.is_ready();
        Ok(if is_flipping { None } else { Some(Instant::now()) })
    }

    fn wake_after_flip_at(&self, next_picture: Duration) -> Option<Instant> {
        // A display that could not draw the picture may have to ask for it in another form, and a
        // trace tells the moment of each flip.
        if !matches!(self.flip, Flip::Pending(..)) || self.shared.trace.is_on() {
            return None;
        }
        // The clock knows no instants until the first flip has started it.
        self.shared.clock.instant_of(next_picture)
    }
}
