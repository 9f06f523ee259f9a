//! A decoder crashes under a real card, and the screen never shows it.

use crate::boards::ADD_MPP;
use crate::clips::{INTRO, PITCH};
use crate::decoding::is_uncopied;
use crate::handover::modetest_takes_over;
use crate::rig::{MAIN, Rig};
use crate::scenes::Scene;
use crate::support::machine::Player;
use crate::test_card::BT709;

const WARNING: &str = "mppvideodec has crashed";

fn play<'a>(rig: &'a Rig, args: &str) -> Player<'a> {
    rig.run("rm -f /run/bootplay/crashed");
    rig.play(&format!("a.mp4 --linger 600 {args}"))
}

fn wait_for_software(player: &Player) {
    player.wait_for_log(WARNING);
    let before = player.trace().count("frame");
    player.wait_until("more pictures", |trace| trace.count("frame") > before + 2);
}

#[test]
fn the_last_picture_stays_through_a_crash_at_the_start_in_mid_stream_and_at_the_stop() {
    let rig = Rig::take();
    rig.run(ADD_MPP);
    rig.write("a.mp4", &*INTRO);
    rig.write("a.png", crate::scenes::poster());
    let console = rig.wait_for(MAIN, Scene::Console);

    // The poster is up when the decoder starts.
    rig.run("echo start abort >crash");
    let mut started = None;
    rig.assert_no_gap(&console, || {
        wait_for_software(started.insert(play(&rig, "--at-end loop --scale stretch")))
    });
    rig.wait_for_motion(MAIN, Scene::Video);
    started.unwrap().stop();
    rig.wait_for(MAIN, Scene::Console);

    // The screen shows a buffer of the decoder's own.
    rig.run("rm crash a.png");
    let player = play(&rig, "--at-end loop");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.assert_no_gap(&console, || {
        rig.run("echo stream null >crash");
        wait_for_software(&player);
    });
    rig.forget_sound();
    rig.listen(0.5).assert_pitch(PITCH);
    rig.wait_for_motion(MAIN, Scene::Video).keep("after-a-crash");
    let log = player.stop().stderr;
    assert_eq!(log.lines().count(), 1, "{log}");
    rig.wait_for(MAIN, Scene::Console);

    // The display has been released, and the next program is yet to draw.
    rig.run("rm crash");
    let player = play(&rig, "--at-end hold");
    player.wait_until("the end", crate::clips::has_passes(1));
    rig.assert_no_gap(&console, || {
        rig.run("echo stop null >crash && bootplay quit");
        player.wait_for_log(WARNING);
        player.wait_until_idle();
    });
    rig.assert_test_card(BT709, "the lingering picture");
    modetest_takes_over(&rig, &player);
}
