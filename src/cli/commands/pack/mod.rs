//! `bootplay pack`.

mod media;

use std::path::PathBuf;

use clap::ArgGroup;

use self::media::Media;
use crate::base::{Pixel, Printable, Result, Size, picture};
use crate::config::Places;
use crate::formats::animation::MAX_FPS;
use crate::tools::pack::{self, Recipe};

#[derive(clap::Args)]
#[command(group = ArgGroup::new("media").required(true).multiple(true))]
#[command(after_help = "\
Unless it keeps video, the result plays on stock Android too.

Examples:
  bootplay pack logo.gif --out bootanimation.zip
  bootplay pack --intro in.mp4 --loop spin/ --outro out.mp4 --trim --out bootanimation.zip
  bootplay pack --loop spin/*.png --fps 24 --out bootanimation.zip
  bootplay pack faulty.zip --out repaired.zip
  bootplay pack boot.mp4 --poster")]
pub struct Args {
    #[command(flatten)]
    media: Media,
    /// The zip to write
    #[arg(long, value_name = "FILE.zip", required_unless_present = "poster")]
    out: Option<PathBuf>,
    /// The canvas, to which pictures are fitted [default: the first input's size]
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Frames a second, rounded for Android; videos and GIFs keep their speed [default: the first
    /// input's rate]
    #[arg(long, value_name = "N", value_parser = rate)]
    fps: Option<f64>,
    /// The colour behind and around the pictures [default: black, or an animation's own]
    #[arg(long, value_name = "RRGGBB", value_parser = colour)]
    background: Option<Pixel>,
    /// A sound to play from the first picture, in place of the inputs' own
    #[arg(long, value_name = "FILE", visible_alias = "sound")]
    music: Option<PathBuf>,
    /// Crop each frame to what differs from the background, and write trim.txt
    #[arg(long)]
    trim: bool,
    /// Keep videos as they are: far smaller, but stock Android cannot play them
    #[arg(long)]
    keep_video: bool,
    /// Write a video's first picture in place of a zip: beside it, or to --out FILE.png
    #[arg(long, requires = "inputs", conflicts_with_all = NOT_FOR_POSTERS)]
    poster: bool,
}

const NOT_FOR_POSTERS: [&str; 9] =
    ["intro", "repeated", "outro", "size", "fps", "background", "music", "trim", "keep_video"];

fn colour(text: &str) -> Result<Pixel, &'static str> {
    picture::parse_rgb(text.trim_start_matches('#'))
        .ok_or("expected six hex digits, such as f2e5e1")
}

fn rate(text: &str) -> Result<f64, String> {
    let (frames, seconds) = text.split_once('/').unwrap_or((text, "1"));
    let rate = frames.parse::<f64>().and_then(|frames| Ok(frames / seconds.parse::<f64>()?));
    let rate = rate.ok().filter(|rate| (1.0..=MAX_FPS).contains(rate));
    rate.ok_or(format!("expected a rate from 1 to {MAX_FPS}, such as 30, 29.97 or 30000/1001"))
}

pub fn run(args: Args, places: &Places) -> Result<()> {
    // SAFETY: no thread has been started yet.
    unsafe { crate::video::skip_registry() };
    super::exit_at_once(pack(args, places))
}

fn pack(args: Args, places: &Places) -> Result<()> {
    let Args { media, out, size, fps, background, music, trim, keep_video, poster } = args;
    let (inputs, root) = (media.inputs, places.root.clone());
    let recipe = Recipe { inputs, root, size, fps, background, music, trim, keep_video };
    let report = match out {
        Some(out) if !poster => pack::zip(recipe, &out)?,
        out => pack::poster(&media.plain, out.as_deref())?,
    };
    let lines = report.iter().map(|line| format!("{}\n", Printable(line)));
    super::print(&lines.collect::<String>())
}
