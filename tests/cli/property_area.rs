//! The option `property-area`, with rsproperties in the place of Android's init.

#![cfg(feature = "property-area")]

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rsproperties::{PropertyInfoEntry, SystemProperties};

use crate::support::*;

pub const AREA: &str = "dev/__properties__";
pub const FLAG: &str = "service.bootanim.exit";
const FLAGS_CONTEXT: &str = "u:object_r:bootanim_system_prop:s0";

pub fn androids_init(s: &Sandbox) -> SystemProperties {
    let rule = PropertyInfoEntry::new(FLAG.into(), FLAGS_CONTEXT.into(), "int", true).unwrap();
    let trie = rsproperties::build_trie(&[rule], "u:object_r:default_prop:s0", "string").unwrap();
    let info = s.write(&format!("{AREA}/property_info"), trie);
    fs::set_permissions(info, PermissionsExt::from_mode(0o444)).unwrap();
    SystemProperties::new_area(&s.path(AREA)).unwrap()
}

fn device() -> Sandbox {
    let s = Sandbox::new();
    s.write("etc/bootplay.toml", "property-area = '/dev/__properties__'");
    s.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    s.write("etc/bootplay/shutdownanimation.zip", media::zip(3, 30));
    s
}

/// A player that has gone on for a while, and so has looked at the flag more than once.
#[track_caller]
fn playing(s: &Sandbox) -> Player {
    let mut player = s.play(&["--at-end", "loop"]);
    assert_eq!(player.wait_for_frames("frames", 5).count("exit-requested"), 0);
    player
}

#[test]
fn the_area_ranks_below_our_own_values_and_above_the_defaults() {
    let s = device();
    s.write("system/build.prop", "a=default\nb=default\nc=default\nd=default");
    let mut init = androids_init(&s);
    for (name, value) in [("a", "android"), ("b", "android"), ("c", ""), ("e", "android")] {
        init.set(name, value).unwrap();
    }
    s.setprop("a", "own");
    let all = s.run(&["getprop"]).succeeds();
    assert_eq!(all.stdout, "[a]: [own]\n[b]: [android]\n[d]: [default]\n[e]: [android]\n");
    assert_eq!(all.stderr, "");

    init.set("debug.sf.nobootanimation", "1").unwrap();
    s.play(&[]).wait().succeeds().says("debug.sf.nobootanimation is 1");
    fs::remove_file(s.path("etc/bootplay.toml")).unwrap();
    assert_eq!(s.getprop("b"), "default");
    s.run(&["getprop", "b", "--property-area", AREA]).succeeds().prints("android");
}

#[test]
fn either_flag_ends_a_run_and_neither_ends_the_next() {
    let s = device();
    let mut init = androids_init(&s);
    let mut player = playing(&s);
    s.run(&["quit"]).succeeds();
    player.wait().succeeds();

    // First the property is new, and our own flag is 0. Then it is set again to what it is.
    for _ in 0..2 {
        let mut player = playing(&s);
        init.set(FLAG, "1").unwrap();
        player.wait().succeeds();
        assert_eq!(s.getprop(FLAG), "0");
    }

    init.set(FLAG, "1").unwrap();
    assert_eq!(s.getprop(FLAG), "1");
    s.play(&[]).wait().succeeds().says("is already set");
    playing(&s).stop();
}

#[test]
fn a_shutdown_plays_under_a_flag_that_is_still_up() {
    for runtime in ["run", "/dev/null/none"] {
        let s = device();
        let mut init = androids_init(&s);
        init.set(FLAG, "1").unwrap();
        init.set("sys.powerctl", "reboot").unwrap();
        let mut player = s.play(&["--at-end", "loop", "--runtime-dir", runtime]);
        player.wait_for_frames("frames", 2);
        init.set("another", "1").unwrap();
        let shown = player.trace().shown("frames").len();
        assert_eq!(player.wait_for_frames("frames", shown + 5).count("exit-requested"), 0);
        init.set(FLAG, "1").unwrap();
        player.wait().succeeds();
    }
}

#[test]
fn an_area_may_come_late_and_be_made_anew() {
    let s = device();
    let mut player = playing(&s);
    androids_init(&s).set(FLAG, "1").unwrap();
    let outcome = player.wait().succeeds();
    assert_eq!(outcome.stderr.matches("there is no property area here yet").count(), 1);

    // The new flag has the serial of the one that was used up.
    let mut player = playing(&s);
    fs::remove_dir_all(s.path(AREA)).unwrap();
    androids_init(&s).set(FLAG, "1").unwrap();
    player.wait().succeeds();
}

#[test]
fn an_area_that_is_cut_short_is_a_warning_and_quit_still_works() {
    for file in [FLAGS_CONTEXT, "property_info", "properties_serial"] {
        let s = device();
        androids_init(&s).set(FLAG, "0").unwrap();
        let mut player = playing(&s);
        let path = s.path(&format!("{AREA}/{file}"));
        fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
        fs::write(path, "").unwrap();
        s.run(&["quit"]).succeeds();
        let warning = format!("{file}: cannot take properties from it: it is damaged or cut short");
        assert_eq!(player.wait().succeeds().stderr.matches(&warning).count(), 1);
    }
}
