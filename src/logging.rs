//! Messages on standard error. `error!` ends a command; `warn!` is trouble that it went on from.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::error::Printable;

struct Stderr;

/// `BOOTPLAY_LOG=debug` adds what was chosen and why; `warn`, `error` and `off` say less.
pub fn init() {
    let level = std::env::var("BOOTPLAY_LOG").ok().and_then(|level| level.parse().ok());
    if log::set_logger(&Stderr).is_ok() {
        log::set_max_level(level.unwrap_or(LevelFilter::Info));
    }
}

impl Log for Stderr {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // What libraries log about a bad file reaches the user through our own errors.
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            Level::Info => "",
            Level::Debug | Level::Trace => "debug: ",
        };
        let line = format!("bootplay: {label}{}\n", Printable(&record.args().to_string()));
        // A console that has been hung up is no reason to stop.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }

    fn flush(&self) {}
}
