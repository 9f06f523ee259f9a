//! What the `plane` renderer puts on screen, and where the rest goes.

use crate::clips::{self, SILENT, SMALL, assert_unbroken, has_passes};
use crate::decoding::is_uncopied;
use crate::planes::{Kind, Plane, Rect};
use crate::rig::{MAIN, Rig, SECOND};
use crate::scenes::{Scene, ZIP};
use crate::support::machine::Player;
use crate::support::media::{self, Animation};
use crate::support::picture::similar;
use crate::support::{GREEN, Picture, WHITE};

const ACCURATE: &str = "scale=flags=bilinear+accurate_rnd+full_chroma_int";

/// visl has no tiled format. With the size of its buffers kept from us, they are as unreadable.
const UNREADABLE: &str = "strace -o calls -e trace=lseek -e inject=lseek:error=EINVAL";

/// visl draws a picture of its own, so pixels are judged with the software decoder.
pub fn take_without_decoder() -> Rig {
    let rig = Rig::take();
    rig.run("remove_decoder");
    rig
}

pub fn showing<'a>(rig: &'a Rig, prefix: &str, args: &str) -> Player<'a> {
    let player = rig.play_under(prefix, args);
    player.wait_for("frame");
    player
}

#[test]
fn colours_on_a_plane_match_ffmpegs_for_each_matrix_and_range() {
    let rig = take_without_decoder();
    let card = [Picture::quadrants(480, 360).on_screen(640, 360)];
    for (matrix, tag, named) in [("bt601", "smpte170m", "BT.601"), ("bt709", "bt709", "BT.709")] {
        for range in ["tv", "pc"] {
            let filter = format!("scale=out_color_matrix={matrix}:out_range={range}");
            let options = ["-vf", &filter, "-colorspace", tag, "-color_range", range];
            rig.write("a.mp4", clips::clip(&card, &options, None));
            let player = showing(&rig, "", "a.mp4");
            let plane = rig.planes().remove(0);
            assert_eq!((&*plane.format, &*plane.encoding), ("YU12", named));
            assert_eq!(plane.full_range, range == "pc");
            let expected = media::decode(&rig.path("a.mp4"), &["-vf", ACCURATE]).remove(0);
            rig.photograph().assert_like(&expected, 1.0, &format!("{matrix} in {range} range"));
            assert_eq!(player.stop().stderr, "");
        }
    }
}

#[test]
fn planar_frames_are_woven_into_nv12_for_a_plane_that_takes_nothing_else() {
    let rig = take_without_decoder();
    rig.run("add_display overlays=0");
    let card = Picture::quadrants(322, 182);
    rig.write("a.mp4", clips::clip(std::slice::from_ref(&card), &[], None));
    let player = showing(&rig, "stand-in --primary-formats XR24,NV12", "a.mp4 --scale native");
    assert_eq!(rig.planes()[0].format, "NV12");
    rig.photograph().assert_like(&card.on_screen(640, 360), 1.0, "the video");
    player.stop();
}

#[test]
fn a_plane_turns_and_crops_the_picture() {
    let rig = take_without_decoder();
    let card = Picture::quadrants(400, 200);
    rig.write("a.mp4", clips::clip(std::slice::from_ref(&card), &[], None));
    let mut turned = card;
    for degrees in [90, 180, 270] {
        turned = turned.turned();
        let visible = turned.height.min(360);
        let expected = turned.crop(0, (turned.height - visible) / 2, turned.width, visible);
        let player = showing(&rig, "", &format!("a.mp4 --scale native --rotate {degrees}"));
        rig.photograph().assert_like(&expected.on_screen(640, 360), 1.5, &format!("{degrees}"));
        assert_eq!(player.trace().runs_of("renderer"), ["plane"]);
        player.stop();
    }
}

fn with_progress(rig: &Rig) {
    let animation = Animation::new("320 180 5 1\np 0 0 a.mp4 #283ce6\n");
    rig.write(
        "a.zip",
        animation
            .file("a.mp4", clips::clip(&vec![Picture::solid(320, 180, GREEN); 10], &[], None))
            .zip(),
    );
    rig.run("bootplay setprop service.bootanim.progress 1");
}

#[test]
fn background_video_and_text_on_three_planes_look_as_the_cpu_draws_them() {
    let rig = take_without_decoder();
    let [planes, cpu] = ["auto", "cpu"].map(|renderer| {
        with_progress(&rig);
        let player = showing(&rig, "", &format!("a.zip --renderer {renderer}"));
        let formats: Vec<_> = rig.planes().into_iter().map(|plane| plane.format).collect();
        let picture = rig.photograph();
        assert_eq!(player.stop().stderr, "");
        (formats.join(" "), picture)
    });
    assert_eq!((&*planes.0, &*cpu.0), ("XR24 YU12 AR24", "XR24"));
    planes.1.assert_like(&cpu.1, 0.5, "the planes");
    assert!(planes.1.share_of(WHITE) > 0.0, "no text");
    assert!(similar(planes.1.at(0, 0), crate::support::BLUE));
}

