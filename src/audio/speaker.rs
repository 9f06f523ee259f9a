//! The thread that owns the sound card. The picture never waits for it.

use std::collections::BTreeSet;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use log::{debug, info, warn};

use super::alsa::choice::Address;
use super::alsa::output::{Attempt, Change, Output, Reason};
use super::alsa::stream::Stream;
use super::alsa::{controls, load_alsa};
use super::inbox::Inbox;
use super::{Cue, Mix, RATE, SpeakerOptions, samples_in};
use crate::base::crash::{self, Work};
use crate::base::trace::Event;
use crate::base::{Clock, Result, Trace, Watched, stall, sync};

/// Only opening a device proves that it exists, so a missing one is tried again this often.
/// The screens are looked at as often, since hdmi-codec sends no event when an ELD changes.
const RETRY: Duration = Duration::from_millis(250);
/// What Android gives its audio threads.
const AUDIO_PRIORITY: i32 = -16;

pub struct Speaker {
    /// The thread owns it, so that waiting sounds are freed if the thread gives up.
    inbox: Weak<Watched<Inbox>>,
    /// Disconnects once the card is closed.
    closed: Receiver<()>,
}

struct Worker {
    options: SpeakerOptions,
    clock: Clock,
    trace: Trace,
    mix: Mix,
    output: Output,
    open: Option<Open>,
    next_attempt: Instant,
    next_look: Instant,
    reported: BTreeSet<Trouble>,
    is_audible: bool,
}

/// The PCM that is played on.
struct Open {
    name: String,
    reason: Reason,
    stream: Stream,
}

/// What is said only once, however often it recurs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Trouble {
    Detour,
    Absence,
    Refusal(Address),
}

impl Speaker {
    /// Starts to open the card.
    pub fn start(options: SpeakerOptions, clock: Clock, trace: Trace) -> Result<Self> {
        let (inbox, (open, closed)) = (Arc::default(), mpsc::channel());
        let speaker = Self { inbox: Arc::downgrade(&inbox), closed };
        stall::spawn_unwatched("sound", move || {
            sync::ask_for_priority(AUDIO_PRIORITY);
            match load_alsa() {
                Ok(()) => {
                    crash::during(Work::Sound, || Worker::new(options, clock, trace).run(&inbox))
                }
                Err(error) => warn!("no sound: {}", error.remedy("install libasound2")),
            }
            drop(open);
        })?;
        Ok(speaker)
    }

    pub fn cue(&self, cue: Cue) {
        self.send(|inbox| inbox.add(cue));
    }

    pub fn clock_changed(&self) {
        self.send(|inbox| inbox.clock_changed = true);
    }

    /// Starts to fade out and close the card.
    pub fn stop(&self) {
        self.send(|inbox| inbox.must_stop = true);
    }

    pub fn wait_until_closed(&self, patience: Duration) {
        let _ = self.closed.recv_timeout(patience);
    }

    /// The thread never calls ALSA while it holds the inbox, so this does not wait for the card.
    fn send(&self, request: impl FnOnce(&mut Inbox)) {
        // A thread that has given up has said why.
        if let Some(inbox) = self.inbox.upgrade() {
            inbox.update(request);
        }
    }
}

impl Drop for Speaker {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Worker {
    fn new(options: SpeakerOptions, clock: Clock, trace: Trace) -> Self {
        Self {
            output: Output::new(&options.device),
            mix: Mix::new(options.volume),
            options,
            clock,
            trace,
            open: None,
            next_attempt: Instant::now(),
            next_look: Instant::now(),
            reported: BTreeSet::new(),
            is_audible: false,
        }
    }

    fn run(mut self, inbox: &Watched<Inbox>) {
        self.open();
        let mut pause = Duration::ZERO;
        loop {
            let news = std::mem::take(&mut *inbox.wait_at_most(pause, Inbox::has_news));
            let must_stop = news.must_stop;
            for cue in news.into_cues() {
                let changed_from = self.mix.apply(cue);
                if let Some(open) = &mut self.open {
                    open.stream.revise_from(changed_from);
                }
            }
            if must_stop {
                break;
            }
            pause = self.play().unwrap_or(Duration::MAX);
        }
        self.close();
        self.set_audible(false);
    }

