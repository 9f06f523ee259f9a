//! Several sound cards, where card 0 is not the one to use. `drivers/hdmi-sound.c` makes them.

use std::fs;
use std::ops::Deref;

use serde_json::{Value, json};

use crate::rig::Rig;
use crate::support::machine::Player;
use crate::support::{Picture, RED, Sound, poll};

const OUTPUTS: &str = "/sys/kernel/debug/hdmi-sound";
const PITCH: f64 = 440.0;

/// In the driver's order.
#[derive(Clone, Copy)]
enum Screen {
    Unplugged,
    Dvi,
    WithoutSpeakers,
    WithSpeakers,
}

/// The shared board, with the driver's cards in place of its own. An output is named `CARD.DEVICE`.
struct Cards(Rig);

impl Cards {
    fn new(models: &str) -> Self {
        let cards = Self(Rig::take());
        cards.write("a.png", Picture::solid(8, 8, RED).png());
        cards.write("music.wav", Sound::tone(PITCH, 120.0).wav());
        cards.run("remove_sound_card && load hdmi_sound");
        cards.add(models);
        cards
    }

    fn add(&self, models: &str) {
        for model in models.split(' ') {
            self.run(&format!("echo {model} >/sys/module/hdmi_sound/parameters/add"));
        }
    }

    fn plug(&self, output: &str, screen: Screen) {
        self.run(&format!("echo {} >{OUTPUTS}/{output}/screen", screen as u8));
    }

    /// Gives ALSA a user's configuration, and returns the variable under which it is found.
    fn configure(&self, text: &str) -> &'static str {
        self.write("alsa/asoundrc", text);
        "XDG_CONFIG_HOME=$PWD"
    }

    fn play_music(&self, prefix: &str, args: &str) -> Player<'_> {
        self.play_under(prefix, &format!("a.png --display headless:64x64 --music music.wav {args}"))
    }

    fn doctor(&self, args: &str) -> String {
        let doctor = "bootplay doctor a.png --display headless --renderer cpu";
        self.run(&format!("{doctor} --root \"$PWD\" {args} >report"));
        fs::read_to_string(self.path("report")).unwrap()
    }

    /// Waits until the music is heard on this output, and no other is open.
    #[track_caller]
    fn assert_heard_on(&self, output: &str) {
        let (card, device) = output.split_once('.').unwrap();
        let wanted = format!("/proc/asound/card{card}/pcm{device}p/sub0/status");
        let open = || self.run("grep -L closed /proc/asound/card*/pcm*p/sub0/status; :");
        let is_heard = || {
            let folder = format!("{OUTPUTS}/{output}");
            self.run(&format!("echo 0 >{folder}/length; sleep 0.2; cat {folder}/heard >heard"));
            Sound::from_stereo(&fs::read(self.path("heard")).unwrap()).has_pitch(PITCH)
        };
        let heard = poll(|| (is_heard() && open().trim() == wanted).then_some(()));
        assert!(heard.is_some(), "the music is not heard on {output} alone; open: {}", open());
    }

    #[track_caller]
    fn assert_well_framed_across_a_rewind(&self, output: &str) {
        assert_ne!(self.run(&format!("cat {OUTPUTS}/{output}/rewinds")).trim(), "0");
        assert_eq!(self.run(&format!("cat {OUTPUTS}/{output}/faults")).trim(), "0");
    }
}

impl Deref for Cards {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.0
    }
}

impl Drop for Cards {
    fn drop(&mut self) {
        // After a failure the board is thrown away.
        if !std::thread::panicking() {
            self.run("rmmod hdmi_sound && restore_sound");
        }
    }
}

#[test]
fn a_pi_is_heard_on_whichever_port_has_speakers() {
    let cards = Cards::new("vc4 vc4 headphones");
    cards.plug("1.0", Screen::WithSpeakers);
    let player = cards.play_music("", "");
    cards.assert_heard_on("1.0");

    cards.plug("0.0", Screen::WithSpeakers);
    let report = cards.doctor("");
    assert!(report.contains("because card 0, device 0 has a screen with speakers"), "{report}");
    assert!(report.contains("the screen \"TV \"{$x},\", with speakers"), "{report}");
    cards.assert_heard_on("1.0");
    assert_eq!(player.log(), "");

    cards.plug("1.0", Screen::Unplugged);
    cards.assert_heard_on("0.0");
    // The closing fade takes back what is queued, which the framing has to survive.
    player.stop().says("card 1, device 0 no longer has a screen with speakers");
    cards.assert_well_framed_across_a_rewind("0.0");
}

