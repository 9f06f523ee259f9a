//! A boot media player for Linux devices.
//!
//! The product is the `bootplay` command. This library is its inside, and offers only [`run`].
//! `docs/architecture.md` is the map.

// A smaller build leaves out the callers of some shared code. The full build finds what is dead.
#![cfg_attr(not(feature = "default"), allow(dead_code, unused_imports))]

mod animation;
mod audio;
mod blob;
mod check;
mod cli;
mod clock;
mod commands;
mod config;
mod control;
mod devices;
mod display;
#[cfg(feature = "tools")]
mod doctor;
mod dylib;
mod error;
mod file;
mod frame;
mod geometry;
mod held_folder;
mod image;
mod kind;
mod locate;
mod logging;
mod logo;
#[cfg(all(target_env = "gnu", not(target_feature = "crt-static"), not(feature = "plain-loader")))]
mod math;
mod memory;
mod notify;
mod peer;
mod picture;
mod playback;
mod player;
mod poster;
mod propd;
mod properties;
mod read_ahead;
mod render;
mod root;
mod runtime;
mod scene;
mod stall;
mod sync;
mod text_file;
mod timeline;
mod tools;
mod trace;
// The one switch for the `ui` feature.
mod gpu;
#[cfg_attr(not(feature = "ui"), path = "ui/no_ui.rs")]
mod ui;
mod video;
mod vt;

#[cfg(fuzzing)]
pub use animation::fuzzing;
#[cfg(all(fuzzing, feature = "protocols"))]
pub use control::fuzzing as protocol_fuzzing;
use std::process::ExitCode;

/// Runs the command line of this process and returns its exit status.
pub fn run() -> ExitCode {
    read_ahead::code_of_first_picture();
    logging::init();
    cli::run(std::env::args_os().collect()).unwrap_or_else(|error| {
        log::error!("{error}");
        ExitCode::FAILURE
    })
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
