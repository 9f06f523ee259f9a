//! Takes the place of the `gl` renderer in builds without it. Neither type can ever exist.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::cpu::Format;
use super::scene::Scene;
use crate::base::frame::{DmaBuf, PixelFormat, SharedContext};
use crate::base::{Bitmap, Error, Result, Size};

pub const IS_BUILT: bool = false;

pub enum Gl {}

pub enum Swapchain {}

impl Gl {
    pub fn open(_: Option<OwnedFd>) -> Result<Self> {
        Err(Error::new("this build of bootplay has no gl renderer").remedy("use --renderer cpu"))
    }

    pub fn is_software(&self) -> bool {
        match *self {}
    }

    pub fn import_formats(&self) -> Vec<PixelFormat> {
        match *self {}
    }

    pub fn shared_context(&self) -> SharedContext {
        match *self {}
    }

    pub fn can_draw(&mut self, _: &Scene) -> bool {
        match *self {}
    }

    pub fn release_unused(&mut self) {
        match *self {}
    }

    pub fn draw_off_screen(&mut self, _: &Scene) -> Result<()> {
        match *self {}
    }

    pub fn draw_into(&mut self, _: &mut Bitmap, _: &Scene) -> Result<()> {
        match *self {}
    }
}

impl Swapchain {
    pub fn new(gl: &mut Gl, _: Size, _: Format) -> Result<Self> {
        match *gl {}
    }

    pub fn draw(&mut self, _: &mut Gl, _: &Scene) -> Result<Arc<DmaBuf>> {
        match *self {}
    }
}
