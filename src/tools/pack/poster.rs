//! A video's poster: its first picture, exactly as the player will draw it.

use std::path::{Path, PathBuf};

use super::{has_extension, play_once};
use crate::base::{Error, Result};
use crate::formats::animation::{self, Content, DEFAULT_FPS, LoadOptions};
use crate::formats::image;
use crate::tools::output::{self, Inputs};

/// Returns a line for each file written.
pub fn write(videos: &[PathBuf], out: Option<&Path>) -> Result<Vec<String>> {
    if let Some(out) = out.filter(|out| videos.len() > 1 || !has_extension(out, "png")) {
        let error = Error::new("a poster is one PNG of one video").in_file(out.display());
        return Err(error.remedy("leave out --out, to write it beside each video"));
    }
    let write = |video: &PathBuf| {
        let beside = video.with_extension("png");
        if out.is_none() {
            let remedy = "rename it, or name it with --out to replace it";
            output::require_own_picture(&beside, image::encode_small_png)
                .map_err(|error| error.remedy(remedy))?;
        }
        write_one(video, out.unwrap_or(&beside))
    };
    videos.iter().map(write).collect()
}

fn write_one(video: &Path, out: &Path) -> Result<String> {
    let options = LoadOptions { root: "/".into(), fps: DEFAULT_FPS };
    let animation = animation::load(video, &options)?.animation;
    let part = &animation.parts[0];
    let not_a_video = || Error::new("only a video has a poster").in_file(video.display());
    if animation.is_described || !matches!(part.content, Content::Video(_)) {
        return Err(not_a_video().remedy("leave out --poster"));
    }
    let mut playback = play_once(part, None, false)?;
    let first = playback.next_tick()?.ok_or_else(not_a_video)?.bitmap;

    let mut inputs = Inputs::default();
    inputs.add(video);
    output::write(out, &image::encode_small_png(first)?, &inputs)?;
    Ok(format!("{}: {}", out.display(), first.size))
}
