//! Messages on standard error. `error!` ends a command; `warn!` is trouble that it went on from.

use std::io::Write;
use std::sync::OnceLock;

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::error::Printable;

struct Stderr;

type Listener = Box<dyn Fn(&Record<'_>) + Send + Sync>;

static LISTENER: OnceLock<Listener> = OnceLock::new();

/// `BOOTPLAY_LOG=debug` adds what was chosen and why; `warn`, `error` and `off` say less.
pub fn init() {
    let level = std::env::var("BOOTPLAY_LOG").ok().and_then(|level| level.parse().ok());
    if log::set_logger(&Stderr).is_ok() {
        log::set_max_level(level.unwrap_or(LevelFilter::Info));
    }
}

/// From now on `listener` gets all but the debug messages, whatever `BOOTPLAY_LOG` says.
pub fn divert(listener: impl Fn(&Record<'_>) + Send + Sync + 'static) {
    LISTENER.get_or_init(|| Box::new(listener));
    log::set_max_level(log::max_level().max(LevelFilter::Info));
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
        if let Some(listener) = LISTENER.get().filter(|_| record.level() <= Level::Info) {
            return listener(record);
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
