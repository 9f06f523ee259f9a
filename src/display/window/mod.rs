//! The preview window, on X11 or Wayland.

mod pane;
mod surface;

use std::os::fd::{AsFd, BorrowedFd};
use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::platform::pump_events::EventLoopExtPumpEvents;
use winit::window::WindowId;

use self::pane::Pane;
use super::{Display, Kind, Request};
use crate::base::{Error, Readable, Result, Size};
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
        let unopened = |cause| Error::new(format_args!("cannot open a window: {cause}"));
        // winit panics when one of the libraries that it loads is missing.
        let Ok(events) = catch_unwind(EventLoop::new) else {
            return Err(unopened("a library is missing").remedy("install libxkbcommon-x11-0"));
        };
        let remedy = "set DISPLAY or WAYLAND_DISPLAY, or choose another --display";
        let events =
            events.map_err(|_| unopened("no X11 or Wayland desktop answers").remedy(remedy))?;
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

/// Gathers what the window's keys and events ask for.
struct Input<'a>(&'a mut Vec<Request>);

impl ApplicationHandler for Input<'_> {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.0.extend(match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => Some(Request::Close),
            WindowEvent::RedrawRequested | WindowEvent::Resized(_) => Some(Request::Redraw),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. }
                if event.state.is_pressed() =>
            {
                request_for(&event.logical_key).filter(|it| !event.repeat || *it == Request::Step)
            }
            _ => None,
        });
    }
}

fn request_for(key: &Key) -> Option<Request> {
    Some(match key.as_ref() {
        Key::Named(NamedKey::Space) => Request::TogglePause,
        Key::Named(NamedKey::ArrowRight) | Key::Character(".") => Request::Step,
        Key::Character("r" | "R") => Request::Restart,
        Key::Named(NamedKey::Enter) | Key::Character("e" | "E") => Request::RaiseFlag,
        Key::Named(NamedKey::Escape) | Key::Character("q" | "Q") => Request::Close,
        _ => return None,
    })
}
