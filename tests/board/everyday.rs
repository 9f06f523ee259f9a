//! Files as people have them, on the board's decoder, planes and sound card.

use crate::clips::{self, LENGTH, PITCH, assert_unbroken, has_passes};
use crate::decoding::is_uncopied;
use crate::rig::Rig;
use crate::support::media::{self, Animation};
use crate::support::picture::similar;
use crate::support::*;

#[test]
fn a_cut_video_loops_whole_in_hardware_with_its_sound() {
    let rig = Rig::take();
    // Its only keyframe lies before the cut, further than the rest is long.
    let pictures = [vec![Picture::solid(640, 360, RED); 15], clips::frames()].concat();
    let options = ["-g", "100", "-sc_threshold", "0"];
    rig.write("whole.mp4", clips::clip(&pictures, &options, Some(&Sound::tone(PITCH, 5.0))));
    let (whole, cut) = (rig.path("whole.mp4"), rig.path("cut.mp4"));
    media::ffmpeg(&["-ss", "3", "-i", arg(&whole), "-c", "copy", arg(&cut)]);
    assert_eq!(media::decode(&cut, &[]).len(), usize::from(LENGTH));

    let player = rig.play("cut.mp4 --at-end loop");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.listen(0.5).assert_pitch(PITCH);
    assert_unbroken(&player.wait_until("three passes", has_passes(3)));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_still_keeps_the_only_decoder_until_its_music_has_ended() {
    let rig = Rig::take();
    let music = Sound::silence(6.0).then(Sound::tone(PITCH, 2.0));
    rig.write("a.mp4", clips::clip(&clips::frames()[..1], &[], Some(&music)));
    let player = rig.play_under("stand-in --decoders 1", "a.mp4 --at-end loop");
    player.wait_for("frame");
    rig.listen(0.5).assert_pitch(PITCH);
    player.wait_until("a second pass", |trace| trace.due("video").len() > 1);
    assert!(rig.planes().iter().any(is_uncopied));
    let log = player.stop().says("refused another instance").stderr;
    assert!(!log.contains("bootplay:"), "{log}");
}

#[test]
fn a_gif_and_a_video_with_alpha_show_their_background_to_music_in_opus() {
    let rig = Rig::take();
    let left_half = |x, _| if x < 160 { [255; 4] } else { [255, 0, 255, 0] };
    rig.write("half.png", media::rgba_png(320, 180, left_half));
    rig.write("music.wav", Sound::tone(PITCH, 60.0).wav());
    media::ffmpeg(&["-i", arg(&rig.path("music.wav")), arg(&rig.path("music.opus"))]);
    let encodings = [
        ("a.gif", ["-vf", "split[a][b];[a]palettegen[p];[b][p]paletteuse"]),
        ("a.webm", ["-pix_fmt", "yuva420p"]),
    ];
    for (name, options) in encodings {
        let (still, file) = (rig.path("half.png"), rig.path(name));
        let input = ["-loop", "1", "-r", "2", "-t", "2", "-i", arg(&still)];
        media::ffmpeg(&[&input[..], &options, &[arg(&file)]].concat());
        let animation = Animation::new(&format!("320 180 2\np 0 0 {name} #283ce6\n"));
        rig.write("a.zip", animation.file(name, std::fs::read(file).unwrap()).zip());
        rig.run("restore_sound");
        rig.forget_sound();

        let player = rig.play("a.zip --music music.opus --no-fallback");
        player.wait_for("frame");
        rig.listen(0.5).assert_pitch(PITCH);
        let screen = rig.photograph();
        screen.keep(name);
        let seen = [40, 240, 400].map(|x| screen.at(x, 180));
        assert!(
            seen.into_iter().zip([BLUE, WHITE, BLUE]).all(|(a, b)| similar(a, b)),
            "{name}: {seen:?}"
        );
        assert_eq!(player.stop().stderr, "", "{name}");
    }
}
