//! The picture that a crashed player has left, until the next one replaces it.

use std::fs::File;

use drm::control::Device as _;

use super::fbdev::FrozenFramebuffer;
use super::kms::card::Card;
use super::kms::master;
use super::{Display, Kind};
use crate::base::Result;
use crate::base::crash::{self, Keeper, Note, Topic};
use crate::render::Renderer;
use crate::render::scene::View;

/// The opening of a card that owns the framebuffers. Closing it takes them off the screen.
struct FrozenCard {
    _keeper: Keeper,
    card: Card,
}

/// The cards are free to be opened again when this returns.
pub fn recall() -> Vec<Box<dyn Display>> {
    let mut displays = Vec::<Box<dyn Display>>::new();
    for fd in crash::recall(Topic::Card).into_iter().flat_map(|note| note.fds) {
        let card = Card::new(File::from(fd));
        // It fails only for a card with a second opening, and this has none.
        let _ = master::give_up(&card);
        displays.push(Box::new(FrozenCard {
            _keeper: Keeper::of(Note::on(Topic::Card).fd(&card)),
            card,
        }));
    }
    for framebuffer in FrozenFramebuffer::recall() {
        displays.push(Box::new(framebuffer));
    }
    displays
}

impl Display for FrozenCard {
    fn kind(&self) -> Kind {
        Kind::Kms
    }

    fn show(&mut self, _: &View<'_>) -> Result<Option<Renderer>> {
        Ok(None)
    }

    fn still_shows_our_picture(&mut self) -> bool {
        // The kernel lists only the framebuffers of this opening.
        let Ok(resources) = self.card.resource_handles() else { return false };
        let shown = |crtc: &_| self.card.get_crtc(*crtc).ok()?.framebuffer();
        resources.crtcs().iter().filter_map(shown).any(|it| resources.framebuffers().contains(&it))
    }
}
