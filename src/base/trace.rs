//! `--trace`: one line of JSON for each thing that happens. `doctor --try` gets those lines and more.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use serde_json::Value;

use super::error::{Context, Result};
use super::picture::Origin;

pub enum Event<'a> {
    Frame { origin: Origin, renderer: &'a str },
    Dropped(Origin),
    AudioStart,
    AudioStop,
    Fallback { reason: &'a str },
    Status { message: &'a str, progress: Option<i8>, question: Option<&'a str> },
    ExitRequested,
    Released,
}

#[derive(Clone, Default)]
pub struct Trace {
    file: Option<Arc<File>>,
    /// The pipe to `doctor --try`.
    doctor: Option<Arc<File>>,
}

/// What a clock reads, in a form that another process can compare.
pub fn read_clock(clock: ClockId) -> Duration {
    clock_gettime(clock).try_into().unwrap_or_default()
}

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
        Ok(Self { file: Some(Arc::new(file)), doctor: None })
    }

    pub fn to_doctor(pipe: File) -> Self {
        Self { file: None, doctor: Some(Arc::new(pipe)) }
    }

    /// Writes where either of the two does.
    pub fn and(self, other: &Self) -> Self {
        Self {
            file: self.file.or(other.file.clone()),
            doctor: self.doctor.or(other.doctor.clone()),
        }
    }

    /// An event for `doctor --try` alone, so the boot does not even work its details out.
    pub fn tell_doctor(&self, name: &str, details: impl FnOnce() -> Value) {
        if self.doctor.is_some() {
            write_line(&self.doctor, name, &format!(r#","details":{}"#, details()));
        }
    }

    pub fn is_on(&self) -> bool {
        self.file.is_some() || self.doctor.is_some()
    }

    pub fn record(&self, event: Event<'_>) {
        if !self.is_on() {
            return;
        }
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
                ("fallback", format!(r#","reason":{}"#, Value::from(reason)))
            }
            Event::Status { message, progress, question } => {
                let (message, progress, question) =
                    (Value::from(message), Value::from(progress), Value::from(question));
                (
                    "status",
                    format!(r#","message":{message},"progress":{progress},"question":{question}"#),
                )
            }
            Event::ExitRequested => ("exit-requested", String::new()),
            Event::Released => ("released", String::new()),
        };
        write_line(self.file.iter().chain(&self.doctor), name, &fields);
    }
}

fn write_line<'a>(files: impl IntoIterator<Item = &'a Arc<File>>, name: &str, fields: &str) {
    let t_ns = read_clock(ClockId::Monotonic).as_nanos();
    let line = format!("{{\"t_ns\":{t_ns},\"event\":\"{name}\"{fields}}}\n");
    for file in files {
        // One write for each line keeps the lines of different threads apart.
        let _ = file.as_ref().write_all(line.as_bytes());
    }
}
