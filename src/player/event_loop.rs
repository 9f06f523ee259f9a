//! The one event loop, over page flips, timers, decoders, properties and signals.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use super::edits::Edits;
use super::run::Run;
use super::sequencer::{Action, Sequencer};
use super::slot::Slot;
use super::soundtrack::Soundtrack;
use super::{Shared, trial};
use crate::base::error::Result;
use crate::base::os::notify;
use crate::base::picture::{Origin, Source};
use crate::base::sync::{self, Readable};
use crate::base::trace::Event;
use crate::control::takeover::{HandOverResult, Offer, Successor};
use crate::control::{ExitWatcher, Protocols, Stage};
use crate::display::{Displays, Request};
use crate::properties::exit::ExitRequest;
use crate::render::Renderer;
use crate::render::ui::Ui;

/// For this long a prompt does not replace the initramfs's poster with black.
const WAIT_FOR_BACKDROP: Duration = Duration::from_secs(3);

pub struct EventLoop<'a, 'b> {
    shared: &'a Shared<'a>,
    sequencer: &'b mut Sequencer<'a>,
    displays: &'b mut Displays<'a>,
    sound: &'b mut Soundtrack,
    exit: &'b mut ExitWatcher,
    protocols: &'b Protocols,
    ui: &'b mut Ui,
    slot: &'b mut Slot,
    successor: &'b mut Option<Successor>,
    is_being_typed_at: bool,
    /// While only a predecessor has a picture.
    spares_poster_until: Option<Instant>,
    edits: Option<Edits>,
    /// A new picture that has not reached a screen yet, and what has drawn it.
    arriving: Option<(Origin, Option<Renderer>)>,
    needs_redraw: bool,
    /// Whether the media has had a picture on screen. A poster does not count.
    has_begun: bool,
    is_paused: bool,
    steps_owed: u32,
}

