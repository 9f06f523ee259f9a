//! The one event loop. It turns what happens into the lifecycle's events, and performs its actions.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use log::warn;

use super::lifecycle::{self, Action, Ending, Event, Facts, Phase};
use super::presenter::{Next, Presenter};
use super::recovery::{self, Beginning};
use super::slot::Slot;
use super::{Shared, verdict};
use crate::base::crash::{self, Keeper};
use crate::base::os::{Runtime, notify};
use crate::base::{Error, Readable, Result, sync, trace};
use crate::control::takeover::{HandOverResult, Offer, Successor};
use crate::control::{Exit, ExitWatcher, Leave, Orders, Protocols, Stage};
use crate::display::Request;
use crate::properties::exit;
use crate::render::ui::Ui;

/// What Android gives its boot animation.
const DISPLAY_PRIORITY: i32 = -4;
/// The kernel tells nobody when the next program shows its picture, so we have to look.
const LINGER_POLL: Duration = Duration::from_millis(50);

pub struct EventLoop<'a> {
    shared: &'a Shared<'a>,
    phase: Phase,
    presenter: Presenter<'a>,
    exit: ExitWatcher,
    protocols: Protocols,
    /// What the clients wanted when we last looked.
    orders: Orders,
    slot: Slot,
    /// The real root's player, once it has asked to take over.
    successor: Option<Successor>,
    outcome: Result<()>,
    /// It keeps the phase and the outcome.
    keeper: Keeper,
}

impl<'a> EventLoop<'a> {
    /// `runtime` is for the device's one player, and not for a trial.
    pub fn new(
        shared: &'a Shared<'a>,
        exit: ExitWatcher,
        runtime: Option<&Runtime>,
        mut slot: Slot,
        beginning: Beginning,
    ) -> Result<Self> {
        let Shared { config, properties, waker, trace, .. } = shared;
        let is_closed = beginning.is_closed();
        let Beginning { phase, outcome } = beginning;
        let keeper = Keeper::of(recovery::to_note(phase, &outcome));
        crash::accept_signals();
        let ui = Ui::new(config, properties, runtime, waker, trace);
        // The clients' thread starts first, so that it does not inherit our priority.
        let inheritance = std::mem::take(&mut slot.inheritance);
        let protocols = match is_closed {
            true => Protocols::default(),
            false => Protocols::start(config, runtime, properties, inheritance),
        };
        if protocols.offers_prompts() && !config.shutdown {
            // The units that ask for passphrases wait for this, and must not wait for a picture too.
            notify::ready();
        }
        sync::ask_for_priority(DISPLAY_PRIORITY);
        let presenter = match phase {
            Phase::Starting => Presenter::start(shared, ui, slot.predecessor.is_some())?,
            _ => Presenter::stopped(shared, ui),
        };
        let (orders, successor) = (Orders::default(), None);
        let mut this = Self {
            shared,
            phase,
            presenter,
            exit,
            protocols,
            orders,
            slot,
            successor,
            outcome,
            keeper,
        };
        if crash::is_recovering() {
            this.catch_up();
        }
        Ok(this)
    }

    /// After a crash, which has released nothing, and has made us miss what came meanwhile.
    fn catch_up(&mut self) {
        crash::forget_the_rest();
        if !self.phase.draws() {
            self.presenter.displays.release(true);
            self.protocols.report(Stage::Released);
        }
        if let Some(request) = self.exit.look_at_flag() {
            self.obey(request);
        }
    }

    pub fn run(mut self) -> Result<()> {
        let mut readable = Readable::default();
        loop {
            let due = self.turn(&readable);
            if self.phase == Phase::Ended {
                self.outcome?;
                let is_strict = self.shared.config.strict;
                return if is_strict { self.presenter.played.judge() } else { Ok(()) };
            }
            readable = self.sleep(due);
        }
    }

