//! A player in the guest, followed through the files that it leaves in the share.

use std::fs;
use std::path::PathBuf;

use super::super::{Outcome, Trace, poll};
use super::Machine;

/// A `bootplay play` in the guest.
pub struct Player<'a> {
    pub(super) machine: &'a Machine,
    pub id: String,
    pub(super) files: PathBuf,
}

impl Player<'_> {
    pub fn trace(&self) -> Trace {
        Trace::read(&self.files.with_extension("trace"))
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.files.with_extension("log")).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl Fn(&Trace) -> bool) -> Trace {
        poll(|| Some(self.trace()).filter(&condition))
            .unwrap_or_else(|| panic!("never saw {what}\n{}", self.trace()))
    }

    #[track_caller]
    pub fn wait_for(&self, event: &str) -> Trace {
        self.wait_until(event, |trace| trace.count(event) > 0)
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        assert!(poll(|| self.log().contains(text).then_some(())).is_some(), "never said {text:?}");
    }

    /// Waits until the player is asleep in its event loop.
    pub fn wait_until_idle(&self) {
        let asleep = format!("grep -qE 'poll|select' /proc/{}/wchan", self.id);
        self.machine.run(&format!("until {asleep}; do sleep 0.1; done"));
    }

    pub fn signal(&self, name: &str) {
        self.machine.run(&format!("kill -{name} {}", self.id));
    }

    #[track_caller]
    pub fn wait(&self) -> Outcome {
        let outcome = self.machine.try_run(&format!("wait {}", self.id));
        Outcome { stderr: self.log(), ..outcome }
    }

    /// Ends it with `quit --now`, and asserts that all went well.
    #[track_caller]
    pub fn stop(&self) -> Outcome {
        self.machine.run("bootplay quit --now");
        self.wait().succeeds()
    }
}
