//! The displays in use: which are taken, the wait for one, and the hand-over.

use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use log::{Level, log, warn};

use super::fbdev::Fbdev;
use super::headless::Headless;
use super::hotplug::{Hotplug, News};
use super::kms::{Kms, Unusable};
use super::{Display, Request, Role};
use crate::base::error::{Error, Result};
use crate::base::frame::OutputCaps;
use crate::base::os::devices::Devices;
use crate::base::os::vt::{self, SwitchGuard};
use crate::base::picture::Source;
use crate::base::sync::{self, Readable};
use crate::config::{Config, DisplayChoice, RendererChoice};
use crate::render::Renderer;
use crate::render::scene::View;

/// The kernel tells nobody when a successor shows its picture, so a lingering player has to look.
pub const LINGER_POLL: Duration = Duration::from_millis(50);

/// A device that fails while in use is tried this often and this far apart, before fbdev is.
const ATTEMPTS: usize = 3;
const RETRY: Duration = Duration::from_millis(200);

pub struct Displays<'a> {
    config: &'a Config,
    open: Vec<Box<dyn Display>>,
    /// `None` for a window or a headless display, which are there from the start.
    search: Option<Search>,
    needs_redraw: bool,
    needs_frames_in_memory: bool,
    has_said_no_planes: bool,
    /// From the release on.
    switch_guard: Option<SwitchGuard>,
    /// Whether the screens are left to the console for now.
    is_hidden: bool,
    /// Released devices, which keep their picture up until we have shown a new one.
    released: Vec<Box<dyn Display>>,
}

struct Search {
    devices: Devices,
    hotplug: Hotplug,
    /// Cards of the firmware's that a real driver has replaced, and not evicted.
    superseded: Vec<PathBuf>,
    /// Whether the open display is a framebuffer that stands in until there is a card.
    is_on_fbdev: bool,
    /// Why there is no screen, and when the wait for one ends.
    complaint: Option<Error>,
    gives_up_at: Option<Instant>,
    /// An entry for each failure since the last news of a change.
    failed: Vec<PathBuf>,
    retries_at: Option<Instant>,
}

impl Search {
    fn has_given_up(&self, node: &Path) -> bool {
        self.failed.iter().filter(|failed| *failed == node).count() >= ATTEMPTS
    }
}

pub fn has_desktop() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    cfg!(feature = "window") && (is_set("WAYLAND_DISPLAY") || is_set("DISPLAY"))
}

/// The cards and the framebuffers that `--display` allows.
pub fn candidates(devices: &Devices, choice: &DisplayChoice) -> (Vec<PathBuf>, Vec<PathBuf>) {
    match choice {
        DisplayChoice::Kms(Some(card)) => (vec![card.clone()], Vec::new()),
        DisplayChoice::Kms(None) => (devices.cards(), Vec::new()),
        DisplayChoice::Fbdev(Some(framebuffer)) => (Vec::new(), vec![framebuffer.clone()]),
        DisplayChoice::Fbdev(None) => (Vec::new(), devices.framebuffers()),
        _ => (devices.cards(), devices.framebuffers()),
    }
}

