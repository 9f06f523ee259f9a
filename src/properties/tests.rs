use std::fs;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tempfile::TempDir;

use super::exit::ExitRequest;
use super::*;

/// A device's files, with a runtime folder among them.
struct Device(TempDir);

impl Device {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn boot(&self, runtime: &str) -> Properties {
        let runtime = Runtime::open(Some(&self.0.path().join(runtime))).unwrap();
        Properties::new(self.0.path(), Some(&runtime))
    }
}

fn has_fired(watch: &Watch) -> bool {
    poll(&mut [PollFd::new(watch, PollFlags::IN)], Some(&Timespec::default())).unwrap() == 1
}

#[test]
fn the_last_default_wins_and_the_store_beats_them_all() {
    let device = Device::new();
    device.write("proc/cmdline", "quiet androidboot.theme=1 androidboot.mode=\"a b\"\n");
    device.write("proc/bootconfig", "androidboot.devices = \"x\", \"y\"\nkernel.z = \"1\"\n");
    device.write("system/build.prop", "# a=0\na=1\nb=1\nc=1\nd=1\nro.boot.theme=0");
    device.write("vendor/build.prop", "\u{feff}Title\r\n b = x=y \r\n../e=1\r\n");
    let properties = device.boot("run");
    properties.set("c", "two\nlines\n").unwrap();
    properties.set("d", "").unwrap();
    let all: Vec<_> = properties.all().iter().map(|(name, v)| format!("{name}={v}")).collect();
    let boot = ["ro.boot.devices=x,y", "ro.boot.mode=a b", "ro.boot.theme=0"];
    assert_eq!(all, [["a=1", "b=x=y", "c=two\nlines\n"], boot].concat());
}

#[test]
fn a_read_only_property_is_set_once_counting_its_default() {
    let device = Device::new();
    device.write("etc/bootplay/build.prop", "ro.built=1");
    let properties = device.boot("run");
    properties.set("ro.new", "1").unwrap();
    for (name, value) in [("ro.new", "1"), ("ro.new", ""), ("ro.built", "2")] {
        assert!(properties.set(name, value).unwrap_err().cause.contains("set already"));
        assert_eq!(properties.get(name).as_deref(), Some("1"));
    }
}

#[test]
fn only_persistent_values_outlive_the_runtime_folder() {
    let device = Device::new();
    let first = device.boot("first");
    first.set("persist.a", "1").unwrap();
    first.set("b", "1").unwrap();
    assert_eq!(device.boot("second").all(), [("persist.a".into(), "1".into())].into());
}

#[test]
fn the_flag_is_watched_and_read_even_after_its_folder_has_moved() {
    let device = Device::new();
    let properties = device.boot("run");
    let watch = properties.watch().unwrap();
    fs::rename(device.0.path().join("run"), device.0.path().join("moved")).unwrap();
    assert!(!has_fired(&watch));

    device.write("moved/properties/service.bootanim.exit", "1\n");
    assert!(has_fired(&watch));
    assert_eq!(exit::request(&properties), ExitRequest::Graceful);
    watch.drain();
    assert!(!has_fired(&watch));

    exit::clear(&properties);
    assert!(has_fired(&watch));
    assert_eq!(properties.get(exit::FLAG).as_deref(), Some("0"));
}

#[test]
fn a_request_to_leave_at_once_holds_until_the_flag_is_lowered() {
    let device = Device::new();
    let properties = device.boot("run");
    exit::raise(&properties, true).unwrap();
    exit::raise(&properties, false).unwrap();
    assert_eq!(exit::request(&properties), ExitRequest::Now);
    for (value, request) in [
        ("0", ExitRequest::None),
        ("false", ExitRequest::None),
        ("1\r", ExitRequest::Graceful),
        ("true", ExitRequest::Graceful),
    ] {
        properties.set(exit::FLAG, value).unwrap();
        assert_eq!(exit::request(&properties), request, "{value:?}");
    }
}

#[test]
fn a_pipe_or_a_link_in_the_store_is_neither_waited_for_nor_followed() {
    let device = Device::new();
    let properties = device.boot("run");
    let store = properties.runtime.as_ref().unwrap().store();
    device.write("other", "kept");
    rustix::fs::symlinkat("../../other", store, "link").unwrap();
    rustix::fs::mkfifoat(store, "pipe", 0o644.into()).unwrap();
    for name in ["link", "pipe"] {
        assert_eq!(properties.get(name), None);
        properties.set(name, "1").unwrap();
        assert_eq!(properties.get(name).as_deref(), Some("1"));
    }
    assert_eq!(fs::read_to_string(device.0.path().join("other")).unwrap(), "kept");
}
