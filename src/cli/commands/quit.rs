//! `bootplay quit`.

use crate::base::Result;
use crate::base::os::Runtime;
use crate::config::Places;
use crate::properties::{Properties, exit};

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
    let runtime = Runtime::open(places.runtime_dir.as_deref())?;
    // We raise the flag and then look for the lock; a player takes the lock and then looks at the
    // flag. However the two interleave, at least one sees the other.
    exit::raise(&Properties::new(&places.root, Some(&runtime)), args.now)?;
    runtime.wait_for_player()
}
