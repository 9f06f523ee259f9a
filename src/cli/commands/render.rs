//! `bootplay render`.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::os::Runtime;
use crate::base::{Result, Rotation, Scale, Size};
use crate::config::{self, Places, RendererChoice};
use crate::formats::animation::{self, DEFAULT_FPS, LoadOptions};
use crate::player::playback::{Offline, OfflineOptions};
use crate::properties::Properties;
use crate::tools::export::Format;
use crate::tools::output::Inputs;
use crate::tools::progress::Progress;
use crate::video;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bootplay render bootanimation.zip --out sheet.png
  bootplay render bootanimation.zip --out preview.mp4 --music boot.wav
  bootplay render bootanimation.zip --out frames --size 1280x720 --exit-after 90")]
pub struct Args {
    /// A video, a zip, an unpacked animation, a folder of images or one image
    media: PathBuf,
    /// FILE.mp4, FILE.gif, FILE.png for a contact sheet, or a folder for one PNG of each tick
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
    /// The sound of an MP4, in place of the media's own
    #[arg(long, value_name = "FILE")]
    music: Option<PathBuf>,
}

pub fn run(args: &Args, places: &Places) -> Result<()> {
    let format = Format::of(&args.out)?;
    // Only the registry knows the encoders.
    if format != Format::Mp4 {
        // SAFETY: no thread has been started yet.
        unsafe { video::skip_registry() };
    }
    super::exit_at_once(render(args, format, places))
}

fn render(args: &Args, format: Format, places: &Places) -> Result<()> {
    let load_options = LoadOptions { root: places.root.clone(), fps: args.fps };
    let loaded = animation::load_media(&args.media, &load_options)?;
    loaded.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let animation = Arc::new(loaded.animation);
    let mut inputs = Inputs::default();
    inputs.add_animation(&animation);
    args.music.iter().for_each(|music| inputs.add(music));
    let mut sink = format.create(&args.out, &inputs, &animation, args.music.as_deref())?;

    let runtime = Runtime::open(places.runtime_dir.as_deref()).ok();
    let Args { size, scale, rotate, renderer, exit_after, .. } = *args;
    let sound = sink.takes_media_sound();
    let options = OfflineOptions { size, scale, rotate, renderer, exit_after, sound };
    let properties =
        Properties::new(&places.root, runtime.as_ref()).with_area(places.property_area.as_deref());
    let mut playback = Offline::new(animation, options, properties)?;
    let progress = Progress::new("Rendering", args.frames);
    for _ in 0..args.frames.unwrap_or(u64::MAX) {
        let Some(tick) = playback.next_tick()? else { break };
        sink.push(tick)?;
        progress.advance();
    }
    sink.finish()
}
