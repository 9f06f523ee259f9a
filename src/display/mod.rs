//! Where pictures are shown. [`Displays`] follows the devices as they come and go.

mod buffers;
mod discovery;
pub mod fbdev;
mod frozen;
mod headless;
mod hotplug;
pub mod kms;
mod set;
#[cfg(feature = "window")]
mod window;

use std::os::fd::BorrowedFd;
use std::path::Path;
use std::time::Instant;

pub use self::discovery::{candidates, no_device};
pub use self::set::{Displays, has_desktop};
use crate::base::frame::OutputCaps;
use crate::base::{Readable, Result};
use crate::render::Renderer;
use crate::render::scene::View;

/// What a display asks of the player. All but the first two come from a window's keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Redraw,
    /// No renderer could read the last frame.
    FramesInMemory,
    TogglePause,
    Step,
    Restart,
    RaiseFlag,
    Close,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Kms,
    Fbdev,
    Window,
    Headless,
}

impl Kind {
    /// As `--display` names it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kms => "kms",
            Self::Fbdev => "fbdev",
            Self::Window => "window",
            Self::Headless => "headless",
        }
    }
}

/// What a display means for the firmware's framebuffer, which not every driver evicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Firmware,
    /// It drives the screen that the firmware did.
    Main,
    Accessory,
}

/// One device, with all of its screens. An error from any method means that it is gone.
trait Display {
    fn kind(&self) -> Kind;

    /// Starts to put a picture up. It is there once the display is no longer busy.
    /// `None` for a frame that it can neither scan out nor read.
    fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>>;

    /// Whether it asks for such a frame again, having a renderer for it on the way.
    fn will_redraw(&self) -> bool {
        false
    }

    /// Handles the device's events, without blocking.
    fn dispatch(&mut self, _: &Readable, _requests: &mut Vec<Request>) -> Result<()> {
        Ok(())
    }

    /// Looks again at what is plugged in.
    fn rescan(&mut self, _probe: bool) -> Result<()> {
        Ok(())
    }

    /// Becomes readable when there is something to dispatch.
    fn fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// Becomes readable when a picture is up. The loop need not poll it, as a busy display looks at
    /// it whenever it dispatches.
    fn flip_fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// When to dispatch at the latest.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    fn node(&self) -> Option<&Path> {
        None
    }

    fn role(&self) -> Role {
        Role::Accessory
    }

    fn has_screen(&self) -> bool {
        true
    }

    fn is_busy(&self) -> bool {
        false
    }

    /// Does what it can towards the first picture before there is one, and shows nothing.
    fn get_ready(&mut self, _may_be_video: bool) {}

    /// What it shows uncopied. This starts the `gl` renderer, if that is the one to draw videos.
    fn output_caps(&mut self, _for_textures: bool) -> OutputCaps {
        OutputCaps::of_screen(Vec::new(), None)
    }

    /// Lets a successor have the device, and leaves the last picture up, for a while if it `stays`.
    fn release(&mut self, _stays: bool) {}

    /// After the release: whether closing the device would take a picture off the screen.
    fn still_shows_our_picture(&mut self) -> bool {
        false
    }

    /// After the release: a successor has the screen, so the console is to stay hidden.
    fn hand_over(&mut self) {}
}
