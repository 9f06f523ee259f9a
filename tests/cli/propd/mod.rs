//! `bootplay propd`.

mod area;
mod services;
mod socket;

use crate::support::*;

/// Starts the daemon and waits until it listens.
#[track_caller]
pub fn propd(s: &Sandbox, args: &[&str]) -> Process {
    let daemon = Process::spawn(s.command(&["propd"]).args(args));
    daemon.wait_for_stderr("listening on");
    daemon
}