pub fn no_device() -> Error {
    Error::new("there is no KMS or fbdev device")
        .remedy("load the display's driver, raise --display-wait, or use --display headless")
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
                open_window(config).inspect_err(|error| warn!("{}", error.cause)).ok()
            }
            _ => None,
        };
        let search = fixed.is_none().then(|| Search {
            devices: Devices::new(),
            hotplug: Hotplug::listen(),
            superseded: Vec::new(),
            is_on_fbdev: false,
            complaint: None,
            gives_up_at: None,
            failed: Vec::new(),
            retries_at: None,
        });
        let mut displays = Self {
            config,
            open: Vec::from_iter(fixed),
            search,
            needs_redraw: false,
            needs_frames_in_memory: false,
            has_said_no_planes: false,
            switch_guard: None,
            is_hidden: false,
            released: Vec::new(),
        };
        displays.scan(true)?;
        Ok(displays)
    }

    pub fn is_window(&self) -> bool {
        self.search.is_none() && !matches!(self.config.display, DisplayChoice::Headless(_))
    }

    /// As `--display` names it.
    pub fn kind(&self) -> &'static str {
        match &self.search {
            Some(search) if search.is_on_fbdev => "fbdev",
            Some(_) => "kms",
            None if self.is_window() => "window",
            None => "headless",
        }
    }

    /// The devices that have a screen.
    pub fn nodes(&self) -> impl Iterator<Item = &Path> {
        self.open.iter().filter(|it| it.has_screen()).filter_map(|it| it.node())
    }

    pub fn has_screen(&self) -> bool {
        !self.is_hidden && self.open.iter().any(|display| display.has_screen())
    }

    /// Whether the last picture is up on every screen, so that another may follow.
    pub fn is_ready(&self) -> bool {
        self.has_screen() && !self.open.iter().any(|display| display.is_busy())
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let hotplug = self.active_search().into_iter().flat_map(|search| search.hotplug.fds());
        self.open.iter().filter_map(|display| display.fd()).chain(hotplug)
    }

    pub fn flip_fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.open.iter().filter_map(|display| display.flip_fd())
    }

    pub fn deadline(&self) -> Option<Instant> {
        let own = self.active_search().into_iter().flat_map(|it| [it.gives_up_at, it.retries_at]);
        sync::earliest(self.open.iter().map(|display| display.deadline()).chain(own))
    }

    /// Finding and clearing scan-out memory takes as long as drawing into it, and need not wait
    /// for the media.
    pub fn get_ready(&mut self, may_be_video: bool) {
        self.open.iter_mut().for_each(|display| display.get_ready(may_be_video));
    }

    pub fn output_caps(&mut self) -> OutputCaps {
        self.open.iter_mut().map(|display| display.output_caps()).collect()
    }

    /// Fails when the wait for a display is over, or another program has it.
    pub fn dispatch(&mut self, readable: &Readable) -> Result<Vec<Request>> {
        let mut requests = Vec::new();
        self.for_each(|display| display.dispatch(readable, &mut requests))?;
        if self.is_hidden {
            return Ok(requests);
        }
        if let Some(news) = self.search.as_ref().and_then(|search| search.hotplug.news(readable)) {
            self.for_each(|display| display.rescan(news == News::Cable))?;
            self.search.iter_mut().for_each(|search| search.failed.clear());
            self.scan(news == News::Cable)?;
        } else if self.search.as_ref().is_some_and(|search| sync::has_passed(search.retries_at)) {
            self.scan(false)?;
        }
        requests.extend(std::mem::take(&mut self.needs_redraw).then_some(Request::Redraw));
        let needs_frames = std::mem::take(&mut self.needs_frames_in_memory);
        requests.extend(needs_frames.then_some(Request::FramesInMemory));
        let (has_screen, patience) = (self.has_screen(), self.config.display_wait);
        let Some(search) = &mut self.search else { return Ok(requests) };
        let gives_up_at = search.gives_up_at.unwrap_or_else(|| Instant::now() + patience);
        search.gives_up_at = (!has_screen).then_some(gives_up_at);
        if !sync::has_passed(search.gives_up_at) {
            return Ok(requests);
        }
        let error = search.complaint.take().unwrap_or_else(no_device);
        Err(Error { cause: format!("no display after {patience:?}: {}", error.cause), ..error })
    }

    /// Returns what drew it, unless every display has just failed or one cannot read the frame.
    pub fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        let superseded = self.take_superseded();
        let mut used = Vec::new();
        self.for_each(|display| display.show(view).map(|renderer| used.push(renderer)))?;
        // Only now, or the console would come back on a screen that the firmware still lights.
        drop(superseded);
        self.released.clear();
        self.needs_frames_in_memory |=
            used.contains(&None) && !self.open.iter().any(|display| display.will_redraw());
        let has_card = self.search.as_ref().is_some_and(|search| !search.is_on_fbdev);
        if self.config.renderer == RendererChoice::Plane
            && view.shot.origin.source == Source::Video
            && !has_card
            && !std::mem::replace(&mut self.has_said_no_planes, true)
        {
            warn!("the video is drawn, as only a KMS display has planes; use --renderer auto");
        }
        Ok(used.into_iter().min().flatten())
    }

    /// Lets a successor have every device. `lingers` is whether the picture is to be kept up.
    pub fn release(&mut self, lingers: bool) {
        // With no console to come back, the kernel keeps the picture up after we have left.
        let has_console = |search: &Search| search.devices.exists(Path::new("/dev/fb0"));
        let stays = lingers || !self.search.as_ref().is_some_and(has_console);
        self.open.iter_mut().for_each(|display| display.release(stays));
        let search = self.search.as_ref().filter(|_| lingers && self.has_screen());
        self.switch_guard = search.and_then(|search| SwitchGuard::new(&search.devices));
    }

    /// After the release: whether our picture is up, and no successor's. Look again by [`LINGER_POLL`].
    pub fn is_lingering(&mut self) -> bool {
        self.switch_guard.iter_mut().for_each(SwitchGuard::follow);
        let showing = self.open.iter_mut().map(|display| display.still_shows_our_picture());
        let is_lingering = showing.filter(|is_ours| *is_ours).count() > 0;
        if !is_lingering {
            self.switch_guard.iter_mut().for_each(SwitchGuard::hand_over);
        }
        is_lingering
    }

    /// Keeps the last picture up until a successor shows its own, `limit` has passed, or `sleep`
    /// returns false.
    pub fn linger(&mut self, limit: Duration, mut sleep: impl FnMut(Instant) -> bool) {
        let end = Instant::now() + limit;
        while self.is_lingering()
            && Instant::now() < end
            && sleep(end.min(Instant::now() + LINGER_POLL))
        {}
    }

    /// For when a successor is known to have the screen, so that closing does not bring the console back.
    pub fn hand_over(&mut self) {
        self.switch_guard.iter_mut().for_each(SwitchGuard::hand_over);
        self.open.iter_mut().for_each(|display| display.hand_over());
    }

    /// Closes every device, and brings the console back unless a successor has the screen.
    pub fn hide(&mut self) {
        let had_the_screen = self.is_lingering();
        self.is_hidden = true;
        let Some(search) = &self.search else { return };
        (self.open, self.released, self.switch_guard) = Default::default();
        if had_the_screen {
            vt::show_console(&search.devices);
        }
    }

    pub fn is_hidden(&self) -> bool {
        self.is_hidden
    }

    /// Takes the displays again, after [`Self::hide`] or [`Self::release`].
    pub fn take_back(&mut self) -> Result<()> {
        (self.is_hidden, self.needs_redraw, self.switch_guard) = (false, true, None);
        let Some(search) = &mut self.search else { return Ok(()) };
        // A framebuffer that was closed later would bring the console back over the new one.
        if std::mem::take(&mut search.is_on_fbdev) {
            self.open.clear();
        }
        search.gives_up_at = None;
        self.released.append(&mut self.open);
        self.scan(true)
    }

    fn active_search(&self) -> Option<&Search> {
        self.search.as_ref().filter(|_| !self.is_hidden)
    }

    /// Drawing into the firmware's framebuffer as well would double the work for no picture.
    fn take_superseded(&mut self) -> Vec<Box<dyn Display>> {
        let is_main = |it: &dyn Display| it.has_screen() && it.role() == Role::Main;
        let is_replaced =
            self.open.len() > 1 && self.open.iter().any(|display| is_main(&**display));
        let Some(search) = self.search.as_mut().filter(|_| is_replaced) else { return Vec::new() };
        let superseded: Vec<_> =
            self.open.extract_if(.., |it| it.role() == Role::Firmware).collect();
        search.superseded.extend(superseded.iter().filter_map(|it| it.node()).map(PathBuf::from));
        superseded
    }

    /// A device that fails is let go, and is tried again soon and at the next news of a change.
    fn for_each(&mut self, mut work: impl FnMut(&mut dyn Display) -> Result<()>) -> Result<()> {
        let mut failures = Vec::new();
        for mut display in std::mem::take(&mut self.open) {
            match work(&mut *display) {
                Ok(()) => self.open.push(display),
                Err(error) => failures.push((display.node().map(PathBuf::from), error)),
            }
        }
        for (node, error) in failures {
            let Some((search, node)) = self.search.as_mut().zip(node) else { return Err(error) };
            let error = Error { file: Some(node.display().to_string()), ..error };
            search.failed.push(node.clone());
            log!(if search.has_given_up(&node) { Level::Warn } else { Level::Debug }, "{error}");
            search.complaint = Some(error);
            search.retries_at = Some(Instant::now() + RETRY);
            search.is_on_fbdev &= !self.open.is_empty();
        }
        Ok(())
    }

    /// Takes every card with a screen; failing that, a framebuffer.
    fn scan(&mut self, may_probe: bool) -> Result<()> {
        let Some(search) = &mut self.search else { return Ok(()) };
        search.retries_at = None;
        let (mut cards, mut framebuffers) = candidates(&search.devices, &self.config.display);
        for nodes in [&mut cards, &mut framebuffers] {
            nodes.retain(|node| !search.has_given_up(node));
        }
        // The firmware's card gets another turn once its replacement has gone. Its number may also
        // have gone to a new card.
        search.superseded.retain(|node| !self.open.is_empty() && cards.contains(node));
        cards.retain(|node| !search.superseded.contains(node));
        let (mut held, mut refused, mut has_outputs) = (None, None, false);
        for node in cards {
            if self.open.iter().any(|display| display.node() == Some(&node)) {
                continue;
            }
            match Kms::open(&search.devices, &node, self.config, may_probe) {
                Ok(card) => {
                    if std::mem::take(&mut search.is_on_fbdev) {
                        self.open.clear();
                    }
                    self.open.push(Box::new(card));
                }
                Err(Unusable::Held(error)) => held = Some(error),
                Err(Unusable::Unplugged(error)) => {
                    (search.complaint, has_outputs) = (Some(error), true)
                }
                Err(Unusable::Refused(error)) => {
                    (search.complaint, refused) = (Some(error.clone()), Some(error))
                }
                Err(Unusable::Other(error)) => _ = search.complaint.get_or_insert(error),
            }
        }
        self.needs_redraw = true;
        if !self.open.is_empty() {
            return Ok(());
        }
        held.map_or(Ok(()), Err)?;
        // The framebuffer of a card with outputs is only another way to the same screens.
        for node in framebuffers.iter().filter(|_| !has_outputs) {
            match Fbdev::open(&search.devices, node) {
                Ok(framebuffer) => {
                    if let Some(error) = &refused {
                        warn!("{} is used, because of {error}", node.display());
                    }
                    self.open.push(Box::new(framebuffer));
                    search.is_on_fbdev = true;
                    break;
                }
                Err(error) => _ = search.complaint.get_or_insert(error),
            }
        }
        Ok(())
    }
}