    /// Returns how soon it is to be called again, if no request comes first.
    fn play(&mut self) -> Option<Duration> {
        let now = samples_in(self.clock.now());
        self.mix.forget_before(now - i64::from(RATE) / 4);
        if !self.clock.is_running() || self.mix.end() <= now {
            if let Some(Open { stream, .. }) = &mut self.open
                && stream.is_playing()
            {
                stream.fade_out(&mut self.mix);
                // A device that is gone is noticed when there is next something to play.
                let _ = stream.halt();
            }
            self.set_audible(false);
            // A sound starts in the right place even if a mode set has only just lit the screen.
            self.next_look = Instant::now();
            return None;
        }
        if self.open.is_some() && Instant::now() >= self.next_look {
            self.follow_screens();
            self.next_look = Instant::now() + RETRY;
            // That may have taken a while, so the clock is read again.
            return Some(Duration::ZERO);
        }
        let Some(Open { name, stream, .. }) = &mut self.open else {
            self.open();
            return Some(if self.open.is_some() { Duration::ZERO } else { RETRY });
        };
        match stream.feed(&mut self.mix, now) {
            Ok(pause) => {
                let is_audible = self.is_audible || stream.is_playing();
                self.set_audible(is_audible);
                Some(pause)
            }
            Err(error) => {
                warn!("sound device {name} is gone: {error}");
                self.open = None;
                self.reported.insert(Trouble::Absence);
                self.set_audible(false);
                Some(RETRY)
            }
        }
    }

    fn open(&mut self) {
        if Instant::now() < self.next_attempt {
            return;
        }
        let attempt = self.output.open();
        self.report_refusals();
        self.adopt(attempt);
        self.next_attempt = Instant::now() + RETRY;
    }

    fn follow_screens(&mut self) {
        let Some(open) = &self.open else { return };
        let change = self.output.reconsider(&open.stream, &open.reason);
        self.report_refusals();
        match change {
            Some(Change::MoveTo(attempt)) => {
                info!("sound moves to {}, because {}", attempt.name, attempt.reason);
                self.close();
                self.adopt(*attempt);
            }
            Some(Change::Leave(port)) => {
                warn!("{port} no longer has a screen with speakers, so the sound leaves it");
                self.close();
                self.set_audible(false);
            }
            None => {}
        }
    }

    fn adopt(&mut self, Attempt { name, reason, outcome, detour }: Attempt) {
        if let Some(detour) = detour
            && self.reported.insert(Trouble::Detour)
        {
            warn!("{detour}");
        }
        match outcome {
            Ok(stream) => {
                debug!("the sound device is {name}, because {reason}");
                if let Some(address) = stream.address() {
                    check_mixer(address.card, &reason, self.options.unmute.as_deref());
                }
                self.open = Some(Open { name, reason, stream });
            }
            Err(error) => {
                if self.reported.insert(Trouble::Absence) {
                    info!("no sound until the device {name} can be opened: {error}");
                }
            }
        }
    }

    fn close(&mut self) {
        if let Some(mut open) = self.open.take() {
            open.stream.fade_out(&mut self.mix);
        }
    }

    fn report_refusals(&mut self) {
        for refusal in std::mem::take(&mut self.output.refusals) {
            if self.reported.insert(Trouble::Refusal(refusal.address)) {
                warn!("{}", refusal.warning());
            }
        }
    }

    fn set_audible(&mut self, is_audible: bool) {
        if std::mem::replace(&mut self.is_audible, is_audible) != is_audible {
            self.trace.record(if is_audible { Event::AudioStart } else { Event::AudioStop });
        }
    }
}

fn check_mixer(card: i32, reason: &Reason, unmute: Option<&str>) {
    let failure = unmute.and_then(|control| controls::unmute(card, control).err());
    let muting = || if reason.is_behind_mixer() { controls::muting(card) } else { None };
    if let Some(problem) = failure.or_else(muting) {
        warn!("{problem}");
    }
}
