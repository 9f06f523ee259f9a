//! A DRM card: our own mode setting and page flips, on every connected output.

mod assign;
pub mod card;
mod configuration;
pub mod connectors;
mod crtc;
mod dumb;
mod framebuffer;
mod habits;
pub mod master;
mod output;
mod placement;
mod plane;
mod plane_renderer;
mod properties;
mod rgb_layer;

use std::cell::OnceCell;
use std::io::ErrorKind;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use drm::control::{Device as _, Event, ResourceHandles, connector};
use log::{debug, warn};

use self::card::Card;
use self::crtc::{Crtc, Route};
use self::master::Refusal;
use self::output::Output;
use self::plane::Plane;
use super::{Display, Kind, Request, Role};
use crate::base::crash::{Keeper, Note, Topic};
use crate::base::frame::{OutputCaps, PixelFormat};
use crate::base::os::Devices;
use crate::base::{Context, Error, Readable, Result, sync};
use crate::config::{Config, ModeChoice, RendererChoice};
use crate::render::scene::View;
use crate::render::{LazyGl, Renderer};

const GL_POLL: Duration = Duration::from_millis(30);

pub struct Kms {
    _keeper: Keeper,
    outputs: Vec<Output>,
    gl: LazyGl,
    /// For a frame that waits for GL to start.
    redraws_at: Option<Instant>,
    card: Rc<Card>,
    node: PathBuf,
    connector: Option<String>,
    mode: Option<ModeChoice>,
    renderer: RendererChoice,
    role: OnceCell<Role>,
}

/// Why a card shows nothing.
pub enum Unusable {
    /// Another program has it.
    Held(Error),
    /// It has outputs, but none that we want is connected.
    Unplugged(Error),
    /// It has a screen and no master, but the kernel does not let us have it.
    Refused(Error),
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
        let (mut card, name) = (Card::new(file), |error: Error| error.in_file(node.display()));
        let mut all = connectors::list(&card, false).unwrap_or_default();
        if all.is_empty() {
            let error = Error::new("it has no outputs").remedy("load the display's driver");
            return Err(Unusable::Other(name(error)));
        }
        // What the kernel remembers may be old, if nothing has listened to the connector since.
        let wanted = config.connector.as_deref();
        if may_probe && connectors::wanted(&all, wanted).is_empty() {
            all = connectors::list(&card, true).unwrap_or(all);
        }
        if connectors::wanted(&all, wanted).is_empty() {
            return Err(Unusable::Unplugged(name(connectors::nothing_connected(&all, wanted))));
        }
        master::take(&mut card, || devices.open(node)).map_err(|refusal| match refusal {
            Refusal::Held => {
                let error = Error::new("another program holds the display");
                Unusable::Held(name(error.remedy("stop it first, or start bootplay before it")))
            }
            Refusal::Other(error) => Unusable::Refused(name(error)),
        })?;

        let card = Rc::new(card);
        let (theirs, devices, path) = (card.clone(), devices.clone(), node.to_owned());
        let open_for_gl = move || theirs.admit(devices.open(&path)?).map(Some);
        let mut kms = Self {
            _keeper: Keeper::of(Note::on(Topic::Card).fd(card.buffers())),
            outputs: Vec::new(),
            gl: LazyGl::new(config.renderer, Box::new(open_for_gl)),
            redraws_at: None,
            card,
            node: node.to_owned(),
            connector: config.connector.clone(),
            mode: config.mode,
            renderer: config.renderer,
            role: Default::default(),
        };
        kms.follow(&all).map_err(|error| Unusable::Other(name(error)))?;
        Ok(kms)
    }

    /// Brings the outputs in line with the connectors. One whose link has failed is made anew.
    fn follow(&mut self, all: &[connector::Info]) -> Result<()> {
        let mut wanted = connectors::wanted(all, self.connector.as_deref());
        let is_lost = |output: &mut Output| {
            let Route { connector, mode, .. } = output.crtc.route;
            let kept = wanted.iter().find(|info| info.handle() == connector);
            kept.is_none_or(|info| !connectors::has_size_of(info, &mode))
                || connectors::link_is_bad(&self.card.properties(connector))
        };
        let lost: Vec<_> = self.outputs.extract_if(.., is_lost).collect();
        drop(lost);

        wanted.retain(|info| {
            self.outputs.iter().all(|ours| ours.crtc.route.connector != info.handle())
        });
        // Screens that are lit choose first, so that they keep their CRTCs.
        wanted.sort_by_key(|connector| connector.current_encoder().is_none());
        let resources = self.card.resource_handles().context("cannot read the card")?;
        for connector in wanted {
            let Some(route) = self.route_to(connector, &resources, all) else {
                warn!("{connector} stays dark: the card cannot drive another screen");
                continue;
            };
            debug!("{}: {connector} at {}", self.node.display(), connectors::size_of(&route.mode));
            let primaries = self.outputs.iter().filter_map(|output| output.crtc.primary());
            let taken: Vec<_> = primaries.map(|(_, plane)| plane.info.handle()).collect();
            let crtc = Crtc::new(&self.card, &resources, route, &taken);
            self.outputs.push(Output::new(crtc, self.renderer));
        }
        Ok(())
    }

    fn flip_deadline(&self) -> Option<Instant> {
        sync::earliest(self.outputs.iter().map(|output| output.crtc.flip_deadline))
    }

    fn finish_flips(&mut self) -> Result<()> {
        let flipped_crtc = |event| match event {
            Event::PageFlip(flip) => Some(flip.crtc),
            _ => None,
        };
        let flipped = match self.card.receive_events() {
            Ok(events) => events.filter_map(flipped_crtc).collect(),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Vec::new(),
            Err(error) => return Err(error).context("the card is gone"),
        };
        for Output { crtc, .. } in &mut self.outputs {
            if flipped.contains(&crtc.route.crtc) || sync::has_passed(crtc.flip_deadline) {
                crtc.finish_flip();
            }
        }
        Ok(())
    }

    /// An import pins a decoder's memory, which the next decoder or a successor may need.
    fn release_unused(&mut self) {
        for output in &mut self.outputs {
            output.crtc.imports.release_unused();
        }
        self.gl.release_unused();
    }

    fn route_to(
        &self,
        connector: &connector::Info,
        resources: &ResourceHandles,
        all: &[connector::Info],
    ) -> Option<Route> {
        let is_ours = |crtc| self.outputs.iter().any(|output| output.crtc.route.crtc == crtc);
        let crtc = connectors::choose_crtc(&self.card, resources, connector, is_ours)?;
        let default = connectors::default_mode(&self.card, connector)?;
        let chosen = self.mode.map(|choice| connectors::chosen_mode(connector, choice, default));
        let mode =
            chosen.and_then(|mode| mode.map_err(|error| warn!("{error}")).ok()).unwrap_or(default);
        let others = all.iter().filter(|other| other.handle() != connector.handle());
        let sharing =
            others.filter(|other| connectors::current_crtc(&self.card, other) == Some(crtc));
        let detached = sharing.map(connector::Info::handle).collect();
        Some(Route { crtc, connector: connector.handle(), mode, detached })
    }
}

