//! What is shown, in which order, and what happens when the media ends before the boot does.

use rustix::process::Signal;

use crate::support::media::{self, Animation, Video};
use crate::support::*;

#[test]
fn a_loop_loses_and_repeats_no_frame_at_the_seam() {
    let frames = media::numbered(160, 90, GREEN, 6);
    let tone = Sound::tone(440.0, 0.2);
    let videos = [
        ("b-frames.mp4", Video::new(&frames, 30).options(&["-bf", "2"])),
        ("with-sound.mp4", Video::new(&frames, 30).sound(&tone)),
        ("vp9.webm", Video::new(&frames, 30).options(&["-c:v", "libvpx-vp9", "-f", "webm"])),
        ("stream.ts", Video::new(&frames, 30).options(&["-f", "mpegts"])),
    ];
    for (name, video) in videos {
        let sandbox = Sandbox::new();
        sandbox.write(name, video.encode());
        let mut player = sandbox.play(&[name, "--at-end", "loop", "--no-fallback"]);
        let trace = player.wait_until("four passes", |trace| trace.due("video").len() >= 24);
        assert_eq!(trace.due("video")[..24], [0, 1, 2, 3, 4, 5].repeat(4), "{name}");
        player.stop();

        // The pictures themselves, and not only the player's count of them.
        let looped =
            Animation::new(&format!("160 90 30\np 3 0 {name}\n")).file(name, sandbox.read(name));
        sandbox.write("looped.zip", looped.zip());
        let numbers: Vec<_> = sandbox.render(&["looped.zip"]).iter().map(Picture::number).collect();
        assert_eq!(numbers, [0, 1, 2, 3, 4, 5].repeat(3), "{name}");
    }
}

#[test]
fn by_default_the_last_picture_is_held_until_the_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(3, 30));
    let mut player = sandbox.play(&["a.mp4"]);
    player.wait_until("the last frame", |trace| trace.shown("video").contains(&(0, 2)));
    std::thread::sleep(std::time::Duration::from_millis(300));
    sandbox.raise_flag();
    player.wait().succeeds();
    assert_eq!(player.trace().due("video"), [0, 1, 2]);
    assert_eq!(player.trace().count("exit-requested"), 1);
}

#[test]
fn at_end_next_goes_from_the_video_to_the_zip_without_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.mp4", media::video(3, 30));
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    let mut player = sandbox.play(&["--at-end", "next"]);
    let trace = player.wait_for_frames("frames", 2);
    assert_eq!(trace.runs_of("source"), ["video", "frames"]);
    assert_eq!((trace.due("video"), trace.count("fallback")), (vec![0, 1, 2], 0));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_poster_comes_before_its_video() {
    let sandbox = Sandbox::new();
    sandbox.write("boot.mp4", media::video(3, 30));
    sandbox.write("boot.png", Picture::solid(160, 90, GREEN).png());
    let mut player = sandbox.play(&["boot.mp4", "--at-end", "exit"]);
    player.wait().succeeds();
    assert_eq!(player.trace().runs_of("source"), ["poster", "video"]);
}

#[test]
fn parts_play_their_counts_in_order() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, BLUE, 2);
    let animation =
        Animation::new("160 90 20\np 2 3 a\nc 1 0 b\n").part("a", &frames).part("b", &frames);
    sandbox.write("a.zip", animation.zip());
    let mut player = sandbox.play(&["a.zip", "--at-end", "exit"]);
    player.wait().succeeds();
    assert_eq!(player.trace().due("frames"), [0, 1, 0, 1, 0, 1]);
    assert_eq!(player.trace().shown("frames").last(), Some(&(1, 1)));
}

#[test]
fn a_zip_and_the_logo_load_nothing_but_the_c_library() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::zip(3, 30));
    for (args, source) in [(&["a.zip"][..], "frames"), (&[], "logo")] {
        let mut player = sandbox.play(args);
        player.wait_for_frames(source, 3);
        let mapped = player.mapped_files();
        let is_expected =
            |line: &str| ["/libc.", "/libgcc_s.", "/ld-"].iter().any(|name| line.contains(name));
        assert!(mapped.lines().filter(|line| line.contains(".so")).all(is_expected), "{mapped}");
        player.stop();
    }
}

#[test]
fn the_binary_takes_only_one_function_out_of_its_libraries_hands() {
    let mut nm = std::process::Command::new("nm");
    let symbols = Process::run(nm.args(["--dynamic", "--defined-only", "-j", BINARY])).succeeds();
    assert_eq!(symbols.stdout, "gst_element_register\n");
}

