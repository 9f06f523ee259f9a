//! What every machine with a virtio GPU and a sound card has to do, whatever its processor.

use super::super::media::Video;
use super::super::scenes::{self, FPS, Scene, VIDEO, ZIP};
use super::super::{GREEN, Picture, Sound, gl};
use super::{Camera, Player, Screen, Turn};

/// The virtio GPU's first output, 640x360.
pub const MAIN: Screen = Screen { device: "gpu", head: 0 };
pub const MODETEST: &str = "modetest -M virtio_gpu -s Virtual-1:640x360";

/// Plays what `args` name until `scene` moves and `hertz` sounds, then stops it with the flag.
pub fn plays_until_the_flag(rig: &Turn, args: &str, scene: Scene, hertz: f64) -> (Picture, String) {
    let mut started = None;
    rig.assert_story(MAIN, &[Scene::Console, scene], || {
        let player = rig.play(&format!("{args} --at-end loop --linger 0"));
        started = Some((player, rig.wait_for_motion(MAIN, scene)));
    });
    let (player, picture) = started.unwrap();
    rig.listen(0.5).assert_pitch(hertz);

    rig.raise_flag();
    player.wait().succeeds();
    rig.wait_for(MAIN, Scene::Console);
    rig.assert_sound_card_is_free();
    let trace = player.trace();
    assert_eq!(trace.count("audio-start"), trace.count("audio-stop"));
    assert_eq!(trace.0.last().unwrap().name(), "released");
    (picture, trace.runs_of("renderer").join(" "))
}

pub fn video_plays_through(rig: &Turn, renderer: &str, expected: &str) {
    let video = Video::new(&scenes::video_frames(), FPS).sound(&Sound::tone(660.0, 3.0)).encode();
    rig.write("etc/bootplay/boot.mp4", video);
    let args = format!("--renderer {renderer} --stall-timeout 60 --no-fallback");
    let (picture, used) = plays_until_the_flag(rig, &args, Scene::Video, 660.0);
    picture.assert_like(&Picture::numbered(640, 360, GREEN, picture.number()), 4.0, "the video");
    assert_eq!(used, expected);
}

/// Loops a pipeline of GL elements on a screen of 640x360, with its sound. `registry` sets the
/// variable that spares GStreamer a minute's scan.
pub fn gl_pipeline_plays<'a>(
    rig: &'a Turn,
    screen: impl Camera,
    registry: &str,
    renderer: &str,
    expected: &str,
) -> Player<'a> {
    rig.write("a.mp4", gl::video());
    rig.write("a.gst", gl::EVERY_ELEMENT);
    rig.forget_sound();
    let strace = "strace -fy --seccomp-bpf -e trace=open,openat -o /tmp/opened";
    let prefix = format!("{registry} {} {strace}", gl::IN_A_GUEST);
    let args = "a.mp4 --pipeline a.gst --at-end loop --stall-timeout 60 --no-fallback --linger 0";
    let player = rig.play_under(&prefix, &format!("{args} --renderer {renderer}"));
    let trace = player.wait_until("a second pass", |trace| trace.due("video").len() > gl::PICTURES);
    assert_eq!(trace.runs_of("renderer"), [expected], "{renderer}");
    rig.wait_until(screen, "the picture", |picture| picture.distance(&gl::expected(2)) < 2.5);

    // The event loop is the first thread, and no GL element runs on it.
    let calls = rig.run("sed -n '1p; /= [0-9]*<.dev.dri.card/p' /tmp/opened");
    let threads = Vec::from_iter(calls.lines().filter_map(|call| call.split(' ').next()));
    assert!(threads.len() > 1 && threads.iter().all(|id| *id == threads[0]), "{calls}");
    player
}

pub fn broken_video_gives_way_to_the_zip(rig: &Turn) {
    rig.write("etc/bootplay/boot.mp4", &VIDEO[..VIDEO.len() / 2]);
    rig.write("etc/bootplay/bootanimation.zip", &*ZIP);
    rig.write("etc/bootplay/boot.wav", Sound::tone(440.0, 30.0).wav());
    plays_until_the_flag(rig, "--scale stretch", Scene::Zip, 440.0);
}

/// The player lingers for longer than a test may wait, so only the successor can make it leave.
pub fn hands_over(rig: &Turn, player: &Player, from: Scene, successor: &str) {
    rig.assert_story(MAIN, &[from, Scene::Other], || {
        rig.run(&format!("bootplay quit && {{ hold {successor} >successor.log 2>&1 & }}"));
        rig.assert_sound_card_is_free();
        rig.wait_for(MAIN, Scene::Other);
        player.wait().succeeds();
    });
}
