//! A boot media player for Linux devices.
//!
//! The product is the `bootplay` command. This library is its inside, and offers only [`run`].
//! `docs/architecture.md` is the map.

#![allow(dead_code)]

mod animation;
mod error;
mod file;
mod geometry;
mod image;
mod locate;
mod logging;
mod text;

/// Runs the command line of this process and returns its exit status.
pub fn run() -> std::process::ExitCode {
    logging::init();
    std::process::ExitCode::FAILURE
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
