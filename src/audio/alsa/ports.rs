//! The HDMI ports of the sound cards: finding them, and opening one.
//!
//! Names for ALSA are made of numbers only, because a card's or a screen's name could be anything.

use std::ffi::OsString;
use std::{fs, io};

use alsa::ctl::{ElemId, ElemIface};
use alsa::{Direction, HCtl, PCM};

use super::choice::{self, Address, Port};
use super::definitions::Definitions;
use super::eld;
use super::stream::Stream;

/// The ports as they were at the last look.
#[derive(Default)]
pub struct Ports {
    pub all: Vec<Port>,
    /// The number of looks since they last changed.
    pub age: u32,
    /// The device files, which change when a card comes or goes.
    nodes: Vec<OsString>,
    /// The cards that may have a port.
    cards: Vec<i32>,
}

impl Ports {
    /// This runs between feeds. So with only ordinary cards, it lists one folder and no more.
    pub fn look(&mut self) {
        let nodes = list_nodes();
        if nodes != self.nodes {
            // A late card's definitions have to be read before anything of it is opened.
            drop(Definitions::current());
            let card_of = |node: &OsString| node.to_str()?.strip_prefix("controlC")?.parse().ok();
            self.cards = nodes.iter().filter_map(card_of).collect();
            self.cards.sort_unstable();
            self.nodes = nodes;
        }
        let (mut ports, blank) = read_all(&mut self.cards);
        let is_due = ports != self.all || choice::is_time_to_try(self.age.wrapping_add(1));
        if is_due && !blank.is_empty() && choice::candidates(&ports).is_empty() {
            // On many boards hdmi-codec fetches the ELD only when its device is opened.
            for Address { card, device } in blank {
                let _ = PCM::new(&format!("hw:{card},{device}"), Direction::Playback, true);
            }
            (ports, _) = read_all(&mut self.cards);
        }
        self.age = if ports == self.all { self.age.wrapping_add(1) } else { 0 };
        self.all = ports;
    }
}

/// The ports as the player would find them at its start.
#[cfg(feature = "tools")]
pub fn list() -> Vec<Port> {
    let mut ports = Ports::default();
    ports.look();
    ports.all
}

fn list_nodes() -> Vec<OsString> {
    let Ok(entries) = fs::read_dir("/dev/snd") else { return Vec::new() };
    entries.map_while(Result::ok).map(|entry| entry.file_name()).collect()
}

/// Also returns those whose ELD is all zeros. HDA's has no length when there is no screen.
/// Cards that prove to have no port are struck off.
fn read_all(cards: &mut Vec<i32>) -> (Vec<Port>, Vec<Address>) {
    let (mut ports, mut blank) = (Vec::new(), Vec::new());
    for card in std::mem::take(cards) {
        let elds = read_elds(card);
        // One that cannot be read may only be waiting for udev to set its permissions.
        if !elds.as_ref().is_ok_and(Vec::is_empty) {
            cards.push(card);
        }
        for (index, (device, eld)) in (0..).zip(elds.unwrap_or_default()) {
            let address = Address { card, device };
            if !eld.is_empty() && eld.iter().all(|byte| *byte == 0) {
                blank.push(address);
            }
            ports.push(Port { address, index, screen: eld::parse(&eld) });
        }
    }
    (ports, blank)
}

fn load_controls(card: i32) -> alsa::Result<HCtl> {
    let controls = HCtl::new(&format!("hw:{card}"), true)?;
    controls.load()?;
    Ok(controls)
}

/// Each device that has an ELD, in the order of their numbers.
fn read_elds(card: i32) -> alsa::Result<Vec<(u32, Vec<u8>)>> {
    let mut elds = Vec::new();
    for control in load_controls(card)?.elem_iter() {
        let id = control.get_id()?;
        if id.get_name() == Ok("ELD") {
            // A port that cannot be read still counts towards the index of the next.
            let eld = control.read().ok().and_then(|value| value.get_bytes().map(<[u8]>::to_vec));
            elds.push((id.get_device(), eld.unwrap_or_default()));
        }
    }
    elds.sort();
    elds.dedup_by_key(|(device, _)| *device);
    Ok(elds)
}

/// Also returns the name of the PCM that the outcome is for.
pub fn open(port: &Port) -> (String, io::Result<Stream>) {
    let Address { card, device } = port.address;
    // The card's own definitions know what it needs: IEC958 frames on a Pi, a switch on a PC.
    let defined = match device {
        0 => format!("sysdefault:CARD={card}"),
        _ => format!("hdmi:CARD={card},DEV={}", port.index),
    };
    let error = match Stream::open(&defined) {
        Ok(stream) if stream.address().is_none_or(|address| address == port.address) => {
            return (defined, Ok(stream));
        }
        Ok(_) => io::Error::other("it leads to another device"),
        Err(error) => error,
    };
    // Most cards have no definition of `hdmi`.
    let bare = format!("plughw:CARD={card},DEV={device}");
    let as_io_error = |error: alsa::Error| io::Error::from_raw_os_error(error.errno());
    match Stream::open(&bare) {
        Ok(stream) => (bare, switch_on(port).map(|()| stream).map_err(as_io_error)),
        Err(bare_error) if error.kind() == io::ErrorKind::NotFound => (bare, Err(bare_error)),
        Err(_) => (defined, Err(error)),
    }
}

/// Does what ALSA's `hdmi` does, for HDA's ports behind a driver that lacks it, such as Intel's SOF.
fn switch_on(port: &Port) -> alsa::Result<()> {
    let mut id = ElemId::new(ElemIface::Mixer);
    id.set_name(c"IEC958 Playback Switch");
    id.set_index(port.index);
    let controls = load_controls(port.address.card)?;
    if let Some(switch) = controls.find_elem(&id) {
        let mut value = switch.read()?;
        value.set_boolean(0, true);
        switch.write(&value)?;
    }
    Ok(())
}
