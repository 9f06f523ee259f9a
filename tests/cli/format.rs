//! The features of the animation format, as both renderers draw them.

mod archives;
mod foreign;
mod stills;
mod themes;

use crate::support::media::{Animation, Video, numbered};
use crate::support::picture::similar;
use crate::support::*;

/// Renders with each renderer, asserts that they agree, and returns the pictures.
#[track_caller]
fn render(sandbox: &Sandbox, animation: &Animation, options: &[&str]) -> Vec<Picture> {
    sandbox.write("a.zip", animation.zip());
    let [cpu, gl] =
        ["cpu", "gl"].map(|it| sandbox.render(&[&["a.zip", "--renderer", it], options].concat()));
    assert_eq!(cpu.len(), gl.len());
    for (tick, (cpu, gl)) in cpu.iter().zip(&gl).enumerate() {
        gl.assert_like(cpu, 1.5, &format!("gl against cpu at tick {tick}"));
    }
    cpu
}

fn solid(colour: Rgb) -> Picture {
    Picture::solid(8, 8, colour)
}

#[track_caller]
fn assert_centres(pictures: &[Picture], expected: &[Rgb]) {
    let centres: Vec<_> = pictures.iter().map(Picture::centre).collect();
    let close = |(a, b): (&Rgb, &Rgb)| a.iter().zip(b).all(|(a, b)| a.abs_diff(*b) <= 1);
    let alike = centres.len() == expected.len() && centres.iter().zip(expected).all(close);
    assert!(alike, "expected {expected:?}, got {centres:?}");
}

/// Left, top, right and bottom of what is not black.
fn ink(picture: &Picture) -> Option<[u32; 4]> {
    let places = (0..picture.height).flat_map(|y| (0..picture.width).map(move |x| (x, y)));
    let inked = places.filter(|&(x, y)| picture.at(x, y) != BLACK);
    let around =
        |a: [u32; 4], b: [u32; 4]| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])];
    inked.map(|(x, y)| [x, y, x + 1, y + 1]).reduce(around)
}

#[test]
fn the_background_fills_the_screen_around_trimmed_frames_and_behind_alpha() {
    let animation = Animation::new("40 20 10\np 1 0 a #0000c8\n")
        .part("a", &[solid(RED), solid(GREEN)])
        .file("a/0002.png", media::rgba_png(1, 1, |_, _| [200, 0, 0, 128]))
        .file("a/trim.txt", "8x8+2+3\n20x10+20+10\n40x20+0+0\n");
    let pictures = render(&Sandbox::new(), &animation, &["--size", "60x40"]);
    let on_blue = |across: std::ops::Range<u32>, down: std::ops::Range<u32>, colour| {
        let inside = |x, y| across.contains(&x) && down.contains(&y);
        Picture::from_fn(60, 40, |x, y| if inside(x, y) { colour } else { [0, 0, 200] })
    };
    pictures[0].assert_like(&on_blue(12..20, 13..21, RED), 0.0, "a frame of the trim's size");
    pictures[1].assert_like(&on_blue(30..50, 20..30, GREEN), 0.0, "a frame stretched to its trim");
    assert_centres(&pictures[2..], &[[100, 0, 100]]);
}

#[test]
fn an_f_part_fades_to_its_background_even_over_a_damaged_frame() {
    let animation = Animation::new("8 8 10\nf 0 0 a 4 #0000c8\n")
        .part("a", &[solid([200, 0, 0])])
        .file("a/1.png", "");
    let pictures = render(&Sandbox::new(), &animation, &["--exit-after", "1"]);
    assert_centres(&pictures, &[0, 50, 100, 150, 200].map(|blue| [200 - blue, 0, blue]));
}

