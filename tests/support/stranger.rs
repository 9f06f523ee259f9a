//! Running bootplay as a user who has no rights over the sandbox.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use super::{BINARY, Outcome, Process, Sandbox};

/// The uid and gid of an account that owns nothing.
pub const STRANGER: u32 = 54_321;

impl Sandbox {
    /// Opens the sandbox to readers, and puts the binary in it, where any user can reach it.
    pub fn public_binary(&self) -> PathBuf {
        fs::set_permissions(self.root(), Permissions::from_mode(0o755)).unwrap();
        let path = self.path("system/bin/bootplay");
        if !path.exists() {
            // Were the copy made by this process, a test that forks meanwhile would keep it busy.
            Process::run(self.program("cp").arg(BINARY).arg(&path)).succeeds();
        }
        path
    }

    /// Like [`Sandbox::run`], as [`STRANGER`] with these supplementary groups.
    #[track_caller]
    pub fn run_as_stranger(&self, groups: &[&str], args: &[&str]) -> Outcome {
        let groups = match groups {
            [] => "--clear-groups".to_owned(),
            groups => format!("--groups={}", groups.join(",")),
        };
        let mut command = self.program("setpriv");
        command.args([format!("--reuid={STRANGER}"), format!("--regid={STRANGER}"), groups]);
        Process::run(command.arg(self.public_binary()).args(args).arg("--root").arg(self.root()))
    }
}