impl<'a, 'b> EventLoop<'a, 'b> {
    pub fn new(
        Run { shared, displays, exit, protocols, ui, slot, successor }: &'b mut Run<'a>,
        sequencer: &'b mut Sequencer<'a>,
        sound: &'b mut Soundtrack,
    ) -> Self {
        let edits =
            shared.config.media.as_deref().filter(|_| displays.is_window()).and_then(Edits::watch);
        if displays.is_window() {
            log::info!(
                "keys: Space pauses, Right steps, R restarts, E raises the exit flag, Q closes"
            );
        }
        Self {
            spares_poster_until: slot
                .predecessor
                .as_ref()
                .map(|_| Instant::now() + WAIT_FOR_BACKDROP),
            shared,
            sequencer,
            displays,
            sound,
            exit,
            protocols,
            ui,
            slot,
            successor,
            is_being_typed_at: false,
            edits,
            arriving: None,
            needs_redraw: false,
            has_begun: false,
            is_paused: false,
            steps_owed: 0,
        }
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Returns when there is nothing more to show.
    pub fn run(&mut self) -> Result<()> {
        let mut readable = Readable::default();
        loop {
            self.take_in_events(&readable)?;
            if self.exit.is_overdue() || (self.exit.is_requested() && !self.displays.has_screen()) {
                return Ok(());
            }
            *self.successor = self.offer().and_then(Offer::accept);
            if self.successor.is_some() {
                return Ok(());
            }
            let action = match self.displays.is_ready() {
                true => {
                    self.sequencer.advance(self.exit.is_requested(), self.displays, self.sound)?
                }
                false => Action::Wait(None, None),
            };
            let has_picture = self.sequencer.view().is_some();
            self.spares_poster_until.take_if(|it| has_picture || sync::has_passed(Some(*it)));
            let may_redraw = self.displays.is_ready() && self.spares_poster_until.is_none();
            let due = match action {
                Action::Show(next) => {
                    self.arriving = self.sequencer.view().map(|view| (view.shot.origin, None));
                    self.steps_owed = self.steps_owed.saturating_sub(1);
                    self.draw()?.or_else(|| self.wake_after_flip_at(next?))
                }
                Action::Redraw => self.draw()?,
                Action::Wait(..) if self.needs_redraw && may_redraw => self.draw()?,
                Action::Wait(Some(time), _) if self.steps_owed > 0 => {
                    self.shared.clock.jump_to(time);
                    Some(Instant::now())
                }
                Action::Wait(time, instant) => {
                    let due = time.and_then(|time| self.shared.clock.instant_of(time));
                    sync::earliest([due, instant])
                }
                Action::Finished => return Ok(()),
            };
            readable = self.sleep(due);
        }
    }

    /// A successor waits while it would show what is to be hidden, or lose what has been typed.
    fn offer(&self) -> Option<&Offer> {
        let is_busy =
            self.is_being_typed_at || self.displays.is_hidden() || self.exit.is_requested();
        self.slot.offer.as_ref().filter(|_| !is_busy)
    }

    fn take_in_events(&mut self, readable: &Readable) -> Result<()> {
        if readable.has(self.shared.waker.as_fd()) {
            self.shared.waker.reset();
        }
        if self.exit.fds().any(|fd| readable.has(fd)) || sync::has_passed(self.exit.deadline()) {
            self.exit.update();
        }
        if self.protocols.fd().is_some_and(|fd| readable.has(fd)) {
            self.obey_clients()?;
        }
        self.needs_redraw |= self.ui.update(readable);
        let mut requests = self.displays.dispatch(readable)?;
        requests.extend(
            self.edits.as_mut().is_some_and(Edits::have_settled).then_some(Request::Restart),
        );
        requests.into_iter().try_for_each(|request| self.obey(request))?;

        if let Some((origin, Some(renderer))) = self.arriving.filter(|_| self.displays.is_ready()) {
            self.shared.trace.record(Event::Frame { origin, renderer: renderer.name() });
            trial::tell_of_picture(self.shared, self.sequencer, self.displays, renderer);
            self.arriving = None;
            self.slot.dismiss_predecessor(HandOverResult::Replaced);
            self.has_begun |= origin.source != Source::Poster;
            notify::ready();
        }
        let has_screen = self.displays.has_screen();
        if !has_screen {
            // The boot is not to wait for a display on our account.
            notify::ready();
            self.protocols.report(Stage::Dark);
        }
        let is_held = self.is_paused && !self.exit.is_requested();
        if self.shared.clock.set_running(self.has_begun && has_screen && !is_held) {
            self.sound.clock_changed();
        }
        Ok(())
    }

    fn obey_clients(&mut self) -> Result<()> {
        let orders = self.protocols.orders();
        self.exit.obey(orders.leave);
        self.is_being_typed_at = orders.is_being_typed_at;
        self.ui.set_prompt(orders.prompt);
        match (self.displays.is_hidden(), orders.is_hidden) {
            (false, true) => {
                self.displays.hide();
                self.slot.dismiss_predecessor(HandOverResult::Go);
            }
            (true, false) => self.displays.take_back()?,
            _ => {}
        }
        Ok(())
    }

    fn obey(&mut self, request: Request) -> Result<()> {
        match request {
            Request::Redraw => {
                self.needs_redraw = true;
                self.sequencer.follow(self.displays);
            }
            Request::FramesInMemory => self.sequencer.repeat_in_memory(),
            Request::TogglePause => (self.is_paused, self.steps_owed) = (!self.is_paused, 0),
            Request::Step => (self.is_paused, self.steps_owed) = (true, self.steps_owed + 1),
            Request::Restart => {
                self.steps_owed = 0;
                self.sound.restart();
                self.sequencer.restart()?;
            }
            Request::RaiseFlag => self.exit.raise(ExitRequest::Graceful),
            Request::Close => self.exit.raise(ExitRequest::Now),
        }
        Ok(())
    }

    /// Returns when to go on, unless that is at the flip.
    fn draw(&mut self) -> Result<Option<Instant>> {
        self.needs_redraw = false;
        let Some(view) = self.ui.over(self.sequencer.view()) else {
            return Ok(Some(Instant::now()));
        };
        let used = self.displays.show(&view)?;
        self.arriving.iter_mut().for_each(|(_, renderer)| *renderer = used);
        if used.is_some() {
            self.protocols.report(Stage::Showing);
        }
        let is_flipping = self.displays.has_screen() && !self.displays.is_ready();
        Ok((!is_flipping).then(Instant::now))
    }

    /// Sleeping through a flip, until the next picture, halves the wake-ups.
    fn wake_after_flip_at(&self, next_picture: Duration) -> Option<Instant> {
        // A display that could not draw the picture may have to ask for it in another form.
        let is_drawn = matches!(self.arriving, Some((_, Some(_))));
        // A trace tells the moment of each flip.
        if !is_drawn || self.shared.trace.is_on() {
            return None;
        }
        // The clock knows no instants until the first flip has started it.
        self.shared.clock.instant_of(next_picture)
    }

    /// Wakes for a pending flip only if nothing is `due`.
    fn sleep(&self, due: Option<Instant>) -> Readable {
        let edits = self.edits.as_ref();
        let own = [self.shared.waker.as_fd()]
            .into_iter()
            .chain(edits.map(Edits::fd))
            .chain(self.protocols.fd())
            .chain(self.offer().map(AsFd::as_fd))
            .chain(self.ui.fds());
        let mut fds: Vec<_> = own.chain(self.exit.fds()).chain(self.displays.fds()).collect();
        // With no flip pending, the card may still have an event that must be read.
        if due.is_none() || self.displays.is_ready() {
            fds.extend(self.displays.flip_fds());
        }
        let others =
            [self.exit.deadline(), self.displays.deadline(), edits.and_then(Edits::deadline)];
        sync::sleep(
            &fds,
            sync::earliest(others.into_iter().chain([
                self.ui.deadline(),
                self.spares_poster_until,
                due,
            ])),
        )
    }
}
