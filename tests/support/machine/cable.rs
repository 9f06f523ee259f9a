//! Plugs a monitor into an output of the virtio GPU, with a real hotplug interrupt.
//!
//! QEMU connects an output when a viewer asks for a size, so this is a VNC client that only asks.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;

use super::super::PATIENCE;
use super::{Machine, Screen};

const SET_DESKTOP_SIZE: u8 = 251;

pub struct Cable(UnixStream);

impl Cable {
    /// The arguments for QEMU that let a cable reach `screen`.
    pub fn arguments(screen: Screen) -> [String; 2] {
        let Screen { device, head } = screen;
        ["-vnc".to_owned(), format!("unix:vnc,display={device},head={head}")]
    }

    pub fn connect(machine: &Machine) -> Self {
        // By way of an open folder, because the path of a socket has to be short.
        let folder = File::open(machine.share.parent().unwrap()).unwrap();
        let path = format!("/proc/self/fd/{}/vnc", folder.as_raw_fd());
        let mut stream = UnixStream::connect(path).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let (version, no_authentication, shared) = (b"RFB 003.008\n", [1], [1]);
        for (expected, answer) in [(12, &version[..]), (2, &no_authentication), (4, &shared)] {
            stream.read_exact(&mut vec![0; expected]).unwrap();
            stream.write_all(answer).unwrap();
        }
        Self(stream)
    }

    pub fn plug(&mut self, width: u16, height: u16) {
        let message = [[SET_DESKTOP_SIZE, 0], width.to_be_bytes(), height.to_be_bytes(), [0, 0]];
        self.0.write_all(message.as_flattened()).unwrap();
    }

    pub fn unplug(&mut self) {
        self.plug(0, 0);
    }
}
