//! `--area`, as rsproperties reads it.

#![cfg(feature = "property-area")]

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rsproperties::{PropertyConfig, SystemProperties};
use rustix::process::Signal;

use super::propd;
use crate::property_area::{AREA, FLAG, androids_init};
use crate::support::*;

const VALUES: &str = "dev/__properties__/u:object_r:bootplay_prop:s0";

/// rsproperties opens one area in a process's life, so the test runs itself again to have one.
fn in_own_process(test: impl FnOnce(&Sandbox)) {
    let s = Sandbox::new();
    if std::env::var_os("IN_OWN_PROCESS").is_some() {
        return test(&s);
    }
    let mut again = s.program(std::env::current_exe().unwrap());
    again.args(["--exact", thread::current().name().unwrap()]).env("IN_OWN_PROCESS", "1");
    Process::run(&mut again).succeeds().prints("1 passed");
}

fn reader(s: &Sandbox) -> &'static SystemProperties {
    rsproperties::init(PropertyConfig::with_properties_dir(s.path(AREA)));
    rsproperties::system_properties()
}

/// Empty if it is not set, as on Android.
fn get(name: &str) -> String {
    rsproperties::get_or(name, String::new())
}

#[track_caller]
fn wait_for(name: &str, value: &str) {
    wait_until(&format!("the area has {name}={value}"), || get(name) == value);
}

#[test]
fn all_of_the_store_is_published_however_it_is_written() {
    in_own_process(|s| {
        s.write("proc/cmdline", "androidboot.mode=test");
        s.write("system/build.prop", "default.a=1\ndefault.b=2");
        s.write("var/lib/bootplay/persist.old", "kept\n");
        s.write("services.rc", "service a /bin/sleep 100\nservice b /bin/sleep 100\ndisabled");
        let mut daemon = propd(s, &["--area", AREA, "--rc", "services.rc"]);
        reader(s);
        let at_start = ["ro.boot.mode", "default.a", "persist.old", "init.svc.a"];
        assert_eq!(at_start.map(get), ["test", "1", "kept", "running"]);
        assert_eq!(get("ro.property_service.version"), "2");

        let (long, longest) = ("x".repeat(91), "é".repeat(32_767));
        for (name, value) in [("a", &*long), ("a", "1"), ("ro.long", &longest), ("default.a", "")] {
            s.setprop(name, value);
            assert_eq!(get(name), value);
        }
        s.setprop("ctl.start", "b");
        assert_eq!(get("init.svc.b"), "running");

        s.run(&["quit"]).succeeds();
        wait_for(FLAG, "1");
        s.play(&[]).wait().succeeds();
        wait_for(FLAG, "0");
        let file = s.write("run/properties/default.b", "3\n");
        wait_for("default.b", "3");
        fs::remove_file(file).unwrap();
        wait_for("default.b", "2");
        s.write("var/lib/bootplay/persist.old", "edited\n");
        wait_for("persist.old", "edited");
        fs::hard_link(s.write("value", "linked"), s.path("run/properties/ro.linked")).unwrap();
        wait_for("ro.linked", "linked");
        s.write("run/properties/ro.long", "short");
        wait_for("ro.long", "short");
        s.write("run/properties/a", "x".repeat(92));
        daemon.wait_for_stderr("a is too long");
        wait_for("a", "");

        daemon.signal(Signal::TERM);
        daemon.wait().succeeds();
        assert_eq!(["init.svc.a", "init.svc.b"].map(get), ["stopped"; 2]);
    });
}

#[test]
fn sleeping_readers_are_woken_even_by_the_next_daemon() {
    in_own_process(|s| {
        let daemon = propd(s, &["--area", AREA]);
        let area = reader(s);
        s.setprop("a", "1");
        s.setprop("gone", "1");
        drop(daemon);
        fs::remove_file(s.path("run/properties/gone")).unwrap();
        s.setprop("meanwhile", "1");
        let _daemon = propd(s, &["--area", AREA]);
        assert_eq!(["a", "gone", "meanwhile"].map(get), ["1", "", "1"]);

        let (sender, woken) = mpsc::channel();
        for index in [area.find("a").unwrap(), None] {
            let serial = index.as_ref().map_or(Some(area.context_serial()), |it| area.serial(it));
            let sender = sender.clone();
            thread::spawn(move || sender.send(area.wait(index.as_ref(), serial, None)));
        }
        assert!(woken.recv_timeout(Duration::from_millis(200)).is_err());
        s.setprop("a", "1");
        for _ in 0..2 {
            assert!(woken.recv_timeout(PATIENCE).unwrap().is_some());
        }
    });
}

