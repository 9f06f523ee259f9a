//! Takes the place of the property area in builds without it. Neither type can ever exist.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::Arc;

use super::{AreaValue, Properties, Property, Refusal};
use crate::base::{Error, Result, Waker};

#[derive(Debug)]
pub enum Reader {}

pub enum Publisher {}

impl Reader {
    pub fn new(dir: &Path) -> Result<Self> {
        Err(not_built(dir, "property-area"))
    }

    pub fn get(&self, _: &str) -> Option<AreaValue> {
        match *self {}
    }

    pub fn names(&self) -> Vec<String> {
        match *self {}
    }

    pub fn follow(self: Arc<Self>, _: Waker) -> Result<()> {
        match *self {}
    }
}

impl Publisher {
    pub fn start(dir: &Path, _: &Properties) -> Result<Self> {
        Err(not_built(dir, "--area"))
    }

    pub fn catch_up(&mut self) {
        match *self {}
    }

    pub fn store(&mut self, _: Property<'_>) -> Result<(), Refusal> {
        match *self {}
    }
}

impl AsFd for Publisher {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match *self {}
    }
}

fn not_built(dir: &Path, option: &str) -> Error {
    Error::new("this build of bootplay cannot use a property area")
        .in_file(dir.display())
        .remedy(format_args!("build it with the feature property-area, or leave out {option}"))
}
