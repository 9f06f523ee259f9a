//! `bootplay play`.

use std::process::ExitCode;

use crate::config::Config;
use crate::error::{Error, Result};

pub fn run(_config: Config) -> Result<ExitCode> {
    Err(Error::new("this build has no player"))
}