#[test]
fn text_with_no_plane_of_its_own_goes_to_the_cpu_with_the_video() {
    let rig = Rig::take();
    rig.run("add_display overlays=1");
    with_progress(&rig);
    let player = rig.play("a.zip");
    assert_unbroken(&player.wait_until("a pass", has_passes(1)));
    assert_eq!(player.trace().runs_of("renderer").last(), Some(&"cpu"));
    player.stop().says("no second one for the text");
}

#[test]
fn what_the_card_cannot_scale_is_drawn_from_the_first_frame_on() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SMALL);
    let native = showing(&rig, "", "a.mp4 --scale native");
    let video = rig.wait_for_plane("the decoder's buffer", is_uncopied);
    let centred = Rect { x: 160, y: 90, width: 320, height: 180 };
    assert_eq!((video.kind, video.on_screen), (Kind::Overlay, centred));
    native.wait_until("the last picture", has_passes(1));
    let scanned_out = rig.photograph().crop(160, 90, 320, 180);
    native.stop();

    rig.run("add_display && paint 5");
    let (console, mut player) = (rig.wait_for(MAIN, Scene::Console), None);
    rig.assert_no_gap(&console, || {
        player.insert(rig.play("a.mp4")).wait_until("the last picture", has_passes(1));
    });
    let (player, drawn) = (player.unwrap(), rig.photograph());
    let halved = Picture::from_fn(320, 180, |x, y| drawn.at(2 * x, 2 * y));
    halved.assert_like(&scanned_out, 12.0, "the decoder's picture, enlarged");
    let trace = player.trace();
    assert_eq!((trace.runs_of("renderer"), trace.shown("video")[0]), (vec!["cpu"], (0, 0)));
    let log = player.stop().says("does not scale 320x180 to 640x360").stderr;
    assert_eq!(log.lines().count(), 1, "{log}");
}

/// Makes Mesa's software GL pass for a GPU, in sysfs and by name.
pub fn with_gpu(rig: &Rig) -> &'static str {
    let script = "mount -t tmpfs none /sys/class/drm && mkdir -p /sys/class/drm/renderD128/device\n\
        ln -s panfrost /sys/class/drm/renderD128/device/driver\n\
        force_gl_renderer=Mali-G52 exec \"$@\"";
    rig.write("with-gpu", script);
    "unshare -m sh with-gpu"
}

#[test]
fn on_a_gpu_what_the_card_refuses_goes_to_gl() {
    let rig = take_without_decoder();
    rig.write("a.mp4", &*SMALL);
    let player = rig.play_under(with_gpu(&rig), "a.mp4 --at-end loop");
    let trace = player.wait_until("gl", |trace| trace.runs_of("renderer").contains(&"gl"));
    // The processor draws while GL starts.
    assert_eq!(trace.runs_of("renderer"), ["cpu", "gl"]);
    let picture = rig.wait_for_motion(MAIN, Scene::Video);
    picture.assert_like(&Picture::numbered(640, 360, GREEN, picture.number()), 4.0, "the video");
    player.stop();
}

#[test]
fn gl_draws_the_decoders_buffers_as_a_plane_shows_them() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    let [plane, gl] = ["plane", "gl"].map(|renderer| {
        let args = format!("a.mp4 --renderer {renderer} --stall-timeout 60");
        let player = rig.play(&args);
        let trace = player.wait_until("the last picture", has_passes(1));
        assert_eq!(trace.runs_of("renderer"), [renderer]);
        let picture = rig.photograph();
        assert!(!player.stop().stderr.contains("warning"));
        picture
    });
    gl.assert_like(&plane, 4.0, "the decoder's picture through gl");
}

#[test]
fn the_gl_renderers_own_tests_that_need_a_card_pass() {
    let binary = std::env::var("BOOTPLAY_UNIT_TESTS").expect("scripts/test-boards sets it");
    let name = binary.rsplit('/').next().unwrap();
    let command = format!("/opt/deps/{name} --ignored --color never --test-threads 1 render::gl");
    Rig::take().try_run(&command).succeeds().prints("ok. 3 passed");
}

#[test]
fn a_fade_leaves_the_plane_without_a_gap() {
    let rig = Rig::take();
    rig.write(
        "a.zip",
        Animation::new("640 360 5\nf 0 0 a.mp4 5 #283ce6\n").file("a.mp4", &*SILENT).zip(),
    );
    let console = rig.wait_for(MAIN, Scene::Console);
    let player = showing(&rig, "", "a.zip --linger 600 --exit-deadline 600");
    rig.assert_no_gap(&console, || _ = rig.run("bootplay quit"));
    assert_eq!(player.trace().runs_of("renderer"), ["plane", "cpu"]);
    assert_unbroken(&player.trace());
    assert_eq!(Scene::of(&rig.photograph()), Scene::Zip);
    assert_eq!(player.log(), "");
}

