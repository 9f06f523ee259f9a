//! Decides whether a display uses the `gl` renderer, and starts it no sooner than it is needed: on
//! a side thread, so that the `cpu` renderer can show pictures meanwhile.

use std::os::fd::OwnedFd;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use log::debug;

use super::Renderer;
use super::gl::{self, Gl};
use super::scene::Scene;
use crate::base::crash::{self, Culprit, Work};
use crate::base::fallback::{self, GivenUp};
use crate::base::frame::{GpuCaps, GpuState};
use crate::base::os::gpu;
use crate::base::{Error, Result, sync};
use crate::config::RendererChoice;

/// Which renderer draws the videos that no plane shows, and why.
pub fn choose(choice: RendererChoice) -> (Renderer, String) {
    let (renderer, reason) = match choice {
        _ if !gl::IS_BUILT => (Renderer::Cpu, "this build has no gl renderer"),
        RendererChoice::Cpu => (Renderer::Cpu, "--renderer asks for it"),
        RendererChoice::Gl => (Renderer::Gl, "--renderer asks for it"),
        RendererChoice::Auto | RendererChoice::Plane => {
            if let Some(driver) = gpu::drivers().first() {
                return (Renderer::Gl, format!("there is a GPU, driven by {driver}"));
            }
            if let Some(gpu) = gpu::without_driver() {
                return (Renderer::Cpu, format!("the GPU {gpu} has no driver"));
            }
            (Renderer::Cpu, "there is no GPU, and GL in software costs far more")
        }
    };
    (renderer, reason.to_owned())
}

/// How long a frame that only GL can read waits for it, before it is decoded again.
const WAIT_FOR_START: Duration = Duration::from_secs(4);
/// A GPU's driver is often later than the display's. It is looked for this often while it is wanted.
const GPU_POLL: Duration = Duration::from_millis(500);

/// Opens a DRM card for GL's own use, or gives `None` to draw off screen.
type OpenCard = Box<dyn FnOnce() -> Result<Option<OwnedFd>>>;

pub struct LazyGl {
    choice: RendererChoice,
    state: State,
    caps: GpuCaps,
}

enum State {
    /// With the time when there was last found to be no GPU.
    Unstarted(OpenCard, Option<Instant>),
    /// Until a draw finds that the side thread has ended, with the time when that began.
    Starting(Receiver<Gl>, Instant),
    Ready(Box<Gl>),
    Off,
}

impl LazyGl {
    /// With `auto`, images alone never load GL: the `cpu` renderer redraws only what changes,
    /// which costs less than uploading them.
    pub fn new(choice: RendererChoice, open_card: OpenCard) -> Self {
        let choice = if crash::is_barred(&Culprit::Gl) { RendererChoice::Cpu } else { choice };
        let state = State::Unstarted(open_card, None);
        let mut gl = Self { choice, state, caps: GpuCaps::default() };
        if choice == RendererChoice::Gl {
            gl.start();
        } else if choice == RendererChoice::Cpu || !gl::IS_BUILT {
            gl.caps.publish(GpuState::Off);
            gl.state = State::Off;
        }
        gl
    }

    /// Starts it if there is a GPU by now. The caps follow one that comes later.
    pub fn start(&mut self) -> GpuCaps {
        self.state = match std::mem::replace(&mut self.state, State::Off) {
            State::Unstarted(open_card, looked_at) => {
                if self.choice == RendererChoice::Gl || !gpu::drivers().is_empty() {
                    self.spawn(open_card)
                } else {
                    if looked_at.is_none() {
                        self.do_without_gpu();
                    }
                    State::Unstarted(open_card, Some(Instant::now()))
                }
            }
            state => state,
        };
        self.caps.clone()
    }

    /// The same for a caller that comes with every picture.
    pub fn poll(&mut self) {
        if let State::Unstarted(_, looked_at) = self.state
            && looked_at.is_none_or(|time| time.elapsed() > GPU_POLL)
        {
            self.start();
        }
    }

    fn do_without_gpu(&self) {
        let late_gpu = gpu::without_driver();
        self.caps.publish(if late_gpu.is_some() { GpuState::AwaitsDriver } else { GpuState::Off });
        if let Some(gpu) = late_gpu {
            let cause =
                format!("the cpu renderer stands in for gl until the GPU {gpu} has a driver");
            let remedy = "build that into the kernel, or load it earlier";
            fallback::warn(GivenUp::Renderer, Error::new(cause).remedy(remedy));
        }
    }

    fn spawn(&self, open_card: OpenCard) -> State {
        // Whoever has been waiting for a late driver now waits for GL, which takes its own time.
        self.caps.publish(GpuState::Starting);
        let is_asked_for = self.choice == RendererChoice::Gl;
        let (caps, (sender, started)) = (self.caps.clone(), mpsc::channel());
        let open = move |card| match Gl::open(card) {
            Ok(gl) if gl.is_software() && !is_asked_for => {
                debug!("GL is done in software here; using the cpu renderer");
                caps.publish(GpuState::Off);
            }
            Ok(gl) => {
                let ready = GpuState::Ready(gl.import_formats(), gl.shared_context());
                caps.publish(if sender.send(gl).is_ok() { ready } else { GpuState::Off });
            }
            Err(error) => give_up(&caps, &error),
        };
        match open_card().and_then(|card| {
            sync::spawn("gl-start", move || crash::during(Work::Gl, || open(card)))
        }) {
            Ok(()) => State::Starting(started, Instant::now()),
            Err(error) => {
                give_up(&self.caps, &error);
                State::Off
            }
        }
    }

    /// Whether a scene that it has just passed over is worth offering again.
    pub fn is_starting(&self) -> bool {
        matches!(self.state, State::Starting(_, since) if since.elapsed() < WAIT_FOR_START)
    }

    pub fn release_unused(&mut self) {
        if let State::Ready(gl) = &mut self.state {
            crash::during(Work::Gl, || gl.release_unused());
        }
    }

    /// Draws if GL is ready and able, and after a failure it never is again. Returns false to leave
    /// the scene to the `cpu` renderer.
    pub fn try_draw(&mut self, scene: &Scene, draw: impl FnOnce(&mut Gl) -> Result<()>) -> bool {
        if let State::Starting(started, _) = &self.state {
            match started.try_recv() {
                Ok(gl) => self.state = State::Ready(Box::new(gl)),
                Err(TryRecvError::Disconnected) => self.state = State::Off,
                Err(TryRecvError::Empty) => {}
            }
        }
        let State::Ready(gl) = &mut self.state else { return false };
        if !crash::during(Work::Gl, || gl.can_draw(scene)) {
            // A frame that GL cannot import has had its warning.
            if scene.main.picture.is_readable() {
                let error = Error::new("the cpu renderer draws pictures that GL does not take");
                let remedy = "make the media smaller, or use --renderer cpu";
                fallback::record(GivenUp::Renderer, error.remedy(remedy));
            }
            return false;
        }
        let drawn = crash::during(Work::Gl, || draw(gl));
        if let Err(error) = &drawn {
            self.state = State::Off;
            give_up(&self.caps, error);
        }
        drawn.is_ok()
    }
}

fn give_up(caps: &GpuCaps, error: &Error) {
    let mut reason = error.clone();
    if reason.remedy.is_none() {
        reason.cause += "; using the cpu renderer";
    }
    fallback::warn(GivenUp::Renderer, reason);
    caps.publish(GpuState::Off);
}
