//! A decoder that grants only so many instances.

use std::fs;
use std::path::Path;

use super::{Call, Quirk, Refusal};

pub struct Instances(pub usize);

impl Quirk for Instances {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        let Call::OpenVideo { thread, path } = call else { return Ok(()) };
        let descriptors = fs::read_dir(format!("/proc/{thread}/fd")).into_iter().flatten();
        let files = descriptors.filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
        if files.filter(|file| file == Path::new(path)).count() < self.0 {
            return Ok(());
        }
        Err(Refusal(libc::EBUSY, format!("another instance of {path}")))
    }
}
