//! What the package and `cargo install` put in place plays with no checkout in reach.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::desktop::DESKTOP;
use crate::device::scratch;
use crate::support::*;

const BRIEFLY: [&str; 5] = ["--display", "headless:160x90", "--no-fallback", "--at-end", "exit"];

fn video() -> Vec<u8> {
    media::Video::new(&media::numbered(160, 90, RED, 10), 10).encode()
}

/// `start` gives the words that run the binary with `folder` as its working directory.
fn plays_the_logo_and_a_video(s: &Sandbox, folder: &Path, start: &[&str]) {
    std::fs::write(folder.join("a.mp4"), video()).unwrap();
    for (source, media) in [("logo", ["--timeout", "2"]), ("video", ["--", "a.mp4"])] {
        let mut command = s.program(start[0]);
        command.args(&start[1..]).args(BRIEFLY);
        command.args(["--root", "empty", "--runtime-dir", "own", "--trace", "trace"]);
        Process::run(command.args(media)).succeeds();
        let trace = Trace::read(&folder.join("trace"));
        assert!(!trace.shown(source).is_empty(), "no {source}:\n{trace}");
    }
}

#[test]
fn the_package_plays_with_only_its_own_dependencies() {
    let root = scratch("debian");
    let start = ["/usr/sbin/chroot", arg(&root), "/usr/bin/bootanimation"];
    plays_the_logo_and_a_video(&Sandbox::new(), &root, &start);
}

#[test]
fn cargo_install_with_the_plain_loader_gives_a_binary_that_plays() {
    let (s, binary) = (Sandbox::new(), scratch("installed/bin/bootplay"));
    let linked = Process::run(Command::new("readelf").arg("--dynamic").arg(&binary)).succeeds();
    linked.prints("[libgstreamer-1.0.so.0]").prints("[libasound.so.2]");
    plays_the_logo_and_a_video(&s, s.root(), &[arg(&binary)]);
}

#[test]
fn the_units_pass_verification_without_a_remark() {
    let units = files_in(&repository("packaging/systemd"));
    let units = units.iter().filter(|path| path.is_file()).filter_map(|path| path.file_name());
    let mut verify = Sandbox::new().program("/usr/sbin/chroot");
    verify.current_dir("/").arg(scratch("debian"));
    verify.args(["systemd-analyze", "verify", "--man=no"]).args(units);
    verify.arg("bootplay-initramfs.service");
    assert_eq!(Process::run(&mut verify).succeeds().stderr, "");
}

#[test]
fn plymouths_place_is_taken_without_a_remark() {
    let verify = "systemd-analyze verify --man=no graphical.target poweroff.target";
    assert_eq!(DESKTOP.run(verify).stderr, "");
    DESKTOP.run("/bin/plymouth --help").prints("bootplay");
}

#[test]
fn the_package_names_every_library_that_the_binary_may_open() {
    let output = |command: &mut Command| Process::run(command).succeeds().stdout;
    let fields = ["Depends", "Recommends", "Suggests"];
    let named =
        output(Command::new("dpkg-deb").arg("-f").arg(scratch("debian/bootplay.deb")).args(fields));
    let named: Vec<_> = named.split([' ', ',', '\n']).collect();

    let mut grep = Command::new("grep");
    grep.args(["-aoP", r"lib(glib)?(?:(?!lib)[\w.-])+?\.so\.\d"])
        .arg(scratch("debian/usr/bin/bootplay"));
    let sonames = output(&mut grep);
    assert!(sonames.contains("libgstreamer-1.0.so.0"), "{sonames}");
    for soname in sonames.lines().collect::<BTreeSet<_>>() {
        let owner = output(Command::new("dpkg-query").arg("-S").arg(format!("*-gnu/{soname}")));
        let package = owner.split(':').next().unwrap();
        assert!(named.contains(&package), "{soname} is in {package}, which is not named");
    }
}

#[test]
fn the_initramfs_hook_takes_only_media_that_its_player_can_play() {
    let s = Sandbox::new();
    s.write("etc/bootplay/boot.mp4", video());
    s.write("conf.d/bootplay", "BOOTPLAY=y");
    s.write("my intro.zip", media::zip(3, 30));
    // The sandbox stands in for `/etc`, in a mount namespace that ends with the hook.
    let hook = r#"mkdir -p "$0/mnt" && mount --bind . "$0/mnt" &&
        mount --bind etc/bootplay "$0/etc/bootplay" &&
        mount --bind etc/bootplay.toml "$0/etc/bootplay.toml" &&
        CONFDIR=/mnt DESTDIR=/mnt/image verbose=n chroot "$0" /usr/share/initramfs-tools/hooks/bootplay"#;
    let run = |settings: &str| {
        s.write("etc/bootplay.toml", settings);
        let mut unshare = s.program("unshare");
        unshare.env("PATH", "/usr/sbin:/usr/bin").env_remove("TMPDIR");
        Process::run(unshare.args(["--mount", "sh", "-c", hook]).arg(scratch("debian"))).succeeds()
    };
    assert_eq!(run("").stderr, "");
    assert!(s.path("image/usr/lib/bootplay/early-poster").exists());
    assert!(!s.path("image/etc/bootplay/boot.mp4").exists());
    std::fs::remove_dir_all(s.path("image")).unwrap();
    run("\u{feff}Media = /mnt/my intro.zip\r\n");
    assert!(s.path("image/usr/bin/bootplay").exists() && s.path("image/mnt/my intro.zip").exists());
}
