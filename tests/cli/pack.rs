//! `bootplay pack`. Every zip is held to `check --strict`, and rendered back.

mod arguments;
mod memory;

use std::io::{Cursor, Read};

use crate::support::media::{Animation, Video, numbered};
use crate::support::*;

/// Packs into `out.zip`, and returns what is in that.
#[track_caller]
fn pack(sandbox: &Sandbox, args: &[&str]) -> Animation {
    sandbox.run(&[&["pack", "--out", "out.zip"], args].concat()).succeeds();
    let strict: &[&str] = if args.contains(&"--keep-video") { &[] } else { &["--strict"] };
    sandbox.run(&[&["check", "out.zip"], strict].concat()).succeeds();

    let mut zip = zip::ZipArchive::new(Cursor::new(sandbox.read("out.zip"))).unwrap();
    (0..zip.len()).fold(Animation::default(), |animation, index| {
        let (mut entry, mut content) = (zip.by_index(index).unwrap(), Vec::new());
        assert_eq!(entry.compression(), zip::CompressionMethod::Stored);
        entry.read_to_end(&mut content).unwrap();
        animation.file(&entry.name().unwrap(), content)
    })
}

#[track_caller]
fn file<'a>(animation: &'a Animation, name: &str) -> &'a [u8] {
    let found = animation.files.iter().find(|file| file.0 == name);
    &found.unwrap_or_else(|| panic!("no {name} was packed")).1
}

fn text<'a>(animation: &'a Animation, name: &str) -> &'a str {
    str::from_utf8(file(animation, name)).unwrap()
}

fn pitch(sandbox: &Sandbox, packed: &Animation, name: &str) -> f64 {
    Sound::decode(&sandbox.write("heard.wav", file(packed, name))).pitch().unwrap().round()
}

fn write_folder(sandbox: &Sandbox, folder: &str, pictures: &[Picture]) {
    for (index, picture) in pictures.iter().enumerate() {
        sandbox.write(&format!("{folder}/frame {}.png", index + 1), picture.png());
    }
}

/// A square that moves along, after one empty picture.
fn moving_square(background: Rgb) -> Vec<Picture> {
    let inside =
        |step: u32, x, y| step > 0 && (step * 3..step * 3 + 5).contains(&x) && (9..13).contains(&y);
    let picture =
        |step| Picture::from_fn(41, 21, |x, y| if inside(step, x, y) { RED } else { background });
    (0..11).map(picture).collect()
}

#[test]
fn a_folder_comes_back_exactly_with_and_without_trim() {
    let (sandbox, pictures) = (Sandbox::new(), moving_square(WHITE));
    write_folder(&sandbox, "in", &pictures);
    let packed = pack(&sandbox, &["in"]);
    assert_eq!(text(&packed, "desc.txt"), "41 21 30\np 0 0 part0\n");
    assert_eq!(file(&packed, "part0/00010.png"), pictures[10].png());
    assert_eq!(sandbox.render(&["out.zip"]), pictures);

    let packed = pack(&sandbox, &["in", "--trim", "--background", "#ffffff", "--fps", "12"]);
    assert_eq!(text(&packed, "desc.txt"), "41 21 12\np 0 0 part0 #ffffff\n");
    assert!(text(&packed, "part0/trim.txt").starts_with("1x1+0+0\n5x4+3+9\n5x4+6+9\n"));
    assert_eq!(sandbox.render(&["out.zip"]), pictures);
}

#[test]
fn a_video_keeps_its_pictures_speed_and_sound_and_always_gives_the_same_bytes() {
    let (sandbox, tone) = (Sandbox::new(), Sound::tone(440.0, 0.6));
    let video = Video::new(&numbered(128, 64, GREEN, 6), 10).sound(&tone).encode();
    let original = media::decode(&sandbox.write("in.mp4", video), &[]);
    for options in [&["in.mp4", "--trim"][..], &["in.mp4"]] {
        let packed = pack(&sandbox, options);
        assert_eq!(text(&packed, "desc.txt"), "128 64 10\np 0 0 part0\n");
        assert_eq!(pitch(&sandbox, &packed, "part0/audio.wav"), 440.0);
        let pictures = sandbox.render(&["out.zip"]);
        assert_eq!(pictures.len(), 6);
        pictures.iter().zip(&original).for_each(|(it, own)| it.assert_like(own, 2.5, "a frame"));
    }
    let first = sandbox.read("out.zip");
    pack(&sandbox, &["in.mp4"]);
    assert!(first == sandbox.read("out.zip"));

    for (fps, numbers) in [("20", &[0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5][..]), ("3", &[0, 4])] {
        pack(&sandbox, &["in.mp4", "--fps", fps]);
        let pictures = sandbox.render(&["out.zip"]);
        assert_eq!(pictures.iter().map(Picture::number).collect::<Vec<_>>(), numbers);
    }
}

