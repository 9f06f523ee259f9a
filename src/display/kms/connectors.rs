//! Which connectors to use, in which mode and through which CRTC.

use std::io;

use drm::control::connector::{self, State};
use drm::control::{Device, Mode, ModeTypeFlags, ResourceHandles, crtc};

use super::card::Card;
use super::properties::Properties;
use crate::base::{Error, Rotation, Size};
use crate::config::ModeChoice;

pub const LINK_IS_GOOD: u64 = 0;

/// Every connector. A probe is slow and can flicker, so without `probe` there is one only for those
/// of which the kernel knows nothing yet.
pub fn list(card: &Card, probe: bool) -> io::Result<Vec<connector::Info>> {
    let read = |&handle: &connector::Handle| {
        let known = card.get_connector(handle, false).ok()?;
        let is_unknown = known.state() != State::Disconnected && known.modes().is_empty();
        if is_unknown || probe { card.get_connector(handle, true).ok() } else { Some(known) }
    };
    Ok(card.resource_handles()?.connectors().iter().filter_map(read).collect())
}

/// Those with a screen. One that cannot tell, such as composite video, counts if no other has one.
pub fn wanted<'a>(all: &'a [connector::Info], name: Option<&str>) -> Vec<&'a connector::Info> {
    let is_named = |it: &connector::Info| name.is_none_or(|name| is_called(&it.to_string(), name));
    let in_state = |state| -> Vec<_> {
        all.iter()
            .filter(|it| it.state() == state && !it.modes().is_empty() && is_named(it))
            .collect()
    };
    let connected = in_state(State::Connected);
    if connected.is_empty() { in_state(State::Unknown) } else { connected }
}

pub fn nothing_connected(all: &[connector::Info], wanted: Option<&str>) -> Error {
    let names = all.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    match wanted {
        Some(name) => Error::new(format_args!("no screen is connected to {name}"))
            .remedy(format_args!("plug one in, or give --connector one of {names}")),
        None => Error::new(format_args!("no screen is connected to {names}")).remedy("plug one in"),
    }
}

/// Also takes the name as sysfs has it, with the card in front.
fn is_called(connector: &str, name: &str) -> bool {
    let name = name.trim();
    let without_card = name.strip_prefix("card").and_then(|rest| rest.split_once('-'));
    connector.eq_ignore_ascii_case(without_card.map_or(name, |(_, name)| name))
}

pub fn size_of(mode: &Mode) -> Size {
    Size::new(mode.size().0.into(), mode.size().1.into())
}

pub fn has_size_of(connector: &connector::Info, mode: &Mode) -> bool {
    connector.modes().iter().any(|listed| listed.size() == mode.size())
}

pub fn current_crtc(card: &Card, connector: &connector::Info) -> Option<crtc::Handle> {
    card.get_encoder(connector.current_encoder()?).ok()?.crtc()
}

/// The mode that is already set, so that the panel does not blank. Failing that, it is the one that
/// the console would set: the mode of the kernel's `video=` argument, or else the preferred one.
pub fn default_mode(card: &Card, connector: &connector::Info) -> Option<Mode> {
    let current = current_crtc(card, connector).and_then(|crtc| card.get_crtc(crtc).ok()?.mode());
    let marked = |flag| connector.modes().iter().find(|mode| mode.mode_type().contains(flag));
    let listed = || {
        marked(ModeTypeFlags::USERDEF)
            .or_else(|| marked(ModeTypeFlags::PREFERRED))
            .or(connector.modes().first())
    };
    // A link that has failed may no longer carry its mode, which the driver has then unlisted.
    let is_possible = |mode: &Mode| {
        connector.modes().contains(mode)
            || (has_size_of(connector, mode) && !link_is_bad(&card.properties(connector.handle())))
    };
    current.filter(is_possible).or_else(|| listed().copied())
}

