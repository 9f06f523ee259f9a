//! `render` to MP4, GIF and contact sheets, and the promise that output is whole or absent.

mod device;
mod expect;

use std::path::Path;

use rustix::process::Signal;

use crate::support::media::{Animation, Video, numbered};
use crate::support::*;

fn sandbox_with(animation: Animation) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", animation.zip());
    sandbox
}

fn three_parts(fps: u32) -> Animation {
    Animation::new(&format!("128 64 {fps}\nc 1 0 intro\np 0 0 loop\nc 1 0 outro\n"))
        .part("intro", &numbered(128, 64, RED, 4))
        .part("loop", &numbered(128, 64, GREEN, 30))
        .part("outro", &numbered(128, 64, BLUE, 2))
}

fn export(sandbox: &Sandbox, name: &str, options: &[&str]) -> std::path::PathBuf {
    let outcome = sandbox.run(&[&["render", "a.zip", "--out", name], options].concat()).succeeds();
    assert_eq!(outcome.stderr, "", "a pipe gets no progress bar");
    sandbox.path(name)
}

fn seconds(file: &Path) -> f64 {
    let mut probe = std::process::Command::new("ffprobe");
    probe.args(["-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0"]).arg(file);
    Process::run(&mut probe).succeeds().stdout.trim().parse().unwrap()
}

#[test]
fn mp4_and_gif_show_the_ticks_of_the_folder_output_at_their_rate() {
    let sandbox = sandbox_with(three_parts(20));
    let ticks = sandbox.render(&["a.zip"]);
    for (name, tolerance) in [("a.mp4", 3.0), ("a.GIF", 0.0)] {
        let file = export(&sandbox, name, &[]);
        let pictures = media::decode(&file, &[]);
        assert_eq!((pictures.len(), seconds(&file)), (36, 1.8), "{name}");
        pictures.iter().zip(&ticks).for_each(|(it, tick)| it.assert_like(tick, tolerance, name));
    }
    let odd = export(&sandbox, "odd.mp4", &["--size", "65x33", "--frames", "2"]);
    assert_eq!(
        media::decode(&odd, &[]).iter().map(Picture::size).collect::<Vec<_>>(),
        [(66, 34); 2]
    );
}

#[test]
fn a_fast_gif_drops_pictures_to_keep_its_speed() {
    let sandbox = sandbox_with(three_parts(120));
    let gif = export(&sandbox, "a.gif", &[]);
    assert_eq!((media::decode(&gif, &[]).len(), seconds(&gif)), (15, 0.3));
}

#[test]
fn the_mp4_has_each_clip_and_track_at_its_time() {
    let still = numbered(128, 64, RED, 5);
    let track = Video::new(&still, 10).sound(&Sound::tone(880.0, 0.5)).encode();
    let desc = "128 64 10\nc 1 0 quiet\nc 1 0 a\nc 1 0 quiet\nc 2 0 b\nc 2 0 v.mp4\n";
    let animation =
        ["quiet", "a", "b"].iter().fold(Animation::new(desc), |it, name| it.part(name, &still));
    let sandbox = sandbox_with(
        animation
            .file("a/audio.wav", Sound::tone(440.0, 5.0).wav())
            .file("b/audio.wav", Sound::tone(660.0, 0.5).wav())
            .file("v.mp4", track),
    );
    let sound = Sound::decode(&export(&sandbox, "a.mp4", &[]));
    let heard = |half: u8| sound.between(f64::from(half) / 2.0 + 0.1, f64::from(half) / 2.0 + 0.4);
    assert!(heard(0).is_silent() && heard(4).is_silent());
    for (half, hertz) in [(1, 440.0), (2, 440.0), (3, 660.0), (5, 880.0), (6, 880.0)] {
        heard(half).assert_pitch(hertz);
    }
    let onset = sound.0.iter().position(|sample| *sample > 4000).unwrap() as f64 / 48_000.0;
    assert!((onset - 0.5).abs() < 0.045, "the first clip starts at {onset} s");

    sandbox.write("music.wav", Sound::tone(330.0, 9.0).wav());
    let sound = Sound::decode(&export(&sandbox, "a.mp4", &["--music", "music.wav"]));
    sound.between(2.6, 3.4).assert_pitch(330.0);
    assert!((sound.seconds() - 3.5).abs() < 0.1, "{} s", sound.seconds());
}

#[test]
fn the_sheet_has_a_labelled_row_for_each_part_from_its_first_tick_to_its_last() {
    let sheet = Picture::open(export(&sandbox_with(three_parts(20)), "a.png", &[]));
    sheet.keep("sheet");
    let cell = |row: u32, column: u32| sheet.crop(12 + column * 140, 38 + row * 128, 128, 64);
    for (row, colour, column, last) in [(0, RED, 3, 3), (1, GREEN, 7, 29), (2, BLUE, 1, 1)] {
        assert_eq!(cell(row, 0), Picture::numbered(128, 64, colour, 0));
        assert_eq!(cell(row, column), Picture::numbered(128, 64, colour, last));
        assert!(sheet.crop(12, 12 + row * 128, 300, 24).share_of(WHITE) > 0.01, "no heading");
    }
}

