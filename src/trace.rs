//! `--trace`: one line of JSON for each thing that happens.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;

use rustix::time::{ClockId, clock_gettime};

use crate::error::{Context, Result};
use crate::scene::Origin;

pub enum Event<'a> {
    Frame { origin: Origin, renderer: &'a str },
    Dropped(Origin),
    AudioStart,
    AudioStop,
    Fallback { reason: &'a str },
    ExitRequested,
    Released,
}

#[derive(Clone, Default)]
pub struct Trace(Option<Arc<File>>);

impl Trace {
    pub fn create(path: &Path) -> Result<Self> {
        // A pipe that nobody reads loses lines instead of stopping the picture.
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .custom_flags(libc::O_NONBLOCK | libc::O_APPEND)
            .open(path)
            .context("cannot write the trace")
            .map_err(|error| error.in_file(path.display()).remedy("give --trace another path"))?;
        Ok(Self(Some(Arc::new(file))))
    }

    pub fn record(&self, event: Event<'_>) {
        let Some(mut file) = self.0.as_deref() else { return };
        let picture = |Origin { source, part, index }| {
            format!(r#","source":"{}","part":{part},"index":{index}"#, source.name())
        };
        let (name, fields) = match event {
            Event::Frame { origin, renderer } => {
                ("frame", format!(r#"{},"renderer":"{renderer}""#, picture(origin)))
            }
            Event::Dropped(origin) => ("dropped", picture(origin)),
            Event::AudioStart => ("audio-start", String::new()),
            Event::AudioStop => ("audio-stop", String::new()),
            Event::Fallback { reason } => {
                ("fallback", format!(r#","reason":{}"#, serde_json::Value::from(reason)))
            }
            Event::ExitRequested => ("exit-requested", String::new()),
            Event::Released => ("released", String::new()),
        };
        let now = clock_gettime(ClockId::Monotonic);
        let t_ns = i128::from(now.tv_sec) * 1_000_000_000 + i128::from(now.tv_nsec);
        // One write for each line keeps the lines of different threads apart.
        let _ = file
            .write_all(format!("{{\"t_ns\":{t_ns},\"event\":\"{name}\"{fields}}}\n").as_bytes());
    }
}
