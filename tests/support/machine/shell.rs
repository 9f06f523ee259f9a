//! Commands for the guest, over a serial line. `serve.sh` is the other end.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::Mutex;

use super::super::Outcome;

/// The script that the guest has to run.
pub const SERVER: &str = include_str!("serve.sh");

pub struct Shell(Mutex<BufReader<UnixStream>>);

impl Shell {
    /// Waits until the guest runs [`SERVER`].
    pub fn connect(serial: &UnixStream) -> Option<Self> {
        let mut line = BufReader::new(serial.try_clone().unwrap());
        read_reply(&mut line)?;
        Some(Self(Mutex::new(line)))
    }

    /// Runs a command in the guest's one shell, so variables and background jobs last.
    /// Both of its output streams arrive as `stdout`.
    #[track_caller]
    pub fn run(&self, command: &str) -> Outcome {
        assert!(!command.contains('\n'), "a command is one line: {command}");
        let mut line = self.0.lock().unwrap();
        line.get_mut().write_all(format!("{command}\n").as_bytes()).unwrap();
        let Some((stdout, code)) = read_reply(&mut *line) else {
            panic!("the guest does not answer `{command}`; see its console.log");
        };
        Outcome { description: command.to_owned(), code, stdout, stderr: String::new() }
    }
}

fn read_reply(line: &mut impl BufRead) -> Option<(String, i32)> {
    let mut field = || {
        let mut bytes = Vec::new();
        line.read_until(0, &mut bytes).ok()?;
        Some(String::from_utf8_lossy(bytes.strip_suffix(&[0])?).into_owned())
    };
    Some((field()?, field()?.parse().ok()?))
}
