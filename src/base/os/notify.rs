//! Tells systemd that the service has started.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::Once;

/// Only the first call does anything.
pub fn ready() {
    static SENT: Once = Once::new();
    SENT.call_once(|| {
        send("READY=1").unwrap_or_else(|error| log::debug!("NOTIFY_SOCKET: {error}"))
    });
}

fn send(message: &str) -> io::Result<()> {
    let Some(name) = std::env::var_os("NOTIFY_SOCKET") else { return Ok(()) };
    let address = match name.as_encoded_bytes().strip_prefix(b"@") {
        Some(abstract_name) => SocketAddr::from_abstract_name(abstract_name)?,
        None => SocketAddr::from_pathname(&name)?,
    };
    let socket = UnixDatagram::unbound()?;
    // Its queue is short in early boot, but a picture must not wait long for it.
    socket.set_write_timeout(Some(std::time::Duration::from_millis(200)))?;
    socket.send_to_addr(message.as_bytes(), &address).map(drop)
}
