//! `bootplay check`.

use std::path::PathBuf;

use crate::base::Result;
use crate::config::Places;
use crate::formats::animation::{DEFAULT_FPS, LoadOptions};
use crate::tools::check;

#[derive(clap::Args)]
#[command(after_help = "\
The status is 0 if the media plays, and 1 if it does not.

Examples:
  bootplay check bootanimation.zip           List its parts and its problems
  bootplay check --strict bootanimation.zip  Also fail if stock Android would play it differently")]
pub struct Args {
    /// A zip, an unpacked animation, a folder of images, a video, an image or a sound
    media: PathBuf,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, places: &Places) -> Result<()> {
    // SAFETY: no thread has been started yet.
    unsafe { crate::video::skip_registry() };
    let options = LoadOptions { root: places.root.clone(), fps: DEFAULT_FPS };
    let report = check::media(&args.media, &options);
    super::print(&if args.json { super::json_text(report.json()) } else { report.to_string() })?;
    let passes = report.errors.is_empty() && (!args.strict || report.warnings.is_empty());
    super::exit_with(if passes { 0 } else { 1 })
}
