//! The thread that owns the sound card. The picture never waits for it.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use log::{info, warn};

use super::stream::Stream;
use super::{Cue, Mix, RATE, SpeakerOptions, controls, output, pcm, samples_in};
use crate::clock::Clock;
use crate::error::Result;
use crate::sync;
use crate::trace::{Event, Trace};

/// Only opening a device proves that it exists, so a missing one is tried again this often.
const RETRY: Duration = Duration::from_millis(250);
/// What Android gives its audio threads.
const AUDIO_PRIORITY: i32 = -16;

pub struct Speaker {
    requests: Sender<Request>,
    /// Disconnects once the card is closed.
    closed: Receiver<()>,
}

enum Request {
    Cue(Cue),
    ClockChanged,
    Stop,
}

struct Worker {
    options: SpeakerOptions,
    clock: Clock,
    trace: Trace,
    mix: Mix,
    stream: Option<Stream>,
    /// The PCM that was opened last.
    device: String,
    next_attempt: Instant,
    has_reported_detour: bool,
    has_reported_absence: bool,
    is_audible: bool,
}

impl Speaker {
    /// Starts to open the card.
    pub fn start(options: SpeakerOptions, clock: Clock, trace: Trace) -> Result<Self> {
        let ((requests, inbox), (open, closed)) = (mpsc::channel(), mpsc::channel());
        sync::spawn("sound", move || {
            sync::ask_for_priority(AUDIO_PRIORITY);
            match pcm::load_alsa() {
                Ok(()) => Worker::new(options, clock, trace).run(&inbox),
                Err(error) => warn!("no sound: {}", error.remedy("install libasound2")),
            }
            drop(open);
        })?;
        Ok(Self { requests, closed })
    }

    pub fn cue(&self, cue: Cue) {
        self.send(Request::Cue(cue));
    }

    pub fn clock_changed(&self) {
        self.send(Request::ClockChanged);
    }

    /// Starts to fade out and close the card.
    pub fn stop(&self) {
        self.send(Request::Stop);
    }

    pub fn wait_until_closed(&self, patience: Duration) {
        let _ = self.closed.recv_timeout(patience);
    }

    fn send(&self, request: Request) {
        // A thread that has given up has said why.
        let _ = self.requests.send(request);
    }
}

impl Worker {
    fn new(options: SpeakerOptions, clock: Clock, trace: Trace) -> Self {
        Self {
            device: options.device.clone(),
            options,
            clock,
            trace,
            mix: Mix::default(),
            stream: None,
            next_attempt: Instant::now(),
            has_reported_detour: false,
            has_reported_absence: false,
            is_audible: false,
        }
    }

    fn run(mut self, inbox: &Receiver<Request>) {
        self.open();
        loop {
            let request = match inbox.try_recv() {
                Ok(request) => Ok(request),
                Err(_) => inbox.recv_timeout(self.play().unwrap_or(Duration::MAX)),
            };
            match request {
                Ok(Request::Cue(cue)) => {
                    let changed_from = self.mix.apply(cue);
                    self.stream.iter_mut().for_each(|stream| stream.revise_from(changed_from));
                }
                Ok(Request::ClockChanged) | Err(RecvTimeoutError::Timeout) => {}
                Ok(Request::Stop) | Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        if let Some(mut stream) = self.stream.take() {
            stream.fade_out(&mut self.mix);
        }
        self.set_audible(false);
    }

    /// Returns how soon it is to be called again, if no request comes first.
    fn play(&mut self) -> Option<Duration> {
        let now = samples_in(self.clock.now());
        self.mix.forget_before(now - i64::from(RATE) / 4);
        if !self.clock.is_running() || self.mix.end() <= now {
            if let Some(stream) = self.stream.as_mut().filter(|stream| stream.is_playing()) {
                stream.fade_out(&mut self.mix);
                // A device that is gone is noticed when there is next something to play.
                let _ = stream.halt();
            }
            self.set_audible(false);
            return None;
        }
        let Some(stream) = &mut self.stream else {
            self.open();
            return Some(if self.stream.is_some() { Duration::ZERO } else { RETRY });
        };
        match stream.feed(&mut self.mix, now) {
            Ok(pause) => {
                let is_audible = self.is_audible || stream.is_playing();
                self.set_audible(is_audible);
                Some(pause)
            }
            Err(error) => {
                warn!("sound device {} is gone: {error}", self.device);
                (self.stream, self.has_reported_absence) = (None, true);
                self.set_audible(false);
                Some(RETRY)
            }
        }
    }

    fn open(&mut self) {
        if Instant::now() < self.next_attempt {
            return;
        }
        let SpeakerOptions { device, volume, unmute } = &self.options;
        let output::Attempt { name, outcome, detour } = output::open(device, *volume);
        if let Some(detour) = detour.filter(|_| !self.has_reported_detour) {
            warn!("{detour}");
            self.has_reported_detour = true;
        }
        match outcome {
            Ok(stream) => {
                stream.card().into_iter().for_each(|card| check_mixer(card, unmute.as_deref()));
                (self.stream, self.device) = (Some(stream), name);
            }
            Err(error) if !self.has_reported_absence => {
                info!("no sound until the device {name} can be opened: {error}");
                self.has_reported_absence = true;
            }
            Err(_) => {}
        }
        self.next_attempt = Instant::now() + RETRY;
    }

    fn set_audible(&mut self, is_audible: bool) {
        if std::mem::replace(&mut self.is_audible, is_audible) != is_audible {
            self.trace.record(if is_audible { Event::AudioStart } else { Event::AudioStop });
        }
    }
}

fn check_mixer(card: i32, unmute: Option<&str>) {
    let failure = unmute.and_then(|control| controls::unmute(card, control).err());
    if let Some(problem) = failure.or_else(|| controls::muting(card)) {
        warn!("{problem}");
    }
}
