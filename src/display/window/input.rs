//! What the window's keys and events ask for.

use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::keyboard::{Key, NamedKey};
use winit::window::WindowId;

use crate::display::Request;

pub struct Input<'a>(pub &'a mut Vec<Request>);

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