const OUTPUTS: [(&str, &str); 5] = [
    ("pack", "out/a.zip"),
    ("render", "out/a.mp4"),
    ("render", "out/a.gif"),
    ("render", "out/a.png"),
    ("render", "out/frames"),
];

/// Puts an earlier result at `out`, and returns a check that it alone is still there.
fn earlier_output(sandbox: &Sandbox, out: &str) -> impl Fn() {
    let _ = std::fs::remove_dir_all(sandbox.root().join("out"));
    let name = if out.contains('.') { out.to_owned() } else { format!("{out}/000000.png") };
    let (old, folder) = (sandbox.write(&name, "earlier"), sandbox.path("out"));
    move || {
        assert_eq!(std::fs::read(&old).unwrap(), b"earlier");
        assert_eq!(files_in(&folder).len(), 1, "{:?}", files_in(&folder));
    }
}

#[test]
fn a_write_that_fails_leaves_the_earlier_output_and_nothing_else() {
    let noise = |x: u32, y: u32| [0, 1, 2].map(|it| crc32fast::hash(&[x as u8, y as u8, it]) as u8);
    let frames = [Picture::from_fn(128, 128, noise)];
    let sandbox = sandbox_with(Animation::new("128 128 10\np 0 0 a\n").part("a", &frames));
    for (command, out) in OUTPUTS {
        let assert_untouched = earlier_output(&sandbox, out);
        let mut limited = sandbox.program("prlimit");
        limited.args(["--fsize=4000", BINARY, command, "a.zip", "--out", out]);
        let outcome =
            Process::run(&mut limited).exits_with(1).says(&format!("{out}: cannot be written"));
        assert_eq!(outcome.stderr.lines().count(), 1, "{outcome}");
        assert_untouched();
    }
}

#[test]
fn ctrl_c_leaves_the_earlier_output_and_nothing_else() {
    let frames = vec![Picture::quadrants(8, 8); 2000];
    let sandbox = sandbox_with(Animation::new("8 8 10\nc 1000 0 a\n").part("a", &frames));
    for (command, out) in OUTPUTS {
        let assert_untouched = earlier_output(&sandbox, out);
        let args = [command, "a.zip", "--size", "1500x1500", "--out", out];
        let mut process = Process::spawn(&mut sandbox.command(&args));
        wait_until("it writes", || process.is_writing_in(&sandbox.path("out")));
        process.signal(Signal::INT);
        process.wait().exits_with(130);
        assert_untouched();
    }
}

#[test]
fn an_input_is_never_replaced_under_any_name() {
    let sandbox = sandbox_with(three_parts(10));
    three_parts(10).unpack(&sandbox.path("folder"));
    sandbox.write("frames/000000.png", Picture::quadrants(8, 8).png());
    std::os::unix::fs::symlink("a.zip", sandbox.path("link.mp4")).unwrap();
    for (command, input, out, kept) in [
        ("pack", "a.zip", "./a.zip", "a.zip"),
        ("render", "a.zip", "link.mp4", "a.zip"),
        ("render", "folder", "folder/loop/0003.png", "folder/loop/0003.png"),
        ("render", "frames", "frames", "frames/000000.png"),
        ("render", "a.zip", "folder", "folder/desc.txt"),
    ] {
        let before = sandbox.read(kept);
        sandbox.run(&[command, input, "--out", out]).exits_with(1).says(out);
        assert!(sandbox.read(kept) == before, "{command} {input} --out {out}");
    }
}

#[test]
fn what_cannot_be_written_is_refused_and_leaves_nothing() {
    let sandbox = sandbox_with(three_parts(10));
    for (out, options, cause) in [
        ("out/a.webm", &[][..], "cannot write .webm"),
        ("out/a.gif", &["--music", "a.zip"], "only an MP4 has sound"),
        ("out/a.mp4", &["--music", "a.zip"], "a.zip: cannot play the sound"),
        ("out/a.png", &["--frames", "0"], "not one tick"),
    ] {
        let folder = sandbox.path(out).with_file_name("");
        sandbox
            .run(&[&["render", "a.zip", "--out", out], options].concat())
            .exits_with(1)
            .says(cause);
        assert!(files_in(&folder).is_empty(), "{out}");
    }
}

#[test]
fn a_terminal_gets_a_progress_bar() {
    let sandbox = sandbox_with(three_parts(10));
    for (args, verb) in
        [("pack a.zip --out b.zip", "Packing"), ("render a.zip --out a.gif", "Rendering")]
    {
        let mut script = sandbox.program("script");
        script.env("TERM", "xterm").env("BOOTPLAY", BINARY);
        script.args(["-qec", &format!("\"$BOOTPLAY\" {args}"), "/dev/null"]);
        Process::run(&mut script).succeeds().prints(verb);
    }
}
