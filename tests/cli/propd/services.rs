//! Services from `.rc` files, and the `ctl.*` commands.

use std::fs;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::propd;
use crate::support::*;

#[track_caller]
fn propd_with(s: &Sandbox, rc: &str) -> Process {
    s.write("services.rc", rc);
    propd(s, &["--rc", "services.rc"])
}

/// Waits for a service to have written a pid other than `old` to this file.
#[track_caller]
fn pid_in(s: &Sandbox, file: &str, old: Option<u32>) -> u32 {
    let read = || fs::read_to_string(s.path(file)).ok()?.trim().parse().ok();
    poll(|| read().filter(|&pid| Some(pid) != old)).expect("no new pid")
}

#[track_caller]
fn wait_for_death(pid: u32) {
    // An orphan stays a zombie where pid 1 does not reap.
    let status = || fs::read_to_string(format!("/proc/{pid}/status"));
    wait_until("the process dies", || status().map_or(true, |status| status.contains("zombie")));
}

#[test]
fn a_service_starts_once_restarts_and_stops_with_its_whole_group() {
    let s = Sandbox::new();
    let script = "trap '' TERM; sleep 100 & echo $! > child; wait";
    let _daemon =
        propd_with(&s, &format!("service a /bin/sh -c {script:?}\ndisabled\nwritepid pid"));
    assert_eq!(s.getprop("init.svc.a"), "");

    s.setprop("ctl.start", "a");
    assert_eq!(s.getprop("init.svc.a"), "running");
    let (leader, child) = (pid_in(&s, "pid", None), pid_in(&s, "child", None));
    s.setprop("ctl.start", "a");
    assert_eq!(pid_in(&s, "pid", None), leader);

    s.setprop("ctl.restart", "a");
    let second_child = pid_in(&s, "child", Some(child));
    wait_for_death(child);

    s.setprop("ctl.stop", "a");
    s.wait_for_property("init.svc.a", "stopped");
    wait_for_death(second_child);
}

#[test]
fn arguments_reach_a_oneshot_service_without_a_shell() {
    let s = Sandbox::new();
    let rc =
        "service once /usr/bin/touch \"out/a b\"\noneshot\ndisabled\nservice nap /bin/sleep 100";
    let _daemon = propd_with(&s, rc);
    let expected = ["out/$HOME;", "out/*", "out/a b"].map(|name| s.path(name));
    s.setprop("ctl.start", "once:out/$HOME; out/*");
    s.wait_for_property("init.svc.once", "stopped");
    assert_eq!(files_in(&s.path("out")), expected);
    s.run(&["setprop", "ctl.start", "nap:1"]).exits_with(1);
}

#[test]
fn a_service_that_ends_comes_back_after_its_period_and_takes_its_dependants_along() {
    let s = Sandbox::new();
    let rc = "service a /bin/true\nwritepid a\nonrestart restart b\n\
              service b /bin/sleep 100\nwritepid b\nonrestart restart a";
    let start = Instant::now();
    let _daemon = propd_with(&s, rc);
    s.wait_for_property("init.svc.a", "restarting");
    let (a, b) = (pid_in(&s, "a", None), pid_in(&s, "b", None));
    pid_in(&s, "a", Some(a));
    assert!(start.elapsed() >= Duration::from_secs(5));
    pid_in(&s, "b", Some(b));
}

#[test]
fn no_service_outlives_the_daemon_nor_does_its_state() {
    let s = Sandbox::new();
    let mut pid = None;
    for signal in [Signal::KILL, Signal::TERM] {
        let mut daemon = propd_with(&s, "service a /bin/sleep 100\ndisabled\nwritepid pid");
        assert_ne!(s.getprop("init.svc.a"), "running");
        s.setprop("ctl.start", "a");
        pid = Some(pid_in(&s, "pid", pid));
        daemon.signal(signal);
        daemon.wait();
        wait_for_death(pid.unwrap());
    }
    assert_eq!(s.getprop("init.svc.a"), "stopped");
}

#[test]
#[ignore = "needs root"]
fn a_service_runs_as_its_user_and_groups() {
    let s = Sandbox::new();
    s.write("etc/group", "first:x:701:\nsecond:x:702:");
    s.write("etc/passwd", "someone:x:700:700::/:");
    let rc = "service a /bin/sh -c \"echo is $(id -u) in $(id -G). >&2\"\noneshot\nuser someone\n\
              group first second";
    propd_with(&s, rc).wait_for_stderr("is 700 in 701 702.");
}

#[test]
fn faults_are_reported_with_their_file_and_line() {
    let s = Sandbox::new();
    s.run(&["propd", "--rc", "absent.rc"]).exits_with(1).says("absent.rc: no such file");
    let daemon = propd_with(&s, "service a /absent\n\n  disabled\n  onshot");
    daemon.wait_for_stderr("services.rc:4: ignoring \"onshot\"");
    s.run(&["setprop", "ctl.start", "a"]).exits_with(1);
    daemon.wait_for_stderr("/absent: cannot start a: No such file");
}
