//! Which decoder plays, and what is loaded for it.

use serde_json::Value;

use crate::clips::{self, INTRO, PITCH, SILENT, assert_unbroken, has_passes};
use crate::planes::Plane;
use crate::rig::{MAIN, Rig};
use crate::scenes::{self, Scene};
use crate::support::machine::Player;
use crate::support::media::{self, Animation, Video};
use crate::support::{GREEN, Sound, Trace};

const IN_SOFTWARE: &str = "decoded in software, because";

pub fn is_uncopied(plane: &Plane) -> bool {
    plane.format == "NV12" && plane.imported
}

pub fn has_loaded_libav(rig: &Rig, player: &Player) -> bool {
    rig.run(&format!("grep -c libavcodec /proc/{}/maps || true", player.id)).trim() != "0"
}

#[test]
fn an_mp4_goes_uncopied_from_the_decoder_to_a_plane_with_its_sound_and_loops_until_the_flag() {
    let rig = Rig::take();
    rig.write("intro.mp4", &*INTRO);
    let console = rig.wait_for(MAIN, Scene::Console);
    let player = rig.play("intro.mp4 --at-end loop --linger 600");
    player.wait_for("frame");
    rig.listen(0.5).assert_pitch(PITCH);
    assert!(matches!(&rig.planes()[..], [only] if is_uncopied(only)));
    rig.assert_no_gap(&console, || {
        let so_far = player.trace().due("video").len() / usize::from(clips::LENGTH);
        player.wait_until("two more passes", has_passes(so_far + 3));
        rig.raise_flag();
        player.wait_for("released");
    });
    let trace = player.trace();
    assert_unbroken(&trace);
    assert_eq!(trace.runs_of("renderer"), ["plane"]);
    assert!(!has_loaded_libav(&rig, &player));

    // The picture outlives the pipeline, and the decoder is free for the successor.
    rig.wait_until_decoder_is_free(&player);
    crate::handover::assert_x_can_copy(&rig, "640x360");
    crate::handover::modetest_takes_over(&rig, &player);
    assert_eq!(player.log(), "");
}

#[test]
fn mp3_vorbis_and_flac_play_without_libav_and_surround_sound_with_it() {
    let rig = Rig::take();
    let cases: [(&[&str], bool); 4] = [
        (&["-c:a", "libmp3lame"], false),
        (&["-c:a", "libvorbis", "-f", "matroska"], false),
        (&["-c:a", "flac", "-f", "matroska"], false),
        (&["-af", "pan=5.1|FL=c0|FR=c0"], true),
    ];
    for (options, needs_libav) in cases {
        rig.write("clip", clips::with_sound(options));
        rig.run("restore_sound");
        rig.forget_sound();
        let player = rig.play("clip --at-end loop");
        rig.wait_for_plane("the decoder's buffer", is_uncopied);
        rig.listen(0.5).assert_pitch(PITCH);
        assert_eq!(has_loaded_libav(&rig, &player), needs_libav, "{options:?}");
        assert_eq!(player.stop().stderr, "", "{options:?}");
    }
}

