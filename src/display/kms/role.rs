//! Tells the firmware's framebuffer from a card, and a card that replaces it from one that does not.

use std::fs;

use super::card::Card;
use crate::display::Role;

pub fn of(card: &Card) -> Role {
    let bus = || {
        let node = rustix::fs::fstat(card).ok()?.st_rdev;
        let (major, minor) = (rustix::fs::major(node), rustix::fs::minor(node));
        let link = fs::read_link(format!("/sys/dev/char/{major}:{minor}/device/subsystem")).ok()?;
        Some(link.file_name()?.to_str()?.to_owned())
    };
    by_name(&card.driver(), &bus().unwrap_or_default())
}

fn by_name(driver: &str, bus: &str) -> Role {
    match (driver, bus) {
        ("simpledrm" | "efidrm" | "vesadrm" | "ofdrm" | "corebootdrm", _) => Role::Firmware,
        (_, "usb" | "spi" | "i2c") => Role::Accessory,
        _ => Role::Main,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_panel_on_a_serial_bus_does_not_replace_the_firmwares_screen() {
        let cards = [("simpledrm", "platform"), ("imx-drm", "platform"), ("ili9341", "spi")];
        let roles = cards.map(|(driver, bus)| by_name(driver, bus));
        assert_eq!(roles, [Role::Firmware, Role::Main, Role::Accessory]);
    }
}
