//! The displays in use, and who holds their screens.

use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::time::Instant;

use log::warn;

use super::discovery::Discovery;
use super::headless::Headless;
use super::hotplug::News;
use super::{Display, Kind, Request, frozen};
use crate::base::fallback::{self, GivenUp};
use crate::base::frame::OutputCaps;
use crate::base::os::is_on_desktop;
use crate::base::os::vt::{self, SwitchGuard};
use crate::base::{Error, Readable, Result, Source, sync};
use crate::config::{Config, DisplayChoice, RendererChoice};
use crate::render::Renderer;
use crate::render::scene::View;

pub struct Displays<'a> {
    config: &'a Config,
    open: Vec<Box<dyn Display>>,
    /// `None` for a window or a headless display, which are there from the start.
    discovery: Option<Discovery>,
    holder: Holder,
    /// Devices from before [`Self::take_back`] or a crash, which keep their picture up until we show
    /// a new one.
    previous: Vec<Box<dyn Display>>,
    needs_redraw: bool,
    needs_frames_in_memory: bool,
    has_said_no_planes: bool,
}

/// Who has the screens.
enum Holder {
    Player,
    /// The next program may take them. Until it does, the guard keeps the console off our picture.
    Nobody(Option<SwitchGuard>),
    Console,
}

pub fn has_desktop() -> bool {
    cfg!(feature = "window") && is_on_desktop()
}

#[cfg(feature = "window")]
fn open_window(config: &Config) -> Result<Box<dyn Display>> {
    Ok(Box::new(super::window::Window::open(config.size)?))
}

#[cfg(not(feature = "window"))]
fn open_window(_: &Config) -> Result<Box<dyn Display>> {
    Err(Error::new("this build of bootplay has no window").remedy("choose another --display"))
}

impl<'a> Displays<'a> {
    /// Takes what is there, and changes nothing on any screen yet.
    pub fn open(config: &'a Config) -> Result<Self> {
        let fixed: Option<Box<dyn Display>> = match config.display {
            DisplayChoice::Headless(size) => Some(Box::new(Headless::new(size, config.renderer))),
            DisplayChoice::Window => Some(open_window(config)?),
            DisplayChoice::Auto if has_desktop() => {
                open_window(config).map_err(|error| warn!("{}", error.cause)).ok()
            }
            _ => None,
        };
        let mut displays = Self::with(config, fixed);
        displays.scan(true)?;
        Ok(displays)
    }

    /// Takes no device, and has only the picture that a crash has left.
    pub fn frozen(config: &'a Config) -> Self {
        let is_on_devices = match config.display {
            DisplayChoice::Headless(_) | DisplayChoice::Window => false,
            DisplayChoice::Auto => !has_desktop(),
            _ => true,
        };
        let headless = (!is_on_devices).then(|| Headless::new(None, RendererChoice::Cpu));
        Self::with(config, headless.map(|display| Box::new(display) as _))
    }

    fn with(config: &'a Config, fixed: Option<Box<dyn Display>>) -> Self {
        Self {
            config,
            discovery: if fixed.is_some() { None } else { Some(Discovery::start()) },
            open: Vec::from_iter(fixed),
            holder: Holder::Player,
            previous: frozen::recall(),
            needs_redraw: false,
            needs_frames_in_memory: false,
            has_said_no_planes: false,
        }
    }

    pub fn has_earlier_picture(&self) -> bool {
        !self.previous.is_empty()
    }

    /// Only cards are ever open side by side, and a card is what is waited for while none is open.
    pub fn kind(&self) -> Kind {
        self.open.first().map_or(Kind::Kms, |display| display.kind())
    }

    /// The devices that have a screen.
    pub fn nodes(&self) -> impl Iterator<Item = &Path> {
        self.open.iter().filter(|display| display.has_screen()).filter_map(|display| display.node())
    }

    pub fn is_hidden(&self) -> bool {
        matches!(self.holder, Holder::Console)
    }

    pub fn has_screen(&self) -> bool {
        !self.is_hidden() && self.open.iter().any(|display| display.has_screen())
    }

    /// Whether the last picture is up on every screen, so that another may follow.
    pub fn is_ready(&self) -> bool {
        self.has_screen() && !self.open.iter().any(|display| display.is_busy())
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let hotplug = self.active_discovery().into_iter().flat_map(|found| found.hotplug.fds());
        self.open.iter().filter_map(|display| display.fd()).chain(hotplug)
    }

