//! An open DRM card.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fs::{self, File};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::rc::Rc;

use drm::control::{Device, ResourceHandle, property};
use drm::{ClientCapability, Device as _};

use super::habits::Habits;
use super::properties::Properties;
use crate::base::{Context, Result};
use crate::display::Role;

pub struct Card {
    file: File,
    pub is_atomic: bool,
    /// A second opening, where `master` needs one.
    pub(super) keeper: Option<Box<Card>>,
    /// Objects share most of their properties, and describing one takes two calls.
    described: RefCell<HashMap<property::Handle, Rc<property::Info>>>,
    habits: OnceCell<Habits>,
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl drm::Device for Card {}
impl Device for Card {}

impl Card {
    pub fn new(file: File) -> Self {
        let mut card = Self::plain(file);
        // Without this the primary plane is hidden, and with it the formats that the card takes.
        let _ = card.set_client_capability(ClientCapability::UniversalPlanes, true);
        card.is_atomic = card.set_client_capability(ClientCapability::Atomic, true).is_ok();
        card
    }

    fn plain(file: File) -> Self {
        let (described, habits) = Default::default();
        Self { file, is_atomic: false, keeper: None, described, habits }
    }

    /// The opening that all buffers and framebuffers have to belong to.
    pub fn buffers(&self) -> &Self {
        self.keeper.as_deref().unwrap_or(self)
    }

    pub fn driver(&self) -> String {
        let Ok(driver) = self.get_driver() else { return String::new() };
        driver.name().to_string_lossy().into_owned()
    }

    pub fn habits(&self) -> Habits {
        *self.habits.get_or_init(|| Habits::of(&self.driver()))
    }

    /// Tells the firmware's framebuffer from a card, and a card that replaces it from one that does not.
    pub(super) fn role(&self) -> Role {
        let bus = || {
            let node = rustix::fs::fstat(self).ok()?.st_rdev;
            let (major, minor) = (rustix::fs::major(node), rustix::fs::minor(node));
            let link =
                fs::read_link(format!("/sys/dev/char/{major}:{minor}/device/subsystem")).ok()?;
            Some(link.file_name()?.to_str()?.to_owned())
        };
        role_of(&self.driver(), &bus().unwrap_or_default())
    }

    pub fn properties(&self, object: impl ResourceHandle) -> Properties {
        let mut described = self.described.borrow_mut();
        let describe = |(&id, &value): (&property::Handle, &property::RawValue)| {
            let info =
                described.get(&id).cloned().or_else(|| self.get_property(id).ok().map(Rc::new))?;
            described.insert(id, info.clone());
            Some((info, value))
        };
        let all = self.get_properties(object).iter().flatten().filter_map(describe).collect();
        Properties { object: object.into(), all }
    }

    /// Lets a second opening of this card render. GL gets one, because buffer handles belong to an
    /// opening and are not counted: closing ours for a frame would close Mesa's too.
    pub fn admit(&self, opening: File) -> Result<OwnedFd> {
        let guest = Self::plain(opening);
        #[expect(deprecated, reason = "a render node cannot make scan-out buffers")]
        let admitted =
            guest.generate_auth_token().and_then(|token| self.authenticate_auth_token(token));
        admitted.map(|()| guest.into()).context("the card does not admit a second opening")
    }
}

impl From<Card> for OwnedFd {
    fn from(card: Card) -> Self {
        card.file.into()
    }
}

fn role_of(driver: &str, bus: &str) -> Role {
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
        let roles = cards.map(|(driver, bus)| role_of(driver, bus));
        assert_eq!(roles, [Role::Firmware, Role::Main, Role::Accessory]);
    }
}
