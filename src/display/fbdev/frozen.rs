//! A framebuffer as a crashed player has left it, with the console still hidden.

use std::fs::File;

use super::console::HiddenConsole;
use super::info::Layout;
use crate::base::Result;
use crate::base::crash::{self, Keeper, Topic};
use crate::display::{Display, Kind};
use crate::render::Renderer;
use crate::render::scene::View;

pub struct FrozenFramebuffer {
    _keeper: Keeper,
    device: File,
    console: HiddenConsole,
    rows: Option<Vec<Vec<u8>>>,
}

impl FrozenFramebuffer {
    pub fn recall() -> impl Iterator<Item = Self> {
        crash::recall(Topic::Framebuffer).into_iter().filter_map(|note| {
            let (device, console) = HiddenConsole::recall(note)?;
            let (_keeper, rows) = (Keeper::of(console.to_note(&device)), some_rows(&device));
            Some(Self { _keeper, device, console, rows })
        })
    }
}

fn some_rows(device: &File) -> Option<Vec<Vec<u8>>> {
    let layout = Layout::of(device).ok()?;
    layout.sample_rows().map(|row| layout.read_row(device, row)).collect()
}

impl Display for FrozenFramebuffer {
    fn kind(&self) -> Kind {
        Kind::Fbdev
    }

    fn show(&mut self, _: &View<'_>) -> Result<Option<Renderer>> {
        Ok(None)
    }

    fn still_shows_our_picture(&mut self) -> bool {
        let is_ours = self.rows.is_some() && self.rows == some_rows(&self.device);
        if !is_ours {
            self.hand_over();
        }
        is_ours
    }

    fn hand_over(&mut self) {
        self.console.hand_over(&self.device);
    }
}
