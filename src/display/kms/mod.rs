//! A DRM card: our own mode setting and page flips, on every connected output.

pub mod card;
pub mod connectors;
mod crtc;
mod dumb;
mod output;

use std::io::ErrorKind;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use drm::control::{Device as _, Event, connector};
use drm::{ClientCapability, Device as _};
use log::{debug, warn};

use self::card::Card;
use self::crtc::Crtc;
use self::output::Output;
use super::devices::Devices;
use super::{Display, Request};
use crate::config::{Config, ModeChoice};
use crate::error::{Context, Error, Result};
use crate::frame::OutputCaps;
use crate::render::{LazyGl, Renderer};
use crate::scene::View;
use crate::sync;

pub struct Kms {
    outputs: Vec<Output>,
    gl: LazyGl,
    card: Rc<Card>,
    node: PathBuf,
    connector: Option<String>,
    mode: Option<ModeChoice>,
}

/// Why a card shows nothing.
pub enum Unusable {
    /// Another program has it.
    Held(Error),
    /// It has outputs, but none that we want is connected.
    Unplugged(Error),
    Other(Error),
}

impl Kms {
    /// Becomes the card's master, if it has a screen that we want.
    pub fn open(
        devices: &Devices,
        node: &Path,
        config: &Config,
        may_probe: bool,
    ) -> Result<Self, Unusable> {
        let file = devices.open(node).map_err(Unusable::Other)?;
        let (card, name) = (Rc::new(Card(file)), |error: Error| error.in_file(node.display()));
        let all = connectors::list(&card, false).unwrap_or_default();
        if all.is_empty() {
            let error = Error::new("it has no outputs").remedy("load the display's driver");
            return Err(Unusable::Other(name(error)));
        }
        // What the kernel remembers may be old, if nothing has listened to the connector since.
        let wanted = config.connector.as_deref();
        let all = match may_probe && connectors::wanted(&all, wanted).is_empty() {
            true => connectors::list(&card, true).unwrap_or(all),
            false => all,
        };
        if connectors::wanted(&all, wanted).is_empty() {
            return Err(Unusable::Unplugged(name(connectors::nothing_connected(&all, wanted))));
        }
        if card.acquire_master_lock().is_err() {
            let error = Error::new("another program holds the display")
                .remedy("stop it first, or start bootplay before it");
            return Err(Unusable::Held(name(error)));
        }
        // Only for telling the kernel what has changed; a driver without it gets whole pictures.
        let _ = card.set_client_capability(ClientCapability::UniversalPlanes, true);
        let _ = card.set_client_capability(ClientCapability::Atomic, true);

        let (theirs, devices, path) = (card.clone(), devices.clone(), node.to_owned());
        let open_for_gl = move || theirs.admit(devices.open(&path)?).map(Some);
        let mut kms = Self {
            outputs: Vec::new(),
            gl: LazyGl::new(config.renderer, Box::new(open_for_gl)),
            card,
            node: node.to_owned(),
            connector: config.connector.clone(),
            mode: config.mode,
        };
        kms.follow(&all).map_err(|error| Unusable::Other(name(error)))?;
        Ok(kms)
    }

    /// Brings the outputs in line with the connectors.
    fn follow(&mut self, all: &[connector::Info]) -> Result<()> {
        let mut wanted = connectors::wanted(all, self.connector.as_deref());
        self.outputs.retain(|Output { crtc, .. }| {
            let is_same = |it: &&connector::Info| {
                it.handle() == crtc.connector && connectors::has_size_of(it, &crtc.mode)
            };
            wanted.iter().position(is_same).map(|index| wanted.remove(index)).is_some()
        });
        // Screens that are lit choose first, so that they keep their CRTCs.
        wanted.sort_by_key(|connector| connector.current_encoder().is_none());
        let resources = self.card.resource_handles().context("cannot read the card")?;
        for connector in wanted {
            let is_ours = |crtc| self.outputs.iter().any(|output| output.crtc.handle == crtc);
            let crtc = connectors::choose_crtc(&self.card, &resources, connector, is_ours);
            let Some((crtc, default)) = crtc.zip(connectors::default_mode(&self.card, connector))
            else {
                warn!("{connector} stays dark: the card cannot drive another screen");
                continue;
            };
            let chosen =
                self.mode.map(|choice| connectors::chosen_mode(connector, choice, default));
            let mode =
                chosen.and_then(|it| it.map_err(|error| warn!("{error}")).ok()).unwrap_or(default);
            debug!("{}: {connector} at {}", self.node.display(), connectors::size_of(&mode));
            let crtc = Crtc::new(&self.card, crtc, connector.handle(), mode);
            self.outputs.push(Output::new(crtc, connectors::panel_rotation(&self.card, connector)));
        }
        Ok(())
    }
}

impl Display for Kms {
    /// A screen that cannot be driven does not take the others with it.
    fn show(&mut self, view: &View<'_>) -> Result<Renderer> {
        let (mut used, mut failures) = (None, Vec::new());
        self.outputs.retain_mut(|output| {
            let shown = output.show(&self.card, &mut self.gl, view);
            shown.map(|it| used = Some(it)).map_err(|error| failures.push(error)).is_ok()
        });
        match (used, failures.pop()) {
            (None, Some(error)) => Err(error),
            (used, failure) => {
                failure.inspect(|error| {
                    warn!("{}: one screen stays dark: {error}", self.node.display())
                });
                Ok(used.unwrap_or(Renderer::Cpu))
            }
        }
    }

    fn dispatch(&mut self, _: &mut Vec<Request>) -> Result<()> {
        let flipped: Vec<_> = match self.card.receive_events() {
            Ok(events) => events
                .filter_map(
                    |event| if let Event::PageFlip(flip) = event { Some(flip.crtc) } else { None },
                )
                .collect(),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Vec::new(),
            Err(error) => return Err(error).context("the card is gone"),
        };
        for Output { crtc, .. } in &mut self.outputs {
            if flipped.contains(&crtc.handle) || sync::has_passed(crtc.flip_deadline) {
                crtc.flip_deadline = None;
            }
        }
        Ok(())
    }

    fn rescan(&mut self, probe: bool) -> Result<()> {
        let all = connectors::list(&self.card, probe).context("the card is gone")?;
        self.follow(&all)
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.card.as_fd())
    }

    fn deadline(&self) -> Option<Instant> {
        sync::earliest(self.outputs.iter().map(|output| output.crtc.flip_deadline))
    }

    fn node(&self) -> Option<&Path> {
        Some(&self.node)
    }

    fn has_screen(&self) -> bool {
        !self.outputs.is_empty()
    }

    fn is_busy(&self) -> bool {
        self.deadline().is_some()
    }

    fn output_caps(&mut self) -> OutputCaps {
        OutputCaps::of_screen(Vec::new(), self.gl.start())
    }

    fn release(&mut self) {
        // It fails only if the card is gone, or we are no longer its master anyway.
        let _ = self.card.release_master_lock();
    }

    fn still_shows_our_picture(&mut self) -> bool {
        self.outputs.iter().any(|output| output.crtc.still_shows_ours())
    }
}

impl Drop for Kms {
    /// GBM may keep the card open after us.
    fn drop(&mut self) {
        self.release();
    }
}
