//! Plymouth's socket, and the file that tells systemd of it.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use rustix::fs::OFlags;
use rustix::net::SocketAddrUnix;

use super::wire;
use crate::base::os::{HeldFolder, socket};
use crate::base::{Context, Error, Result};

const PID_FOLDER: &str = "/run/plymouth";
pub const PID_FILE: &str = "/run/plymouth/pid";

/// While it exists, systemd asks for no password on the console, and reports its progress to us.
pub struct PidFile(HeldFolder);

pub fn listen() -> Result<UnixListener> {
    let bind = || -> io::Result<_> {
        // Binding is the test that cannot block, and that the other daemon does not notice.
        UnixListener::bind_addr(&wire::old_address()?)?;
        UnixListener::bind_addr(&wire::address()?)
    };
    match bind() {
        Err(error) if error.kind() == ErrorKind::AddrInUse => {
            Err(Error::new("plymouthd, or another program, is listening there")
                .remedy("remove Plymouth, or take plymouth out of the option protocols"))
        }
        outcome => outcome.context("cannot listen"),
    }
}

pub fn connect(patience: Duration) -> io::Result<UnixStream> {
    let address = wire::address()?;
    let name = address.as_abstract_name().unwrap_or_default();
    socket::connect(&SocketAddrUnix::new_abstract_name(name)?, patience)
}

pub fn is_listened_to() -> bool {
    let refusal = connect(Duration::from_millis(1)).err();
    refusal.is_none_or(|error| error.kind() != ErrorKind::ConnectionRefused)
}

impl PidFile {
    pub fn create(run: &HeldFolder) -> Result<Self> {
        let create = || {
            std::fs::create_dir_all(PID_FOLDER)?;
            let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC | OFlags::NOFOLLOW;
            let file = run.open(Path::new(PID_FILE), flags | OFlags::NONBLOCK)?;
            File::from(file).write_all(format!("{}\n", std::process::id()).as_bytes())
        };
        let created = Self(run.clone());
        create().map(|()| created).context("cannot write it").map_err(|error| {
            error.in_file(PID_FILE).remedy("let the player write there, as with ReadWritePaths=")
        })
    }
}

impl Drop for PidFile {
    fn drop(&mut self) {
        self.0.remove(Path::new(PID_FILE));
    }
}
