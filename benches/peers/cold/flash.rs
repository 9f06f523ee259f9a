//! The board's storage: a disk that we serve to QEMU over NBD, so that we count and pace its reads.
//!
//! QEMU's own throttle lets a tenth of a second's bytes through at once, which is all that a
//! splash reads.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// A cheap eMMC, which serves one request at a time.
const BYTES_A_SECOND: f64 = 20e6;
const ACCESS_TIME: Duration = Duration::from_micros(300);

pub struct Flash {
    state: Arc<State>,
    sockets: TempDir,
}

struct State {
    image: File,
    is_slow: AtomicBool,
    bytes_read: AtomicU64,
}

impl Flash {
    /// Serves one machine after another. They write to `image`.
    pub fn serve(image: &Path) -> Self {
        let image = File::options().read(true).write(true).open(image).unwrap();
        let state = Arc::new(State { image, is_slow: false.into(), bytes_read: 0.into() });
        let sockets = tempfile::tempdir().unwrap();
        let (listener, theirs) =
            (UnixListener::bind(sockets.path().join("nbd")).unwrap(), state.clone());
        // A machine is switched off without a word, which is all that an error here means.
        thread::spawn(move || listener.incoming().flatten().for_each(|it| _ = theirs.attend(it)));
        Self { state, sockets }
    }

    /// The value of QEMU's `-drive`.
    pub fn drive(&self) -> String {
        let socket = self.sockets.path().join("nbd");
        format!("file=nbd:unix:{},format=raw,if=virtio", socket.display())
    }

    /// Otherwise it is as quick as the host's memory.
    pub fn set_slow(&self, is_slow: bool) {
        self.state.is_slow.store(is_slow, Ordering::Relaxed);
    }

    pub fn mebibytes_read(&self) -> f64 {
        self.state.bytes_read.load(Ordering::Relaxed) as f64 / f64::from(1 << 20)
    }
}

impl State {
    /// NBD in its old style, which has no options to negotiate. With no flags set, a client only
    /// reads, writes and leaves.
    fn attend(&self, mut client: UnixStream) -> io::Result<()> {
        const GREETING: &[u8] = b"NBDMAGIC\x00\x00\x42\x02\x81\x86\x12\x53";
        const SUCCESS: &[u8] = b"\x67\x44\x66\x98\0\0\0\0";
        const READ: u64 = 0;
        const WRITE: u64 = 1;
        let size = self.image.metadata()?.len().to_be_bytes();
        client.write_all(&[GREETING, &size, &[0; 128]].concat())?;
        // Fresh memory for each request would add the host's page faults to the time.
        let mut reply = Vec::new();
        loop {
            let mut request = [0; 28];
            client.read_exact(&mut request)?;
            let asked = Instant::now();
            let number = |at, length| {
                request[at..at + length].iter().fold(0, |number, &it| number << 8 | u64::from(it))
            };
            let (command, offset, length) = (number(6, 2), number(16, 8), number(24, 4));
            reply.splice(.., SUCCESS.iter().chain(&request[8..16]).copied());
            let header = reply.len();
            reply.resize(header + length as usize, 0);
            let data = &mut reply[header..];
            match command {
                READ => {
                    self.image.read_exact_at(data, offset)?;
                    self.bytes_read.fetch_add(length, Ordering::Relaxed);
                }
                WRITE => {
                    client.read_exact(data)?;
                    self.image.write_all_at(data, offset)?;
                    reply.truncate(header);
                }
                _ => return Ok(()),
            }
            if self.is_slow.load(Ordering::Relaxed) {
                let time = ACCESS_TIME + Duration::from_secs_f64(length as f64 / BYTES_A_SECOND);
                thread::sleep(time.saturating_sub(asked.elapsed()));
            }
            client.write_all(&reply)?;
        }
    }
}
