//! The player's side of `doctor --try`: it plays as at boot, and tells the doctor how that goes.

use std::io::stdout;
use std::os::fd::AsFd;
use std::time::Duration;

use log::{Level, Record};
use rustix::time::ClockId;
use serde_json::{Value, json};

use super::Shared;
use super::playback::Live;
use super::sequencer::Sequencer;
use super::verdict::Played;
use crate::base::crash::Crash;
use crate::base::{Context, Error, Picture, Result, Trace, fallback, logging, read_clock};
use crate::config::Config;
use crate::display::Displays;
use crate::render::Renderer;

/// Set for a player whose standard output the doctor reads. It is no option, so that neither a
/// configuration file nor the kernel's arguments can make a boot deaf to the exit flag.
pub const VARIABLE: &str = "BOOTPLAY_TRIAL";

pub(super) fn is_asked_for() -> bool {
    std::env::var_os(VARIABLE).is_some()
}

pub(super) fn play(mut config: Config, crash: Option<Crash>) -> Result<()> {
    let pipe = stdout().as_fd().try_clone_to_owned().context("cannot reach the doctor")?;
    let doctor = Trace::to_doctor(pipe.into());
    let listener = doctor.clone();
    logging::divert(move |record| listener.tell_doctor("message", || describe_message(record)));
    let listener = doctor.clone();
    fallback::listen(move |fallback| {
        let details = || json!({"of": fallback.of.name(), "reason": fallback.reason.to_json()});
        listener.tell_doctor("given-up", details);
    });
    // The doctor gives the verdict.
    config.strict = false;

    // The doctor ends the trial, and no other program is waiting to take the screen.
    (config.timeout, config.exit_deadline, config.linger) = (None, Duration::ZERO, Duration::ZERO);
    // A trace that the device's configuration names records its boot, and must not be overwritten.
    if !config.is_flag("trace") {
        config.trace = None;
    }
    let outcome = super::start(config, Some(&doctor), crash);
    if let Err(error) = &outcome {
        doctor.tell_doctor("failed", || error.to_json());
    }
    outcome
}

fn describe_message(record: &Record<'_>) -> Value {
    json!({
        "text": record.args().to_string(),
        "is_error": record.level() == Level::Error,
    })
}

/// Reports a picture that has just reached the screen.
pub(super) fn tell_of_picture(
    shared: &Shared<'_>,
    sequencer: &Sequencer<'_>,
    displays: &Displays<'_>,
    renderer: Renderer,
) {
    let Some(shot) = sequencer.view().map(|view| view.shot) else { return };
    shared.trace.tell_doctor("picture", || {
        let live = sequencer.live();
        let is_video = matches!(shot.picture, Picture::Video(_));
        json!({
            "source": shot.origin.source.name(),
            "media": live.map(|live| &live.animation().name),
            "video": live.filter(|_| is_video).and_then(describe_video),
            "size": shot.framing.canvas().to_string(),
            "display": displays.kind().name(),
            "devices": Value::from_iter(displays.nodes().map(|node| node.to_string_lossy())),
            "renderer": renderer.name(),
            "uncopied": matches!(&shot.picture, Picture::Video(frame) if frame.is_uncopied()),
            "late_ns": lateness(shared, sequencer),
            "cpu_ns": read_clock(ClockId::ProcessCPUTime).as_nanos() as u64,
        })
    });
}

/// A picture that is still awaited would otherwise count as neither late nor dropped.
pub(super) fn tell_of_end(shared: &Shared<'_>, sequencer: &Sequencer<'_>, played: &Played) {
    shared.trace.tell_doctor("end", || {
        let pace_faults = Value::from_iter(played.pace_faults.iter().map(Error::to_json));
        json!({"late_ns": lateness(shared, sequencer), "pace_faults": pace_faults})
    });
}

fn lateness(shared: &Shared<'_>, sequencer: &Sequencer<'_>) -> u64 {
    sequencer.live().map_or(0, |live| live.lateness(shared.clock.now()).as_nanos() as u64)
}

fn describe_video(live: &Live) -> Option<Value> {
    let stream = live.decoder()?.stream_info();
    Some(json!({
        "codec": stream.codec,
        "decoder": stream.decoder,
        "hardware": stream.decoder_is_hardware,
    }))
}