#[test]
fn dynamic_colours_move_to_the_users_own() {
    let desc = "8 8 10\ndynamic_colors b #c80000 #006400 #000000 #000000 1 3\n\
        c 1 0 a\nc 1 0 b\nc 1 0 a\nc 1 0 grey\n";
    let mask = media::rgba_png(8, 8, |_, _| [255, 255, 0, 0]);
    let animation = ["a/0", "b/0", "b/1", "b/2", "b/3"]
        .iter()
        .fold(Animation::new(desc), |it, name| it.file(&format!("{name}.png"), &mask))
        .file("grey/0.png", media::rgba_png(8, 8, |_, _| [20, 40, 60, 200]));
    let sandbox = Sandbox::new();
    sandbox.setprop("persist.bootanim.color1", &(0xff00_00c8_u32 as i32).to_string());
    let mut expected = [0, 0, 0, 100, 200, 200].map(|blue| [200 - blue, 100, blue]).to_vec();
    expected.push([80; 3]);
    assert_centres(&render(&sandbox, &animation, &[]), &expected);
}

/// Cells of 4x6 pixels, whose colour gives their character. The bold halves are white.
fn font() -> Vec<u8> {
    media::rgba_png(64, 72, |x, y| match y % 12 {
        0..6 => [(32 + y / 12 * 16 + x / 4) as u8, 0, 200, 255],
        _ => [255; 4],
    })
}

/// What is written in [`font`], and the top left corner of it.
fn text(picture: &Picture) -> (String, [u32; 2]) {
    let [left, top, right, _] = ink(picture).unwrap_or_default();
    let characters = (left..right).step_by(4).map(|x| char::from(picture.at(x + 1, top + 2)[0]));
    (characters.collect(), [left, top])
}

#[test]
fn the_clock_is_drawn_where_the_part_says_once_it_is_enabled() {
    let desc = "60 40 10\nc 1 0 a #000000 3 5\nc 1 0 a #000000 -3 -5\nc 1 0 a #000000 c\n\
        c 1 0 a #000000 -1\n";
    let animation = Animation::new(desc).part("a", &[solid(BLACK)]).file("clock_font.png", font());
    let sandbox = Sandbox::new();
    assert!(render(&sandbox, &animation, &[]).iter().all(|picture| ink(picture).is_none()));

    sandbox.setprop("persist.sys.bootanim.clock.enabled", "true");
    let now = || Process::run(sandbox.program("date").arg("+%H:%M")).stdout.trim().to_owned();
    let (before, pictures, after) = (now(), render(&sandbox, &animation, &[]), now());
    for (picture, corner) in pictures.iter().zip([[3, 29], [37, 5], [20, 17]]) {
        let (time, place) = text(picture);
        assert!(time == before || time == after, "{time} at {before}");
        assert_eq!(place, corner);
    }
    assert_eq!(ink(&pictures[3]), None);
}

#[test]
fn progress_counts_up_in_the_last_part_and_runs_to_100_on_the_flag() {
    let animation = Animation::new("60 30 10 1\nc 1 0 a\np 0 0 a\n").part("a", &[solid(BLACK)]);
    let sandbox = Sandbox::new();
    sandbox.setprop("service.bootanim.progress", "3");
    let own = animation.clone().file("progress_font.png", font());
    let pictures = render(&sandbox, &own, &["--exit-after", "6"]);
    let texts: Vec<_> = pictures.iter().map(|picture| text(picture).0).collect();
    assert_eq!(texts[..8], ["", "1;", "2;", "3;", "3;", "3;", "4;", "5;"]);
    assert_eq!(text(pictures.last().unwrap()), ("100;".into(), [22, 14]));

    let built_in =
        render(&sandbox, &animation, &["--frames", "3", "--exit-after", "6", "--size", "200x100"]);
    assert!(ink(&built_in[0]).is_none() && ink(&built_in[1]).is_some());
    assert_ne!(built_in[1], built_in[2]);
}

