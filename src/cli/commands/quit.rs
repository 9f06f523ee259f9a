//! `bootplay quit`.

use crate::base::Result;
use crate::config::Places;
use crate::control;

#[derive(clap::Args)]
#[command(after_help = "\
If nothing plays, the flag stays up, so that a player that starts too late leaves at once.

Example:
  bootplay quit && exec weston")]
pub struct Args {
    /// Skip the outro, and do not leave the last picture up
    #[arg(long)]
    now: bool,
}

pub fn run(args: &Args, places: &Places) -> Result<()> {
    control::quit(places, args.now)
}
