//! What is in the packages and the archives, and what the archive's installer does to an image.

use std::fs;
use std::process::Command;

use crate::shipped;
use crate::support::machine::Processor;
use crate::support::{Outcome, Process, Sandbox, arg, files_in, repository};

/// A sandbox with the archive unpacked in `archive`.
fn unpacked(processor: Processor) -> Sandbox {
    let s = Sandbox::new();
    let mut tar = s.program("tar");
    tar.args(["--one-top-level=archive", "--strip-components=1", "-xf"]);
    Process::run(tar.arg(shipped("bootplay", processor, ".tar.gz"))).succeeds();
    s
}

fn install(s: &Sandbox, args: &[&str]) -> Outcome {
    Process::run(s.program(arg(&s.path("archive/install"))).args(args))
}

fn output(command: &mut Command) -> String {
    Process::run(command).succeeds().stdout
}

pub fn the_player_needs_only_the_c_library_that_the_manual_states(processor: Processor) {
    let s = unpacked(processor);
    let dynamic = output(s.program("readelf").args(["--dynamic", "archive/bootplay"]));
    let linked = dynamic.lines().filter_map(|line| line.split_once("library: [")).map(|it| it.1);
    let is_basic =
        |name: &str| ["libc.", "libm.", "libgcc_s.", "ld-"].iter().any(|it| name.starts_with(it));
    assert!(linked.clone().count() > 0 && linked.into_iter().all(is_basic), "{dynamic}");

    let package = shipped("bootplay", processor, ".deb");
    let depends = output(Command::new("dpkg-deb").arg("--field").arg(package).arg("Depends"));
    let (glibc, _) = depends.strip_prefix("libc6 (>= ").unwrap().split_once(')').unwrap();
    for file in ["docs/installing.md", "packaging/archive/install"] {
        let text = fs::read_to_string(repository(file)).unwrap();
        assert!(text.contains(&format!("glibc {glibc} or later")), "{file} does not say {glibc}");
    }
    let alone = fs::read(shipped("bootplay-initramfs", processor, "")).unwrap();
    assert!(alone == fs::read(s.path("archive/bootplay-initramfs")).unwrap());
    let sizes = (s.read("archive/bootplay").len(), alone.len());
    assert!(sizes.0 < 13 << 20 && sizes.1 < 6 << 20, "the players are too large: {sizes:?}");
}

pub fn the_archive_installs_under_systemd_and_an_upgrade_keeps_what_was_changed(
    processor: Processor,
) {
    let s = unpacked(processor);
    s.write("my image/usr/lib/systemd/systemd", "");
    assert_eq!(install(&s, &["my image"]).succeeds().stderr, "");
    let enabled = s.path("my image/etc/systemd/system/sysinit.target.wants/bootplay.service");
    assert!(enabled.is_symlink());
    let mut player = Command::new(repository("scripts/cross"));
    player.args([processor.name(), "--run"]).arg(s.path("my image/usr/bin/bootanimation"));
    assert!(output(player.arg("--help")).contains("--music"));
    assert!(s.path("my image/usr/share/man/man1/bootanimation.1.gz").exists());

    s.write("my image/etc/bootplay.toml", "volume = 5");
    fs::remove_file(&enabled).unwrap();
    install(&s, &["my image"]).succeeds();
    assert_eq!(fs::read(s.path("my image/etc/bootplay.toml")).unwrap(), b"volume = 5");
    assert!(!enabled.is_symlink());
}

pub fn the_package_and_the_archive_take_plymouths_place(processor: Processor) {
    let package = shipped("bootplay-plymouth", processor, ".deb");
    let contents = output(Command::new("dpkg-deb").arg("--contents").arg(package));
    assert!(contents.contains("./usr/lib/systemd/system/plymouth-quit.service"), "{contents}");

    let s = unpacked(processor);
    s.write("image/bin/sh", "");
    let daemon = s.write("image/usr/sbin/plymouthd", "");
    install(&s, &["--plymouth", "image"]).exits_with(1).says("Plymouth is installed");
    fs::remove_file(daemon).unwrap();
    install(&s, &["--plymouth", "image"]).succeeds();
    let mut client = Command::new(repository("scripts/cross"));
    client.args([processor.name(), "--run"]).arg(s.path("image/bin/plymouth"));
    assert!(output(client.arg("--help")).contains("ask-for-password"));

    let defaults = s.write("image/usr/lib/bootplay/defaults.toml", "");
    install(&s, &["image"]).succeeds();
    assert!(fs::read_to_string(defaults).unwrap().contains("protocols"));
}

pub fn the_archive_installs_under_busybox_init(processor: Processor) {
    let s = unpacked(processor);
    install(&s, &["image"]).exits_with(1).says("image is not a folder");
    s.write("image/etc/init.d/rcS", "for i in /etc/init.d/S??* ;do $i start; done");
    s.write("image/etc/init.d/S40bootplay-quit", "an older one, renumbered");
    install(&s, &["image"]).succeeds();
    let scripts = ["S00bootplay", "S40bootplay-quit", "rcS"];
    let scripts = scripts.map(|name| s.path("image/etc/init.d").join(name));
    assert_eq!(files_in(&s.path("image/etc/init.d")), scripts);
    assert!(fs::read_to_string(&scripts[1]).unwrap().contains("bootplay quit"));
}
