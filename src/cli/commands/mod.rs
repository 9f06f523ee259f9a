//! One module for each command.

pub mod check;
#[cfg(feature = "tools")]
pub mod doctor;
#[cfg(feature = "tools")]
pub mod manual;
pub mod message;
#[cfg(feature = "tools")]
pub mod pack;
pub mod play;
pub mod prepare;
pub mod propd;
pub mod props;
pub mod quit;
pub mod render;

use std::io::{ErrorKind, Write};

use serde_json::Value;

use crate::base::{Context, Printable, Result, crash, logging, outbox};

/// Writes to standard output. A reader that has left, as `head` does, is not an error.
pub fn print(text: &str) -> Result<()> {
    let mut output = std::io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Ends the process without running the libraries' exit handlers, which can hang or crash while
/// threads of theirs are still at work.
fn exit_at_once(outcome: Result<()>) -> ! {
    exit_with(outcome.map_err(|error| log::error!("{error}")).map_or(1, |()| 0))
}

/// For a command that decodes. A crash then ends it with an error that names the culprit.
///
/// # Safety
///
/// As for [`crash::survive`].
pub unsafe fn prepare_tool() -> Result<()> {
    logging::wait_for_reader();
    // SAFETY: the caller has promised the same.
    let crash = unsafe { crash::survive() };
    crash::accept_signals();
    crash.map_or(Ok(()), |crash| Err(crash.report("")))
}

fn exit_with(status: i32) -> ! {
    outbox::flush_all();
    // SAFETY: it takes no pointers, and nothing of ours is buffered.
    unsafe { libc::_exit(status) }
}

fn json_text(value: Value) -> String {
    format!("{:#}\n", printable(value))
}

/// JSON would let some control characters through to the terminal.
fn printable(value: Value) -> Value {
    match value {
        Value::String(text) => Printable(&text).to_string().into(),
        Value::Array(items) => items.into_iter().map(printable).collect(),
        Value::Object(fields) => fields.into_iter().map(|(key, it)| (key, printable(it))).collect(),
        other => other,
    }
}
