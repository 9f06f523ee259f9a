//! Debian's `plymouth` command against a real display, a real keyboard and real virtual terminals.

use serde_json::json;

use crate::rig::{MAIN, Rig};
use crate::scenes::{Scene, VIDEO, ZIP};
use crate::support::machine::Player;
use crate::support::machine::stories::MODETEST;
use crate::support::plymouth::stock_plymouth;
use crate::support::*;

fn serving<'a>(rig: &'a Rig, args: &str, scene: Scene) -> Player<'a> {
    let client = stock_plymouth().join("client/.");
    Process::run(std::process::Command::new("cp").arg("-r").arg(client).arg(rig.path("")))
        .succeeds();
    rig.write("loop.zip", &*ZIP);
    rig.write("boot.mp4", &*VIDEO);
    let options =
        "--protocols plymouth --scale stretch --at-end loop --stall-timeout 60 --linger 600";
    let player = rig.play(&format!("{args} {options}"));
    rig.wait_for_motion(MAIN, scene);
    player
}

/// Keys by their places on a US keyboard, as QEMU names them. `+` joins those that are held together.
fn press(rig: &Rig, keys: &str) {
    for chord in keys.split(' ') {
        let keys = chord.split('+').map(|key| json!({"type": "qcode", "data": key}));
        rig.emulator.execute("send-key", json!({"keys": Vec::from_iter(keys), "hold-time": 20}));
    }
}

/// What the virtual terminals hold, under the picture or not.
fn consoles(rig: &Rig) -> String {
    rig.run("cat /dev/vcs[0-9]* | tr -s ' '")
}

/// The pixels of text and bullets, above the bars that number a frame.
fn ink(picture: &Picture) -> usize {
    let above_the_bars = &picture.pixels[..picture.pixels.len() * 74 / 100];
    above_the_bars.iter().filter(|pixel| picture::similar(**pixel, WHITE)).count()
}

fn wait_for_question(player: &Player, question: &str) {
    player.wait_until(question, |trace| {
        trace.all("status").last().is_some_and(|it| it.0["question"] == question)
    });
}

#[test]
fn a_video_with_music_is_hidden_deactivated_and_handed_over_with_nothing_between() {
    let rig = Rig::take();
    rig.write("music.wav", Sound::tone(440.0, 60.0).wav());
    let player = serving(&rig, "boot.mp4 --renderer gl --music music.wav", Scene::Video);
    rig.listen(0.1);
    rig.run("./plymouth --has-active-vt && ./plymouth hide-splash");
    rig.wait_for(MAIN, Scene::Console);
    rig.run("./plymouth show-splash");
    rig.wait_for_motion(MAIN, Scene::Video);

    rig.assert_story(MAIN, &[Scene::Video, Scene::Other], || {
        rig.run("./plymouth deactivate");
        rig.assert_sound_card_is_free();
        rig.run("./plymouth reactivate");
        rig.wait_for_motion(MAIN, Scene::Video);
        rig.run(&format!("./plymouth deactivate && {{ hold {MODETEST} >successor.log 2>&1 & }}"));
        rig.wait_for(MAIN, Scene::Other);
        rig.run("./plymouth quit --retain-splash");
        player.wait().succeeds();
    });
}

#[test]
fn a_plain_quit_is_answered_with_the_console_back_and_a_retaining_one_with_the_picture_up() {
    let rig = Rig::take();
    for display in ["kms", "fbdev"] {
        let player = serving(&rig, &format!("loop.zip --display {display}"), Scene::Zip);
        rig.run("./plymouth deactivate && ./plymouth reactivate");
        rig.wait_for_motion(MAIN, Scene::Zip);
        rig.run("./plymouth quit && stty -aF /dev/tty1 | grep -q ' echo '");
        player.wait().succeeds();
        rig.wait_for(MAIN, Scene::Console);
    }
    serving(&rig, "loop.zip", Scene::Zip);
    rig.assert_story(MAIN, &[Scene::Zip, Scene::Other], || {
        rig.run("./plymouth quit --retain-splash && ! ./plymouth --ping");
        rig.run(&format!("hold {MODETEST} >successor.log 2>&1 &"));
        rig.wait_for(MAIN, Scene::Other);
    });
}

#[test]
fn a_passphrase_is_typed_over_the_picture_and_on_the_console_when_that_is_hidden() {
    let rig = Rig::take();
    let player = serving(&rig, "loop.zip", Scene::Zip);
    let ask = |prompt: &str| {
        rig.run(&format!("./plymouth ask-for-password --prompt={prompt} >answer & asker=$!"));
        wait_for_question(&player, prompt);
    };
    let answer = || rig.run("wait $asker && cat answer");
    // Too early, and so neither echoed nor taken.
    press(&rig, "q q q");
    ask("Covered");
    let empty = ink(&rig.wait_until(MAIN, "the prompt", |picture| ink(picture) > 0));
    press(&rig, "x");
    rig.wait_until(MAIN, "a bullet", |picture| ink(picture) > empty);
    press(&rig, "ctrl+u");
    rig.wait_until(MAIN, "no bullet", |picture| ink(picture) == empty);
    press(&rig, "shift+k e up y y backspace");
    let has_erased = || rig.emulator.console().ends_with("****\x08 \x08");
    wait_until("the serial console shows that too", has_erased);
    rig.wait_until(MAIN, "bullets", |picture| ink(picture) > empty).keep("prompt");
    // The screen does not show a switch of terminals, so the prompt has to follow it.
    rig.run("/busybox chvt 2; until stty -aF /dev/tty2 | grep -q ' -icanon'; do sleep 0.1; done");
    press(&rig, "z z ret");
    assert_eq!(answer(), "Keyzz");
    rig.wait_for_motion(MAIN, Scene::Zip);
    let hidden = consoles(&rig);
    assert!(["qqq", "Key", "zz", "Covered"].iter().all(|text| !hidden.contains(text)), "{hidden}");

    rig.run("/busybox chvt 1 && ./plymouth hide-splash");
    rig.wait_for(MAIN, Scene::Console);
    ask("Uncovered");
    wait_until("the console asks", || consoles(&rig).contains("Uncovered:"));
    press(&rig, "a b ret");
    assert_eq!(answer(), "ab");
    assert!(consoles(&rig).contains("Uncovered: *"));

    rig.run("./plymouth message --text=Farewell; ./plymouth watch-keystroke >answer & asker=$!");
    assert!(consoles(&rig).contains("Farewell"));
    rig.run("until stty -aF /dev/ttyS0 | grep -q ' -icanon'; do sleep 0.1; done");
    press(&rig, "k");
    assert_eq!(answer(), "k");
    player.stop();
}