/// The YUV formats that the `plane` renderer has to work with on a card, if they suit videos.
pub fn video_formats(card: &Rc<Card>) -> Option<Vec<PixelFormat>> {
    let resources = card.resource_handles().ok().filter(|_| card.is_atomic)?;
    let mut of_crtcs = resources.crtcs().iter().map(|&crtc| Plane::list(card, &resources, crtc));
    of_crtcs.find(|planes| plane::suit_video(planes)).map(|planes| plane::yuv_formats(&planes))
}

impl Display for Kms {
    fn kind(&self) -> Kind {
        Kind::Kms
    }

    /// A screen that cannot be driven does not take the others with it.
    fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        let (mut used, mut failure) = (Vec::new(), None);
        for mut output in std::mem::take(&mut self.outputs) {
            match output.show(&mut self.gl, view) {
                Ok(renderer) => {
                    used.push(renderer);
                    self.outputs.push(output);
                }
                Err(error) => failure = Some(error),
            }
        }
        match failure {
            Some(error) if used.is_empty() => return Err(error),
            Some(error) => warn!("{}: one screen stays dark: {error}", self.node.display()),
            None => {}
        }
        let awaits_gl = used.contains(&None) && self.gl.is_starting();
        self.redraws_at = if awaits_gl { Some(Instant::now() + GL_POLL) } else { None };
        // The dearest renderer is the one worth knowing of, and a frame that was not shown more so.
        Ok(used.into_iter().min().unwrap_or(Some(Renderer::Cpu)))
    }

    fn will_redraw(&self) -> bool {
        self.redraws_at.is_some()
    }

    fn dispatch(&mut self, readable: &Readable, requests: &mut Vec<Request>) -> Result<()> {
        if sync::has_passed(self.redraws_at) {
            self.redraws_at = None;
            requests.push(Request::Redraw);
        }
        if self.is_busy() || readable.has(self.card.as_fd()) {
            self.finish_flips()?;
        }
        self.release_unused();
        Ok(())
    }

    fn rescan(&mut self, probe: bool) -> Result<()> {
        let all = connectors::list(&self.card, probe).context("the card is gone")?;
        self.follow(&all)
    }

    fn flip_fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.card.as_fd())
    }

    fn deadline(&self) -> Option<Instant> {
        sync::earliest([self.flip_deadline(), self.redraws_at])
    }

    fn node(&self) -> Option<&Path> {
        Some(&self.node)
    }

    fn has_screen(&self) -> bool {
        !self.outputs.is_empty()
    }

    fn is_busy(&self) -> bool {
        self.flip_deadline().is_some()
    }

    fn role(&self) -> Role {
        *self.role.get_or_init(|| self.card.role())
    }

    fn get_ready(&mut self, may_be_video: bool) {
        for output in &mut self.outputs {
            output.get_ready(may_be_video);
        }
    }

    fn output_caps(&mut self, for_textures: bool) -> OutputCaps {
        self.outputs.iter().map(|output| output.caps(&mut self.gl, for_textures)).collect()
    }

    fn release(&mut self, stays: bool) {
        for output in &mut self.outputs {
            // A picture that is about to go need only be out of a successor's way.
            if !stays && output.crtc.leaves_successor_visible() {
                continue;
            }
            if let Err(error) = output.prepare_for_successor(&mut self.gl) {
                warn!("{}: {error}", self.node.display());
            }
        }
        if let Err(error) = master::give_up(&self.card) {
            warn!("{}: {error}", self.node.display());
        }
    }

    fn still_shows_our_picture(&mut self) -> bool {
        let is_taken_over = |output: &mut Output| !output.crtc.still_shows_ours();
        let taken_over: Vec<_> = self.outputs.extract_if(.., is_taken_over).collect();
        // This also removes an overlay that could not be drawn into the primary.
        drop(taken_over);
        // The flip at the release has replaced a decoder's buffer, which is held until it is over.
        if self.is_busy() && self.finish_flips().is_err() {
            return false;
        }
        self.release_unused();
        !self.outputs.is_empty()
    }
}

impl Drop for Kms {
    /// A mapping, or the console's guard, may keep the card open after us.
    fn drop(&mut self) {
        let _ = master::give_up(&self.card);
    }
}
