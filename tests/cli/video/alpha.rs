//! Video with alpha is laid over the background, at its own rate.

use serde_json::json;

use super::summary;
use crate::support::media::{self, Animation};
use crate::support::picture::similar;
use crate::support::*;

const ENCODINGS: [(&str, &str); 8] = [
    ("prores.mov", "-c:v prores_ks -profile:v 4444 -pix_fmt yuva444p10le"),
    ("rle.mov", "-c:v qtrle -pix_fmt argb"),
    ("png.mov", "-c:v png -pix_fmt rgba"),
    ("deep-png.mov", "-c:v png -pix_fmt rgba64be"),
    ("vp9.webm", "-c:v libvpx-vp9 -pix_fmt yuva420p"),
    ("vp8.webm", "-c:v libvpx -pix_fmt yuva420p -auto-alt-ref 0"),
    ("ffv1.mkv", "-c:v ffv1 -pix_fmt bgra"),
    ("raw.mov", "-c:v rawvideo -pix_fmt argb"),
];

/// Ten frames in three bands: white, white at half strength, and a magenta that is not to be seen.
/// Only the last five differ from the one before, by the white reaching further down.
fn encode(sandbox: &Sandbox, name: &str, options: &str) {
    for index in 0..10u32 {
        let pixel = |x, y| match x / 32 {
            0 if y < 32 + 4 * index.saturating_sub(4) => [255; 4],
            1 => [255, 255, 255, 128],
            _ => [255, 0, 255, 0],
        };
        sandbox.write(&format!("in/{index}.png"), media::rgba_png(96, 64, pixel));
    }
    let (input, output) = (sandbox.path("in/%d.png"), sandbox.path(name));
    let options = Vec::from_iter(options.split(' '));
    media::ffmpeg(
        &[&["-framerate", "25", "-i", arg(&input)], &options[..], &[arg(&output)]].concat(),
    );
}

#[track_caller]
fn assert_laid_over(pictures: &[Picture], background: Rgb, what: &str) {
    assert_eq!(pictures.len(), 10, "{what}");
    let half = background.map(|level| level / 2 + 127);
    for picture in pictures {
        let bands = [16, 48, 80].map(|x| picture.at(x, 16));
        let is_right = bands.iter().zip([WHITE, half, background]).all(|(a, b)| similar(*a, b));
        assert!(is_right, "{what}: {bands:?}");
    }
    assert!(
        similar(pictures[9].at(16, 46), WHITE) && similar(pictures[4].at(16, 46), background),
        "{what}"
    );
}

#[test]
fn every_codec_with_alpha_shows_the_background_at_its_own_rate() {
    let sandbox = Sandbox::new();
    for (name, options) in ENCODINGS {
        encode(&sandbox, name, options);
        assert_eq!(summary(&sandbox, name), json!([10, 25.0, 0.4, false]), "{name}");
        assert_laid_over(&sandbox.render(&[name]), BLACK, name);
        sandbox
            .run(&["pack", name, "--background", "283ce6", "--out", "a.zip"])
            .succeeds()
            .prints("25 fps");
        assert_laid_over(&sandbox.render(&["a.zip"]), BLUE, name);
    }
}

#[test]
fn a_video_part_shows_its_own_background_through_either_renderer() {
    let (sandbox, (name, options)) = (Sandbox::new(), ENCODINGS[4]);
    encode(&sandbox, name, options);
    let desc = format!("96 64 25\np 1 0 {name} #283ce6\np 1 0 {name} #dc1e1e\n");
    sandbox.write("a.zip", Animation::new(&desc).file(name, sandbox.read(name)).zip());
    for renderer in ["cpu", "gl"] {
        let pictures = sandbox.render(&["a.zip", "--renderer", renderer]);
        assert_laid_over(&pictures[..10], BLUE, renderer);
        assert_laid_over(&pictures[10..], RED, renderer);
    }
}
