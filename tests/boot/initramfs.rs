//! The scripts behind initramfs-tools and dracut, without a boot.

use std::fs;
use std::os::unix::fs::symlink;

use crate::device::scratch;
use crate::support::*;

/// A sandbox that stands for the system that an initramfs is made of.
fn system() -> Sandbox {
    let s = Sandbox::new();
    link(&s, "usr/bin/bootplay", arg(&scratch("installed/bin/bootplay")));
    link(&s, "usr/lib/bootplay/bootplay-initramfs", arg(&scratch("zip-only/bin/bootplay")));
    s
}

fn link(s: &Sandbox, name: &str, target: &str) {
    fs::create_dir_all(s.path(name).parent().unwrap()).unwrap();
    symlink(target, s.path(name)).unwrap();
}

/// What the script says, and the files that it has put in a new image.
fn pick(s: &Sandbox) -> (Outcome, Vec<String>) {
    let image = tempfile::tempdir().unwrap();
    let mut script = s.program(repository("packaging/initramfs-media"));
    let outcome = Process::run(script.arg(image.path()).arg(s.root()));
    let mut find = s.program("find");
    let found = Process::run(find.arg(image.path()).args(["-type", "f", "-printf", "/%P\n"]));
    let mut files: Vec<_> = found.succeeds().stdout.lines().map(str::to_owned).collect();
    files.sort();
    (outcome, files)
}

#[track_caller]
fn assert_takes(s: &Sandbox, expected: &[&str]) {
    let (outcome, files) = pick(s);
    assert_eq!(outcome.succeeds().stderr, "");
    assert_eq!(files, expected);
}

#[track_caller]
fn assert_declines(s: &Sandbox, reason: &str) {
    let (outcome, files) = pick(s);
    outcome.exits_with(1).says(reason);
    assert!(files.is_empty(), "{files:?}");
}

fn theme(s: &Sandbox, folder: &str) {
    let manifest =
        format!("[Plymouth Theme]\nModuleName=two-step\n[two-step]\nImageDir=/{folder}\n");
    s.write(&format!("{folder}/spin.plymouth"), manifest);
    for (frame, number) in media::numbered(32, 16, RED, 3).iter().zip(1..) {
        s.write(&format!("{folder}/throbber-{number}.png"), frame.png());
    }
}

#[test]
fn with_no_media_the_settings_go_in_for_the_logo() {
    let s = system();
    s.write("etc/bootplay.toml", "rotate = 90");
    s.write("var/lib/bootplay/persist.sys.theme", "1");
    assert_takes(&s, &["/etc/bootplay.toml", "/var/lib/bootplay/persist.sys.theme"]);
}

#[test]
fn the_firmwares_logo_needs_no_file_and_none_on_this_machine() {
    let s = system();
    s.write("etc/bootplay.toml", "media = 'firmware'");
    s.write("etc/bootplay/boot.mp4", media::video(5, 10));
    assert_takes(&s, &["/etc/bootplay.toml"]);
}

#[test]
fn the_defaults_and_the_font_go_in_with_a_note_of_the_protocol() {
    let s = system();
    s.write("usr/lib/bootplay/defaults.toml", "protocols = 'plymouth'");
    s.write("opt/my font.ttf", "");
    s.write("etc/bootplay.toml", "font = '/opt/my font.ttf'");
    let files = ["/etc/bootplay.toml", "/opt/my font.ttf", "/usr/lib/bootplay/defaults.toml"];
    assert_takes(&s, &[&files[..], &["/usr/lib/bootplay/protocols"]].concat());

    s.write("etc/bootplay.toml", "font = '/opt/my font.ttf'\nprotocols = 'psplash'");
    assert_takes(&s, &files);
}

#[test]
fn a_lone_file_is_taken_under_any_name() {
    for (name, content) in [
        (r#"/etc/bootplay/my "first" intro.zip"#, media::zip(3, 30)),
        ("/etc/bootplay/logo.png", Picture::solid(8, 8, RED).png()),
    ] {
        let s = system();
        s.write(&name[1..], content);
        assert_takes(&s, &[name]);
    }
}

#[test]
fn an_absolute_link_starts_from_the_systems_root() {
    let s = system();
    s.write("opt/themes/blue.zip", media::zip(3, 30));
    link(&s, "etc/bootplay/bootanimation.zip", "/opt/themes/blue.zip");
    assert_takes(&s, &["/etc/bootplay/bootanimation.zip"]);
}

#[test]
fn a_themes_manifest_is_not_taken_without_its_folder() {
    let s = system();
    theme(&s, "opt/spin");
    s.write("etc/bootplay.toml", "media = '/opt/spin/spin.plymouth'");
    assert_declines(&s, "/opt/spin: a folder cannot play from the initramfs");

    s.write("oem/media/bootanimation.zip", media::zip(3, 30));
    assert_takes(&s, &["/etc/bootplay.toml", "/oem/media/bootanimation.zip"]);
}

#[test]
fn a_folder_is_left_to_the_real_root() {
    let s = system();
    theme(&s, "etc/bootplay/boot");
    assert_declines(&s, "/etc/bootplay/boot: a folder cannot play from the initramfs");
}

#[test]
fn of_a_video_only_the_poster_is_taken_and_a_zip_goes_before_that() {
    let s = system();
    theme(&s, "etc/bootplay/boot");
    s.write("etc/bootplay/boot.mp4", media::video(5, 10));
    assert_takes(&s, &["/usr/lib/bootplay/early-poster"]);
    assert!(!s.root().join("var/cache").exists());

    s.write("etc/bootplay/boot.png", "no image");
    assert_declines(&s, "/etc/bootplay/boot.mp4: it has no poster for the initramfs");
    s.write("oem/media/bootanimation.zip", media::zip(3, 30));
    assert_takes(&s, &["/oem/media/bootanimation.zip"]);
}

#[test]
fn a_zip_of_videos_is_left_to_the_real_root() {
    let s = system();
    let animation = media::Animation::new("160 90 10\np 0 0 clip.mp4\n");
    let zip = animation.file("clip.mp4", media::video(5, 10)).zip();
    s.write("etc/bootplay/bootanimation.zip", zip);
    assert_declines(&s, "/etc/bootplay/bootanimation.zip: the initramfs's player cannot play it");
}

#[test]
fn the_logo_does_not_take_the_place_of_media_that_fails_here() {
    let s = system();
    s.write("etc/bootplay/boot.mp4", &media::video(5, 10)[..40]);
    assert_declines(&s, "/etc/bootplay/boot.mp4: it does not play here");
}

#[test]
fn dracut_starts_one_player_and_only_on_a_screen_that_is_free() {
    let steps = r#"mount -t tmpfs run /run && mount -t tmpfs dev /dev || exit
        early=/usr/lib/bootplay/bootplay-early
        try() { $early claim && echo "$1"; }
        try "with no display"
        touch /dev/fb0 && mkdir /run/plymouth && touch /run/plymouth/pid
        try "beside Plymouth"
        rm -r /run/plymouth
        try "on a free screen"
        try "a second time"
        $early give-way
        try "over a prompt"
        [ ! -e /run/bootplay/started-in-initramfs ]"#;
    let mut unshare = Sandbox::new().program("unshare");
    unshare.current_dir("/").env_clear().env("PATH", "/usr/sbin:/usr/bin");
    unshare.args(["--mount", "chroot"]).arg(scratch("debian")).args(["sh", "-c", steps]);
    assert_eq!(Process::run(&mut unshare).succeeds().stdout, "on a free screen\n");
}
