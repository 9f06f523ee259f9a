//! The board that the tests share, and three ways to see its screens: by planes, by photograph and
//! by checksum. `support/machine/board.sh` has the shell functions that change its hardware.

use std::fs;
use std::ops::Deref;
use std::time::Duration;

use serde_json::Value;

use crate::crc::Crc;
use crate::planes::{self, Plane};
use crate::scenes::Scene;
use crate::support::machine::{Camera, Machine, Player, Screen, Shared, Turn, board};
use crate::support::{BLACK, Picture, poll};
use crate::test_card::{Colours, TestCard};

const DEBUGFS: &str = "/sys/kernel/debug/dri/board";

/// An output of the vkms card, seen through its writeback connector.
#[derive(Clone, Copy, Debug)]
pub struct Output(u32);

pub const MAIN: Output = Output(0);
/// It exists after `add_display outputs=2`.
pub const SECOND: Output = Output(1);

/// It exists after [`Rig::boot_with_firmware_card`].
pub const FIRMWARE: Screen = Screen { device: "vga", head: 0 };

impl Camera for Output {
    /// The card's master is stopped for each picture, and has to get on in between.
    const REST: Duration = Duration::from_millis(300);

    fn shoot(self, machine: &Machine) -> Picture {
        machine.run(&format!("writeback {} /share/photograph.png", self.0));
        Picture::open(machine.share.join("photograph.png"))
    }
}

static SHARED: Shared = Shared::new(board::FUNCTIONS);

pub struct Rig(Turn);

impl Rig {
    /// The shared board, with decoder, sound card, two overlays, and the console on [`MAIN`].
    pub fn take() -> Self {
        let rig = Self(SHARED.take(|| board::boot("board", &[], "")));
        rig.run("restore && paint 5");
        rig.forget_sound();
        rig
    }

    /// A board of the test's own, with no devices until `restore` or `add_display` and the like.
    pub fn boot(name: &str, hardware: &[&str], kernel_args: &str) -> Self {
        Self(SHARED.bring(|| board::boot(name, hardware, kernel_args)))
    }

    /// A board with GStreamer 1.22, a sound card and no other device.
    pub fn boot_with_older_gstreamer(name: &str) -> Self {
        let rig = Self(SHARED.bring(|| board::boot_with_older_gstreamer(name)));
        rig.run("restore_sound");
        rig
    }

    /// A board whose firmware's framebuffer, [`FIRMWARE`], is a card that vkms does not evict.
    pub fn boot_with_firmware_card(name: &str) -> Self {
        // vesafb is built in, and would take the device first.
        let vesa_640x480_16_bits = "vga=0x311 initcall_blacklist=vesafb_driver_init";
        let rig = Self::boot(name, &["-device", "VGA,id=vga"], vesa_640x480_16_bits);
        rig.run("load vesadrm");
        rig
    }

    /// The planes in use, from the bottom up for each output.
    pub fn planes(&self) -> Vec<Plane> {
        // Through the share, as the serial line is slow.
        self.run(&format!("cat {DEBUGFS}/state >state"));
        planes::parse(&fs::read_to_string(self.path("state")).unwrap())
    }

    #[track_caller]
    pub fn wait_for_plane(&self, what: &str, is: impl Fn(&Plane) -> bool) -> Plane {
        poll(|| self.planes().into_iter().find(&is))
            .unwrap_or_else(|| panic!("no plane ever showed {what}: {:#?}", self.planes()))
    }

    /// What is composed on [`MAIN`]. The card's master is stopped meanwhile, so it may drop
    /// pictures and sound.
    pub fn photograph(&self) -> Picture {
        self.dump(MAIN)
    }

    /// Asserts that [`MAIN`] is filled by a stand-in decoder's picture in these colours, and returns
    /// that picture's number.
    #[track_caller]
    pub fn assert_test_card(&self, colours: Colours, what: &str) -> u8 {
        let photograph = self.photograph();
        let (width, height) = photograph.size();
        let card = TestCard { width, height, number: photograph.number() };
        let expected = Picture::from_fn(width, height, |x, y| colours.to_rgb(card.at(x, y)));
        photograph.assert_like(&expected, 1.5, what);
        card.number
    }

    /// `doctor`'s report, after `prefix`.
    pub fn doctor(&self, prefix: &str, args: &str) -> Value {
        self.run(&format!("{prefix} bootplay doctor {args} --json --root \"$PWD\" >report"));
        serde_json::from_slice(&fs::read(self.path("report")).unwrap()).unwrap()
    }

    /// Waits until the player has closed the decoder, and the card has let go of its buffers.
    #[track_caller]
    pub fn wait_until_decoder_is_free(&self, player: &Player) {
        let held = format!(
            "{{ ls -l /proc/{}/fd | grep /dev/video; grep imported=yes {DEBUGFS}/framebuffer; }} || true",
            player.id
        );
        assert!(poll(|| self.run(&held).is_empty().then_some(())).is_some(), "{}", self.run(&held));
    }

    /// Each different frame that an output composes, from before `action` until after it. None is
    /// missed, as flips wait for vkms to compose, which slows the player. The action must take no
    /// photograph, after which vkms stops composing.
    #[track_caller]
    pub fn film(&self, output: Output, action: impl FnOnce()) -> Vec<Crc> {
        let crc = format!("{DEBUGFS}/crtc-{}/crc", output.0);
        self.run(&format!(": >/tmp/film; cat {crc}/data >>/tmp/film & camera=$!"));
        self.wait_for_checksums();
        action();
        // The frame that is being composed may be from before the action's end.
        self.wait_for_checksums();
        self.wait_for_checksums();
        self.run("kill $camera; wait $camera; cp /tmp/film film");
        Crc::parse_film(&fs::read_to_string(self.path("film")).unwrap())
    }

    #[track_caller]
    fn wait_for_checksums(&self) {
        let length = || self.run("wc -c </tmp/film");
        let before = length();
        let grown = poll(|| (length() != before).then_some(()));
        assert!(grown.is_some(), "vkms composes nothing: it is off, or has been photographed");
    }

    /// Asserts that [`MAIN`] turns neither to black nor to `console` during `action`, though it may
    /// start on one. `console` is a photograph from before the player started.
    #[track_caller]
    pub fn assert_no_gap(&self, console: &Picture, action: impl FnOnce()) {
        assert_eq!(Scene::of(console), Scene::Console);
        let black = Picture::solid(console.width, console.height, BLACK);
        let film = self.film(MAIN, action);
        for (name, gap) in [("black", Crc::of(&black)), ("the console", Crc::of(console))] {
            let position = film.iter().rposition(|frame| *frame == gap).unwrap_or(0);
            assert!(position == 0, "picture {position} of {} was {name}", film.len());
        }
    }
}

impl Deref for Rig {
    type Target = Turn;

    fn deref(&self) -> &Turn {
        &self.0
    }
}
