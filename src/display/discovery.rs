//! Finds the cards and framebuffers to draw on, waits for one, and tries failed ones again.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use log::debug;

use super::fbdev::Fbdev;
use super::hotplug::Hotplug;
use super::kms::{Kms, Unusable};
use super::{Display, Kind, Role};
use crate::base::fallback::{self, GivenUp};
use crate::base::os::Devices;
use crate::base::{Error, Result, sync};
use crate::config::{Config, DisplayChoice};

/// A device that fails while in use is tried this often and this far apart, before fbdev is.
const ATTEMPTS: usize = 3;
const RETRY: Duration = Duration::from_millis(200);

type Open = Vec<Box<dyn Display>>;

pub struct Discovery {
    pub devices: Devices,
    pub hotplug: Hotplug,
    /// Cards of the firmware's that a real driver has replaced, and not evicted.
    superseded: Vec<PathBuf>,
    /// Why there is no screen.
    complaint: Option<Error>,
    gives_up_at: Option<Instant>,
    /// An entry for each failure since the last news of a change.
    failed: Vec<PathBuf>,
    retries_at: Option<Instant>,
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

impl Discovery {
    pub fn start() -> Self {
        Self {
            devices: Devices::new(),
            hotplug: Hotplug::listen(),
            superseded: Vec::new(),
            complaint: None,
            gives_up_at: None,
            failed: Vec::new(),
            retries_at: None,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        sync::earliest([self.gives_up_at, self.retries_at])
    }

    pub fn is_retry_due(&self) -> bool {
        sync::has_passed(self.retries_at)
    }

    pub fn note_failure(&mut self, node: PathBuf, error: Error) {
        let error = Error { file: Some(node.display().to_string()), ..error };
        self.failed.push(node.clone());
        if self.has_given_up(&node) {
            fallback::warn(GivenUp::Renderer, error.clone());
        } else {
            debug!("{error}");
        }
        self.complaint = Some(error);
        self.retries_at = Some(Instant::now() + RETRY);
    }

    /// After a change of the hardware every device gets another chance.
    pub fn forget_failures(&mut self) {
        self.failed.clear();
    }

    /// Fails once there has been no screen for as long as `patience`.
    pub fn wait_for_screen(&mut self, patience: Duration) -> Result<()> {
        if *self.gives_up_at.get_or_insert_with(|| Instant::now() + patience) > Instant::now() {
            return Ok(());
        }
        let error = self.complaint.take().unwrap_or_else(no_device);
        Err(Error { cause: format!("no display after {patience:?}: {}", error.cause), ..error })
    }

    pub fn stop_waiting(&mut self) {
        self.gives_up_at = None;
    }

    /// Drawing into the firmware's framebuffer as well would double the work for no picture.
    pub fn take_superseded(&mut self, open: &mut Open) -> Open {
        let is_main = |display: &dyn Display| display.has_screen() && display.role() == Role::Main;
        if open.len() < 2 || !open.iter().any(|display| is_main(&**display)) {
            return Vec::new();
        }
        let old = Open::from_iter(open.extract_if(.., |display| display.role() == Role::Firmware));
        self.superseded.extend(old.iter().filter_map(|display| display.node()).map(PathBuf::from));
        old
    }

    /// Opens every card with a screen, and failing that a framebuffer.
    pub fn scan(&mut self, open: &mut Open, config: &Config, may_probe: bool) -> Result<()> {
        self.retries_at = None;
        let (mut cards, mut framebuffers) = candidates(&self.devices, &config.display);
        cards.retain(|node| !self.has_given_up(node));
        framebuffers.retain(|node| !self.has_given_up(node));
        // The firmware's card gets another turn once its replacement has gone. Its number may also
        // have gone to a new card.
        self.superseded.retain(|node| !open.is_empty() && cards.contains(node));
        cards.retain(|node| !self.superseded.contains(node));
        let (mut held, mut refused) = (None, None);
        for node in cards {
            if open.iter().any(|display| display.node() == Some(&node)) {
                continue;
            }
            match Kms::open(&self.devices, &node, config, may_probe) {
                Ok(card) => {
                    // A framebuffer only stands in until there is a card.
                    open.retain(|display| display.kind() != Kind::Fbdev);
                    open.push(Box::new(card));
                }
                Err(Unusable::Held(error)) => held = Some(error),
                Err(Unusable::Unplugged(error)) => {
                    // The framebuffer of a card with outputs is only another way to the same screens.
                    framebuffers.clear();
                    self.complaint = Some(error);
                }
                Err(Unusable::Refused(error)) => {
                    refused = Some(error.clone());
                    self.complaint = Some(error);
                }
                Err(Unusable::Other(error)) => _ = self.complaint.get_or_insert(error),
            }
        }
        if !open.is_empty() {
            return Ok(());
        }
        if let Some(error) = held {
            return Err(error);
        }
        for node in framebuffers {
            match Fbdev::open(&self.devices, &node) {
                Ok(framebuffer) => {
                    if let Some(error) = &refused {
                        let why = Error { remedy: None, ..error.clone() };
                        let cause = format!("{} is used, because of {why}", node.display());
                        let reason = Error { remedy: error.remedy.clone(), ..Error::new(cause) };
                        fallback::warn(GivenUp::Renderer, reason);
                    }
                    open.push(Box::new(framebuffer));
                    break;
                }
                Err(error) => _ = self.complaint.get_or_insert(error),
            }
        }
        Ok(())
    }

    fn has_given_up(&self, node: &Path) -> bool {
        self.failed.iter().filter(|failed| *failed == node).count() >= ATTEMPTS
    }
}
