//! `render --expect`.

use std::fs;

use crate::support::media::{self, Video};
use crate::support::*;

const MARK: Rgb = [255, 0, 0];

/// Has `a.zip` of three pictures, and those in `good/`.
fn recorded() -> (Sandbox, Vec<Picture>) {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(64, 48, BLACK, 3));
    sandbox.write("a.zip", media::looping_zip(&frames, 10));
    sandbox.run(&["render", "a.zip", "--out=good"]).succeeds();
    (sandbox, frames)
}

fn compare(sandbox: &Sandbox, args: &[&str]) -> Outcome {
    sandbox.run(&[&["render", "a.zip", "--expect=good"], args].concat())
}

fn with_pixel(picture: &Picture, colour: Rgb) -> Picture {
    let pixel = |x, y| if (x, y) == (5, 7) { colour } else { picture.at(x, y) };
    Picture::from_fn(picture.width, picture.height, pixel)
}

#[test]
fn one_pixel_is_a_difference_and_is_named_and_marked() {
    let (sandbox, mut frames) = recorded();
    compare(&sandbox, &["--tolerance=0"]).succeeds().says("3 pictures compared");
    assert!(!sandbox.path("good.diff.png").exists());

    for frame in &mut frames[1..] {
        *frame = with_pixel(frame, [0, 30, 0]);
    }
    sandbox.write("a.zip", media::looping_zip(&frames, 10));
    let outcome = compare(&sandbox, &["--out=new"]).exits_with(1).says("good/000001.png: ");
    outcome.says("1 pixel within 1x1 at 5,7").says("first of 2").says("good.diff.png shows");
    let image = Picture::open(sandbox.path("good.diff.png"));
    let marked = image.pixels.iter().filter(|pixel| picture::similar(**pixel, MARK));
    assert!(marked.count() == 1 && picture::similar(image.at(5, 7), MARK));
    assert_eq!(Picture::open(sandbox.path("new/000002.png")), frames[2]);
    compare(&sandbox, &["--tolerance=29"]).exits_with(1);
    compare(&sandbox, &["--tolerance=30"]).succeeds();
}

#[test]
fn another_size_or_count_is_a_difference() {
    let (sandbox, _) = recorded();
    for (flag, first, cause, size) in [
        ("--size=64x50", "000000.png", "rendered at 64x50", (64, 50)),
        ("--frames=2", "000002.png", "2 pictures rendered, 3 expected", (64, 48)),
        ("--exit-after=5", "000003.png", "5 pictures rendered, 3 expected", (64, 48)),
    ] {
        compare(&sandbox, &[flag, "--diff=seen/d.png"]).exits_with(1).says(first).says(cause);
        let image = Picture::open(sandbox.path("seen/d.png"));
        assert!(image.size() == size && image.share_of(MARK) > 0.03, "{flag}");
        fs::remove_file(sandbox.path("seen/d.png")).unwrap();
    }
}

#[test]
fn the_default_allows_for_other_decoders_and_converters_but_not_for_another_matrix() {
    let sandbox = Sandbox::new();
    let shaded = [Picture::from_fn(64, 48, |x, y| [x * 4, y * 5, (x ^ y) * 3].map(|v| v as u8))];
    let mjpeg = "-vf null -c:v mjpeg -pix_fmt yuvj420p -f avi";
    sandbox
        .write("a.avi", Video::new(&shaded, 1).options(&Vec::from_iter(mjpeg.split(' '))).encode());
    sandbox.write("a.mp4", Video::new(&shaded, 1).encode());
    for (media, one, other, status) in [
        ("a.avi", "avidemux ! jpegdec", "avidemux ! avdec_mjpeg", 0),
        ("a.mp4", "decodebin", "decodebin ! videoconvert ! video/x-raw,format=BGRx", 0),
        ("a.mp4", "decodebin", "decodebin ! capssetter caps=video/x-raw,colorimetry=bt601", 1),
    ] {
        let render = |elements: &str, args: &[&str]| {
            sandbox.write("a.gst", format!("filesrc name=source ! {elements} ! fakesink"));
            sandbox.run(&[&["render", media, "--pipeline=a.gst"], args].concat())
        };
        render(one, &["--out=good"]).succeeds();
        render(other, &["--expect=good", "--tolerance=0"]).exits_with(1).says("differs");
        render(other, &["--expect=good"]).exits_with(status);
    }
}

#[test]
fn nothing_is_written_among_the_expected_pictures() {
    let (sandbox, frames) = recorded();
    std::os::unix::fs::symlink("good", sandbox.path("link")).unwrap();
    for flag in
        ["--out=good/", "--out=link", "--out=no/../good", "--out=good/a.gif", "--diff=link/d"]
    {
        compare(&sandbox, &[flag, "--size=8x8"]).exits_with(1).says("among the expected");
    }
    assert_eq!(Vec::from_iter(files_in(&sandbox.path("good")).iter().map(Picture::open)), frames);
}

#[test]
fn pictures_that_were_saved_again_and_stray_files_read_like_a_clean_folder() {
    let (sandbox, frames) = recorded();
    for (index, format) in ["monob", "pal8", "rgba64be"].into_iter().enumerate() {
        let old = sandbox.write("old.png", frames[index].png());
        let new = sandbox.path(&format!("good/00000{index}.png"));
        media::ffmpeg(&["-i", arg(&old), "-sws_dither", "none", "-pix_fmt", format, arg(&new)]);
    }
    for stray in [".gitattributes", "._000000.png", "3.png", "old/000003.png"] {
        sandbox.write(&format!("good/{stray}"), "stray");
    }
    compare(&sandbox, &[]).succeeds();
    compare(&sandbox, &["--frames=1"]).exits_with(1).says("and 3 other files out of good");
}

#[test]
fn a_folder_that_cannot_be_compared_with_is_explained_and_the_remedy_works() {
    let (sandbox, frames) = recorded();
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n";
    for (content, words) in [
        (pointer.as_bytes(), "git lfs pull"),
        (&frames[1].png()[..60], "damaged PNG"),
        (b"", "the file is empty"),
    ] {
        sandbox.write("good/000001.png", content);
        compare(&sandbox, &[]).exits_with(1).says("good/000001.png: ").says(words);
    }
    fs::remove_file(sandbox.path("good/000001.png")).unwrap();
    compare(&sandbox, &[]).exits_with(1).says("000001.png: it is missing").says("--out good");
    sandbox.run(&["render", "a.zip", "--out=good"]).succeeds();
    compare(&sandbox, &[]).succeeds();

    fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.write("foreign/frame1.png", frames[0].png());
    for (folder, cause) in [
        ("absent", "absent: no such folder"),
        ("a.zip", "a.zip: it is not a folder"),
        ("empty", "empty: it holds no pictures"),
        ("foreign", "foreign: it holds no pictures"),
    ] {
        sandbox.run(&["render", "a.zip", "--expect", folder]).exits_with(1).says(cause);
    }
    sandbox.run(&["render", "a.zip"]).exits_with(2);
    sandbox.run(&["render", "a.zip", "--out=b", "--tolerance=1"]).exits_with(2);
}
