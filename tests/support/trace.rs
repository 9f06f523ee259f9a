//! The file that `--trace` writes.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use serde_json::Value;

#[derive(Clone, Debug)]
pub struct Event(pub Value);

impl Event {
    pub fn name(&self) -> &str {
        self.text("event")
    }

    /// On `CLOCK_MONOTONIC`.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.number("t_ns"))
    }

    #[track_caller]
    pub fn text(&self, field: &str) -> &str {
        self.0[field].as_str().unwrap_or_else(|| panic!("no text {field} in {}", self.0))
    }

    #[track_caller]
    pub fn number(&self, field: &str) -> u64 {
        self.0[field].as_u64().unwrap_or_else(|| panic!("no number {field} in {}", self.0))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trace(pub Vec<Event>);

impl Trace {
    /// The whole lines so far; none if the file is not there yet.
    pub fn read(path: &Path) -> Self {
        Self::parse(&std::fs::read_to_string(path).unwrap_or_default())
    }

    pub fn parse(text: &str) -> Self {
        let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|e| panic!("{e}: {line}"));
        Self(lines.map(parse).map(Event).collect())
    }

    pub fn all(&self, name: &str) -> Vec<&Event> {
        self.0.iter().filter(|event| event.name() == name).collect()
    }

    pub fn count(&self, name: &str) -> usize {
        self.all(name).len()
    }

    #[track_caller]
    pub fn first(&self, name: &str) -> &Event {
        self.all(name).first().unwrap_or_else(|| panic!("no {name} in\n{self}"))
    }

    /// Part and index of each picture from `source`: `video`, `frames`, `poster` or `logo`.
    pub fn shown(&self, source: &str) -> Vec<(u64, u64)> {
        let frames = self.all("frame").into_iter().filter(|frame| frame.text("source") == source);
        frames.map(|frame| (frame.number("part"), frame.number("index"))).collect()
    }

    /// The index of each picture from `source` that was due, whether it was shown or dropped.
    pub fn due(&self, source: &str) -> Vec<u64> {
        let pictures = self.0.iter().filter(|event| matches!(event.name(), "frame" | "dropped"));
        pictures.filter(|it| it.text("source") == source).map(|it| it.number("index")).collect()
    }

    /// The values that a field of `frame` took, such as `source` or `renderer`, each run once.
    pub fn runs_of(&self, field: &str) -> Vec<&str> {
        let mut values: Vec<_> = self.all("frame").iter().map(|frame| frame.text(field)).collect();
        values.dedup();
        values
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ENDS: usize = 30;
        for (position, event) in self.0.iter().enumerate() {
            let near_an_end = position < ENDS || position + ENDS >= self.0.len();
            if near_an_end || !matches!(event.name(), "frame" | "dropped") {
                writeln!(f, "{}", event.0)?;
            }
        }
        Ok(())
    }
}
