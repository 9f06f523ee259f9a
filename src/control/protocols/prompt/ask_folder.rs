//! The folder through which systemd's programs ask its password agents, of which we are one.

use std::collections::BTreeMap;
use std::io::{self, IoSlice};
use std::os::unix::net::UnixDatagram;
use std::path::Path;

use rustix::fs::OFlags;
use rustix::fs::inotify::WatchFlags;
use rustix::net::{SendAncillaryBuffer, SendFlags, SocketAddrUnix, sendmsg_addr};
use rustix::thread::{UnshareFlags, unshare_unsafe};

use super::ask_file::AskFile;
use super::{Asker, Question};
use crate::base::os::{HeldFolder, Watch, file};
use crate::base::{Context, Result};

const FOLDER: &str = "/run/systemd/ask-password";
const LARGEST_FILE: u64 = 64 * 1024;

pub struct AskFolder {
    run: HeldFolder,
    pub changes: Watch,
    needs_scan: bool,
    /// `None` for a file that is done with, and waits for its asker to remove it.
    files: BTreeMap<String, Option<AskFile>>,
}

impl AskFolder {
    pub fn watch(run: &HeldFolder) -> Result<Self> {
        let events = WatchFlags::CLOSE_WRITE | WatchFlags::MOVE | WatchFlags::DELETE;
        let changes = std::fs::create_dir_all(FOLDER)
            .and_then(|()| Watch::new(Some(Path::new(FOLDER)), events))
            .context("cannot watch it")
            .map_err(|error| error.in_file(FOLDER).remedy("let the player write under /run"))?;
        Ok(Self { run: run.clone(), changes, needs_scan: true, files: BTreeMap::new() })
    }

    /// Returns the questions that are new.
    pub fn update(&mut self) -> Vec<Question> {
        let has_changed = self.changes.drain() | std::mem::take(&mut self.needs_scan);
        let new = if has_changed { self.scan() } else { Vec::new() };
        for file in self.files.values_mut() {
            if file.as_ref().is_some_and(AskFile::is_abandoned) {
                *file = None;
            }
        }
        new
    }

    pub fn asks(&self, name: &str) -> bool {
        self.files.get(name).is_some_and(Option::is_some)
    }

    /// `None` cancels. If it cannot be sent to an asker that is still there, it is asked for again.
    pub fn answer(&mut self, name: &str, typed: Option<&[u8]>) {
        let Some(file) = self.files.get_mut(name).and_then(Option::take) else { return };
        let sign = if typed.is_some() { b"+" } else { b"-" };
        let pieces = [IoSlice::new(sign), IoSlice::new(typed.unwrap_or_default())];
        let Err(error) = self.send(&file.socket, &pieces) else { return };
        log::warn!("{}: cannot pass the answer on: {error}", file.socket.display());
        if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) {
            self.files.remove(name);
            self.needs_scan = true;
        }
    }

    fn scan(&mut self) -> Vec<Question> {
        let mut names = self.run.names_in(Path::new(FOLDER));
        names.retain(|name| name.starts_with("ask."));
        self.files.retain(|name, _| names.contains(name));
        names.retain(|name| !self.files.contains_key(name));
        let mut new = Vec::new();
        for name in names {
            // One that cannot be read may be half written, and is tried again at the next change.
            let Some(file) = self.read(&Path::new(FOLDER).join(&name)) else { continue };
            let asker = Asker::File(name.clone());
            new.push(Question { asker, text: file.message.clone(), echo: file.echo });
            self.files.insert(name, Some(file));
        }
        new
    }

    fn read(&self, path: &Path) -> Option<AskFile> {
        let file =
            self.run.open(path, OFlags::NONBLOCK | OFlags::NOFOLLOW | OFlags::NOCTTY).ok()?;
        let bytes = file::read_up_to(file.into(), LARGEST_FILE).ok()??;
        AskFile::parse(&String::from_utf8_lossy(&bytes))
    }

    /// After a switch of roots our `/run` is gone, and a socket cannot be named from a descriptor.
    /// So a thread with a working directory of its own goes there.
    fn send(&self, socket: &Path, pieces: &[IoSlice<'_>]) -> io::Result<()> {
        let from_inside = || {
            let (folder, inside) = self.run.resolve(socket);
            // SAFETY: only the working directory is unshared, and no descriptor.
            unsafe { unshare_unsafe(UnshareFlags::FS) }?;
            rustix::process::fchdir(folder)?;
            send_datagram(&inside, pieces)
        };
        match send_datagram(socket, pieces) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => std::thread::scope(|scope| {
                let thread = std::thread::Builder::new().spawn_scoped(scope, from_inside)?;
                thread.join().unwrap_or(Err(error))
            }),
            outcome => outcome,
        }
    }
}

fn send_datagram(to: &Path, pieces: &[IoSlice<'_>]) -> io::Result<()> {
    let (socket, address) = (UnixDatagram::unbound()?, SocketAddrUnix::new(to)?);
    let flags = SendFlags::DONTWAIT | SendFlags::NOSIGNAL;
    sendmsg_addr(socket, &address, pieces, &mut SendAncillaryBuffer::default(), flags)?;
    Ok(())
}
