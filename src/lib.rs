//! A boot media player for Linux devices.
//!
//! The product is the `bootplay` command. This library is its inside, and offers only [`run`].
//! `docs/architecture.md` is the map.

// A smaller build leaves out the callers of some shared code. The full build finds what is dead.
#![cfg_attr(not(feature = "default"), allow(dead_code, unused_imports))]

mod audio;
mod base;
mod cli;
mod config;
mod control;
mod display;
mod formats;
mod player;
mod properties;
mod render;
mod tools;
mod video;

#[cfg(all(fuzzing, feature = "protocols"))]
pub use control::fuzzing as protocol_fuzzing;
#[cfg(fuzzing)]
pub use formats::animation::fuzzing;
use std::process::ExitCode;

/// Runs the command line of this process and returns its exit status.
pub fn run() -> ExitCode {
    base::startup::read_ahead::code_of_first_picture();
    base::logging::init();
    base::os::signals::survive_file_size_limit();
    let status = cli::run(std::env::args_os().collect()).unwrap_or_else(|error| {
        log::error!("{error}");
        ExitCode::FAILURE
    });
    base::outbox::flush_all();
    status
}

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(0xb007),
        failure_persistence: None,
        ..Default::default()
    }
}