/// The mode that `choice` names; `default` if that is one of them.
pub fn chosen_mode(
    connector: &connector::Info,
    choice: ModeChoice,
    default: Mode,
) -> Result<Mode, Error> {
    let off_by = |mode: &Mode| choice.refresh.map_or(0.0, |hertz| (refresh(mode) - hertz).abs());
    let modes = std::iter::once(&default).chain(connector.modes());
    let fitting = modes.filter(|mode| size_of(mode) == choice.size && off_by(mode) < 1.0);
    fitting.min_by(|a, b| off_by(a).total_cmp(&off_by(b))).copied().ok_or_else(|| {
        let rate = choice.refresh.map(|hertz| format!("@{hertz}")).unwrap_or_default();
        let (wanted, used) = (choice.size, size_of(&default));
        Error::new(format_args!("{connector} has no mode {wanted}{rate}, so it shows {used}"))
            .remedy("give --mode one that `bootplay doctor` lists")
    })
}

/// In hertz, telling 59.94 from 60.
pub fn refresh(mode: &Mode) -> f64 {
    let (pixels, rounded) =
        (f64::from(mode.hsync().2) * f64::from(mode.vsync().2), f64::from(mode.vrefresh()));
    let exact = f64::from(mode.clock()) * 1000.0 / pixels;
    if (exact - rounded).abs() < 1.0 { exact } else { rounded }
}

/// The connector's own CRTC; failing that an idle one, and only then one that drives another.
pub fn choose_crtc(
    card: &Card,
    resources: &ResourceHandles,
    connector: &connector::Info,
    is_ours: impl Fn(crtc::Handle) -> bool,
) -> Option<crtc::Handle> {
    let is_lit = |crtc: &crtc::Handle| card.get_crtc(*crtc).is_ok_and(|it| it.mode().is_some());
    current_crtc(card, connector).filter(|&crtc| !is_ours(crtc)).or_else(|| {
        let encoders = connector.encoders().iter().filter_map(|&it| card.get_encoder(it).ok());
        let possible =
            encoders.flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()));
        possible.filter(|&crtc| !is_ours(crtc)).min_by_key(is_lit)
    })
}

/// How pictures have to be turned to look upright on the panel.
pub fn panel_rotation(connector: &Properties) -> Rotation {
    rotation_for(connector.choice("panel orientation").as_deref())
}

/// The driver says so when the link has to be trained again, which takes a mode set.
pub fn link_is_bad(connector: &Properties) -> bool {
    connector.value("link-status").is_some_and(|status| status != LINK_IS_GOOD)
}

/// The property names the side of the panel that is at the top of the device.
fn rotation_for(orientation: Option<&str>) -> Rotation {
    match orientation {
        Some("Right Side Up") => Rotation::Quarter,
        Some("Upside Down") => Rotation::Half,
        Some("Left Side Up") => Rotation::ThreeQuarters,
        _ => Rotation::None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Orientation, Rect};

    #[test]
    fn the_top_of_the_picture_goes_to_the_side_of_the_panel_that_is_up() {
        let top_edge = |orientation| {
            let turn = Orientation::from(rotation_for(orientation));
            turn.rect(Rect::new(0, 0, 9, 1), Size::new(9, 9))
        };
        assert_eq!(top_edge(Some("Normal")), Rect::new(0, 0, 9, 1));
        assert_eq!(top_edge(Some("Right Side Up")), Rect::new(8, 0, 1, 9));
        assert_eq!(top_edge(Some("Upside Down")), Rect::new(0, 8, 9, 1));
        assert_eq!(top_edge(Some("Left Side Up")), Rect::new(0, 0, 1, 9));
    }

    #[test]
    fn a_connector_is_named_in_any_case_and_with_or_without_its_card() {
        assert!(["hdmi-a-1", "card1-HDMI-A-1 "].iter().all(|name| is_called("HDMI-A-1", name)));
        assert!(!is_called("HDMI-A-1", "HDMI-A-10"));
    }
}
