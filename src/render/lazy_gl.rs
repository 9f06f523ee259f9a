//! Decides whether a display uses the `gl` renderer, and starts it no sooner than it is needed: on
//! a side thread, so that the `cpu` renderer can show pictures meanwhile.

use std::os::fd::OwnedFd;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use log::{debug, warn};

use super::gl::{self, Gl};
use super::{Renderer, gpu};
use crate::config::RendererChoice;
use crate::error::{Error, Result};
use crate::frame::GpuFormats;
use crate::scene::Scene;
use crate::sync;

/// Which renderer draws the videos that no plane shows, and why.
pub fn choose(choice: RendererChoice) -> (Renderer, String) {
    let (renderer, reason) = match choice {
        _ if !gl::IS_BUILT => (Renderer::Cpu, "this build has no gl renderer"),
        RendererChoice::Cpu => (Renderer::Cpu, "--renderer asks for it"),
        RendererChoice::Gl => (Renderer::Gl, "--renderer asks for it"),
        RendererChoice::Auto | RendererChoice::Plane => match gpu::drivers().first() {
            Some(driver) => return (Renderer::Gl, format!("there is a GPU, driven by {driver}")),
            None => (Renderer::Cpu, "there is no GPU, and GL in software costs far more"),
        },
    };
    (renderer, reason.to_owned())
}

/// How long a frame that only GL can read waits for it, before it is decoded again.
const WAIT_FOR_START: Duration = Duration::from_secs(4);

/// Opens a DRM card for GL's own use, or gives `None` to draw off screen.
type OpenCard = Box<dyn FnOnce() -> Result<Option<OwnedFd>>>;

pub struct LazyGl {
    choice: RendererChoice,
    /// Until the first call of `start`.
    open_card: Option<OpenCard>,
    formats: Option<GpuFormats>,
    /// Until a draw finds that the side thread has ended, with the time when that began.
    starting: Option<(Receiver<Gl>, Instant)>,
    ready: Option<Gl>,
}

impl LazyGl {
    /// With `auto`, images alone never load GL: the `cpu` renderer redraws only what changes,
    /// which costs less than uploading them.
    pub fn new(choice: RendererChoice, open_card: OpenCard) -> Self {
        let mut gl =
            Self { choice, open_card: Some(open_card), formats: None, starting: None, ready: None };
        if choice == RendererChoice::Gl {
            gl.start();
        }
        gl
    }

    /// Does nothing where `gl` is not the renderer to use.
    pub fn start(&mut self) -> Option<GpuFormats> {
        let is_asked_for = self.choice == RendererChoice::Gl;
        if let Some(open_card) = self.open_card.take()
            && (is_asked_for || choose(self.choice).0 == Renderer::Gl)
        {
            let (formats, (sender, started)) = (GpuFormats::default(), mpsc::channel());
            let outcome = formats.clone();
            let open = move |card| match Gl::open(card) {
                Ok(gl) if gl.is_software() && !is_asked_for => {
                    debug!("GL is done in software here; using the cpu renderer");
                    outcome.publish(Vec::new());
                }
                Ok(gl) => {
                    let imported = gl.import_formats();
                    outcome.publish(sender.send(gl).map(|()| imported).unwrap_or_default());
                }
                Err(error) => give_up(&outcome, &error),
            };
            let spawned = open_card().and_then(|card| sync::spawn("gl-start", move || open(card)));
            spawned.unwrap_or_else(|error| give_up(&formats, &error));
            (self.formats, self.starting) = (Some(formats), Some((started, Instant::now())));
        }
        self.formats.clone()
    }

    /// Whether a scene that it has just passed over is worth offering again.
    pub fn is_starting(&self) -> bool {
        self.starting.as_ref().is_some_and(|(_, since)| since.elapsed() < WAIT_FOR_START)
    }

    pub fn release_unused(&mut self) {
        self.ready.iter_mut().for_each(Gl::release_unused);
    }

    /// Draws if GL is ready and able, and after a failure it never is again. `None` leaves the
    /// scene to the `cpu` renderer.
    pub fn try_draw<T>(
        &mut self,
        scene: &Scene,
        draw: impl FnOnce(&mut Gl) -> Result<T>,
    ) -> Option<T> {
        match self.starting.as_ref().map(|(started, _)| started.try_recv()) {
            None | Some(Err(TryRecvError::Empty)) => {}
            Some(outcome) => (self.ready, self.starting) = (outcome.ok(), None),
        }
        let gl = self.ready.as_mut()?;
        if !gl.can_draw(scene) {
            return None;
        }
        let drawn = draw(gl);
        if let (Err(error), Some(formats)) = (&drawn, &self.formats) {
            self.ready = None;
            give_up(formats, error);
        }
        drawn.ok()
    }
}

fn give_up(formats: &GpuFormats, error: &Error) {
    match error.remedy {
        Some(_) => warn!("{error}"),
        None => warn!("{error}; using the cpu renderer"),
    }
    formats.publish(Vec::new());
}