#[test]
fn a_driver_that_loads_during_a_pass_has_the_next_one() {
    let rig = Rig::take();
    let long = media::numbered(640, 360, GREEN, 60);
    rig.write("a.mp4", clips::clip(&long, &[], None));
    rig.run("remove_decoder");
    let player = rig.play("a.mp4 --at-end loop");
    rig.wait_for_plane("a copied frame", |plane| plane.format == "YU12" && !plane.imported);
    rig.run("add_decoder");
    let passes = |trace: &Trace| trace.due("video").len().div_ceil(long.len());
    let next = passes(&player.trace()) + 1;
    player.wait_until("the next pass", |trace| passes(trace) >= next);
    assert!(rig.planes().iter().any(is_uncopied));
    assert_eq!(player.trace().runs_of("renderer"), ["plane"]);
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_decoder_that_is_coming_is_waited_for_behind_the_poster_but_not_for_ever() {
    let rig = Rig::take();
    rig.write("a.mp4", &*INTRO);
    rig.write("a.png", scenes::poster());
    rig.run("unbind_decoder");
    let player = rig.play_under("BOOTPLAY_LOG=debug", "a.mp4 --at-end loop");
    player.wait_for_log("waiting for the driver of visl.0");
    rig.run("echo visl.0 >/sys/bus/platform/drivers/visl/bind");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    assert!(!has_loaded_libav(&rig, &player));
    assert!(!player.stop().stderr.contains("warning"));
    assert_eq!(player.trace().runs_of("source"), ["poster", "video"]);

    rig.run("unbind_decoder");
    let player = rig.play("a.mp4 --at-end loop");
    player.wait_until("two passes", has_passes(2));
    let log = player.stop().says("the driver of visl.0 is not ready").stderr;
    assert_eq!(log.lines().count(), 1, "{log}");
}

#[test]
fn one_decoder_instance_is_enough_for_a_loop_and_an_outro() {
    let rig = Rig::take();
    let animation = Animation::new("640 360 5\nc 0 0 loop.mp4\nc 1 0 outro.mp4\n");
    rig.write("a.zip", animation.file("loop.mp4", &*INTRO).file("outro.mp4", &*SILENT).zip());
    let console = rig.wait_for(MAIN, Scene::Console);
    let player = rig.play_under("stand-in --decoders 1", "a.zip --linger 600 --exit-deadline 600");
    player.wait_for("frame");
    rig.assert_no_gap(&console, || {
        player.wait_until("three passes", has_passes(3));
        assert!(rig.planes().iter().any(is_uncopied));
        rig.raise_flag();
        player.wait_for("released");
    });
    let trace = player.trace();
    assert_unbroken(&trace);
    assert_eq!(trace.shown("video").last(), Some(&(1, u64::from(clips::LENGTH) - 1)));
    assert!(!has_loaded_libav(&rig, &player));
    let log = player.log();
    assert!(log.contains("refused another instance") && !log.contains("warning"), "{log}");
}

#[test]
fn one_decoder_instance_is_enough_with_more_sound_than_is_decoded_ahead() {
    let rig = Rig::take();
    let (frames, sound) = (media::numbered(640, 360, GREEN, 25), Sound::tone(PITCH, 5.0));
    rig.write("a.mp4", clips::clip(&frames, &[], Some(&sound)));
    let player = rig.play_under("stand-in --decoders 1", "a.mp4 --at-end loop");
    player.wait_until("a third pass", |trace| trace.due("video").len() > 2 * frames.len());
    assert!(rig.planes().iter().any(is_uncopied) && !has_loaded_libav(&rig, &player));
    assert!(!player.stop().says("refused another instance").stderr.contains("warning"));
}

#[test]
fn software_on_a_board_with_a_decoder_gets_one_warning_and_doctor_says_the_same() {
    let rig = Rig::take();
    let frames = clips::frames();
    rig.write("h264.mp4", &*SILENT);
    rig.write(
        "mpeg4.mp4",
        Video::new(&frames, clips::FPS).options(&["-c:v", "msmpeg4", "-f", "avi"]).encode(),
    );
    rig.run("cache_registry");
    let cases = [
        ("", "mpeg4.mp4", "/dev/video0 does not decode"),
        ("GST_PLUGIN_FEATURE_RANK=v4l2slh264dec:0", "h264.mp4", "v4l2slh264dec is turned off"),
        ("stand-in --decoders 0", "h264.mp4", "/dev/video0 cannot be opened"),
    ];
    for (prefix, name, reason) in cases {
        let player = rig.play_under(prefix, &format!("{name} --at-end loop"));
        assert_unbroken(&player.wait_until("three passes", has_passes(3)));
        let log = player.stop().says(IN_SOFTWARE).says(reason).says(name).stderr;
        let warnings: Vec<_> = log.lines().filter(|line| line.contains("warning")).collect();
        assert_eq!(warnings.len(), 1, "{log}");
        let report = rig.run(&format!("{prefix} bootplay doctor {name} --root \"$PWD\""));
        let warning = warnings[0].trim_start_matches("bootplay: warning: ");
        assert!(report.contains(warning), "no {warning:?} in {report}");
    }
}

#[test]
fn doctor_and_check_find_the_decoder_and_the_planes() {
    let rig = Rig::take();
    rig.write("intro.mp4", &*INTRO);
    let report = rig.doctor("", "intro.mp4");
    let video = &report["media"][0]["videos"][0];
    assert_eq!((&video["decoder"], &video["hardware"]), (&"v4l2slh264dec".into(), &true.into()));
    assert_eq!(report["renderer"]["name"], "plane");
    assert_eq!(report["problems"], Value::Array(Vec::new()));
    rig.try_run("bootplay check intro.mp4 --strict").succeeds().prints("v4l2slh264dec, hardware");
}

#[test]
fn a_pipeline_that_names_the_decoder_is_scanned_out_too() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    rig.write("a.gst", "filesrc name=source ! qtdemux ! h264parse ! v4l2slh264dec ! kmssink");
    rig.run("cache_registry");
    let player = rig.play("a.mp4 --pipeline a.gst --at-end loop --no-fallback");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    assert_unbroken(&player.wait_until("two passes", has_passes(2)));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_cold_start_under_heavy_load_is_no_stall_but_a_decoder_that_hangs_is() {
    // After other tests, a cold start on the shared board can take three times as much of the
    // processor's time. Then a healthy decoder really does run for seconds with no result.
    let rig = Rig::boot("cold", &[], "");
    rig.run("add_display");
    rig.write("a.mp4", &*SILENT);
    rig.run("hogs=; for _ in $(seq 4); do while :; do :; done & hogs=\"$hogs $!\"; done");
    let player = rig.play_under("nice -n 1", "a.mp4 --stall-timeout 2 --no-fallback");
    player.wait_until("a picture", |trace| trace.count("frame") + trace.count("released") > 0);
    rig.run("kill $hogs");
    assert_eq!(player.stop().stderr, "");

    rig.run("add_decoder");
    let player = rig.play("a.mp4 --at-end loop --no-fallback");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.run("echo 3000 >/sys/module/visl/parameters/visl_transtime_ms");
    rig.wait_for_plane("a copied frame", |plane| plane.format == "YU12" && !plane.imported);
    rig.run("echo 0 >/sys/module/visl/parameters/visl_transtime_ms");
    player.stop().says(IN_SOFTWARE);
    assert_unbroken(&player.trace());
}
