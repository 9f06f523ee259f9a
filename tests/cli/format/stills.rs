//! Images as an image viewer shows them.

use super::*;

/// The picture as ffmpeg saves it under this extension.
fn saved_as(picture: &Picture, extension: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    let name = format!("out.{extension}");
    let source = sandbox.write("in.png", picture.png());
    media::ffmpeg(&["-i", arg(&source), "-q:v", "2", arg(&sandbox.path(&name))]);
    sandbox.read(&name)
}

#[test]
fn each_format_plays_alone_in_a_folder_and_in_a_zip() {
    let frames = [Picture::quadrants(16, 16), Picture::quadrants(16, 16).turned()];
    for (extension, android_lacks) in
        [("bmp", ""), ("tiff", "TIFF"), ("tga", "TGA"), ("ppm", "PNM")]
    {
        let sandbox = Sandbox::new();
        let first = format!("a/1.{extension}");
        let animation = Animation::new("16 16 10\np 1 0 a\n")
            .file(&first, saved_as(&frames[0], extension))
            .file("a/2", saved_as(&frames[1], extension));
        animation.unpack(sandbox.root());
        sandbox.write("a.zip", animation.zip());
        assert_eq!(sandbox.render(&[&first]), frames[..1]);
        assert_eq!(sandbox.render(&["a"]), frames);
        assert_eq!(sandbox.render(&["a.zip"]), frames);

        let check = sandbox.run(&["check", "--strict", "a.zip"]);
        match android_lacks {
            "" => check.succeeds(),
            format => check.exits_with(1).prints(&format!("Android cannot decode {format} frames")),
        };
        sandbox.run(&["pack", "a.zip", "--out", "b.zip"]).succeeds();
        sandbox.run(&["check", "--strict", "b.zip"]).succeeds();
        assert_eq!(sandbox.render(&["b.zip"]), frames);
    }
}

#[test]
fn a_bmp_beside_a_video_is_its_poster() {
    let sandbox = Sandbox::new();
    sandbox.write("BOOT.MP4", video(RED, 2, 10));
    sandbox.write("BOOT.BMP", saved_as(&Picture::solid(128, 64, RED), "bmp"));
    let mut player = sandbox.play(&["BOOT.MP4"]);
    player.wait_for_frames("poster", 1);
    player.stop();
}

#[test]
fn a_turned_jpeg_stands_upright_and_check_says_that_android_may_differ() {
    let stored = Picture::quadrants(64, 32);
    let jpeg = saved_as(&stored, "jpg");
    let exif =
        b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let turned = [&jpeg[..2], exif, &jpeg[2..]].concat();
    let sandbox = Sandbox::new();
    sandbox.write("a.jpg", &turned);
    sandbox.render(&["a.jpg"])[0].assert_like(&stored.turned(), 4.0, "orientation 6");

    sandbox.write("a.zip", Animation::new("32 64 10\np 1 0 a\n").file("a/1.jpg", turned).zip());
    sandbox.run(&["check", "a.zip"]).succeeds().prints("EXIF orientation");
}

#[test]
fn a_picture_that_memory_cannot_hold_is_an_error() {
    let sandbox = Sandbox::new();
    let mut jpeg = saved_as(&solid(RED), "jpg");
    let header = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[header + 5..][..4].copy_from_slice(&[0x20, 0, 0x20, 0]);
    sandbox.write("baseline.jpg", &jpeg);
    jpeg[header + 1] = 0xc2;
    sandbox.write("progressive.jpg", jpeg);
    sandbox.write("deep.ppm", "P6 8192 8192 65535 ");
    // The pixels take 256 MiB, and the last two need more while they are decoded.
    for (name, mebibytes) in [("baseline.jpg", 200), ("progressive.jpg", 400), ("deep.ppm", 400)] {
        let script = format!("ulimit -v {}; exec \"$0\" check {name}", mebibytes * 1024);
        Process::run(sandbox.program("sh").args(["-c", &script, BINARY]))
            .exits_with(1)
            .prints("there is not enough memory for a picture of 8192x8192");
    }
}
