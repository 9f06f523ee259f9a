//! `bootplay prepare`.

use std::path::PathBuf;

use crate::base::{Printable, Result};
use crate::config::PlayOptions;
use crate::tools::prepare;

#[derive(clap::Args)]
#[command(after_help = "\
It keeps the first frames of the videos for the boot and the shutdown in /var/cache/bootplay. The \
player shows such a poster while the decoder starts. Nothing is written if they are up to date, if \
a video has an image beside it, or if the media is no plain video.

A service runs this after every boot. For a root that is read-only, run it as the image is built.

Examples:
  sudo bootplay prepare
  bootplay prepare --root build/rootfs
  bootplay prepare --out initramfs/usr/lib/bootplay/early-poster")]
pub struct Args {
    /// Write the boot video's poster there, for an initramfs, and leave the cache as it is
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args, options: &PlayOptions) -> Result<()> {
    let (mut boot, warnings) = options.load_for_image();
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    prepare::require_own_files(&boot.root)?;
    // SAFETY: no thread has been started yet.
    unsafe { super::play::prepare_libraries(&boot) };
    boot.shutdown = false;
    if let Some(out) = &args.out {
        super::exit_at_once(prepare::export(&boot, out));
    }
    let mut shutdown = boot.clone();
    shutdown.turn_to_shutdown();

    let mut status = 0;
    for (occasion, config) in [("boot", boot), ("shutdown", shutdown)] {
        let report = |line: String| super::print(&format!("{occasion}: {}\n", Printable(&line)));
        if let Err(error) = prepare::update(&config).and_then(report) {
            log::error!("{error}");
            status = 1;
        }
    }
    super::exit_with(status)
}
