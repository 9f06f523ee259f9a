//! One run of the player: playing, releasing the display, standing by, and leaving.

use std::mem::take;
use std::sync::Arc;
use std::time::Instant;

use log::warn;

use super::event_loop::EventLoop;
use super::sequencer::Sequencer;
use super::slot::Slot;
use super::soundtrack::Soundtrack;
use super::{Shared, search, trial};
use crate::base::error::{Error, Result};
use crate::base::os::notify;
use crate::base::os::runtime::Runtime;
use crate::base::sync;
use crate::base::trace::Event;
use crate::control::takeover::{self, HandOverResult, Offer, Successor};
use crate::control::{ExitWatcher, Leave, Protocols, Stage};
use crate::display::{Displays, LINGER_POLL};
use crate::properties::exit::{self, ExitRequest};
use crate::render::ui::Ui;

/// What Android gives its boot animation.
const DISPLAY_PRIORITY: i32 = -4;

/// What lasts from the first picture to the end, even if the player plays again meanwhile.
pub struct Run<'a> {
    pub shared: &'a Shared<'a>,
    pub displays: Displays<'a>,
    pub exit: ExitWatcher,
    pub protocols: Protocols,
    pub ui: Ui,
    pub slot: Slot,
    /// The player that has asked to take over.
    pub successor: Option<Successor>,
}

/// `runtime` is for the device's one player, and not for a trial.
pub fn run(
    shared: &Shared<'_>,
    exit: ExitWatcher,
    runtime: Option<&Runtime>,
    mut slot: Slot,
) -> Result<()> {
    let Shared { config, properties, waker, trace, .. } = shared;
    let ui = Ui::new(config, properties, runtime, waker, trace);
    // Before we take priority, which is not for the clients' thread.
    let protocols = Protocols::start(config, runtime, properties, take(&mut slot.inheritance));
    if protocols.offers_prompts() && !config.shutdown {
        // What asks for passphrases waits for this, and is not to wait for a picture too.
        notify::ready();
    }
    sync::ask_for_priority(DISPLAY_PRIORITY);
    let found = search::search(&config.root, config.shutdown, &|name| properties.get(name));
    found.oversights(config).iter().for_each(|oversight| warn!("{oversight}"));
    let music = found.music.as_deref().map(|path| found.follow(path));
    // The media loads on its own thread while the display is opened.
    let mut sequencer = Sequencer::start(shared, Arc::new(found))?;
    let displays = Displays::open(config)?;
    let mut run = Run { shared, displays, exit, protocols, ui, slot, successor: None };
    sequencer.get_ready(&mut run.displays);

    let mut outcome = run.play(&mut sequencer, Soundtrack::new(shared, music));
    while run.successor.is_none() && run.stand_by(&mut sequencer, outcome.is_ok()) {
        run.exit.resume();
        outcome = sequencer
            .restart()
            .and_then(|()| run.displays.take_back())
            .and_then(|()| run.play(&mut sequencer, Soundtrack::without_music(shared)));
    }
    match run.successor.take() {
        Some(successor) => run.make_way(&successor),
        None => run.leave(sequencer, outcome.is_ok()),
    }
    outcome
}

impl<'a> Run<'a> {
    /// Returns with the display and the sound card free.
    fn play(&mut self, sequencer: &mut Sequencer<'a>, mut sound: Soundtrack) -> Result<()> {
        let shared = self.shared;
        let mut event_loop = EventLoop::new(self, sequencer, &mut sound);
        let mut outcome = event_loop.run();
        if shared.config.no_fallback && !event_loop.has_begun() && shared.early_poster.is_none() {
            let error = Error::new("the run was ended before it had shown a picture");
            outcome =
                outcome.and(Err(error.remedy("give it longer, or try it with `bootplay doctor`")));
        }
        trial::tell_of_end(shared, sequencer);

        let stands_by = self.exit.is_requested() && !self.exit.is_final();
        let lingers = self.may_linger() && (stands_by || !shared.config.linger.is_zero());
        let lingers = self.successor.is_some() || (outcome.is_ok() && lingers);
        sound.stop(|| self.displays.release(lingers));
        self.slot.dismiss_predecessor(HandOverResult::at_the_end(lingers));
        shared.trace.record(Event::Released);
        // To a client, a display that is about to be a successor's is not free.
        if self.successor.is_none() {
            self.protocols.report(Stage::Released);
        }
        outcome
    }

    /// Waits if a client has said so, or if the player has ended by itself while someone types a
    /// passphrase. Returns whether it is to play again.
    fn stand_by(&mut self, sequencer: &mut Sequencer<'_>, has_played_well: bool) -> bool {
        let is_deactivated = has_played_well && self.exit.is_requested();
        loop {
            let orders = self.protocols.orders();
            self.exit.obey(orders.leave);
            self.exit.end_outro();
            if self.exit.is_final() || !(is_deactivated || orders.prompt.is_some()) {
                return false;
            }
            if is_deactivated && self.protocols.take_reactivation() {
                return true;
            }
            sequencer.stop();
            // A prompt is on the console now, which our last picture must not hide.
            if orders.prompt.is_some() || orders.is_hidden || !self.displays.is_lingering() {
                self.displays.hide();
            }
            let looks_at = (!self.displays.is_hidden()).then(|| Instant::now() + LINGER_POLL);
            let fds = Vec::from_iter(self.exit.fds().chain(self.protocols.fd()));
            sync::sleep(&fds, sync::earliest([looks_at, self.exit.deadline()]));
            self.exit.update();
        }
    }

    fn leave(mut self, sequencer: Sequencer<'_>, has_played_well: bool) {
        let lingers = has_played_well && self.may_linger();
        if !lingers {
            self.displays.hide();
        }
        let orders = self.protocols.orders();
        self.protocols.close(|| {
            match self.shared.early_poster {
                Some(_) if !self.slot.offer.as_ref().is_some_and(Offer::is_giving_way) => {
                    pass_on(self.shared, &self.exit, orders.leave)
                }
                _ => self.exit.lower_flag(),
            }
            self.ui.clear_message();
            drop(self.slot);
        });
        // Freeing the pictures and stopping the decoders has waited until the boot has its display.
        drop(sequencer);
        if lingers {
            self.displays.linger(self.shared.config.linger, |time| self.exit.sleep_until(time));
        }
    }

    /// The exit flag, the message and the bar stay as they are, for the successor to find.
    fn make_way(mut self, successor: &Successor) {
        pass_on(self.shared, &self.exit, self.protocols.hand_over(successor).leave);
        drop(self.slot);
        successor.let_start();
        self.displays.linger(takeover::PATIENCE, |time| {
            successor.result().is_none() && self.exit.sleep_until(time)
        });
        match successor.result() {
            Some(HandOverResult::Replaced) => self.displays.hand_over(),
            Some(HandOverResult::Linger) => {
                self.displays.linger(self.shared.config.linger, |time| self.exit.sleep_until(time))
            }
            Some(HandOverResult::Go) | None => {}
        }
    }

    fn may_linger(&self) -> bool {
        let orders = self.protocols.orders();
        self.exit.request() != ExitRequest::Now
            && orders.leave != Some(Leave::ToConsole)
            && orders.prompt.is_none()
    }
}

/// Who ends the poster's player means the real root's too, which leaves when it finds the flag up.
fn pass_on(shared: &Shared<'_>, watcher: &ExitWatcher, leave: Option<Leave>) {
    if leave > Some(Leave::StandBy) || watcher.has_timed_out() {
        exit::raise(&shared.properties, false).unwrap_or_else(|error| warn!("{error}"));
    }
}
