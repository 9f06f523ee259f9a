//! GStreamer's own `v4l2h264dec` on a stateful driver, as on a Raspberry Pi 4 or an AM62A.

use std::fs;
use std::sync::LazyLock;

use crate::clips::{self, LENGTH, PITCH, assert_unbroken, has_passes, short, tagged};
use crate::crc::Crc;
use crate::decoding::has_loaded_libav;
use crate::handover::assert_x_can_copy;
use crate::planes::Plane;
use crate::rig::{MAIN, Rig};
use crate::scanout::showing;
use crate::support::machine::Player;
use crate::support::media::Animation;
use crate::support::{BLACK, GREEN, Picture, Sound};
use crate::test_card::{BT601, BT709};

fn take_raspberry_pi_4() -> Rig {
    let rig = Rig::take();
    rig.run("add_stateful_decoder && add_display model=vc4");
    rig
}

fn only_plane(rig: &Rig) -> Plane {
    let mut planes = rig.planes();
    assert_eq!(planes.len(), 1, "{planes:#?}");
    planes.remove(0)
}

fn open_decoders(rig: &Rig, player: &Player) -> usize {
    // Each opens the node once, and duplicates that for its second queue.
    rig.run(&format!("ls -l /proc/{}/fd", player.id)).matches("/dev/video10").count() / 2
}

#[track_caller]
fn assert_leaves_with_no_warning(player: Player) {
    player.signal("QUIT");
    let log = player.wait().succeeds().stderr;
    // GStreamer before 1.22.3 says this of any decoder that is stopped while it drains.
    let is_noise = |line: &str| line.is_empty() || line.contains("left undrained after CMD_STOP");
    assert!(log.lines().all(is_noise), "{log}");
}

fn plays_1080p_on_a_720p_screen(rig: &Rig) {
    let frames = vec![Picture::solid(1920, 1080, GREEN); LENGTH.into()];
    let sound = Sound::tone(PITCH, f64::from(LENGTH) / f64::from(clips::FPS));
    rig.write("intro.mp4", clips::clip(&frames, &["-bf", "2", "-refs", "3"], Some(&sound)));
    rig.forget_sound();
    let player = showing(rig, "", "intro.mp4 --mode 1280x720 --at-end loop --linger 600");
    rig.listen(0.5).assert_pitch(PITCH);
    let plane = only_plane(rig);
    let sizes = [plane.source, plane.on_screen].map(|area| (area.width, area.height));
    assert_eq!((plane.imported, sizes), (true, [(1920, 1080), (1280, 720)]), "{plane:#?}");
    assert_eq!((&*plane.encoding, plane.full_range), ("BT.709", false));
    // There is no gap at the seam, because the next pass has its pictures ready.
    player.wait_until("a decoder that stands by", |_| open_decoders(rig, &player) >= 2);

    let film = rig.film(MAIN, || {
        let so_far = player.trace().due("video").len() / usize::from(LENGTH);
        player.wait_until("two more passes", has_passes(so_far + 2));
        rig.raise_flag();
        player.wait_for("released");
    });
    assert!(film.len() > 2 && !film.contains(&Crc::of(&Picture::solid(1280, 720, BLACK))));
    let trace = player.trace();
    assert_unbroken(&trace);
    assert_eq!(trace.runs_of("renderer"), ["plane"]);
    assert!(!has_loaded_libav(rig, &player));

    rig.wait_until_decoder_is_free(&player);
    assert_x_can_copy(rig, "1280x720");
    let number = rig.assert_test_card(BT709, "the last picture");
    assert_eq!(trace.shown("video").last(), Some(&(0, number.into())));
    assert_leaves_with_no_warning(player);
}

#[test]
fn a_1080p_mp4_is_scaled_uncopied_to_a_720p_screen_with_its_sound_and_loops_until_the_flag() {
    plays_1080p_on_a_720p_screen(&take_raspberry_pi_4());
}

/// The decoder's default is I420, which tidss does not take.
fn gives_tidss_nv12(rig: &Rig) {
    rig.run("add_stateful_decoder wave5=1 && add_display model=tidss");
    for container in ["mp4", "matroska"] {
        rig.write("clip", clips::blank(1280, 720, 2, &["-f", container]));
        let player = showing(rig, "", "clip");
        let plane = only_plane(rig);
        assert_eq!((&*plane.format, plane.imported), ("NV12", true), "{container}");
        rig.assert_test_card(BT709, container);
        assert_eq!(player.stop().stderr, "");
    }
}