    pub fn flip_fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.open.iter().filter_map(|display| display.flip_fd())
    }

    pub fn deadline(&self) -> Option<Instant> {
        let own = self.active_discovery().map(Discovery::deadline);
        sync::earliest(self.open.iter().map(|display| display.deadline()).chain(own))
    }

    /// Finding and clearing scan-out memory takes as long as drawing into it, and need not wait
    /// for the media.
    pub fn get_ready(&mut self, may_be_video: bool) {
        for display in &mut self.open {
            display.get_ready(may_be_video);
        }
    }

    /// `for_textures` is for a pipeline with GL elements.
    pub fn output_caps(&mut self, for_textures: bool) -> OutputCaps {
        self.open.iter_mut().map(|display| display.output_caps(for_textures)).collect()
    }

    /// Fails when the wait for a display is over, or another program has it.
    pub fn dispatch(&mut self, readable: &Readable) -> Result<Vec<Request>> {
        let mut requests = Vec::new();
        self.on_each(|display| display.dispatch(readable, &mut requests))?;
        if self.is_hidden() {
            return Ok(requests);
        }
        if let Some(news) = self.discovery.as_ref().and_then(|found| found.hotplug.news(readable)) {
            self.on_each(|display| display.rescan(news == News::Cable))?;
            if let Some(discovery) = &mut self.discovery {
                discovery.forget_failures();
            }
            self.scan(news == News::Cable)?;
        } else if self.discovery.as_ref().is_some_and(Discovery::is_retry_due) {
            self.scan(false)?;
        }
        if std::mem::take(&mut self.needs_redraw) {
            requests.push(Request::Redraw);
        }
        if std::mem::take(&mut self.needs_frames_in_memory) {
            requests.push(Request::FramesInMemory);
        }
        let has_screen = self.has_screen();
        match &mut self.discovery {
            Some(discovery) if has_screen => discovery.stop_waiting(),
            Some(discovery) => discovery.wait_for_screen(self.config.display_wait)?,
            None => {}
        }
        Ok(requests)
    }

    /// Returns what drew it, unless every display has just failed or one cannot read the frame.
    pub fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        let superseded = self.discovery.as_mut().map(|found| found.take_superseded(&mut self.open));
        let mut used = Vec::new();
        self.on_each(|display| display.show(view).map(|renderer| used.push(renderer)))?;
        // Only now, or the console would come back on a screen that the firmware still lights.
        drop(superseded);
        if !used.is_empty() && !used.contains(&None) {
            self.close_previous();
        }
        self.needs_frames_in_memory |=
            used.contains(&None) && !self.open.iter().any(|display| display.will_redraw());
        if self.config.renderer == RendererChoice::Plane
            && view.shot.origin.source == Source::Video
            && self.kind() != Kind::Kms
            && !self.has_said_no_planes
        {
            self.has_said_no_planes = true;
            let error = Error::new("the video is drawn, as only a KMS display has planes");
            fallback::warn(GivenUp::Renderer, error.remedy("use --renderer auto"));
        }
        Ok(used.into_iter().min().flatten())
    }

    /// Lets the next program have every device.
    pub fn release(&mut self, keeps_picture: bool) {
        let devices = self.discovery.as_ref().map(|discovery| &discovery.devices);
        // With no console to come back, the kernel keeps the picture up after we have left.
        let stays =
            keeps_picture || !devices.is_some_and(|devices| devices.exists(Path::new("/dev/fb0")));
        for display in &mut self.open {
            display.release(stays);
        }
        if let Holder::Player = self.holder {
            let guarded = devices
                .filter(|_| keeps_picture && (self.has_screen() || self.has_earlier_picture()));
            self.holder = Holder::Nobody(guarded.and_then(SwitchGuard::new));
        }
    }

    /// After the release: whether our picture is still up. Call it often, as it also lets a switch of
    /// terminals go ahead.
    pub fn is_lingering(&mut self) -> bool {
        if let Holder::Nobody(Some(guard)) = &mut self.holder {
            guard.follow();
        }
        let mut is_lingering = false;
        for display in self.open.iter_mut().chain(&mut self.previous) {
            is_lingering |= display.still_shows_our_picture();
        }
        if !is_lingering && let Holder::Nobody(Some(guard)) = &mut self.holder {
            guard.hand_over();
        }
        is_lingering
    }

    /// For when a successor is known to have the screen, so that closing does not bring the console back.
    pub fn hand_over(&mut self) {
        if let Holder::Nobody(Some(guard)) = &mut self.holder {
            guard.hand_over();
        }
        for display in self.open.iter_mut().chain(&mut self.previous) {
            display.hand_over();
        }
    }

    /// Closes every device, and brings the console back unless another program has the screen.
    pub fn show_console(&mut self) {
        let had_the_screen = self.is_lingering();
        if self.discovery.is_some() {
            self.open.clear();
            self.previous.clear();
        }
        self.holder = Holder::Console;
        if had_the_screen && let Some(discovery) = &self.discovery {
            vt::show_console(&discovery.devices);
        }
    }

    /// Takes the displays again, after [`Self::show_console`] or [`Self::release`].
    pub fn take_back(&mut self) -> Result<()> {
        (self.holder, self.needs_redraw) = (Holder::Player, true);
        let Some(discovery) = &mut self.discovery else { return Ok(()) };
        discovery.stop_waiting();
        // A framebuffer that was closed later would bring the console back over the new one.
        self.previous.append(&mut self.open);
        self.previous.retain(|display| display.kind() != Kind::Fbdev);
        self.scan(true)
    }

    fn close_previous(&mut self) {
        let keeps_console_hidden = self.kind() == Kind::Fbdev;
        for mut display in self.previous.drain(..) {
            if keeps_console_hidden {
                display.hand_over();
            }
        }
    }

    fn active_discovery(&self) -> Option<&Discovery> {
        self.discovery.as_ref().filter(|_| !self.is_hidden())
    }

    fn scan(&mut self, may_probe: bool) -> Result<()> {
        let Some(discovery) = &mut self.discovery else { return Ok(()) };
        self.needs_redraw = true;
        discovery.scan(&mut self.open, self.config, may_probe)
    }

    /// A device that fails is closed, and is tried again soon and at the next news of a change.
    fn on_each(&mut self, mut work: impl FnMut(&mut dyn Display) -> Result<()>) -> Result<()> {
        for mut display in std::mem::take(&mut self.open) {
            let Err(error) = work(&mut *display) else {
                self.open.push(display);
                continue;
            };
            let node = display.node().map(PathBuf::from);
            // Closing a card takes time, which must not count towards the pause before the next try.
            drop(display);
            match (&mut self.discovery, node) {
                (Some(discovery), Some(node)) => discovery.note_failure(node, error),
                _ => return Err(error),
            }
        }
        Ok(())
    }
}
