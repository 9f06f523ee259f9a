//! What a decoder needs to make textures that the `gl` renderer can draw.

use std::sync::Arc;
use std::time::Duration;

use crate::sync::Watched;

/// The addresses of an `EGLDisplay` and an `EGLContext` that are never destroyed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EglHandles {
    pub display: usize,
    pub context: usize,
}

/// The handles of a renderer that may still be starting, and may fail to.
#[derive(Clone, Default)]
pub struct GlShare(Arc<Watched<Outcome>>);

#[derive(Default)]
struct Outcome {
    is_known: bool,
    handles: Option<EglHandles>,
}

impl GlShare {
    pub fn publish(&self, handles: Option<EglHandles>) {
        self.0.update(|outcome| *outcome = Outcome { is_known: true, handles });
    }

    pub fn wait(&self, patience: Duration) -> Option<EglHandles> {
        self.0.wait_at_most(patience, |outcome| outcome.is_known).handles
    }
}