#[test]
fn a_player_that_was_starved_drops_pictures_instead_of_drifting() {
    let sandbox = Sandbox::new();
    sandbox.write("frames", media::zip(250, 20));
    sandbox.write("video", media::video(250, 20));
    for source in ["frames", "video"] {
        let mut player = sandbox.play(&[source]);
        player.wait_for_frames(source, 2);
        player.process.signal(Signal::STOP);
        std::thread::sleep(std::time::Duration::from_secs(1));
        player.process.signal(Signal::CONT);

        let shown_before = player.trace().count("frame");
        let trace = player.wait_until("it catch up", |trace| {
            let frames = trace.all("frame");
            frames[shown_before..].iter().skip(2).any(|frame| {
                let elapsed = (frame.time() - frames[0].time()).as_secs_f64();
                (elapsed - frame.number("index") as f64 / 20.0).abs() < 0.2
            })
        });
        assert!(trace.count("dropped") >= 10, "{trace}");
        player.stop();
    }
}

#[test]
fn a_video_that_is_starved_past_its_end_keeps_its_last_picture_and_damage_still_shows() {
    let frames = media::numbered(160, 90, GREEN, 60);
    let healthy =
        media::Video::new(&frames, 20).options(&["-c:v", "libvpx", "-f", "webm"]).encode();
    for (video, is_damaged) in [(healthy, false), (media::damaged(&frames, 20), true)] {
        let sandbox = Sandbox::new();
        sandbox.write("video", video);
        let mut player = sandbox.play(&["video", "--stall-timeout", "60"]);
        player.wait_for_frames("video", 2);
        player.process.signal(Signal::STOP);
        std::thread::sleep(std::time::Duration::from_secs(4));
        player.process.signal(Signal::CONT);
        let trace = player.wait_until("its end", |trace| {
            trace.count("fallback") > 0 || trace.shown("video").last() == Some(&(0, 59))
        });
        assert_eq!(trace.count("fallback"), usize::from(is_damaged), "{trace}");
        assert!(is_damaged || trace.count("frame") + trace.count("dropped") == 60, "{trace}");
        player.stop();
    }
}

#[test]
fn memory_does_not_grow_with_the_length_of_an_animation() {
    let frame = Picture::quadrants(320, 180).png();
    let peak_kib = |frames: usize| -> u64 {
        let sandbox = Sandbox::new();
        let add = |zip: Animation, index| zip.file(&format!("loop/{index:04}.png"), &frame);
        sandbox.write(
            "a.zip",
            (0..frames).fold(Animation::new("320 180 240\np 0 0 loop\n"), add).zip(),
        );
        let mut player = sandbox.play(&["a.zip"]);
        player.wait_until("600 ticks", |trace| trace.due("frames").len() > 600);
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", player.process.id())).unwrap();
        status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    let (short, long) = (peak_kib(600), peak_kib(6000));
    assert!(long < short + 4096 && long < 64 * 1024, "{short} KiB, then {long} KiB");
}

/// A PNG that ends in the middle of its pixels.
fn corrupt_png() -> Vec<u8> {
    Picture::solid(160, 90, RED).png()[..60].to_vec()
}

#[test]
fn a_corrupt_first_frame_takes_its_pause_with_it() {
    let sandbox = Sandbox::new();
    let animation = Animation::new("160 90 30\np 1 2000000000 a\np 0 0 b\n")
        .file("a/0.png", corrupt_png())
        .part("b", &media::numbered(160, 90, BLUE, 2));
    sandbox.write("a.zip", animation.zip());
    let mut player = sandbox.play(&["a.zip"]);
    assert_eq!(player.wait_for_frames("frames", 2).shown("frames")[0].0, 1);
    player.stop().says("a/0.png");
}

#[test]
fn a_corrupt_image_in_a_looping_folder_is_reported_once() {
    let sandbox = Sandbox::new();
    sandbox.write("images/0.png", Picture::solid(160, 90, BLUE).png());
    sandbox.write("images/1.png", corrupt_png());
    let mut player = sandbox.play(&["images", "--at-end", "loop", "--fps", "10"]);
    player.wait_for_frames("video", 8);
    let outcome = player.stop().says("1.png");
    assert_eq!(outcome.stderr.lines().count(), 1, "{outcome}");
}

#[test]
#[ignore = "needs the right to raise a priority"]
fn it_takes_the_priority_of_a_display_where_it_may() {
    let sandbox = Sandbox::new();
    let mut player = sandbox.play(&[]);
    player.wait_for("frame");
    let pid = rustix::process::Pid::from_raw(player.process.id() as i32);
    assert_eq!(rustix::process::getpriority_process(pid), Ok(-4));
    player.stop();
}
