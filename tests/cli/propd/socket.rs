//! The socket: its two protocols, its statuses, and who may use it.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use rustix::process::Signal;

use super::propd;
use crate::support::*;

const VERSION_2: [u8; 4] = 0x0002_0001u32.to_ne_bytes();

fn request(name: &str, value: impl AsRef<[u8]>) -> Vec<u8> {
    let counted = |bytes: &[u8]| [&(bytes.len() as u32).to_ne_bytes(), bytes].concat();
    [VERSION_2.to_vec(), counted(name.as_bytes()), counted(value.as_ref())].concat()
}

fn begin(s: &Sandbox, bytes: &[u8]) -> io::Result<UnixStream> {
    let mut stream = UnixStream::connect(s.path("run/property_service"))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(bytes)?;
    Ok(stream)
}

fn status(mut stream: &UnixStream) -> io::Result<u32> {
    let mut reply = [0; 4];
    stream.read_exact(&mut reply).map(|()| u32::from_ne_bytes(reply))
}

/// rsproperties takes its settings from the environment, so each version gets a process: this test
/// runs itself again as the client.
#[test]
fn an_independent_client_sets_properties_in_both_versions() {
    if let Ok(version) = std::env::var("PROPERTY_SERVICE_VERSION") {
        rsproperties::set(&format!("client.v{version}"), "héllo").unwrap();
        // Only version 2 is told of a refusal.
        assert_eq!(rsproperties::set("ro.property_service.version", "9").is_ok(), version == "1");
        return;
    }
    let s = Sandbox::new();
    let _daemon = propd(&s, &["--socket", "dev/socket/property_service"]);
    for version in ["1", "2"] {
        let mut client = s.program(std::env::current_exe().unwrap());
        client.args(["--exact", thread::current().name().unwrap()]);
        client.env("PROPERTY_SERVICE_SOCKET_DIR", s.path("dev/socket"));
        Process::run(client.env("PROPERTY_SERVICE_VERSION", version)).succeeds();
        s.wait_for_property(&format!("client.v{version}"), "héllo");
    }
    assert_eq!(s.getprop("ro.property_service.version"), "2");
}

#[test]
fn each_fault_gets_androids_status() {
    let s = Sandbox::new();
    s.write("var/lib", "a file where a folder should be");
    let _daemon = propd(&s, &[]);
    let longest = "x".repeat(65_535);
    for (bytes, expected) in [
        (request("a", "1"), 0x00),
        (request("ro.long", &longest), 0x00),
        (vec![], 0x04),
        (vec![1, 0], 0x04),
        (request("a", "22")[..14].to_vec(), 0x08),
        ([VERSION_2, 65_536u32.to_ne_bytes()].concat(), 0x08),
        (request("ro.long", &longest), 0x0b),
        (request("../a", "1"), 0x10),
        (request("", "1"), 0x10),
        (request(&longest, &longest), 0x10),
        (request("a", [b'x'; 92]), 0x14),
        (request("a", b"\xff"), 0x14),
        (b"GET / HTTP/1.1\r\n".to_vec(), 0x1b),
        (request("ctl.start", "unknown"), 0x20),
        (request("persist.a", "1"), 0x24),
    ] {
        let stream = begin(&s, &bytes).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        assert_eq!(status(&stream).unwrap(), expected, "{:?}", &bytes[..bytes.len().min(24)]);
    }
    assert_eq!([s.getprop("a"), s.getprop("ro.long"), s.getprop("ctl.start")], ["1", &longest, ""]);
}

#[test]
fn version_1_is_answered_only_by_closing() {
    let s = Sandbox::new();
    let _daemon = propd(&s, &[]);
    for name in ["good", "b/d"] {
        let mut frame = [0; 128];
        frame[..4].copy_from_slice(&1u32.to_ne_bytes());
        frame[4..][..name.len()].copy_from_slice(name.as_bytes());
        frame[36] = b'7';
        assert_eq!(begin(&s, &frame).unwrap().read(&mut [0; 4]).unwrap(), 0);
    }
    assert_eq!(s.getprop("good"), "7");
}

