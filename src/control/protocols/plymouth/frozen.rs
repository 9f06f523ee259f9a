//! What the `plymouth` command does about a player that has stopped answering.
//!
//! A player that runs keeps its own deadlines, however long they are. So the command asks only
//! whether it still runs.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};

use super::socket::{self, PID_FILE};
use super::wire::Command;
use crate::base::os::{ending, peer};
use crate::base::{Error, Result};

/// For an answer that is due at once, from a player on a busy board with cold flash.
pub const PATIENCE: Duration = Duration::from_secs(8);

/// A player that has ended meanwhile is not frozen.
pub fn is_frozen() -> bool {
    let ping = |mut stream: UnixStream| {
        stream.write_all(&Command::Ping.encode(None))?;
        stream.read(&mut [0])
    };
    let outcome = socket::connect(PATIENCE).and_then(ping);
    outcome.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
}

/// Ends it, so that the boot has its display or its console. `stream` leads to it, unless its
/// queue of connections is full.
pub fn end(stream: Option<&UnixStream>) -> Result<()> {
    let silence = format!("the player has not answered for {PATIENCE:?}");
    let Some(player) = find(stream) else {
        return Err(Error::new(silence).remedy("end it with bootplay quit"));
    };
    ending::signal(player, Signal::KILL)?;
    log::warn!("{silence}, so it is killed (pid {player})");
    // While this is there, systemd asks for no password on the console.
    let _ = fs::remove_file(PID_FILE);
    let deadline = Instant::now() + ending::MARGIN;
    while socket::is_listened_to() {
        if Instant::now() > deadline {
            return Err(ending::still_there());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

/// A socket that has been handed over still names the player that made it.
fn find(stream: Option<&UnixStream>) -> Option<Pid> {
    let noted = fs::read_to_string(PID_FILE).ok().and_then(|text| text.trim().parse().ok());
    let maker = stream.and_then(|stream| peer::credentials(stream).ok()?.pid.try_into().ok());
    let is_a_player = |pid: &i32| {
        let name = fs::read_to_string(format!("/proc/{pid}/comm")).unwrap_or_default();
        name.starts_with("bootplay") || name.starts_with("bootanimation")
    };
    noted.into_iter().chain(maker).find(is_a_player).and_then(Pid::from_raw)
}
