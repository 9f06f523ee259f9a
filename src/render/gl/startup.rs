//! Starts GL on a side thread, so that the `cpu` renderer can show pictures meanwhile.

use std::os::fd::OwnedFd;
use std::sync::mpsc::{self, Receiver};

use log::{debug, warn};

use super::Gl;
use crate::error::{Context, Error, Result};
use crate::render::GlShare;
use crate::scene::Scene;
use crate::{dylib, sync};

/// A GBM device, kept for the life of the process because decoders' contexts may outlive ours.
pub type Allocator = &'static gbm::Device<OwnedFd>;

pub struct Startup {
    share: GlShare,
    started: Receiver<(Gl, Option<Allocator>)>,
    ready: Option<(Gl, Option<Allocator>)>,
}

impl Startup {
    /// For a DRM card, or else off screen. Software GL is refused unless `even_in_software`.
    pub fn begin(card: Option<OwnedFd>, even_in_software: bool) -> Self {
        let (share, (sender, started)) = (GlShare::default(), mpsc::channel());
        let outcome = share.clone();
        let spawned = sync::spawn("gl-start", move || match open(card) {
            Ok((gl, _)) if gl.is_software() && !even_in_software => {
                debug!("GL is done in software here; using the cpu renderer");
                outcome.publish(None);
            }
            Ok((gl, allocator)) => {
                let handles = gl.handles();
                outcome.publish(sender.send((gl, allocator)).ok().map(|()| handles));
            }
            Err(error) => give_up(&outcome, &error),
        });
        if let Err(error) = spawned {
            give_up(&share, &error);
        }
        Self { share, started, ready: None }
    }

    pub fn share(&self) -> GlShare {
        self.share.clone()
    }

    /// Draws if GL is ready and able. After a failure it never is again.
    pub fn try_draw<T>(
        &mut self,
        scene: &Scene,
        draw: impl FnOnce(&mut Gl, Option<Allocator>) -> Result<T>,
    ) -> Option<T> {
        if let Ok(started) = self.started.try_recv() {
            self.ready = Some(started);
        }
        let (gl, allocator) = self.ready.as_mut().filter(|(gl, _)| gl.can_draw(scene))?;
        draw(gl, *allocator).inspect_err(|error| self.abandon(error)).ok()
    }

    pub fn abandon(&mut self, error: &Error) {
        self.ready = None;
        give_up(&self.share, error);
    }
}

fn give_up(share: &GlShare, error: &Error) {
    warn!("{error}; using the cpu renderer");
    share.publish(None);
}

pub fn open(card: Option<OwnedFd>) -> Result<(Gl, Option<Allocator>)> {
    let allocator = card.map(open_allocator).transpose()?;
    let gl = Gl::open(allocator.map(|device| gbm::AsRaw::as_raw(device).expose_provenance()))?;
    Ok((gl, allocator))
}

fn open_allocator(card: OwnedFd) -> Result<Allocator> {
    dylib::load(c"libgbm.so.1")?;
    Ok(Box::leak(Box::new(gbm::Device::new(card).context("cannot start GBM")?)))
}
