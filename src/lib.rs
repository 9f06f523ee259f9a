//! A boot media player for Linux devices.
//!
//! The product is the `bootplay` command. This library is its inside, and offers only [`run`].
//! `docs/architecture.md` is the map.

#![allow(dead_code)]

mod animation;
mod error;
mod geometry;
mod image;
mod logging;

/// Runs the command line of this process and returns its exit status.
pub fn run() -> std::process::ExitCode {
    logging::init();
    std::process::ExitCode::FAILURE
}