#[test]
fn sound_moves_to_a_gpu_that_comes_late_and_back_when_its_screen_goes() {
    let cards = Cards::new("hda-analog");
    let player = cards.play_music("", "");
    cards.assert_heard_on("0.0");
    cards.add("hda-gpu");
    cards.plug("1.3", Screen::WithoutSpeakers);
    cards.assert_heard_on("0.0");
    cards.plug("1.7", Screen::WithSpeakers);
    cards.assert_heard_on("1.7");
    cards.plug("1.7", Screen::Unplugged);
    cards.assert_heard_on("0.0");
    player.stop().says("sound moves to hdmi:CARD=1,DEV=1");
}

#[test]
fn a_muted_jack_is_no_concern_of_a_port_on_the_same_card() {
    let cards = Cards::new("hda-both sof");
    cards.run("amixer -q -c 0 set Master mute && amixer -q -c 1 set Master mute");
    for output in ["1.4", "0.8"] {
        cards.plug(output, Screen::WithSpeakers);
        let player = cards.play_music("", "");
        cards.assert_heard_on(output);
        assert_eq!(player.stop().stderr, "");
    }
    let report: Value = serde_json::from_str(&cards.doctor("--json")).unwrap();
    let sound = &report["sound"];
    let choice = json!([sound["device"], sound["chosen_by"], sound["cards"][0]["muted"]]);
    assert_eq!(choice, json!(["hdmi:CARD=0,DEV=2", "screen", true]), "{sound:#}");
    assert_eq!(
        sound["ports"][0],
        json!({"card": 0, "device": 3, "screen": null, "speakers": false})
    );
    assert!(!report["problems"].to_string().contains("muted"), "{report:#}");
}

#[test]
fn a_port_that_learns_of_its_screen_only_when_opened_is_found() {
    let cards = Cards::new("headphones old-vc4 simple");
    cards.plug("1.0", Screen::Dvi);
    cards.plug("2.0", Screen::WithSpeakers);
    let player = cards.play_music("", "");
    cards.assert_heard_on("2.0");
    assert_eq!(player.stop().stderr, "");

    cards.plug("1.0", Screen::WithSpeakers);
    // The copy of the ELD still tells of speakers until the port is opened again.
    cards.plug("2.0", Screen::WithoutSpeakers);
    let player = cards.play_music("", "");
    cards.assert_heard_on("1.0");
    player.stop();
}

#[test]
fn what_a_maker_has_set_wins_over_a_screen() {
    let cards = Cards::new("headphones vc4");
    cards.plug("1.0", Screen::WithSpeakers);
    for (text, args) in [("defaults.pcm.card 0", ""), ("", "--audio-device default")] {
        let player = cards.play_music(cards.configure(text), args);
        cards.assert_heard_on("0.0");
        assert_eq!(player.stop().stderr, "");
    }

    let absent_server = cards.configure("pcm.!default { type pipewire }");
    let player = cards.play_music(absent_server, "");
    cards.assert_heard_on("1.0");
    player.stop().says("sysdefault:CARD=1 is used").says("PipeWire, which is not running");
}

#[test]
fn a_busy_port_is_reported_once_and_taken_when_it_is_free() {
    let cards = Cards::new("headphones vc4");
    cards.plug("1.0", Screen::WithSpeakers);
    cards.run("sleep 600 3>/dev/snd/pcmC1D0p & holder=$!");
    cards.run("while grep -q closed /proc/asound/card1/pcm0p/sub0/status; do sleep 0.05; done");
    cards.run("amixer -q -c 0 set Master mute");
    let player = cards.play_music("", "--unmute Master");
    player.wait_for("audio-start");
    cards.run("amixer -c 0 get Master | grep -F '[on]'");
    cards.run("kill $holder; wait $holder; :");
    cards.assert_heard_on("1.0");
    let said = player.stop().says("busy");
    assert_eq!(said.stderr.matches("cannot be opened").count(), 1, "{said}");
}