#[test]
fn a_request_may_come_in_pieces_while_others_are_served() {
    let s = Sandbox::new();
    let _daemon = propd(&s, &[]);
    let bytes = request("slow", "1");
    let mut slow = begin(&s, &[]).unwrap();
    for piece in bytes.chunks(3) {
        assert_eq!(status(&begin(&s, &request("quick", "1")).unwrap()).unwrap(), 0);
        slow.write_all(piece).unwrap();
    }
    assert_eq!(status(&slow).unwrap(), 0);
}

#[test]
fn stalled_clients_are_bounded_in_number_and_each_gets_its_status() {
    let s = Sandbox::new();
    let daemon = propd(&s, &[]);
    let stall = |index: usize| begin(&s, &VERSION_2[..index % 2 * 4]).unwrap();
    let stalled: Vec<_> = (0..200).map(stall).collect();
    assert_eq!(status(&begin(&s, &request("a", "1")).unwrap()).unwrap(), 0);
    let descriptors = files_in(format!("/proc/{}/fd", daemon.id()).as_ref()).len();
    assert!(descriptors < 160, "{descriptors} descriptors are open");
    for (index, stream) in stalled.iter().enumerate() {
        assert_eq!(status(stream).unwrap(), [0x04, 0x08][index % 2]);
    }
}

#[test]
#[ignore = "needs root"]
fn only_root_and_the_group_may_set_and_control() {
    let s = Sandbox::new();
    s.write("etc/group", "splash:x:777:");
    s.write("a.rc", "service nap /bin/sleep 100\ndisabled");
    let daemon = propd(&s, &["--group", "splash", "--rc", "a.rc"]);
    let commands = [&["setprop", "a", "1"][..], &["setprop", "ctl.start", "nap"], &["quit"]];
    for (command, cause) in commands.iter().zip(["not permitted", "may not", "not permitted"]) {
        s.run_as_stranger(&["776"], command).exits_with(1).says(cause);
    }
    daemon.wait_for_stderr(&format!("uid {STRANGER}: cannot set ctl.start: not permitted"));
    assert_eq!(s.run(&["getprop"]).stdout, "[ro.property_service.version]: [2]\n");

    for command in commands {
        s.run_as_stranger(&["776", "777"], command).succeeds();
    }
    let values = ["a", "init.svc.nap", "service.bootanim.exit"].map(|name| s.getprop(name));
    assert_eq!(values, ["1", "running", "1"]);
}

#[test]
fn a_second_daemon_is_refused_and_the_first_leaves_no_socket() {
    let s = Sandbox::new();
    s.write("precious", "data");
    s.run(&["propd", "--socket", "precious"]).exits_with(1).says("not a socket");
    assert_eq!(s.read("precious"), b"data");
    for signal in [Signal::TERM, Signal::INT] {
        let mut daemon = propd(&s, &["--socket", "socket"]);
        s.run(&["propd"]).exits_with(1).says("already running");
        daemon.signal(signal);
        daemon.wait().succeeds();
        for name in ["socket", "run/property_service"] {
            assert!(s.path(name).symlink_metadata().is_err(), "{name} is left");
        }
    }
}

#[test]
fn killing_the_daemon_loses_no_acknowledged_value_and_tears_none() {
    let s = Sandbox::new();
    let value = |count: u32| format!("{count:0>91}");
    let acknowledged = AtomicU32::new(0);
    for _ in 0..20 {
        let mut daemon = propd(&s, &[]);
        let before = acknowledged.load(Ordering::SeqCst);
        thread::scope(|scope| {
            scope.spawn(|| {
                for count in before + 1.. {
                    let stream = begin(&s, &request("persist.count", value(count)));
                    let Ok(0) = stream.and_then(|stream| status(&stream)) else { break };
                    acknowledged.store(count, Ordering::SeqCst);
                }
            });
            wait_until("values are set", || acknowledged.load(Ordering::SeqCst) > before);
            daemon.signal(Signal::KILL);
            daemon.wait();
        });
        // A fresh runtime folder is what a reboot leaves.
        let kept = s.run(&["getprop", "persist.count", "--runtime-dir", "rebooted"]).stdout;
        let last = acknowledged.load(Ordering::SeqCst);
        assert!([value(last), value(last + 1)].contains(&kept.trim().into()), "{last}: {kept}");
    }
    // The dead daemon's socket is in nobody's way, and its drafts are cleared away.
    s.setprop("persist.count", "done");
    assert_eq!(files_in(&s.path("var/lib/bootplay")), [s.path("var/lib/bootplay/persist.count")]);
}
