//! Sound servers, which take ALSA's `default` over and start long after we do.

use std::path::Path;
use std::{env, fmt};

use crate::base::os::file;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Server {
    PipeWire,
    PulseAudio,
}

impl Server {
    /// Whether it is worth loading its libraries to ask. This connects to nothing, as systemd would
    /// start the server for that.
    pub fn may_be_running(self) -> bool {
        let (variables, mark): (&[&str], _) = match self {
            Self::PipeWire => {
                (&["PIPEWIRE_REMOTE", "PIPEWIRE_RUNTIME_DIR"], "/run/pipewire/pipewire-0.lock")
            }
            Self::PulseAudio => {
                (&["PULSE_SERVER", "PULSE_RUNTIME_PATH", "PULSE_CLIENTCONFIG"], "/run/pulse/pid")
            }
        };
        let is_set = |name: &&str| env::var_os(name).is_some_and(|value| !value.is_empty());
        // A user's session has the first, and no system service does.
        ["XDG_RUNTIME_DIR"].iter().chain(variables).any(is_set)
            || Path::new(mark).exists()
            || (self == Self::PulseAudio && clients_are_given_a_server())
    }
}

fn clients_are_given_a_server() -> bool {
    let read = |opened| file::read_up_to(opened, file::MIB);
    let settings = file::open(Path::new("/etc/pulse/client.conf")).and_then(read);
    let names_one = |line: &[u8]| line.trim_ascii_start().starts_with(b"default-server");
    settings.ok().flatten().is_some_and(|it| it.split(|byte| *byte == b'\n').any(names_one))
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