#[test]
fn system_plays_in_its_place_and_ends_everything_if_the_flag_is_up() {
    let sandbox = Sandbox::new();
    let system = Animation::new("8 8 10\nc 2 0 a\n").part("a", &[solid(GREEN)]);
    sandbox.write("system/media/bootanimation.zip", system.zip());
    let outer = Animation::new("8 8 10\nc 1 0 a\n$SYSTEM\nc 1 0 a\n").part("a", &[solid(RED)]);
    assert_centres(&render(&sandbox, &outer, &[]), &[RED, GREEN, GREEN, RED]);
    assert_centres(&render(&sandbox, &outer, &["--exit-after", "2"]), &[RED, GREEN, GREEN]);
}

#[test]
fn formats_and_sizes_may_change_within_a_part_and_a_folder_plays_like_its_zip() {
    let sandbox = Sandbox::new();
    let (source, pkm) = (sandbox.write("in.png", solid(YELLOW).png()), sandbox.path("in.pkm"));
    Process::run(sandbox.program("etc1tool").arg(&source).arg("-o").arg(&pkm)).succeeds();
    let encoded = |colour, size, codec, range| {
        let picture = [Picture::solid(size, size, colour)];
        let filter = format!("scale=out_range={range}");
        let options = [
            "-vf",
            &filter,
            "-colorspace",
            "bt470bg",
            "-color_range",
            range,
            "-c:v",
            codec,
            "-f",
            "image2",
        ];
        Video::new(&picture, 1).options(&[&options[..], &["-strict", "-1"]].concat()).encode()
    };
    let animation = Animation::new("16 16 10\np 1 0 a\n")
        .file("a/1.png", encoded(RED, 32, "mjpeg", "pc"))
        .file("a/2", encoded(GREEN, 4, "libwebp", "tv"))
        .file("a/3.pkm", sandbox.read("in.pkm"))
        .file("a/4.jpg", solid(BLUE).png());
    let pictures = render(&sandbox, &animation, &[]);
    let shares =
        pictures.iter().zip([RED, GREEN, YELLOW, BLUE]).map(|(it, colour)| it.share_of(colour));
    assert_eq!(shares.collect::<Vec<_>>(), [1.0; 4], "{pictures:?}");

    animation.unpack(&sandbox.path("unpacked"));
    assert_eq!(sandbox.render(&["unpacked"]), pictures);
}

#[test]
fn a_damaged_frame_holds_the_picture_before_it_and_warns_once() {
    let animation = Animation::new("8 8 100\np 0 0 a\n")
        .file("a/1.png", solid(RED).png())
        .file("a/2.png", &solid(GREEN).png()[..60])
        .file("a/3.png", solid(BLUE).png());
    let sandbox = Sandbox::new();
    assert_centres(&render(&sandbox, &animation, &[]), &[RED, RED, BLUE]);

    let mut player = sandbox.play(&["a.zip"]);
    let trace = player.wait_for_frames("frames", 12);
    sandbox.raise_flag();
    assert_eq!(player.wait().succeeds().stderr.matches("a.zip/a/2.png").count(), 1);
    assert_eq!(trace.count("fallback"), 0);
}

fn video(colour: Rgb, frames: u8, fps: u32) -> Vec<u8> {
    Video::new(&numbered(128, 64, colour, frames), fps).encode()
}

/// Each tick's colour, as a letter, and its number.
fn story(pictures: &[Picture]) -> String {
    let letter = |picture: &Picture| {
        let letters = [(RED, 'r'), (GREEN, 'g'), (BLUE, 'b'), (YELLOW, 'y')].into_iter();
        let mut letters = letters.filter(|(colour, _)| similar(*colour, picture.centre()));
        letters.next().map_or('?', |(_, letter)| letter)
    };
    pictures.iter().map(|it| format!("{}{}", letter(it), it.number())).collect::<Vec<_>>().join(" ")
}

