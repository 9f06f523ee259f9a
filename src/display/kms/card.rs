//! An open DRM card.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::rc::Rc;

use drm::control::{Device, ResourceHandle, property};
use drm::{ClientCapability, Device as _};

use super::habits::Habits;
use super::properties::Properties;
use crate::base::error::{Context, Result};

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
        self.get_driver()
            .map(|driver| driver.name().to_string_lossy().into_owned())
            .unwrap_or_default()
    }

    pub fn habits(&self) -> Habits {
        *self.habits.get_or_init(|| Habits::of(&self.driver()))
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
