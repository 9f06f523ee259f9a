//! A decoder, a demuxer or the GL driver crashes, and the boot goes on.

use std::fs;
use std::process::Command;

use rustix::process::Signal;

use crate::support::brittle::{self, crash};
use crate::support::media::{self, Animation, Video};
use crate::support::*;

const NO_SOFTWARE: (&str, &str) = ("GST_PLUGIN_FEATURE_RANK", "avdec_h264:0,openh264dec:0");

/// With a video of 25 s, and a zip to fall back to.
fn device() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.mp4", media::video(250, 10));
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    sandbox
}

fn play(sandbox: &Sandbox, args: &[&str], adjust: impl FnOnce(&mut Command)) -> Player {
    sandbox.play_with(&[args, &["--stall-timeout", "60"]].concat(), |command| {
        brittle::install(command);
        adjust(command);
    })
}

/// Waits for the warning, and then for more pictures.
#[track_caller]
fn recover(player: &mut Player, source: &str) -> Trace {
    player.process.wait_for_stderr("crashed");
    let before = player.trace().shown(source).len();
    player.wait_for_frames(source, before + 3)
}

#[track_caller]
fn assert_one_warning(outcome: Outcome, words: &str) {
    let said = outcome.says(words).stderr;
    assert_eq!(said.matches("bootplay: ").count(), 1, "{said}");
}

#[test]
fn however_a_decoder_crashes_the_next_goes_on_from_the_same_picture() {
    let sandbox = device();
    for (manner, signal) in
        [("null", "SEGV"), ("abort", "ABRT"), ("heap", "ABRT"), ("stack", "SEGV")]
    {
        crash(&sandbox, "");
        let mut player = play(&sandbox, &[], |_| {});
        player.wait_for_frames("video", 3);
        crash(&sandbox, &format!("stream {manner}"));
        let trace = recover(&mut player, "video");
        let due = trace.due("video");
        assert!(due[0] == 0 && due.is_sorted(), "{manner}: {trace}");
        assert_eq!(trace.runs_of("source"), ["video"]);
        let name = fs::read_to_string(format!("/proc/{}/comm", player.process.id())).unwrap();
        assert_eq!(name, "bootplay\n");
        sandbox.run(&["quit"]).succeeds();
        let words = format!("boot.mp4: brittledec has crashed (SIG{signal} in libgstbrittle.so)");
        assert_one_warning(player.wait().succeeds(), &words);
        assert_eq!(sandbox.getprop("service.bootanim.exit"), "0");
        fs::remove_file(sandbox.runtime_dir().join("crashed")).unwrap();
    }
}

#[test]
fn a_plugin_that_crashes_as_it_loads_is_left_out() {
    let sandbox = device();
    // It is in the registry from now on, and is loaded only for a video.
    play(&sandbox, &[], |_| {}).wait_for_frames("video", 1);
    crash(&sandbox, "load null");
    let mut player = play(&sandbox, &[], |_| {});
    recover(&mut player, "video");
    player.stop().says("has crashed (SIGSEGV in libgstbrittle.so)");
}

#[test]
fn the_last_video_stays_under_messages_after_a_crash_as_it_stops() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(3, 30));
    crash(&sandbox, "stop null");
    let mut player = play(&sandbox, &["a.mp4", "--at-end", "next"], |_| {});
    player.process.wait_for_stderr("crashed");
    let before = player.trace().count("frame");
    sandbox.run(&["message", "Updating"]).succeeds();
    let trace = player.wait_until("it is drawn", |trace| trace.count("frame") > before);
    assert_eq!(trace.runs_of("source"), ["video"]);
    assert_eq!(trace.due("video").last(), Some(&2));
}

