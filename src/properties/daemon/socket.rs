//! The listening socket, and the names that it has in the file system while it lives.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, PermissionsExt, symlink};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use crate::base::os::Runtime;
use crate::base::os::socket::Listener;
use crate::base::{Error, Result};
use crate::properties::wire;

pub struct Socket {
    pub listener: Listener,
    pub path: PathBuf,
    link: Option<PathBuf>,
}

impl Socket {
    /// Listens at `path`, with a link to it in the runtime folder, which is where `setprop` looks.
    pub fn bind(runtime: &Runtime, path: Option<&Path>) -> Result<Self> {
        let usual = runtime.socket_path();
        let path = path.and_then(|path| std::path::absolute(path).ok()).unwrap_or(usual.clone());
        let failed = |error: io::Error| {
            Error::new(format_args!("cannot listen here: {error}"))
                .in_file(path.display())
                .remedy("name a short path in a writable folder with --socket")
        };
        clear_away(&usual)?;
        clear_away(&path)?;
        let folder = path.parent().unwrap_or(&path);
        DirBuilder::new().recursive(true).mode(0o755).create(folder).map_err(failed)?;
        let listener = UnixListener::bind(&path).and_then(Listener::new).map_err(failed)?;

        let mut socket = Self { listener, path: path.clone(), link: None };
        // Anyone may connect, so that a refusal is Android's status and not a failure to connect.
        fs::set_permissions(&path, Permissions::from_mode(0o666)).map_err(failed)?;
        if !usual.exists() {
            symlink(&path, &usual).map_err(failed)?;
            socket.link = Some(usual);
        }
        Ok(socket)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        for path in self.link.iter().chain([&self.path]) {
            let _ = fs::remove_file(path);
        }
    }
}

/// Removes what a dead service left at `path`, and nothing else.
fn clear_away(path: &Path) -> Result<()> {
    let in_the_way = |cause, remedy| Err(Error::new(cause).in_file(path.display()).remedy(remedy));
    match fs::metadata(path) {
        Ok(file) if !file.file_type().is_socket() => {
            in_the_way("this is not a socket", "remove it, or name another --socket")
        }
        Ok(_) if !wire::connect(path).is_err_and(|e| e.kind() == ErrorKind::ConnectionRefused) => {
            in_the_way("a property service is already running", "stop that one first")
        }
        _ => {
            // If it cannot be removed, binding fails and says why.
            let _ = fs::remove_file(path);
            Ok(())
        }
    }
}
