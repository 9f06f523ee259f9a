//! The preview window, on X11 or Wayland.

mod input;
mod pane;
mod surface;

use std::os::fd::{AsFd, BorrowedFd};
use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use winit::event_loop::EventLoop;
use winit::platform::pump_events::EventLoopExtPumpEvents;

use self::input::Input;
use self::pane::Pane;
use super::{Display, Kind, Request};
use crate::base::error::{Context, Result};
use crate::base::geometry::Size;
use crate::base::sync::Readable;
use crate::render::Renderer;
use crate::render::scene::View;

pub struct Window {
    /// Opened with the first picture, which decides its size.
    pane: Option<Pane>,
    events: EventLoop<()>,
    imitated: Option<Size>,
    /// Drawing may have moved events into the library's own queue, where no descriptor shows them.
    drawn_at: Option<Instant>,
}

impl Window {
    pub fn open(imitated: Option<Size>) -> Result<Self> {
        let attempt = "cannot open a window";
        // winit panics when one of the libraries that it loads is missing.
        let events = catch_unwind(EventLoop::new)
            .map_err(|_| "a library is missing")
            .context(attempt)
            .map_err(|error| error.remedy("install libxkbcommon-x11-0"))?
            .map_err(|_| "no X11 or Wayland desktop answers")
            .context(attempt)
            .map_err(|error| {
                error.remedy("set DISPLAY or WAYLAND_DISPLAY, or choose another --display")
            })?;
        Ok(Self { pane: None, events, imitated, drawn_at: None })
    }
}

impl Display for Window {
    fn kind(&self) -> Kind {
        Kind::Window
    }

    fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        let pane = match &mut self.pane {
            Some(pane) => pane,
            none => {
                none.insert(Pane::open(&self.events, self.imitated.unwrap_or(view.natural_size()))?)
            }
        };
        pane.draw(view, self.imitated)?;
        self.drawn_at = Some(Instant::now());
        Ok(Some(Renderer::Cpu))
    }

    fn dispatch(&mut self, _: &Readable, requests: &mut Vec<Request>) -> Result<()> {
        self.drawn_at = None;
        self.events.pump_app_events(Some(Duration::ZERO), &mut Input(requests));
        Ok(())
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.events.as_fd())
    }

    fn deadline(&self) -> Option<Instant> {
        self.drawn_at
    }
}