#[test]
fn with_no_other_decoder_the_zip_plays_and_no_later_player_of_the_boot_tries_the_culprit() {
    let sandbox = device();
    crash(&sandbox, "start null");
    for words in
        ["brittledec has crashed", "brittledec is not used, as it has crashed earlier in this boot"]
    {
        let mut player = play(&sandbox, &[], |command| _ = command.envs([NO_SOFTWARE]));
        assert_eq!(recover(&mut player, "frames").count("fallback"), 1);
        assert_one_warning(player.stop(), words);
    }
    let list = sandbox.runtime_dir().join("crashed");
    fs::write(&list, "another boot\nelement brittledec\n").unwrap();
    crash(&sandbox, "");
    let mut player = play(&sandbox, &[], |command| _ = command.envs([NO_SOFTWARE]));
    player.wait_for_frames("video", 2);
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_demuxer_gives_way_to_another_or_to_the_next_media() {
    let sandbox = device();
    let frames = media::numbered(160, 90, GREEN, 100);
    crash(&sandbox, "demux null");
    for (format, source) in [("matroska", "video"), ("avi", "frames")] {
        sandbox.write(
            "etc/bootplay/boot.mp4",
            Video::new(&frames, 10).options(&["-f", format]).encode(),
        );
        let mut player =
            play(&sandbox, &[], |it| _ = it.env("GST_PLUGIN_FEATURE_RANK", "avidemux:0"));
        recover(&mut player, source);
        assert_one_warning(player.stop(), "brittledemux has crashed");
        fs::remove_file(sandbox.runtime_dir().join("crashed")).unwrap();
    }
}

#[test]
fn a_crash_between_two_parts_repeats_neither_the_intro_nor_the_music_and_fails_strict() {
    let sandbox = Sandbox::new();
    let zip = Animation::new("160 90 10\nc 1 0 intro.mp4\np 0 0 loop\n");
    let zip = zip
        .file("intro.mp4", media::video(10, 10))
        .part("loop", &media::numbered(160, 90, BLUE, 3));
    sandbox.write("a.zip", zip.zip());
    sandbox.write("music.wav", Sound::tone(440.0, 0.9).then(Sound::tone(880.0, 60.0)).wav());
    let speaker = Speaker::attach(&sandbox);
    crash(&sandbox, "stop abort");
    let mut player = play(&sandbox, &["a.zip", "--music", "music.wav"], |_| {});
    let trace = recover(&mut player, "frames");
    let heard_before = speaker.heard().trimmed().seconds();
    speaker
        .listen(heard_before + 0.2)
        .between(heard_before, heard_before + 0.2)
        .assert_pitch(880.0);
    assert_eq!(trace.due("video").iter().filter(|index| **index == 0).count(), 1, "{trace}");
    assert_one_warning(player.stop(), "brittledec has crashed");

    fs::remove_file(sandbox.runtime_dir().join("crashed")).unwrap();
    let mut player = play(&sandbox, &["a.zip", "--timeout", "3", "--strict"], |_| {});
    player.wait().exits_with(1).says("the decoder fell back: brittledec has crashed");
}

#[test]
fn a_pipeline_that_names_the_culprit_gives_way_to_the_built_in_one() {
    let sandbox = device();
    sandbox.write("a.gst", "filesrc name=source ! qtdemux ! brittledec ! fakesink");
    crash(&sandbox, "start abort");
    let mut player = play(&sandbox, &["--pipeline", "a.gst"], |_| {});
    recover(&mut player, "video");
    assert_one_warning(player.stop(), "brittledec has crashed");

    let mut player = play(&sandbox, &["--pipeline", "a.gst", "--no-fallback"], |_| {});
    player.wait().exits_with(1).says("it needs brittledec, which has crashed");
}

#[test]
fn the_processor_draws_after_a_crash_in_a_thread_of_the_gl_driver() {
    let sandbox = device();
    let mut player =
        sandbox.play_with(&["--renderer", "gl"], |command| _ = command.env("LP_NUM_THREADS", "1"));
    player.wait_until("GL draws", |trace| trace.runs_of("renderer").ends_with(&["gl"]));
    let process = player.process.id();
    let is_the_drivers = |thread: &std::path::PathBuf| {
        fs::read_to_string(thread.join("comm")).is_ok_and(|name| name.starts_with("llvmpipe"))
    };
    let thread = files_in(format!("/proc/{process}/task").as_ref())
        .into_iter()
        .find(is_the_drivers)
        .unwrap();
    let thread: libc::pid_t = thread.file_name().unwrap().to_str().unwrap().parse().unwrap();
    // SAFETY: it takes only numbers.
    assert_eq!(unsafe { libc::syscall(libc::SYS_tgkill, process, thread, libc::SIGSEGV) }, 0);
    assert_eq!(recover(&mut player, "video").runs_of("renderer").last(), Some(&"cpu"));
    assert!(!player.mapped_files().contains("libEGL"));
    assert_one_warning(player.stop(), "the GL driver has crashed");
}

#[test]
fn six_crashes_lead_to_the_logo_and_the_seventh_is_the_end() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    let mut player = sandbox.play(&[]);
    player.wait_for("frame");
    for count in 1..=6 {
        player.process.signal(Signal::SEGV);
        wait_until("its warning", || {
            player.process.stderr().matches("has crashed").count() == count
        });
    }
    recover(&mut player, "logo");
    player.process.signal(Signal::BUS);
    player.process.signal(Signal::ILL);
    let outcome = player.wait().says("after so many crashes only the logo plays");
    assert!(outcome.code > 128, "{outcome}");
}

#[test]
fn a_tool_ends_with_an_error_that_names_the_culprit_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(10, 10));
    crash(&sandbox, "stream null");
    let commands: [&[&str]; 3] = [
        &["check", "a.mp4"],
        &["pack", "a.mp4", "--out", "out/a.zip"],
        &["render", "a.mp4", "--out", "out/frames"],
    ];
    sandbox.path("out/a.zip");
    for args in commands {
        let mut command = sandbox.command(args);
        brittle::install(&mut command);
        Process::run(&mut command).exits_with(1).says("error: brittledec has crashed (SIGSEGV");
        wait_until("nothing is left", || files_in(&sandbox.path("out")).is_empty());
    }
}
