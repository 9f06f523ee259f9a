//! Debian's own PipeWire and PulseAudio, where they own ALSA's `default`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::rig::Rig;
use crate::support::machine::Player;
use crate::support::machine::image::made_by;
use crate::support::{Picture, Process, RED, Sound, wait_until};

const PIPEWIRE: &str = "usr/share/alsa/alsa.conf.d/99-pipewire-default.conf";
const PULSE: &str = "etc/alsa/conf.d/99-pulseaudio-default.conf.example";
/// What the package `pulseaudio` turns on: `default` is the server's only while that runs.
const PULSE_IF_RUNNING: &str = "usr/share/alsa/alsa.conf.d/pulse.conf";

static UNPACKED: LazyLock<PathBuf> = LazyLock::new(|| made_by("scripts/fetch-sound-servers"));

/// A machine with a tone to play, and the servers' files in `/share/servers`.
fn take() -> Rig {
    let unpacked = &*UNPACKED;
    let rig = Rig::take();
    let shared = rig.share.join("servers");
    if !shared.exists() {
        Process::run(Command::new("cp").arg("-a").arg(unpacked).arg(shared)).succeeds();
    }
    rig.write("a.png", Picture::solid(8, 8, RED).png());
    rig.write("music.wav", Sound::tone(440.0, 120.0).wav());
    rig
}

/// Gives ALSA this file of a package, and returns the variables under which a program finds it all.
fn install(rig: &Rig, configuration: &str) -> String {
    let text = fs::read_to_string(UNPACKED.join(configuration)).unwrap();
    rig.write("alsa/asoundrc", text.replace("\"/usr/share/", "\"/share/servers/usr/share/"));
    let (usr, lib) = ("/share/servers/usr", "/share/servers/usr/lib/x86_64-linux-gnu");
    format!(
        "env XDG_CONFIG_HOME=$PWD ALSA_PLUGIN_DIR={lib}/alsa-lib SPA_PLUGIN_DIR={lib}/spa-0.2 \
         PIPEWIRE_MODULE_DIR={lib}/pipewire-0.3 PIPEWIRE_CONFIG_DIR={usr}/share/pipewire \
         LD_LIBRARY_PATH={lib}:{lib}/pulseaudio"
    )
}

fn play<'a>(rig: &'a Rig, prefix: &str, args: &str) -> Player<'a> {
    rig.forget_sound();
    rig.play_under(prefix, &format!("a.png --display headless:64x64 --music music.wav {args}"))
}

#[track_caller]
fn assert_heard(rig: &Rig) {
    // A busy host leaves gaps in some of it.
    wait_until("the music is heard", || {
        let heard = rig.listen(0.2);
        heard.between(heard.seconds() - 0.1, heard.seconds()).has_pitch(440.0)
    });
}

fn has_loaded_a_server_library(rig: &Rig, player: &Player) -> bool {
    rig.try_run(&format!("grep -qE 'libpulse|libpipewire' /proc/{}/maps", player.id)).code == 0
}

#[test]
fn at_boot_the_card_is_heard_and_no_library_of_a_server_is_loaded() {
    let rig = take();
    for (configuration, server) in
        [(PIPEWIRE, Some("PipeWire")), (PULSE, Some("PulseAudio")), (PULSE_IF_RUNNING, None)]
    {
        let player = play(&rig, &install(&rig, configuration), "");
        assert_heard(&rig);
        assert!(!has_loaded_a_server_library(&rig, &player), "{configuration}");
        let said = player.stop();
        assert_eq!(said.stderr.lines().count(), usize::from(server.is_some()), "{said}");
        if let Some(server) = server {
            said.says("sysdefault is used").says(&format!("{server}, which is not running"));
        }
        rig.run("restore_sound");
    }
}

#[test]
fn a_late_card_is_unmuted_and_heard_where_the_server_of_a_session_does_not_answer() {
    let rig = take();
    let session = format!("{} XDG_RUNTIME_DIR=/tmp", install(&rig, PIPEWIRE));
    rig.run("remove_sound_card; rm /tmp/unmuted");
    let player = play(&rig, &session, "--unmute Master");
    player.wait_for_log("no sound until the device sysdefault");
    rig.run("add_sound_card");
    assert_heard(&rig);
    assert!(rig.run("amixer get Master").contains("[on]"));
    let said = player.stop().says("PipeWire, which cannot be reached: Host is down");
    assert_eq!(said.stderr.matches("sysdefault is used").count(), 1, "{said}");
}

#[test]
fn a_default_that_was_named_is_not_swapped_and_starts_no_server() {
    let rig = take();
    // PulseAudio starts itself for anyone but root.
    let user = "HOME=/tmp/home XDG_RUNTIME_DIR=/tmp/home /usr/bin/setpriv --reuid 65534";
    rig.run("install -d -o 65534 -m 700 /tmp/home");
    rig.write("client.conf", "autospawn = yes\ndaemon-binary = /tmp/server");
    rig.run("printf '#!/bin/sh\\n: >/tmp/spawned' >/tmp/server && chmod +x /tmp/server");
    let prefix = format!("{} PULSE_CLIENTCONFIG=client.conf {user}", install(&rig, PULSE));
    let doctor =
        "bootplay doctor a.png --json --display headless --renderer cpu --audio-device default";
    let report: Value =
        serde_json::from_str(&rig.run(&format!("{prefix} {doctor} 2>doctor.log"))).unwrap();
    assert_eq!(report["sound"]["device"], "default");
    assert!(report["problems"].to_string().contains("Connection refused"), "{report:#}");
    rig.run("[ ! -e /tmp/spawned ]");
    rig.run(&format!("! {prefix} aplay -q -f dat -s 1 /dev/zero && rm /tmp/spawned"));
}

#[test]
fn a_server_that_starts_later_gets_the_card_and_is_then_played_through() {
    let rig = take();
    let at_boot = install(&rig, PULSE_IF_RUNNING);
    let first = play(&rig, &at_boot, "");
    assert_heard(&rig);
    first.stop();

    let session = format!("{at_boot} XDG_RUNTIME_DIR=/run/session");
    let modules = "$(echo /share/servers/usr/lib/pulse-*/modules)";
    rig.run(&format!(
        "mkdir -p /run/session; {session} LD_LIBRARY_PATH=$({session} printenv LD_LIBRARY_PATH):{modules} \
         /share/servers/usr/bin/pulseaudio -n -p {modules} --exit-idle-time=-1 --realtime=no \
         -L 'module-alsa-sink device=hw:0 rate=48000 tsched=0' -L module-native-protocol-unix \
         >server.log 2>&1 & server=$!"
    ));
    rig.run("until [ -S /run/session/pulse/native ]; do kill -0 $server || break; sleep 0.1; done");
    rig.run("ls -l /proc/$server/fd | grep /dev/snd/pcm");
    let second = play(&rig, &session, "");
    assert_heard(&rig);
    assert!(has_loaded_a_server_library(&rig, &second));
    rig.run(&format!("! ls -l /proc/{}/fd | grep /dev/snd/pcm", second.id));
    assert_eq!(second.stop().stderr, "");
    rig.run("kill $server; wait $server; rm -r /run/session /tmp/unmuted");
}
