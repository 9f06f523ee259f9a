//! One module for each command.

#[cfg(feature = "tools")]
pub mod manual;
pub mod play;
pub mod propd;
pub mod props;
pub mod quit;

use std::io::{ErrorKind, Write};

use crate::error::{Context, Result};

/// Writes to standard output. A reader that has left, as `head` does, is not an error.
pub fn print(text: &str) -> Result<()> {
    let mut output = std::io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}