#[test]
fn frames_that_only_a_plane_can_read_are_decoded_again_when_it_refuses() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SMALL);
    let player = rig.play_under(UNREADABLE, "a.mp4 --at-end loop");
    let trace = player.wait_until("two passes", has_passes(2));
    assert_eq!((trace.runs_of("renderer"), trace.shown("video")[0]), (vec!["cpu"], (0, 0)));
    assert_unbroken(&trace);
    assert_ne!(Scene::of(&rig.photograph()), Scene::Black);
    assert!(!player.stop().stderr.contains("in software"));
    assert_eq!(rig.run("grep -c INJECTED calls").trim(), "1");
}

#[test]
fn such_a_frame_waits_for_gl_and_is_decoded_again_if_that_fails() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SMALL);
    let no_driver = "env __EGL_VENDOR_LIBRARY_FILENAMES=/none";
    let player = rig.play_under(&format!("{} {no_driver} {UNREADABLE}", with_gpu(&rig)), "a.mp4");
    let trace = player.wait_until("a pass", has_passes(1));
    assert_eq!((trace.runs_of("renderer"), trace.shown("video")[0]), (vec!["cpu"], (0, 0)));
    player.stop().says("using the cpu renderer");
}

#[test]
fn a_commit_that_fails_after_its_test_does_not_end_the_use_of_planes() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    for (count, renderers) in [(1, &["plane"][..]), (2, &["plane", "cpu", "plane"])] {
        let player = rig.play_under(&format!("stand-in --busy {count}"), "a.mp4");
        assert_eq!(player.wait_until("a pass", has_passes(1)).runs_of("renderer"), renderers);
        assert!(!player.stop().says("refused a commit").stderr.contains("warning"));
    }
}

#[test]
fn a_buffer_that_cannot_be_imported_is_copied_to_the_plane() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    let [imported, copied] = ["", "stand-in --no-import"].map(|prefix| {
        let player = rig.play_under(prefix, "a.mp4");
        player.wait_until("the last picture", has_passes(1));
        let (plane, picture) = (rig.planes().remove(0), rig.photograph());
        assert_eq!((&*plane.format, plane.imported), ("NV12", prefix.is_empty()));
        assert_eq!(player.stop().stderr.contains("every picture is copied"), !plane.imported);
        picture
    });
    // visl writes the frame's time stamp and its buffer's address into the picture.
    copied.assert_like(&imported, 3.0, "the copy");
}

#[test]
fn the_decoder_never_writes_into_a_picture_that_is_on_screen() {
    let rig = Rig::take();
    rig.write("a.mp4", clips::clip(&media::numbered(640, 360, GREEN, 40), &[], None));
    let mut player = None;
    // Each of visl's pictures is another, so a buffer that changed on screen would count twice.
    let film = rig.film(MAIN, || {
        let started = player.insert(rig.play("a.mp4"));
        started.wait_until("the end", |trace| trace.shown("video").last() == Some(&(0, 39)));
    });
    let shown = player.unwrap().trace().count("frame");
    assert!((shown / 2..=shown + 1).contains(&film.len()), "{} of {shown}", film.len());
}

#[test]
fn a_plane_that_cannot_be_told_the_colours_is_used_only_on_request() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    for (asked, used) in [("auto", "cpu"), ("plane", "plane")] {
        let player =
            showing(&rig, "stand-in --no-colour-properties", &format!("a.mp4 --renderer {asked}"));
        assert_eq!(player.trace().runs_of("renderer"), [used]);
        assert_eq!(player.stop().stderr.contains("colour encoding"), used == "cpu");
    }
}

#[test]
fn screens_come_and_go_and_the_card_is_swapped_under_a_video() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    rig.run("add_display outputs=2 && unplug 1");
    let player = rig.play("a.mp4 --scale native --at-end loop --display-wait 600");
    let plays_on = |output| {
        let is_video = |plane: &Plane| plane.output == output && is_uncopied(plane);
        let first = rig.wait_for_plane("a frame", is_video);
        rig.wait_for_plane("another", |it| is_video(it) && it.framebuffer != first.framebuffer);
    };
    plays_on(0);
    rig.run("plug 1");
    [1, 0].into_iter().for_each(plays_on);
    assert_ne!(Scene::of(&rig.dump(SECOND)), Scene::Black);
    rig.run("unplug 1");
    plays_on(0);
    rig.run("add_display");
    plays_on(0);
    assert_eq!(player.trace().runs_of("renderer"), ["plane"]);
    assert_eq!(player.trace().count("fallback"), 0);
    player.stop();
}

#[test]
fn a_video_that_breaks_on_an_overlay_gives_way_to_the_zip_with_no_gap() {
    let rig = take_without_decoder();
    rig.write("etc/bootplay/boot.mp4", media::damaged(&media::numbered(320, 180, GREEN, 30), 10));
    rig.write("etc/bootplay/bootanimation.zip", &*ZIP);
    let (console, mut player) = (rig.wait_for(MAIN, Scene::Console), None);
    rig.assert_no_gap(&console, || {
        let started = player.insert(rig.play("--scale native"));
        started.wait_until("the zip", |trace| trace.shown("frames").len() > 1);
    });
    assert_eq!(player.unwrap().trace().runs_of("renderer"), ["plane", "cpu"]);
    let planes = rig.planes();
    assert!(matches!(&planes[..], [only] if only.format == "XR24"), "{planes:#?}");
}
