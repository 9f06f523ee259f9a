//! A real X server, with no screen to show on.

use super::{Process, Sandbox, poll};

pub struct XServer {
    _process: Process,
    /// The value for `DISPLAY`.
    pub name: String,
}

impl XServer {
    pub fn start(sandbox: &Sandbox) -> Self {
        let options = "-displayfd 2 -screen 0 800x600x24 -nolisten tcp -noreset";
        let process = Process::spawn(sandbox.program("Xvfb").args(options.split(' ')));
        let number = poll(|| process.stderr().lines().find_map(|line| line.parse::<u32>().ok()));
        Self { name: format!(":{}", number.expect("Xvfb did not start")), _process: process }
    }
}