#[test]
fn a_gif_keeps_its_layers_and_uneven_delays() {
    let mut encoder =
        gif::Encoder::new(Vec::new(), 2, 1, [BLACK, RED, BLUE].as_flattened()).unwrap();
    let frames: [(&[u8], _, _, _); 4] = [
        (&[1, 1], 0, 5, gif::DisposalMethod::Keep),
        (&[2], 1, 10, gif::DisposalMethod::Previous),
        (&[2, 0], 0, 5, gif::DisposalMethod::Background),
        (&[1], 1, 5, gif::DisposalMethod::Keep),
    ];
    for (pixels, left, delay, dispose) in frames {
        let frame = gif::Frame::from_indexed_pixels(pixels.len() as u16, 1, pixels, Some(0));
        encoder.write_frame(&gif::Frame { left, delay, dispose, ..frame }).unwrap();
    }
    let sandbox = Sandbox::new();
    sandbox.write("in.gif", encoder.into_inner().unwrap());
    let packed = pack(&sandbox, &["in.gif", "--background", "ffffff"]);
    assert_eq!(text(&packed, "desc.txt"), "2 1 20\np 0 0 part0 #ffffff\n");
    let pixels: Vec<_> = sandbox.render(&["out.zip"]).into_iter().map(|it| it.pixels).collect();
    assert_eq!(pixels, [[RED, RED], [RED, BLUE], [RED, BLUE], [BLUE, RED], [WHITE, RED]]);
}

#[test]
fn intro_loop_and_outro_are_fitted_to_one_canvas_with_the_music() {
    let sandbox = Sandbox::new();
    write_folder(&sandbox, "intro", &[Picture::solid(10, 20, RED)]);
    let video = Video::new(&numbered(128, 64, GREEN, 3), 10).encode();
    sandbox.write("loop.mp4", &video);
    sandbox.write("outro.png", Picture::solid(64, 32, BLUE).png());
    sandbox.write("tone.wav", Sound::tone(660.0, 0.3).wav());
    media::ffmpeg(&["-i", arg(&sandbox.path("tone.wav")), arg(&sandbox.path("tone.ogg"))]);

    let args =
        ["--outro", "outro.png", "--loop", "loop.mp4", "--intro", "intro", "--size", "64x32"];
    let packed = pack(&sandbox, &[&args[..], &["--fps", "10", "--music", "tone.ogg"]].concat());
    assert_eq!(text(&packed, "desc.txt"), "64 32 10\nc 1 0 part0\nc 0 0 part1\nc 1 0 part2\n");
    assert_eq!(pitch(&sandbox, &packed, "part0/audio.wav"), 660.0);
    let pictures = sandbox.render(&["out.zip", "--exit-after", "2"]);
    assert_eq!(pictures[0], Picture::solid(16, 32, RED).on_screen(64, 32));
    assert_eq!(pictures[1..4].iter().map(Picture::number).collect::<Vec<_>>(), [0, 1, 2]);
    assert_eq!(pictures[4..], [Picture::solid(64, 32, BLUE)]);

    let packed = pack(&sandbox, &[&args[..], &["--keep-video"]].concat());
    assert_eq!(file(&packed, "part1.mp4"), video);
    assert_eq!(sandbox.render(&["out.zip"]).len(), 5);
}

