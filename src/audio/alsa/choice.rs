//! Which HDMI port `auto` plays on, and when it moves. Nothing here touches ALSA.

use std::fmt;

use super::eld::Screen;

/// A mode set takes the ELD away for a moment, and that must not send the sound elsewhere.
const MOST_LOOKS_WITHOUT_SCREEN: u32 = 4;
const MOST_LOOKS_BETWEEN_TRIES: u32 = 32;

/// A playback device, by the kernel's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub card: i32,
    pub device: u32,
}

/// An HDMI or DisplayPort output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub address: Address,
    /// Its place among the ports of its card, by which ALSA's `hdmi` and the mixer count.
    pub index: u32,
    pub screen: Option<Screen>,
}

/// Where the sound is going.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// To ALSA's own choice, which need not tell its address.
    Default(Option<Address>),
    /// To a port that was chosen for its screen.
    Port(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Stay,
    /// Move if one of the [`candidates`] opens.
    TryPorts,
    /// Give the port up, and choose again.
    Leave(Address),
}

/// The ports that have a screen with speakers, in the order to try them.
pub fn candidates(ports: &[Port]) -> Vec<&Port> {
    let has_speakers =
        |port: &&Port| port.screen.as_ref().is_some_and(|screen| screen.has_speakers);
    let mut candidates: Vec<_> = ports.iter().filter(has_speakers).collect();
    candidates.sort_by_key(|port| port.address);
    candidates
}

/// `age` is the number of looks since the ports last changed.
pub fn step(place: Place, ports: &[Port], age: u32) -> Step {
    let candidates = candidates(ports);
    let is_heard = |address| candidates.iter().any(|port| port.address == address);
    match place {
        Place::Port(address) | Place::Default(Some(address)) if is_heard(address) => Step::Stay,
        Place::Port(address) if age >= MOST_LOOKS_WITHOUT_SCREEN => Step::Leave(address),
        Place::Default(_) if !candidates.is_empty() && is_time_to_try(age) => Step::TryPorts,
        _ => Step::Stay,
    }
}

/// A port that refuses to open may write to the kernel's log, so it is tried ever less often.
pub fn is_time_to_try(age: u32) -> bool {
    age.is_power_of_two() || age.is_multiple_of(MOST_LOOKS_BETWEEN_TRIES)
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "card {}, device {}", self.card, self.device)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JACK: Address = Address { card: 0, device: 0 };
    const FIRST: Address = Address { card: 1, device: 3 };
    const SECOND: Address = Address { card: 1, device: 7 };

    const EMPTY: Option<bool> = None;
    const MONITOR: Option<bool> = Some(false);
    const TV: Option<bool> = Some(true);

    /// The second port comes first, since a card may list them in any order.
    fn ports([first, second]: [Option<bool>; 2]) -> [Port; 2] {
        [(SECOND, 1, second), (FIRST, 0, first)].map(|(address, index, speakers)| {
            let screen = speakers.map(|has_speakers| Screen { name: String::new(), has_speakers });
            Port { address, index, screen }
        })
    }

    #[test]
    fn only_screens_with_speakers_are_tried_and_the_lowest_port_first() {
        for (screens, expected) in [
            ([EMPTY, EMPTY], &[][..]),
            ([MONITOR, EMPTY], &[]),
            ([MONITOR, TV], &[SECOND]),
            ([TV, TV], &[FIRST, SECOND]),
        ] {
            let chosen: Vec<_> =
                candidates(&ports(screens)).iter().map(|port| port.address).collect();
            assert_eq!(chosen, expected, "{screens:?}");
        }
    }

    #[test]
    fn sound_moves_only_when_it_is_not_on_a_screen_with_speakers() {
        for (place, screens, age, expected) in [
            (Place::Default(Some(JACK)), [EMPTY, MONITOR], 0, Step::Stay),
            (Place::Default(Some(JACK)), [EMPTY, TV], 0, Step::TryPorts),
            (Place::Default(None), [EMPTY, TV], 0, Step::TryPorts),
            (Place::Default(Some(FIRST)), [MONITOR, TV], 0, Step::TryPorts),
            (Place::Default(Some(SECOND)), [TV, TV], 0, Step::Stay),
            (Place::Default(Some(FIRST)), [EMPTY, EMPTY], 9, Step::Stay),
            (Place::Default(Some(JACK)), [EMPTY, TV], 3, Step::Stay),
            (Place::Default(Some(JACK)), [EMPTY, TV], 96, Step::TryPorts),
            (Place::Port(SECOND), [TV, TV], 9, Step::Stay),
            (Place::Port(SECOND), [TV, EMPTY], 3, Step::Stay),
            (Place::Port(SECOND), [TV, EMPTY], 4, Step::Leave(SECOND)),
            (Place::Port(FIRST), [MONITOR, EMPTY], 4, Step::Leave(FIRST)),
        ] {
            assert_eq!(step(place, &ports(screens), age), expected, "{place:?} {screens:?} {age}");
        }
    }
}
