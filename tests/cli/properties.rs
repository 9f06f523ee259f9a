//! `setprop` and `getprop` with no service running, and the runtime folder's guards.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown, symlink};

use crate::support::*;

#[test]
fn properties_are_set_listed_and_cleared() {
    let s = Sandbox::new();
    s.write("system/build.prop", "ro.product=box\r\n");
    s.setprop("a.b", "-1 and\x1b more");
    s.setprop("gone", "1");
    s.setprop("gone", "");
    s.write("run/properties/by.shell", "7\n");
    assert_eq!(s.getprop("a.b"), "-1 and\x1b more");
    assert_eq!(s.run(&["getprop", "gone"]).succeeds().stdout, "\n");
    assert_eq!(s.run(&["getprop", "gone", "-5"]).succeeds().stdout, "-5\n");
    let listing = "[a.b]: [-1 and\\u{1b} more]\n[by.shell]: [7]\n[ro.product]: [box]\n";
    assert_eq!(s.run(&["getprop"]).succeeds().stdout, listing);
}

#[test]
fn what_cannot_be_set_is_explained_and_changes_nothing() {
    let s = Sandbox::new();
    s.setprop("a", "kept");
    s.run(&["setprop", "../escape", "1"]).exits_with(1).says("not a property's name");
    s.run(&["setprop", "a", &"x".repeat(92)]).exits_with(1).says("91 bytes");
    s.run(&["setprop", "ctl.start", "bootanim"]).exits_with(1).says("start bootplay propd");
    s.run(&["setprop", "a"]).exits_with(2);
    assert_eq!(s.getprop("../../asound.conf"), "");
    assert_eq!(files_in(&s.runtime_dir()), [s.runtime_dir().join("properties")]);
    assert_eq!(s.run(&["getprop"]).stdout, "[a]: [kept]\n");
}

#[test]
fn the_help_of_setprop_gives_the_real_rules() {
    let s = Sandbox::new();
    let help = s.run(&["setprop", "--help"]).succeeds();
    help.prints("255 letters").prints("single dots").prints("65,535").prints("cannot be cleared");
    s.setprop(&format!("{}.b", "a".repeat(253)), "1");
    s.run(&["setprop", &"a".repeat(256), "1"]).exits_with(1);
    s.run(&["setprop", "a..b", "1"]).exits_with(1);
    s.run(&["setprop", "ro.a", &"x".repeat(65_536)]).exits_with(1).says("65,535 bytes");
    s.setprop("ro.a", &"x".repeat(65_535));
    s.run(&["setprop", "ro.a", ""]).exits_with(1).says("only once");
}

#[test]
fn the_binary_answers_to_androids_names() {
    let s = Sandbox::new();
    for name in ["setprop", "getprop"] {
        symlink(BINARY, s.path(name)).unwrap();
    }
    Process::run(s.program(s.path("setprop")).args(["quit", "now"])).succeeds();
    assert_eq!(Process::run(s.program(s.path("getprop")).arg("quit")).succeeds().stdout, "now\n");
}

#[test]
fn every_command_finds_the_runtime_folder_that_the_file_names() {
    let s = Sandbox::new();
    s.write("etc/bootplay.toml", "runtime-dir = 'elsewhere'");
    Process::run(s.command(&["quit"]).env_remove("BOOTPLAY_RUNTIME_DIR")).succeeds();
    assert_eq!(s.read("elsewhere/properties/service.bootanim.exit"), b"1\n");
}

#[track_caller]
fn assert_every_command_refuses(s: &Sandbox, cause: &str) {
    for command in [&["setprop", "a", "2"][..], &["getprop"], &["quit"], &["propd"]] {
        s.run(command).exits_with(1).says(cause);
    }
}

#[test]
fn a_runtime_folder_that_others_may_write_is_refused() {
    let s = Sandbox::new();
    s.setprop("a", "1");
    for (folder, mode) in [("run", 0o1777), ("run", 0o775), ("run/properties", 0o757)] {
        fs::set_permissions(s.path(folder), Permissions::from_mode(mode)).unwrap();
        assert_every_command_refuses(&s, "others may write");
        fs::set_permissions(s.path(folder), Permissions::from_mode(0o755)).unwrap();
    }
}

#[test]
#[ignore = "needs root"]
fn a_runtime_folder_that_belongs_to_someone_else_is_refused() {
    let s = Sandbox::new();
    s.setprop("a", "1");
    chown(s.runtime_dir(), Some(STRANGER), None).unwrap();
    assert_every_command_refuses(&s, "belongs to someone else");
}

#[test]
#[ignore = "needs root"]
fn another_user_can_read_but_neither_set_nor_quit() {
    let s = Sandbox::new();
    s.setprop("a", "1");
    s.run_as_stranger(&[], &["getprop", "a"]).succeeds().prints("1");
    for command in [&["setprop", "a", "2"][..], &["setprop", "persist.a", "2"], &["quit"]] {
        s.run_as_stranger(&[], command).exits_with(1).says("Permission denied");
    }
    assert_eq!(s.run(&["getprop"]).stdout, "[a]: [1]\n");
}

#[test]
fn a_line_of_build_prop_that_may_be_misread_is_named() {
    let s = Sandbox::new();
    let lines = b"# \xa9 Acme\na=caf\xc3\xa9\nb=caf\xe9\nc=0 # quiet\nd=\"0\"\ne=#ff0000";
    s.write("system/build.prop", lines);
    let outcome = s.run(&["getprop"]).succeeds();
    let values = "[a]: [café]\n[b]: [café]\n[c]: [0 # quiet]\n[d]: [\"0\"]\n[e]: [#ff0000]\n";
    assert_eq!((&*outcome.stdout, outcome.stderr.lines().count()), (values, 3), "{outcome}");
    outcome
        .says("build.prop:3: this line is not UTF-8")
        .says("build.prop:4: as on Android, the #")
        .says("build.prop:5: as on Android, the quotes");
}
