//! Stands in for `protocols` in a build without that feature.

use std::ffi::OsString;
use std::os::fd::BorrowedFd;
use std::process::ExitCode;

use super::takeover::{InheritedFd, Successor};
use super::{Orders, Stage};
use crate::base::os::Runtime;
use crate::base::{Error, Result};
use crate::config::Config;
use crate::properties::Properties;

#[derive(Default)]
pub struct Protocols {}
pub struct WaitingClients;

/// Dropping it hangs up on a predecessor's clients.
#[derive(Default)]
pub struct Inheritance {
    _unwanted: Vec<InheritedFd>,
}

impl Inheritance {
    pub fn of(inherited: Vec<InheritedFd>) -> Self {
        Self { _unwanted: inherited }
    }
}

fn lacking() -> Error {
    Error::new("this build of bootplay has no protocols")
        .remedy("build it with the feature protocols")
}

pub fn run_plymouth_command(_: Vec<OsString>) -> Result<ExitCode> {
    Err(lacking())
}

pub fn run_psplash_write(_: Vec<OsString>) -> Result<ExitCode> {
    Err(lacking())
}

impl Protocols {
    pub fn start(config: &Config, _: Option<&Runtime>, _: &Properties, _: Inheritance) -> Self {
        if config.protocols.any() {
            log::warn!("{}", lacking());
        }
        Self {}
    }

    pub fn offers_prompts(&self) -> bool {
        false
    }

    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    pub fn orders(&self) -> Orders {
        Orders::default()
    }

    pub fn report(&self, _: Stage) {}

    pub fn take_reactivation(&self) -> bool {
        false
    }

    pub fn hand_over(&mut self, _: &Successor) -> Orders {
        Orders::default()
    }

    pub fn close(&mut self) -> WaitingClients {
        WaitingClients
    }
}

impl WaitingClients {
    pub fn let_go(self) {}
}