#[test]
fn video_and_frame_parts_join_with_no_picture_lost_or_added() {
    let desc = "128 64 10\nc 1 0 in.mp4\nc 1 0 a\np 0 0 loop.mp4\nc 1 0 out.mp4\n";
    let animation = Animation::new(desc)
        .file("in.mp4", video(RED, 3, 25))
        .part("a", &numbered(128, 64, YELLOW, 2))
        .file("loop.mp4", video(GREEN, 3, 30))
        .file("out.mp4", video(BLUE, 2, 10));
    let sandbox = Sandbox::new();
    let pictures = render(&sandbox, &animation, &["--exit-after", "12"]);
    assert_eq!(story(&pictures), "r0 r1 r2 y0 y1 g0 g1 g2 g0 g1 g2 g0 b0 b1");

    sandbox.write("deflated.zip", animation.zip_with(zip::CompressionMethod::Deflated));
    assert_eq!(story(&sandbox.render(&["deflated.zip"])), "r0 r1 r2 y0 y1 g0 g1 g2 b0 b1");
}

#[test]
fn in_real_time_every_picture_of_intro_loop_and_outro_comes_in_its_turn() {
    let animation = Animation::new("128 64 30\nc 1 0 in.mp4\nc 0 0 loop.mp4\nc 1 0 out.mp4\n")
        .file("in.mp4", video(RED, 3, 30))
        .file("loop.mp4", video(GREEN, 4, 30))
        .file("out.mp4", video(BLUE, 5, 30));
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", animation.zip());
    let mut player = sandbox.play(&["a.zip", "--exit-deadline", "60"]);
    player.wait_until("a second pass", |trace| trace.due("video").len() > 8);
    sandbox.raise_flag();
    player.wait().succeeds();
    let due = player.trace().due("video");
    let passes = [0, 1, 2, 3].repeat((due.len() - 8) / 4);
    assert_eq!(due, [&[0, 1, 2], &*passes, &[0, 1, 2, 3, 4]].concat());
    assert_eq!(player.trace().runs_of("source"), ["video"]);
}

#[test]
fn a_video_part_is_fitted_to_the_canvas() {
    let animation =
        Animation::new("64 64 10\nc 1 0 a.mp4 #ffffff\n").file("a.mp4", video(RED, 1, 10));
    let picture = &render(&Sandbox::new(), &animation, &[])[0];
    assert_eq!([picture.at(32, 15), picture.at(32, 48)], [WHITE; 2]);
    assert!(similar(picture.at(0, 16), RED) && similar(picture.at(63, 16), RED));
}

#[test]
fn motorola_videos_play_by_videodesc() {
    let animation = Animation::default()
        .file("02_loop.mp4", video(GREEN, 2, 10))
        .file("01_intro.mp4", video(RED, 2, 10))
        .file("videodesc.txt", "1 0\n0 1");
    let pictures = render(&Sandbox::new(), &animation, &["--exit-after", "7"]);
    assert_eq!(story(&pictures), "r0 r1 g0 g1 g1 g0 g1");
}

#[test]
fn memory_does_not_grow_with_the_length() {
    let sandbox = Sandbox::new();
    let frames: Vec<_> = numbered(320, 180, RED, 50).iter().map(Picture::png).collect();
    let [short, long] = [600, 6000].map(|length| {
        let add = |it: Animation, index: usize| {
            it.file(&format!("a/{index:04}.png"), &frames[index % 50])
        };
        sandbox
            .write("a.zip", (0..length).fold(Animation::new("320 180 30\np 0 0 a\n"), add).zip());
        let out = format!("out-{length}");
        let (outcome, peak) =
            sandbox.run_measured(&["render", "a.zip", "--size", "16x9", "--out", &out]);
        outcome.succeeds();
        assert_eq!(files_in(&sandbox.path(&out)).len(), length);
        peak
    });
    // Keeping the pictures would add over 1000 MiB.
    assert!(long - short < 6.0, "600 frames take {short} MiB, and 6,000 take {long} MiB");
}
