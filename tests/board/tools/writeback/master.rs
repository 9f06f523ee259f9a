//! Acts as the card's master for a moment, with the writeback connectors in view.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

use drm::control::Device as _;
use drm::{ClientCapability, Device as _};
use rustix::process::{Pid, Signal, kill_process};

use crate::Result;
use crate::card::Card;

pub struct Master {
    pub card: Card,
    /// Those that were off, in the order in which they were switched on.
    capabilities: Vec<ClientCapability>,
    had_universal_planes: bool,
    _owner: Option<Stopped>,
}

impl Master {
    pub fn take() -> Result<Self> {
        let node = node()?;
        let (card, owner) = match owner()? {
            Some(process) => {
                let stopped = Stopped::stop(process)?;
                (borrow(process, &node)?, stopped)
            }
            None => (Card(File::options().read(true).write(true).open(node)?.into()), None),
        };

        // A capability cannot be read, but each brings more objects or properties into view.
        let crtc = card.resource_handles()?.crtcs()[0];
        let connectors = || card.resource_handles().map(|it| it.connectors().len());
        let (planes_before, connectors_before) = (card.plane_handles()?, connectors()?);
        let mut capabilities = Vec::new();
        if card.property(crtc, "ACTIVE").is_none() {
            card.set_client_capability(ClientCapability::Atomic, true)?;
            capabilities.push(ClientCapability::Atomic);
        }
        card.set_client_capability(ClientCapability::WritebackConnectors, true)?;
        if connectors()? != connectors_before {
            capabilities.push(ClientCapability::WritebackConnectors);
        }
        let had_universal_planes = card.plane_handles()? == planes_before;
        Ok(Self { card, capabilities, had_universal_planes, _owner: owner })
    }
}

impl Drop for Master {
    fn drop(&mut self) {
        let set = |capability, on| self.card.set_client_capability(capability, on).unwrap();
        for capability in self.capabilities.iter().rev() {
            set(*capability, false);
        }
        // It goes on and off with the atomic one.
        set(ClientCapability::UniversalPlanes, self.had_universal_planes);
    }
}

/// Keeps the owner from seeing our capabilities, and its flips from failing behind our commits.
struct Stopped(Pid);

impl Stopped {
    /// A process that is stopped already is left so.
    fn stop(process: Pid) -> Result<Option<Self>> {
        let status = format!("/proc/{}/status", process.as_raw_nonzero());
        if fs::read_to_string(&status)?.contains("(stopped)") {
            return Ok(None);
        }
        kill_process(process, Signal::STOP)?;
        let stopped = Self(process);
        let states = ["(stopped)", "(tracing stop)", "(zombie)"];
        while fs::read_to_string(&status).map(|it| !states.iter().any(|end| it.contains(end)))? {
            sleep(Duration::from_millis(2));
        }
        Ok(Some(stopped))
    }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        let _ = kill_process(self.0, Signal::CONT);
    }
}

fn node() -> Result<PathBuf> {
    let names = fs::read_dir("/sys/bus/faux/devices/board/drm")?.flatten().map(|it| it.file_name());
    let mut cards = names.filter(|name| name.as_encoded_bytes().starts_with(b"card"));
    Ok(Path::new("/dev/dri").join(cards.next().ok_or("vkms has no card")?))
}

/// The process that is master, if any is.
fn owner() -> Result<Option<Pid>> {
    let clients = fs::read_to_string("/sys/kernel/debug/dri/board/clients")?;
    Ok(clients.lines().find_map(|line| {
        // The command may hold spaces. It is followed by process, minor and whether it is master.
        let fields: Vec<_> = line.split_whitespace().collect();
        let client = fields.windows(4).find(|it| it[2] == "y" && matches!(it[3], "y" | "n"))?;
        Pid::from_raw(client[0].parse().ok()?)
    }))
}

fn borrow(process: Pid, node: &Path) -> Result<Card> {
    for entry in fs::read_dir(format!("/proc/{}/fd", process.as_raw_nonzero()))? {
        let entry = entry?;
        if fs::read_link(entry.path()).is_ok_and(|target| target == node) {
            let card = Card::borrow(process, entry.file_name().to_string_lossy().parse()?)?;
            if is_master(&card) {
                return Ok(card);
            }
        }
    }
    Err("the card's master has let go of it".into())
}

/// As libdrm finds out: only a master gets so far as to hear that the token is invalid.
fn is_master(card: &Card) -> bool {
    let attempt = drm_ffi::auth::auth_magic_token(std::os::fd::AsFd::as_fd(card), 0);
    attempt.is_err_and(|error| error.raw_os_error() != Some(libc::EACCES))
}
