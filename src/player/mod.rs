//! The player, from the checks before it starts to the hand-over. It alone knows all other modules.

mod edits;
mod event_loop;
mod exit_watcher;
pub mod playlist;
mod sequencer;
mod soundtrack;
pub mod trial;

use std::sync::Arc;

use log::{info, warn};

use self::event_loop::EventLoop;
use self::exit_watcher::ExitWatcher;
use self::sequencer::Sequencer;
use self::soundtrack::Soundtrack;
use crate::clock::Clock;
use crate::config::Config;
use crate::display::Displays;
use crate::error::{Error, Result};
use crate::properties::Properties;
use crate::properties::exit::{self, ExitRequest};
use crate::runtime::{OpenError, PlayerLock, Runtime};
use crate::sync::{self, Waker};
use crate::trace::{Event, Trace};
use crate::ui::Ui;
use crate::{locate, notify};

/// What Android gives its boot animation.
const DISPLAY_PRIORITY: i32 = -4;

/// What every piece of the player may use.
struct Shared<'a> {
    config: &'a Config,
    properties: Properties,
    clock: Clock,
    /// Side threads wake the event loop with it.
    waker: Waker,
    trace: Trace,
}

pub fn play(config: Config) -> Result<()> {
    if trial::is_asked_for() {
        return trial::play(config);
    }
    start(config, None)?;
    // To systemd, a service that ends without having been ready has failed.
    notify::ready();
    Ok(())
}

pub fn why_disabled(config: &Config, properties: &Properties) -> Option<String> {
    let by_option = (!config.enable).then(|| "the option enable is false".to_owned());
    by_option.or_else(|| locate::animation_disabled(&|name| properties.get(name)))
}

/// `doctor` is the way to `doctor --try`, if that has started this player.
fn start(mut config: Config, doctor: Option<&Trace>) -> Result<()> {
    let runtime = open_runtime(&config)?;
    let properties = Properties::new(&config.root, runtime.as_ref());
    let property = |name: &str| properties.get(name);
    if locate::is_shutdown(&property) {
        config.turn_to_shutdown();
    }
    let config = &config;
    if let Some(reason) = why_disabled(config, &properties) {
        return play_nothing(config.no_fallback || doctor.is_some(), &reason);
    }
    if let Some(doctor) = doctor {
        // With the lock it would keep a real player out, and propd would take it for one.
        runtime.iter().try_for_each(Runtime::require_no_player)?;
        let trace = open_trace(config)?.and(doctor);
        let exit = ExitWatcher::new(config, None, &trace)?;
        return run(config, properties, trace, exit, None, None);
    }

    // The lock and the watch come before the look at the flag, so that no `quit` slips between.
    let lock =
        runtime.clone().map(|runtime| runtime.lock_player(config.exit_deadline)).transpose()?;
    let trace = open_trace(config)?;
    let exit = ExitWatcher::new(config, Some(&properties), &trace)?;
    if config.shutdown {
        exit::clear(&properties);
    } else if exit::request(&properties) != ExitRequest::None {
        exit::clear(&properties);
        return play_nothing(
            config.no_fallback,
            &format!("{} is already set; it is put back to 0", exit::FLAG),
        );
    }
    run(config, properties, trace, exit, lock, runtime)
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

fn run(
    config: &Config,
    properties: Properties,
    trace: Trace,
    mut exit: ExitWatcher,
    lock: Option<PlayerLock>,
    runtime: Option<Runtime>,
) -> Result<()> {
    sync::ask_for_priority(DISPLAY_PRIORITY);
    let found = locate::search(&config.root, config.shutdown, &|name| properties.get(name));
    found.oversights(config).iter().for_each(|oversight| warn!("{oversight}"));
    let shared =
        &Shared { config, properties, clock: Clock::default(), waker: Waker::new()?, trace };
    let music = found.music.as_deref().map(|path| found.follow(path));
    // The media loads on its own thread while the display is opened.
    let sequencer = Sequencer::start(shared, Arc::new(found))?;
    let mut displays = Displays::open(shared.config)?;
    let mut sound = Soundtrack::new(shared, music);
    let mut ui =
        Ui::new(config, &shared.properties, runtime.as_ref(), &shared.waker, &shared.trace);
    let mut event_loop =
        EventLoop::new(shared, sequencer, &mut displays, &mut sound, &mut exit, &mut ui);
    let mut outcome = event_loop.run();
    if shared.config.no_fallback && !event_loop.has_begun() {
        let error = Error::new("the run was ended before it had shown a picture");
        outcome =
            outcome.and(Err(error.remedy("give it longer, or try it with `bootplay doctor`")));
    }
    // Freeing the pictures and stopping the decoders can wait until the boot has its display.
    let sequencer = event_loop.into_sequencer();
    trial::tell_of_end(shared, &sequencer);

    let lingers = outcome.is_ok() && exit.request() != ExitRequest::Now;
    sound.stop(|| displays.release(lingers && !shared.config.linger.is_zero()));
    shared.trace.record(Event::Released);
    exit.lower_flag();
    ui.clear_message();
    drop(lock);
    drop(sequencer);

    if lingers {
        displays.linger(shared.config.linger, |time| exit.sleep_until(time));
    }
    outcome
}

/// A player can do without the folder: signals and `--timeout` still end it.
fn open_runtime(config: &Config) -> Result<Option<Runtime>> {
    match Runtime::open(config.runtime_dir.as_deref()) {
        Ok(runtime) => Ok(Some(runtime)),
        Err(OpenError::Unsafe(error)) => Err(error),
        Err(OpenError::Unavailable(error)) => {
            warn!("{error}, or else only a signal or --timeout can stop the player");
            Ok(None)
        }
    }
}

/// A trace that cannot be written is no reason for a dark screen, except in a trial.
fn open_trace(config: &Config) -> Result<Trace> {
    match config.trace.as_deref().map(Trace::create).transpose() {
        Err(error) if !config.no_fallback => {
            warn!("{error}");
            Ok(Trace::default())
        }
        trace => trace.map(Option::unwrap_or_default),
    }
}