#[test]
fn a_faulty_zip_is_repaired_to_play_the_same_and_each_change_is_told() {
    let desc = "\u{feff}8,8,10,1\r\nTitle\r\nC 2 1 Intro/ #0000ff c -4\r\np 1 0 gone\r\nf 0 0 b 2\r\n$system\r\nc 1 0 b";
    let sandbox = Sandbox::new();
    let (tone, wide) =
        (sandbox.write("tone.wav", Sound::tone(440.0, 0.3).wav()), sandbox.path("wide.wav"));
    media::ffmpeg(&["-i", arg(&tone), "-ac", "6", arg(&wide)]);
    let faulty = Animation::default()
        .file("boot/Desc.TXT", desc)
        .file("boot/intro/10.png", media::rgba_png(8, 8, |x, _| [255, 0, 0, x as u8 * 30]))
        .file("boot/intro/9.png", Picture::quadrants(4, 4).png())
        .file("boot/intro/audio.wav", sandbox.read("wide.wav"))
        .file("boot/intro/Thumbs.db", "litter")
        .part("boot/b", &[Picture::solid(2, 2, GREEN)])
        .file("boot/b/0001.png", "damaged")
        .file("boot/b/trim.txt", "2x2+1+1\n\n2x2+1+1");
    sandbox.write("in.zip", faulty.zip_with(zip::CompressionMethod::Deflated));
    sandbox
        .write("system/media/bootanimation.zip", media::looping_zip(&numbered(8, 8, RED, 1), 10));

    let packed = pack(&sandbox, &["in.zip"]);
    let clean = "8 8 10 1\nc 2 1 part0 #0000ff c -4\nf 0 0 part1 2\n$SYSTEM\nc 1 0 part1\n";
    assert_eq!(text(&packed, "desc.txt"), clean);
    assert_eq!(pitch(&sandbox, &packed, "part0/audio.wav"), 440.0);
    assert_eq!(sandbox.render(&["out.zip"]), sandbox.render(&["in.zip"]));

    let told = sandbox.run(&["pack", "in.zip", "--out", "again.zip"]);
    let changes = [
        "byte-order",
        "`Title`",
        "`gone`",
        "Thumbs.db",
        "compressed",
        "0001.png",
        "transparent",
        "converted",
    ];
    changes.iter().fold(told, |told, change| told.prints(change));
    let told = sandbox.run(&["pack", "out.zip", "--out", "again.zip"]).succeeds();
    assert!(!told.stdout.contains("repaired"), "{told}");
    assert!(sandbox.read("again.zip") == sandbox.read("out.zip"));
}

#[test]
fn dynamic_colours_and_fonts_survive() {
    let desc = "8 8 10\ndynamic_colors b #c80000 #006400 #000001 #000002 1 3\nc 1 0 a\nc 0 0 b\n";
    let mask = media::rgba_png(8, 8, |_, _| [255, 0, 0, 0]);
    let sandbox = Sandbox::new();
    let font = Picture::quadrants(16, 12);
    let animation = Animation::new(desc).file("a/0.png", &mask).file("b/0.png", &mask);
    animation.file("clock_font.png", font.png()).unpack(&sandbox.path("in"));

    let packed = pack(&sandbox, &["in", "--trim"]);
    let renamed = desc.replace(" a\n", " part0\n").replace(" b", " part1");
    assert_eq!((text(&packed, "desc.txt"), file(&packed, "part1/00000.png")), (&*renamed, &*mask));
    assert_eq!(Picture::from_png(file(&packed, "clock_font.png")), font);
    sandbox.run(&["pack", "in", "--size", "4x4", "--out", "b.zip"]).exits_with(1).says("masks");
}

#[test]
fn the_poster_is_the_first_picture_beside_the_video() {
    let (sandbox, pictures) = (Sandbox::new(), numbered(128, 64, BLUE, 3));
    sandbox.write("media/boot.mp4", Video::new(&pictures[1..], 10).encode());
    for _ in 0..2 {
        sandbox.run(&["pack", "media/boot.mp4", "--poster"]).succeeds().prints("media/boot.png");
    }
    Picture::open(sandbox.path("media/boot.png")).assert_like(&pictures[1], 3.0, "the poster");
    sandbox.run(&["pack", "media/boot.png", "--poster"]).exits_with(1).says("video");
}

#[test]
fn bad_input_and_bad_usage_leave_no_output() {
    let sandbox = Sandbox::new();
    write_folder(&sandbox, "in", &moving_square(BLACK));
    sandbox.write("noise.wav", "noise");
    let pack = |args: &[&str]| sandbox.run(&[&["pack", "--out", "out/a.zip"], args].concat());
    pack(&[]).exits_with(2);
    pack(&["in", "--fps", "0"]).exits_with(2);
    pack(&["in", "absent"]).exits_with(1).says("absent: no such file");
    pack(&["in", "--music", "noise.wav"]).exits_with(1).says("noise.wav");
    sandbox.write("in/frame 5.png", "damaged");
    pack(&["in"]).exits_with(1).says("frame 5.png");
    assert!(files_in(sandbox.path("out/a.zip").parent().unwrap()).is_empty());
}
