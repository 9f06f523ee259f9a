//! `--trace`: one line of JSON for each thing that happens. `doctor --try` gets those lines and more.

mod file;

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use rustix::time::ClockId;
use serde_json::Value;

use self::file::TraceFile;
use super::clock::read_clock;
use super::error::Result;
use super::picture::Origin;

pub const LINE_START: &str = r#"{"t_ns":"#;

#[derive(Clone, Copy)]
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
    file: Option<Arc<TraceFile>>,
    /// The pipe to `doctor --try`.
    doctor: Option<Arc<File>>,
}

impl Trace {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { file: Some(Arc::new(TraceFile::create(path)?)), doctor: None })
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
            self.write_to_doctor(&line(name, &format!(r#","details":{}"#, details())));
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
        let line = line(name, &fields);
        self.write_to_doctor(&line);
        match (&self.file, event) {
            (Some(file), Event::Frame { .. } | Event::Dropped(_)) => file.outbox.send(&line),
            (Some(file), _) => file.outbox.deliver(&line),
            (None, _) => {}
        }
    }

    fn write_to_doctor(&self, line: &str) {
        if let Some(pipe) = &self.doctor {
            // One write for each line keeps the lines of different threads apart.
            let _ = pipe.as_ref().write_all(line.as_bytes());
        }
    }
}

fn line(name: &str, fields: &str) -> String {
    let t_ns = read_clock(ClockId::Monotonic).as_nanos();
    format!("{LINE_START}{t_ns},\"event\":\"{name}\"{fields}}}\n")
}
