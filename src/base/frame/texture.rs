//! Pictures that stay in a GL texture, on their way from a pipeline to the `gl` renderer.

use std::num::NonZeroU32;

/// The EGL display and context of a `gl` renderer, for others to share textures with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SharedContext {
    display: usize,
    context: usize,
}

/// RGBA with straight alpha, in two dimensions, and exactly as large as its picture. The GPU has
/// finished drawing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SharedTexture {
    pub name: NonZeroU32,
    /// The name means nothing to any other renderer.
    pub shared_with: SharedContext,
}

impl SharedContext {
    /// # Safety
    ///
    /// They must be the addresses of an EGL display and of a GLES2 context on it, and both must
    /// live as long as the process.
    pub unsafe fn new(display: usize, context: usize) -> Self {
        Self { display, context }
    }

    pub fn egl_display(self) -> usize {
        self.display
    }

    pub fn egl_context(self) -> usize {
        self.context
    }
}