#[test]
fn the_decoder_changes_to_the_format_that_the_plane_takes() {
    gives_tidss_nv12(&Rig::take());
}

/// The driver says BT.709 unless the stream has a matrix, and never a full range.
fn shows_the_streams_own_colours(rig: &Rig) {
    let cases = [
        (tagged("bt709", "bt709", "pc"), BT709.in_full_range()),
        (tagged("smpte170m", "-", "tv"), BT601),
        (tagged("-", "-", "-"), BT601),
        (tagged("-", "-", "pc") + " -f matroska", BT601.in_full_range()),
        (tagged("bt709", "-", "pc") + " -f mpegts", BT709.in_full_range()),
    ];
    for (options, colours) in cases {
        rig.write("clip", short(&options));
        let player = showing(rig, "", "clip");
        assert!(only_plane(rig).imported, "{options}");
        rig.assert_test_card(colours, &options);
        assert_eq!(player.stop().stderr, "", "{options}");
    }
}

#[test]
fn the_streams_own_colours_reach_the_screen_whatever_the_decoder_says() {
    let rig = take_raspberry_pi_4();
    shows_the_streams_own_colours(&rig);

    rig.write("a.mp4", short(&tagged("-", "-", "pc")));
    rig.run("cache_registry");
    for args in ["--pipeline v4l2-h264", "--renderer cpu"] {
        let player = showing(&rig, "", &format!("a.mp4 --no-fallback {args}"));
        rig.assert_test_card(BT601.in_full_range(), args);
        assert_eq!(player.stop().stderr, "", "{args}");
    }
}

/// The second part is a single picture, which has ended before the decoder announces its format.
/// It is in Matroska, and so goes through decodebin.
static PARTS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    Animation::new("640 360 5\nc 1 0 a.mp4\nc 1 0 b.mkv\nc 0 0 c.mp4\nc 1 0 d.mp4\n")
        .file("a.mp4", clips::with_sound(&[]))
        .file("b.mkv", clips::blank(320, 180, 1, &["-f", "matroska"]))
        .file("c.mp4", clips::blank(1280, 720, 3, &[]))
        .file("d.mp4", clips::blank(960, 540, 4, &[]))
        .zip()
});
const PLAY_PARTS: &str = "a.zip --linger 600 --exit-deadline 600 --stall-timeout 600";

fn plays_parts_of_different_sizes(rig: &Rig, instances: usize) {
    rig.run(&format!("add_stateful_decoder instances={instances} && add_display model=vc4"));
    rig.write("a.zip", &*PARTS);
    let player = rig.play(PLAY_PARTS);
    let before_the_flag = usize::from(LENGTH) + 1 + 2 * 3;
    player.wait_until("two passes of the loop", |trace| trace.due("video").len() > before_the_flag);
    assert!(only_plane(rig).imported);
    rig.raise_flag();
    let trace = player.wait_for("released");
    let due = trace.due("video");
    let loops = (due.len() - usize::from(LENGTH) - 1 - 4) / 3;
    let lengths = [LENGTH.into(), 1].into_iter().chain(vec![3; loops]).chain([4]);
    assert_eq!(due, Vec::from_iter(lengths.flat_map(|length| 0..length)), "{trace}");
    assert_eq!((trace.runs_of("renderer"), has_loaded_libav(rig, &player)), (vec!["plane"], false));
    assert_eq!(rig.assert_test_card(BT709, "the outro's end"), 3);
    assert_leaves_with_no_warning(player);
}

#[test]
fn parts_of_different_sizes_play_in_order_also_with_one_instance() {
    let rig = Rig::take();
    plays_parts_of_different_sizes(&rig, 8);
    plays_parts_of_different_sizes(&rig, 1);
}

