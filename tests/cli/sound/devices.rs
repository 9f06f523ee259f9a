//! Which PCM is opened, by ALSA's configuration and by what the user has named.

use std::process::Command;

use crate::support::*;

const WAITS: &str = "no sound until the device default can be opened";

/// The speaker is `sysdefault`, and `default` is defined thus.
fn device(default: &str) -> (Sandbox, Speaker) {
    let (sandbox, speaker) = super::with_speaker();
    let card = String::from_utf8(sandbox.read("asound.conf")).unwrap();
    sandbox.write("asound.conf", card.replace("!default", "sysdefault") + "\n" + default);
    sandbox.write("a.zip", media::zip(3, 30));
    sandbox.write("a.wav", Sound::tone(440.0, 5.0).wav());
    (sandbox, speaker)
}

/// Keeps the developer's own server out of reach.
fn outside_a_session(command: &mut Command) {
    command.env("ALSA_PLUGIN_DIR", "/nonexistent").env_remove("XDG_RUNTIME_DIR");
}

#[test]
fn a_server_is_found_behind_other_plugins_and_names() {
    for (default, named) in [
        ("pcm.default { type plug slave.pcm { type pulse } }", "PulseAudio"),
        ("pcm.default server pcm.server { type pipewire }", "PipeWire"),
        ("pcm.default { type asym playback.pcm a } pcm.a { type pulse }", "PulseAudio"),
        ("pcm.default { type plug slave a } pcm_slave.a.pcm { type pipewire }", "PipeWire"),
        // The plugin, which is missing here, is left to open a fallback of the user's choice.
        ("pcm.default { type pulse fallback mine }", "a server or a plugin that is not there"),
        ("pcm.default { type unheard_of }", "a server or a plugin that is not there"),
    ] {
        let (sandbox, speaker) = device(default);
        let mut player = sandbox.play_with(&["a.zip", "--music", "a.wav"], outside_a_session);
        speaker.listen(0.1).assert_pitch(440.0);
        player.stop().says("warning: sysdefault is used").says(named);
    }
}

#[test]
fn a_device_that_was_named_and_a_default_that_is_a_missing_card_are_waited_for() {
    let server = "pcm.default { type pipewire }";
    for (default, flags, (file, setting)) in [
        (server, &["--audio-device", "default"][..], ("unrelated", "")),
        (server, &[], ("etc/bootplay.toml", "audio-device = 'default'")),
        (server, &[], ("proc/cmdline", "bootplay.audio-device=default")),
        ("pcm.default { type plug slave.pcm { type hw card Late } }", &[], ("unrelated", "")),
    ] {
        let (sandbox, speaker) = device(default);
        sandbox.write(file, setting);
        let args = [&["a.zip", "--music", "a.wav"], flags].concat();
        let mut player = sandbox.play_with(&args, outside_a_session);
        player.process.wait_for_stderr(WAITS);
        assert!(!player.stop().stderr.contains("sysdefault") && speaker.heard().is_silent());
    }
}

#[test]
#[cfg(feature = "tools")]
fn doctor_names_the_device_that_would_be_used_and_why() {
    let (sandbox, _speaker) = device("pcm.default { type pipewire }");
    let doctor = |args: &[&str]| {
        let mut command = sandbox.command(&[&["doctor", "--display", "headless"], args].concat());
        outside_a_session(&mut command);
        Process::run(&mut command).succeeds()
    };
    doctor(&[]).prints("device sysdefault: opens").prints("leads to PipeWire");
    let sound = &doctor(&["--json"]).json()["sound"];
    assert!(sound["device"] == "sysdefault" && sound["opens"] == true, "{sound}");
}

#[test]
#[cfg(feature = "tools")]
fn doctor_tells_a_default_that_someone_has_set_from_alsas_own() {
    // As in alsa.conf, a hook reads the user's file after the keys have their usual values.
    let usual = "@hooks [ { func load files [ \"./user.conf\" ] errors false } ]
        defaults.pcm { card 0 device 0 }
        pcm { default cards.pcm.default sysdefault cards.pcm.default }";
    for (text, variable, setting) in [
        ("", "UNRELATED", None),
        ("pcm.mine { type null } defaults.ctl.card 1", "UNRELATED", None),
        ("pcm.!default { type pipewire }", "UNRELATED", None),
        ("defaults.pcm.card 0", "UNRELATED", Some("defaults.pcm.card")),
        ("defaults.pcm.!card Headphones", "UNRELATED", Some("defaults.pcm.card")),
        ("defaults.pcm.device 3", "UNRELATED", Some("defaults.pcm.device")),
        ("pcm.!default { type null }", "UNRELATED", Some("pcm.default")),
        ("pcm.!default.type pipewire defaults.pcm.card 0", "UNRELATED", Some("defaults.pcm.card")),
        ("", "ALSA_CARD", Some("ALSA_CARD")),
        ("", "ALSA_PCM_CARD", Some("ALSA_PCM_CARD")),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("asound.conf", usual);
        sandbox.write("user.conf", text);
        let mut command = sandbox.command(&["doctor", "--display", "headless", "--json"]);
        outside_a_session(command.env(variable, "0"));
        let sound = &Process::run(&mut command).succeeds().json()["sound"];
        let chosen_by = if setting.is_some() { "configuration" } else { "default" };
        assert_eq!(sound["chosen_by"], chosen_by, "{text} {variable}: {sound}");
        assert!(sound["reason"].to_string().contains(setting.unwrap_or("no screen")), "{sound}");
    }
}

/// On 32-bit systems those come in two sizes, and the binary is built for one of them.
#[test]
fn no_function_of_alsa_with_a_time_in_it_is_used() {
    let binary = std::fs::read(BINARY).unwrap();
    // The names to be looked up, or linked, each end in a zero.
    let names = binary.split(|byte| *byte == 0).filter_map(|it| str::from_utf8(it).ok());
    let used: Vec<_> = names.filter_map(|it| Some(&it[it.find("snd_")?..])).collect();
    assert!(used.contains(&"snd_pcm_delay"));
    let is_timed = |name: &&&str| {
        ["stamp", "snd_timer", "snd_seq", "_tread"].iter().any(|it| name.contains(it))
    };
    assert_eq!(used.iter().find(is_timed), None);
}
