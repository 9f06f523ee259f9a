//! `bootplay render`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use crate::animation::{self, DEFAULT_FPS, LoadOptions};
use crate::config::{self, Places, RendererChoice};
use crate::error::Result;
use crate::geometry::{Rotation, Scale, Size};
use crate::output::{Inputs, Staged};
use crate::playback::{Offline, OfflineOptions};
use crate::progress::Progress;
use crate::properties::Properties;
use crate::runtime::Runtime;
use crate::{image, video};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bootplay render bootanimation.zip --out frames --size 1280x720 --exit-after 90")]
pub struct Args {
    /// A video, a zip, an unpacked animation, a folder of images or one image
    media: PathBuf,
    /// A folder, which gets one PNG for each tick
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// The screen [default: the media's own size]
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Raise the exit flag once N ticks are out [default: after one pass of the first endless part]
    #[arg(long, value_name = "N")]
    exit_after: Option<u64>,
    /// Stop after N ticks
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    /// How the picture is sized for the screen
    #[arg(long, default_value = "auto", ignore_case = true)]
    scale: Scale,
    /// Turn the picture clockwise
    #[arg(long, value_name = "DEGREES")]
    rotate: Option<Rotation>,
    /// What draws the picture
    #[arg(long, default_value = "auto", ignore_case = true)]
    renderer: RendererChoice,
    /// The rate of a folder of images
    #[arg(long, value_name = "N", default_value_t = DEFAULT_FPS, value_parser = config::rate)]
    fps: f64,
}

pub fn run(args: &Args, places: &Places) -> Result<ExitCode> {
    // SAFETY: no thread has been started yet.
    unsafe { video::skip_registry() };
    super::exit_at_once(render(args, places))
}

fn render(args: &Args, places: &Places) -> Result<()> {
    let loaded =
        animation::load(&args.media, &LoadOptions { root: places.root.clone(), fps: args.fps })?;
    loaded.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let mut inputs = Inputs::default();
    inputs.add(&args.media);
    inputs.add_animation(&loaded.animation);
    let staged = Staged::folder(&args.out, &inputs, is_tick_name)?;

    let runtime = Runtime::open(places.runtime_dir.as_deref()).ok();
    let Args { size, scale, rotate, renderer, exit_after, .. } = *args;
    let options = OfflineOptions { size, scale, rotate, renderer, exit_after, sound: false };
    let properties = Properties::new(&places.root, runtime.as_ref());
    let mut playback = Offline::new(Arc::new(loaded.animation), options, properties)?;
    let progress = Progress::new("Rendering", args.frames);
    for tick in 0..args.frames.unwrap_or(u64::MAX) {
        let Some(rendered) = playback.next_tick()? else { break };
        let path = staged.path().join(format!("{tick:06}.png"));
        std::fs::write(path, image::encode_png(rendered.bitmap)?)
            .map_err(|it| staged.unwritable(it))?;
        progress.advance();
    }
    staged.publish()
}

fn is_tick_name(name: &str) -> bool {
    name.strip_suffix(".png")
        .is_some_and(|it| it.len() >= 6 && it.bytes().all(|byte| byte.is_ascii_digit()))
}