#[test]
fn with_no_trace_the_player_sleeps_through_flips_and_the_parts_still_take_turns() {
    let rig = Rig::take();
    rig.run("add_stateful_decoder instances=1 && add_display model=vc4");
    rig.write("a.zip", &*PARTS);
    let player = rig.play_untraced("strace -D -y -e trace=ppoll,ioctl -o /tmp/calls", PLAY_PARTS);
    rig.wait_for_plane("the loop", |plane| plane.imported && plane.source.width == 1280);
    rig.run("bootplay quit");
    rig.wait_until_decoder_is_free(&player);
    assert_eq!(rig.assert_test_card(BT709, "the outro's end"), 3);
    assert!(!has_loaded_libav(&rig, &player));
    assert_leaves_with_no_warning(player);

    rig.run("grep -E '^ppoll|MODE_ATOMIC' /tmp/calls >calls");
    let calls = fs::read_to_string(rig.path("calls")).unwrap();
    let is_commit_then_sleep =
        |(call, next): &(&str, &str)| call.contains("MODE_ATOMIC") && next.starts_with("ppoll");
    let sleeps = calls.lines().zip(calls.lines().skip(1)).filter(is_commit_then_sleep);
    let watches_card = Vec::from_iter(sleeps.map(|(_, sleep)| sleep.contains("/dev/dri/card")));
    // The first flip starts the clock, and the next part's time is unknown while it awaits its turn.
    assert!(watches_card[0] && watches_card.contains(&false), "{calls}");
}

/// Each moment is known by what the decoder's element says as it gets there.
fn stops_at_any_moment(rig: &Rig) {
    rig.run("add_stateful_decoder picture_ms=50 && add_display model=vc4");
    rig.write("a.mp4", clips::with_sound(&[]));
    let moments = [
        ("Opening", 0),
        ("Sending header", 0),
        ("Received resolution change", 0),
        ("Finishing decoding", 0),
        // The decoder that stands by has let go of one pool, and is long in getting the next.
        ("<v4l2h264dec1> Received resolution change", 1000),
    ];
    for (moment, format_ms) in moments {
        rig.run(&format!("echo {format_ms} >/sys/module/stateful/parameters/format_ms"));
        let prefix = "GST_DEBUG=v4l2videodec:5 GST_DEBUG_NO_COLOR=1";
        let player = rig.play_under(prefix, "a.mp4 --at-end loop --linger 600 --stall-timeout 600");
        player.wait_for_log(moment);
        rig.run("bootplay quit");
        // With no picture up there is nothing to linger for.
        if player.trace().count("frame") > 0 {
            rig.wait_until_decoder_is_free(&player);
            player.signal("QUIT");
        }
        let log = player.wait().succeeds().stderr;
        assert!(!log.contains("CRITICAL") && !log.contains("bootplay: "), "at {moment}: {log}");
    }
    assert_eq!(rig.run("cat /sys/module/stateful/refcnt").trim(), "0");
}

#[test]
fn a_stop_at_any_moment_frees_the_decoder() {
    stops_at_any_moment(&Rig::take());
}

#[test]
fn all_of_that_holds_on_gstreamer_1_22() {
    let rig = Rig::boot_with_older_gstreamer("older-gstreamer");
    rig.try_run("GST_REGISTRY_DISABLE=yes gst-launch-1.0 --version").prints("GStreamer 1.22");
    rig.run("add_stateful_decoder && add_display model=vc4");
    plays_1080p_on_a_720p_screen(&rig);
    rig.run("add_display model=vc4");
    shows_the_streams_own_colours(&rig);
    plays_parts_of_different_sizes(&rig, 1);
    stops_at_any_moment(&rig);
    gives_tidss_nv12(&rig);
}

#[test]
fn a_driver_that_is_bound_but_still_probing_is_waited_for() {
    let rig = take_raspberry_pi_4();
    rig.write("a.mp4", short(""));
    let driver = "/sys/bus/platform/drivers/bcm2835-codec";
    rig.run(&format!("echo bcm2835-codec >{driver}/unbind"));
    rig.run("echo 60000 >/sys/module/stateful/parameters/probe_ms");
    rig.run(&format!("echo bcm2835-codec >{driver}/bind & probe=$!"));
    rig.run(&format!("until [ -e {driver}/bcm2835-codec ]; do sleep 0.1; done"));
    let player = rig.play_under("BOOTPLAY_LOG=debug", "a.mp4");
    player.wait_for_log("waiting for the driver of bcm2835-codec");
    // A signal ends the probe's sleep.
    rig.run("kill $probe");
    player.wait_for("frame");
    assert!(only_plane(&rig).imported && !has_loaded_libav(&rig, &player));
    assert!(!player.stop().stderr.contains("warning"));
}

#[test]
fn a_video_that_is_too_large_for_the_device_is_named_as_such() {
    let rig = take_raspberry_pi_4();
    rig.write("a.mp4", clips::blank(2048, 64, 2, &[]));
    let problems = rig.doctor("", "a.mp4")["problems"].to_string();
    assert!(
        problems.contains("does not take this H.264") && problems.contains("2048x64"),
        "{problems}"
    );
}