    /// Does all that is due, which may lead through several phases. Returns when more will be.
    fn turn(&mut self, readable: &Readable) -> Option<Instant> {
        for request in self.exit.take_requests(readable) {
            self.obey(request);
        }
        let mut due = None;
        if self.phase.draws() {
            match self.play(readable) {
                Ok(next) => due = next,
                Err(error) => self.fail(error),
            }
        }
        while let Phase::StandingBy { after, .. } = self.phase {
            self.read_orders();
            self.apply(Event::Woke);
            if !matches!(self.phase, Phase::StandingBy { .. }) {
                break;
            }
            if after != Ending::Requested || !self.protocols.take_reactivation() {
                return self.stand_by();
            }
            self.apply(Event::Reactivated);
            due = Some(Instant::now());
        }
        if let Phase::Lingering { .. } | Phase::HandingOver { .. } = self.phase {
            self.linger();
            due = Some(Instant::now() + LINGER_POLL);
        }
        due
    }

    fn obey(&mut self, request: Exit) {
        self.apply(match request {
            Exit::Graceful => Event::Asked(Leave::Linger),
            Exit::Signal => Event::Signalled,
            Exit::Now => Event::AskedToGoNow,
        });
    }

    fn play(&mut self, readable: &Readable) -> Result<Option<Instant>> {
        if readable.has(self.shared.waker.as_fd()) {
            self.shared.waker.reset();
        }
        if self.protocols.fd().is_some_and(|fd| readable.has(fd)) {
            self.obey_clients()?;
        }
        for request in self.presenter.dispatch(readable)? {
            match request {
                Request::RaiseFlag => self.apply(Event::Asked(Leave::Linger)),
                Request::Close => self.apply(Event::AskedToGoNow),
                other => self.presenter.obey(other)?,
            }
        }
        if self.presenter.take_arrival() {
            self.apply(Event::PictureShown);
        }
        if !self.presenter.displays.has_screen() {
            // The boot must not wait for a display on our account.
            notify::ready();
            self.protocols.report(Stage::Dark);
        }
        self.presenter.set_clock(self.phase.is_outro());
        self.apply(Event::Woke);
        if let Some(successor) = self.offer().and_then(Offer::accept) {
            self.successor = Some(successor);
            self.apply(Event::SuccessorArrived);
        }
        if !self.phase.draws() {
            return Ok(None);
        }
        match self.presenter.advance(self.phase.is_outro(), &self.protocols)? {
            Next::WakeAt(due) => Ok(due),
            Next::Finished => {
                self.apply(Event::MediaEnded);
                Ok(None)
            }
        }
    }

    fn stand_by(&mut self) -> Option<Instant> {
        self.presenter.stop_media();
        let displays = &mut self.presenter.displays;
        // A prompt is on the console now, and our last picture must not hide it.
        if self.orders.prompt.is_some() || self.orders.is_hidden || !displays.is_lingering() {
            displays.show_console();
            return None;
        }
        Some(Instant::now() + LINGER_POLL)
    }

    fn linger(&mut self) {
        let is_still_up = self.presenter.displays.is_lingering();
        if let Some(result) = self.successor.as_ref().and_then(Successor::result) {
            self.apply(Event::SuccessorSaid(result));
        }
        self.apply(if is_still_up { Event::Woke } else { Event::PictureReplaced });
    }

    /// A successor has to wait while it would show what is to be hidden, or lose what has been typed.
    fn offer(&self) -> Option<&Offer> {
        let is_busy = self.orders.is_being_typed_at || self.presenter.displays.is_hidden();
        let is_free = !is_busy && matches!(self.phase, Phase::Starting | Phase::Playing);
        self.slot.offer.as_ref().filter(|_| is_free)
    }

    fn read_orders(&mut self) {
        self.orders = self.protocols.orders();
        if let Some(leave) = self.orders.leave {
            self.apply(Event::Asked(leave));
        }
    }

    fn obey_clients(&mut self) -> Result<()> {
        self.read_orders();
        self.presenter.ui.set_prompt(self.orders.prompt.clone());
        let displays = &mut self.presenter.displays;
        if self.orders.is_hidden && !displays.is_hidden() {
            displays.show_console();
            self.slot.dismiss_predecessor(HandOverResult::Go);
        } else if !self.orders.is_hidden && displays.is_hidden() {
            displays.take_back()?;
        }
        Ok(())
    }

