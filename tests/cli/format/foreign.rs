//! Files that other tools and other splash screens have made.

use crate::support::media::{self, Animation};
use crate::support::*;

fn numbers(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    sandbox.render(&[name]).iter().map(Picture::number).collect()
}

#[test]
fn links_in_a_zip_play_as_in_its_folder() {
    let sandbox = Sandbox::new();
    let animation = Animation::new("160 90 10\nc 1 0 a\nc 1 0 b\nc 1 0 c\nc 1 0 top\n")
        .file("7.png", Picture::numbered(160, 90, RED, 7).png())
        .part("a", &media::numbered(160, 90, RED, 2));
    let links = [
        ("a/0002.png", "0000.png"),
        ("b", "./a/"),
        ("top", "."),
        ("c/0.png", "../b/0002.png"),
        ("c/1.png", "../c/../a/0001.png"),
    ];
    sandbox.write("a.zip", animation.zip_with_links(&links));
    animation.unpack(&sandbox.path("folder"));
    for (name, target) in links {
        std::os::unix::fs::symlink(target, sandbox.path(&format!("folder/{name}"))).unwrap();
    }
    assert_eq!(numbers(&sandbox, "folder"), [0, 1, 0, 0, 1, 0, 0, 1, 7]);
    assert_eq!(numbers(&sandbox, "a.zip"), numbers(&sandbox, "folder"));
}

#[test]
fn a_link_never_leads_out_of_its_zip_or_round_in_a_circle() {
    let sandbox = Sandbox::new();
    let outside = sandbox.write("outside.png", Picture::numbered(160, 90, BLUE, 9).png());
    let animation =
        Animation::new("160 90 10\nc 1 0 a\n").part("a", &media::numbered(160, 90, RED, 1));
    let mut links = vec![
        ("a/1.png", "../../outside.png"),
        ("a/2.png", arg(&outside)),
        ("a/3.png", "3.png"),
        ("a/up", ".."),
    ];
    let names = Vec::from_iter((0..60).map(|index| format!("{}/{index}", ["x", "y"][index % 2])));
    links.extend(
        names.iter().map(|name| (&**name, if name.starts_with('x') { "../y" } else { "../x" })),
    );
    let (long, many) = ("deep/".repeat(400) + &"../".repeat(400) + "z/loop", 0..2000);
    let many = Vec::from_iter(many.map(|index| format!("z{index}")));
    links.push(("z/loop", "../loop"));
    links.push(("loop", &long));
    links.extend(many.iter().map(|name| (&**name, "loop")));
    sandbox.write("a.zip", animation.zip_with_links(&links));
    assert_eq!(numbers(&sandbox, "a.zip"), [0]);
    let report = sandbox.run(&["check", "a.zip"]).succeeds();
    report
        .prints("a/1.png: this link is left out")
        .prints("a/2.png: this link")
        .prints("a/3.png: this link");
}

#[test]
fn openharmonys_frames_play_once_and_pack_at_their_rate() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, RED, 3);
    for (config, rate) in [
        (r#"{"Remark": "FrameRate is 30 or 60", "FrameRate": 60}"#, 60),
        ("\u{feff}{\r\n\"FrameRate\" : \"24\",\r\n}", 24),
    ] {
        let animation =
            Animation::default().file("config.json", config).part("some frames", &frames);
        sandbox.write("bootpic.zip", animation.zip_with(zip::CompressionMethod::Deflated));
        animation.unpack(&sandbox.path("unpacked"));
        sandbox.run(&["pack", "bootpic.zip", "--out", "a.zip"]).succeeds();
        Animation::default()
            .file("config.json", config)
            .part(".", &frames)
            .unpack(&sandbox.path("flat"));
        for name in ["bootpic.zip", "unpacked", "flat", "a.zip"] {
            let report = sandbox.run(&["check", "--json", name]).succeeds().json();
            assert_eq!(
                (report["fps"].as_f64(), &report["parts"][0]["count"]),
                (Some(rate.into()), &1.into()),
                "{name}"
            );
            assert_eq!(numbers(&sandbox, name), [0, 1, 2], "{name}");
        }
    }
}

#[test]
fn a_psplash_header_is_a_picture() {
    let sandbox = Sandbox::new();
    let header = r#"/* GdkPixbuf RGB C-Source image dump 1-byte-run-length-encoded */
#define LOGO_IMG_ROWSTRIDE (12)
#define LOGO_IMG_WIDTH (3)
#define LOGO_IMG_HEIGHT (2)
#define LOGO_IMG_BYTES_PER_PIXEL (3) /* 3:RGB, 4:RGBA */
#define LOGO_IMG_RLE_PIXEL_DATA ((uint8*) \
  "\204\377\0\0\4\"\\A" \
  "\0\0\377\1""23\0\0\0")
"#;
    sandbox.write("logo-img.h", header.replace('\n', "\r\n"));
    let red = [255, 0, 0];
    assert_eq!(
        sandbox.render(&["logo-img.h"])[0].pixels,
        [red, red, red, *b"\"\\A", [0, 0, 255], *b"\x0123"]
    );
    sandbox.write("logo-img.h", &header[..header.len() - 20]);
    sandbox.run(&["check", "logo-img.h"]).exits_with(1).prints("damaged psplash image header");
}

#[test]
fn a_gif_may_have_blocks_that_nobody_knows_but_no_zeros_in_place_of_its_pictures() {
    let sandbox = Sandbox::new();
    let picture = |red: u8| {
        [&b",\0\0\0\0\x01\0\x01\0\x80"[..], &[red], b"\0\0\0\0\0\x02\x02\x44\x01\0"].concat()
    };
    let start =
        [&b"GIF89a\x01\0\x01\0\0\0\0!\x33\x03abc\0"[..], &picture(100), &picture(200)].concat();
    sandbox.write("a.gif", [&start[..], b";"].concat());
    sandbox.run(&["check", "--strict", "a.gif"]).succeeds();
    assert_eq!(
        Vec::from_iter(sandbox.render(&["a.gif"]).iter().map(|it| it.pixels[0][0])),
        [100, 200]
    );
    sandbox.write("a.gif", [&start[..], &[0; 40], b";"].concat());
    sandbox.run(&["check", "--strict", "a.gif"]).exits_with(1).prints("damaged");
}
