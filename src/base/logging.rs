//! Messages on standard error. `error!` ends a command; `warn!` is trouble that it went on from.
//!
//! A boot's console may be stopped or slow, so by default no message waits for it.

use std::io::{IsTerminal, Write, stderr};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use log::{Level, LevelFilter, Log, Metadata, Record};
use rustix::fs::{FileType, Mode, OFlags};

use super::error::{Printable, counted};
use super::outbox::{Outbox, Trouble};

struct Stderr;

type Listener = Box<dyn Fn(&Record<'_>) + Send + Sync>;

static LISTENER: OnceLock<Listener> = OnceLock::new();
static WAITS_FOR_READER: AtomicBool = AtomicBool::new(false);
static OUTBOX: LazyLock<Arc<Outbox>> = LazyLock::new(|| Outbox::new(stderr(), report));

/// `BOOTPLAY_LOG=debug` adds what was chosen and why; `warn`, `error` and `off` say less.
pub fn init() {
    let level = std::env::var("BOOTPLAY_LOG").ok().and_then(|level| level.parse().ok());
    if log::set_logger(&Stderr).is_ok() {
        log::set_max_level(level.unwrap_or(LevelFilter::Info));
    }
    std::panic::set_hook(Box::new(|panic| write(&format!("bootplay: {panic}\n"))));
}

/// For a command that no boot waits for, whose messages may go to a pager.
pub fn wait_for_reader() {
    WAITS_FOR_READER.store(true, Ordering::Relaxed);
}

/// For the player, before it loads a library. This starts a thread.
pub fn never_wait() {
    OUTBOX.start();
    unblock_libraries();
}

/// Makes the writes of GStreamer, Mesa and ALSA fail where they would block. Programs that we start
/// inherit that. Someone who has asked for GStreamer's log gets all of it.
fn unblock_libraries() {
    let Ok(status) = rustix::fs::fstat(stderr()) else { return };
    if std::env::var_os("GST_DEBUG").is_some() {
        return;
    }
    let identity = || format!("{}:{}", status.st_dev, status.st_ino);
    if FileType::from_raw_mode(status.st_mode) == FileType::Fifo || stderr().is_terminal() {
        // It is opened anew, because the mode would also change for the shell that shares it.
        let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let own = rustix::fs::open(c"/proc/self/fd/2", flags, Mode::empty());
        let _ = own.and_then(rustix::stdio::dup2_stderr);
    } else if std::env::var("JOURNAL_STREAM").is_ok_and(|journal| journal == identity()) {
        let _ = rustix::io::ioctl_fionbio(stderr(), true);
    }
}

/// From now on `listener` gets all but the debug messages, whatever `BOOTPLAY_LOG` says.
pub fn divert(listener: impl Fn(&Record<'_>) + Send + Sync + 'static) {
    LISTENER.get_or_init(|| Box::new(listener));
    log::set_max_level(log::max_level().max(LevelFilter::Info));
}

/// Prints help or a mistake as clap would, which would wait for a console that is stopped.
pub fn explain_usage(usage: &clap::Error) -> ExitCode {
    if usage.use_stderr() {
        write(&usage.render().to_string());
    } else {
        let _ = usage.print();
    }
    ExitCode::from(usage.exit_code() as u8)
}

fn write(text: &str) {
    if WAITS_FOR_READER.load(Ordering::Relaxed) {
        let _ = stderr().write_all(text.as_bytes());
    } else {
        OUTBOX.deliver(text);
    }
}

fn report(trouble: Trouble) {
    match trouble {
        Trouble::Lost(count) => OUTBOX.send(&format!(
            "bootplay: warning: {} lost here, as standard error took none for a while\n",
            counted(count, "message")
        )),
        // A console that has been hung up is no reason to stop.
        Trouble::Failed(_) => {}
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
        if let Some(listener) = LISTENER.get().filter(|_| record.level() <= Level::Info) {
            return listener(record);
        }
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            Level::Info => "",
            Level::Debug | Level::Trace => "debug: ",
        };
        write(&format!("bootplay: {label}{}\n", Printable(&record.args().to_string())));
    }

    fn flush(&self) {}
}