    fn fail(&mut self, error: Error) {
        self.outcome = Err(error);
        self.apply(Event::Failed);
    }

    fn apply(&mut self, event: Event) {
        let Shared { config, early_poster, .. } = self.shared;
        let facts = Facts {
            now: Instant::now(),
            exit_deadline: config.exit_deadline,
            linger: config.linger,
            has_screen: self.presenter.displays.has_screen(),
            has_prompt: self.orders.prompt.is_some(),
            owes_picture: config.no_fallback
                && early_poster.is_none()
                && !self.presenter.has_begun()
                && !self.presenter.played.has_shown_media,
        };
        let (phase, actions) = lifecycle::step(self.phase, event, facts);
        let has_changed = std::mem::replace(&mut self.phase, phase) != phase;
        for action in actions {
            self.perform(action);
        }
        // Only now, so that an action that a crash interrupts is performed again.
        if has_changed {
            self.keep_phase();
        }
    }

    fn keep_phase(&self) {
        self.keeper.keep([recovery::to_note(self.phase, &self.outcome)]);
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::AnnouncePicture => {
                self.slot.dismiss_predecessor(HandOverResult::Replaced);
                notify::ready();
            }
            Action::TraceExitRequest => self.shared.trace.record(trace::Event::ExitRequested),
            Action::FailForLackOfPicture => self.outcome = Err(verdict::no_picture()),
            Action::Release { keeps_picture } => {
                self.presenter.release(keeps_picture);
                self.slot.dismiss_predecessor(HandOverResult::at_the_end(keeps_picture));
                self.shared.trace.record(trace::Event::Released);
            }
            Action::ReportReleased => self.protocols.report(Stage::Released),
            Action::PlayAgain => {
                if let Err(error) = self.presenter.play_again().and_then(|()| self.obey_clients()) {
                    self.fail(error);
                }
            }
            Action::ShowConsole => self.presenter.displays.show_console(),
            Action::Close => self.close(),
            Action::MakeWay => self.make_way(),
            Action::KeepConsoleHidden => self.presenter.displays.hand_over(),
        }
    }

    fn close(&mut self) {
        // A quit may have come while the console was being brought back.
        self.orders = self.protocols.orders();
        let clients = self.protocols.close();
        let is_giving_way = self.slot.offer.as_ref().is_some_and(Offer::is_giving_way);
        if self.shared.early_poster.is_some() && !is_giving_way {
            self.pass_on_quit();
        } else {
            self.exit.lower_flag();
        }
        self.presenter.ui.clear_message();
        self.slot = Slot::default();
        // Only now, so that a client that starts another player finds the lock free.
        clients.let_go();
        self.keep_phase();
        // Freeing the pictures and stopping the decoders has waited until the boot has its display.
        self.presenter.stop_media();
    }

    /// The exit flag, the message and the bar stay as they are, for the successor to find.
    fn make_way(&mut self) {
        let Some(successor) = &self.successor else { return };
        self.orders = self.protocols.hand_over(successor);
        self.pass_on_quit();
        self.slot = Slot::default();
        successor.let_start();
    }

    /// A quit sent to the initramfs's player must also stop the player that follows it.
    fn pass_on_quit(&self) {
        if (self.orders.leave > Some(Leave::StandBy) || self.exit.has_timed_out())
            && let Err(error) = exit::raise(&self.shared.properties, false)
        {
            warn!("{error}");
        }
    }

    fn sleep(&self, due: Option<Instant>) -> Readable {
        let mut fds = Vec::from_iter(self.exit.fds().chain(self.protocols.fd()));
        let mut deadline = sync::earliest([due, self.phase.deadline(), self.exit.deadline()]);
        if self.phase.draws() {
            fds.push(self.shared.waker.as_fd());
            fds.extend(self.offer().map(AsFd::as_fd));
            fds.extend(self.presenter.fds(due));
            deadline = sync::earliest([deadline, self.presenter.deadline()]);
        }
        sync::sleep(&fds, deadline)
    }
}
