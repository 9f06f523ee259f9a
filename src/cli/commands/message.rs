//! `bootplay message`.

use std::ffi::OsString;

use crate::base::Result;
use crate::base::os::Runtime;
use crate::config::Places;
use crate::render::ui;

#[derive(clap::Args)]
#[command(after_help = "\
If nothing plays yet, the message waits for the player. It is cleared when the player ends.

Examples:
  bootplay message \"Installing update 2 of 5\"
  bootplay message \"\"")]
pub struct Args {
    /// UTF-8, of which up to four lines are shown; empty to clear the message
    #[arg(allow_hyphen_values = true)]
    text: OsString,
}

pub fn run(args: &Args, places: &Places) -> Result<()> {
    let runtime = Runtime::open(places.runtime_dir.as_deref())?;
    ui::message::set(&runtime, &args.text.to_string_lossy())
}
