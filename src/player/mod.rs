//! The player, from the checks before it starts to the hand-over. [`lifecycle`] has its phases.

mod bookmark;
mod event_loop;
mod lifecycle;
pub mod playback;
pub mod playlist;
pub mod poster;
mod presenter;
mod preview;
mod recovery;
pub mod search;
mod sequencer;
mod slot;
mod soundtrack;
pub mod trial;
pub mod verdict;

use std::path::PathBuf;

use log::{debug, info, warn};

use self::event_loop::EventLoop;
use self::recovery::Beginning;
use self::slot::Slot;
use crate::base::crash::{self, Crash};
use crate::base::os::{OpenError, Runtime, notify};
use crate::base::{Clock, Error, ErrorKind, Result, Trace, Waker};
use crate::config::{Config, DisplayChoice, ProtocolChoice};
use crate::control::takeover::HandOverResult;
use crate::control::{ExitWatcher, Unwatched};
use crate::display;
use crate::properties::Properties;
use crate::properties::exit::{self, ExitRequest};

/// What every piece of the player may use.
struct Shared<'a> {
    config: &'a Config,
    properties: Properties,
    clock: Clock,
    /// Side threads wake the event loop with it.
    waker: Waker,
    trace: Trace,
    /// In an initramfs, what stands for the video until the real root's player takes over.
    early_poster: Option<PathBuf>,
}

impl<'a> Shared<'a> {
    fn new(config: &'a Config, properties: Properties, trace: Trace) -> Result<Self> {
        let (clock, waker) = (Clock::default(), Waker::new()?);
        Ok(Self { config, properties, clock, waker, trace, early_poster: None })
    }
}

/// With a `crash`, it goes on where that has stopped it.
pub fn play(config: Config, crash: Option<Crash>) -> Result<()> {
    if trial::is_asked_for() {
        return trial::play(config, crash);
    }
    start(config, None, crash)?;
    // To systemd, a service that ends without having been ready has failed.
    notify::ready();
    Ok(())
}

pub fn why_disabled(config: &Config, properties: &Properties) -> Option<String> {
    let by_option = (!config.enable).then(|| "the option enable is false".to_owned());
    by_option.or_else(|| search::animation_disabled(&|name| properties.get(name)))
}

/// `doctor` is the way to `doctor --try`, if that has started this player.
fn start(mut config: Config, doctor: Option<&Trace>, crash: Option<Crash>) -> Result<()> {
    let runtime = open_runtime(&config)?;
    let properties =
        Properties::new(&config.root, runtime.as_ref()).with_area(config.property_area.as_deref());
    let property = |name: &str| properties.get(name);
    if search::is_shutdown(&property) {
        config.turn_to_shutdown();
    }
    let is_no_boot = || doctor.is_some() || (is_preview(&config) && !config.is_flag("protocols"));
    if config.protocols.any() && is_no_boot() {
        debug!("no protocols, as this is a trial or a preview");
        config.protocols = ProtocolChoice::default();
    }
    let config = &config;
    let is_trial = config.no_fallback || config.strict || doctor.is_some();
    if let Some(reason) = why_disabled(config, &properties).filter(|_| crash.is_none()) {
        return play_nothing(is_trial, &reason);
    }
    let beginning = Beginning::recall(config);
    let begin = |trace: &Trace| {
        if let Some(crash) = &crash {
            recovery::announce(crash, trace);
        }
        if let Some(runtime) = runtime.as_ref().filter(|_| !is_trial) {
            crash::share_within_boot(runtime.path());
        }
    };
    // With the lock, a trial would keep a real player out, and propd would take it for one.
    if doctor.is_some() || beginning.is_closed() {
        if let Some(runtime) = runtime.as_ref().filter(|_| crash.is_none()) {
            runtime.require_no_player()?;
        }
        let trace = open_trace(config)?.and(doctor.unwrap_or(&Trace::default()));
        begin(&trace);
        let (exit, shared) =
            (ExitWatcher::new(config, None)?, Shared::new(config, properties, trace)?);
        return EventLoop::new(&shared, exit, None, Slot::default(), beginning)?.run();
    }

    let early_poster = poster::early::find(config);
    // Taking the slot may be a long wait.
    let unwatched = Unwatched::begin();
    // The lock and the watch come before the look at the flag, so that no `quit` slips between.
    let mut slot = Slot::take(config, runtime.as_ref(), early_poster.is_some())?;
    let trace = open_trace(config)?;
    let exit = ExitWatcher::new(config, Some(&properties))?;
    drop(unwatched);
    if crash.is_none()
        && let Some(reason) = settle_old_flag(config, &properties, &mut slot)
    {
        return play_nothing(is_trial, &reason);
    }
    begin(&trace);
    let shared = Shared { early_poster, ..Shared::new(config, properties, trace)? };
    EventLoop::new(&shared, exit, runtime.as_ref(), slot, beginning)?.run()
}

/// Lowers a flag that was raised before we started, and says so if that means that nothing plays.
fn settle_old_flag(config: &Config, properties: &Properties, slot: &mut Slot) -> Option<String> {
    if config.shutdown {
        exit::clear(properties);
        return None;
    }
    let request = Some(exit::request(properties)).filter(|it| *it != ExitRequest::None)?;
    slot.dismiss_predecessor(HandOverResult::at_the_end(request == ExitRequest::Graceful));
    exit::clear(properties);
    Some(format!("{} is already set; it is put back to 0", exit::FLAG))
}

/// The settings that it reads are a boot's, and it must not take a desktop's passphrases.
fn is_preview(config: &Config) -> bool {
    config.display == DisplayChoice::Window
        || (config.display == DisplayChoice::Auto && display::has_desktop())
}

/// In a trial that is a failure, or a pipeline that never ran would pass.
fn play_nothing(is_trial: bool, reason: &str) -> Result<()> {
    let error = Error::new(format_args!("nothing plays, because {reason}"));
    if is_trial {
        return Err(error);
    }
    info!("{error}");
    Ok(())
}

/// A player can do without the folder: `quit`, signals and `--timeout` still end it.
fn open_runtime(config: &Config) -> Result<Option<Runtime>> {
    match Runtime::open(config.runtime_dir.as_deref()) {
        Ok(runtime) => Ok(Some(runtime)),
        Err(OpenError::Unsafe(error)) => Err(error),
        Err(OpenError::Unavailable(error)) => {
            warn!("{error}, or else the player sees no properties and no messages");
            Ok(None)
        }
    }
}

/// A trace that cannot be written is no reason for a dark screen, except in a trial.
fn open_trace(config: &Config) -> Result<Trace> {
    // As in `bootplay --trace intro.mp4`, where the trace has been given the media's name.
    let is_slip = |error: &Error| {
        error.is(ErrorKind::NotOurs) && config.is_flag("trace") && !config.is_flag("media")
    };
    match config.trace.as_deref().map(Trace::create).transpose() {
        Err(error) if !config.no_fallback && !is_slip(&error) => {
            warn!("{error}");
            Ok(Trace::default())
        }
        trace => trace.map(Option::unwrap_or_default),
    }
}