#[test]
fn a_full_area_refuses_new_names_and_still_takes_the_flag() {
    in_own_process(|s| {
        let daemon = propd(s, &["--area", AREA]);
        reader(s);
        let mut count = 0;
        for length in [60_000, 6000, 600, 1] {
            let value = "x".repeat(length);
            while s.run(&["setprop", &format!("ro.{count}"), &value]).code == 0 {
                assert_eq!(get(&format!("ro.{count}")), value);
                count += 1;
            }
        }
        assert!(count > 17);
        daemon.wait_for_stderr(&format!("cannot publish ro.{count}: the area is full"));
        assert_eq!(s.getprop(&format!("ro.{count}")), "");
        s.write("run/properties/written.directly", "1");
        daemon.wait_for_stderr("cannot publish written.directly: the area is full");
        s.raise_flag();
        assert_eq!(get(FLAG), "1");
    });
}

#[test]
fn an_area_that_is_cut_short_under_the_daemon_is_made_anew() {
    in_own_process(|s| {
        let daemon = propd(s, &["--area", AREA]);
        s.setprop("a", "1");
        for file in [VALUES, "dev/__properties__/properties_serial"] {
            s.write(file, "");
            s.setprop("b", file);
            daemon.wait_for_stderr(&format!("{file}: it is damaged or cut short, so it is made"));
        }
        reader(s);
        assert_eq!(["a", "b"].map(get), ["1", "dev/__properties__/properties_serial"]);
    });
}

#[test]
fn a_folder_that_another_writer_owns_is_refused_and_untouched() {
    let s = Sandbox::new();
    let _init = androids_init(&s);
    let look = || {
        let look = |path| (fs::metadata(&path).unwrap().ino(), fs::read(&path).unwrap(), path);
        let mode = fs::metadata(s.path(AREA)).unwrap().mode();
        (mode, files_in(&s.path(AREA)).into_iter().map(look).collect::<Vec<_>>())
    };
    let before = look();
    s.run(&["propd", "--area", AREA]).exits_with(1).says("Android's init owns it");
    assert!(look() == before);
    assert_eq!(s.run(&["getprop"]).succeeds().stdout, "");

    let _daemon = propd(&s, &["--area", "ours"]);
    let second = s.run(&["propd", "--area", "ours", "--runtime-dir", "second"]);
    second.exits_with(1).says("another propd publishes here");
}

fn publish_under_umask(s: &Sandbox, umask: &str) -> Process {
    fs::create_dir_all(s.runtime_dir().join("properties")).unwrap();
    let script = format!("umask {umask}; exec \"$0\" propd --root . --area area");
    let daemon = Process::spawn(s.program("sh").args(["-c", &script, BINARY]));
    daemon.wait_for_stderr("listening on");
    daemon
}

#[test]
fn anyone_may_read_and_nobody_else_write_whatever_the_umask() {
    for umask in ["000", "077"] {
        let s = Sandbox::new();
        let _daemon = publish_under_umask(&s, umask);
        let mode = |path| fs::metadata(path).unwrap().mode() & 0o777;
        assert_eq!(mode(s.path("area")), 0o711);
        assert_eq!(files_in(&s.path("area")).into_iter().map(mode).collect::<Vec<_>>(), [0o644; 3]);
    }
}

#[test]
#[ignore = "needs root"]
fn another_user_reads_the_area_whatever_the_umask() {
    for umask in ["000", "077"] {
        let s = Sandbox::new();
        let _daemon = publish_under_umask(&s, umask);
        s.setprop("a", "1");
        let args = ["getprop", "--property-area=area", "--runtime-dir=/dev/null/none"];
        s.run_as_stranger(&[], &args).succeeds().prints("[a]: [1]");
    }
}
