//! What `check` found, as a table and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::{Row, delay};
use crate::base::{Error, Printable, Size, counted};
use crate::formats::animation::{Ending, Part};

#[derive(Default)]
pub struct Report {
    pub media: String,
    /// `animation`, `video`, `animated image`, `images`, `image` or `sound`, once that is known.
    pub kind: Option<&'static str>,
    pub rows: Vec<Row>,
    /// Of media that is a sound.
    pub sound: Option<Sound>,
    /// With any of these it does not play.
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
}

pub struct Sound {
    pub rate: u32,
    pub channels: u16,
    pub seconds: f64,
}

impl Row {
    /// What is known of a part without decoding it.
    pub fn of(part: &Part) -> Self {
        let frames = part.frames().len();
        Self {
            part: part.clone(),
            frames: frames as u64,
            size: None,
            seconds: frames as f64 / part.fps,
            rate: part.fps,
            format: String::new(),
            has_sound: part.audio.is_some(),
        }
    }

    fn cells(&self, index: usize) -> [String; 10] {
        let Part { name, on_exit, count, pause, .. } = &self.part;
        let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".into());
        [
            index.to_string(),
            Printable(name).to_string(),
            match on_exit {
                Ending::Fade(ticks) => format!("f {ticks}"),
                _ => on_exit.letter().into(),
            },
            if *count == 0 { "endless".into() } else { count.to_string() },
            pause.to_string(),
            self.frames.to_string(),
            or_dash(self.size.map(|size| size.to_string())),
            format!("{:.2} s", self.seconds),
            or_dash(self.has_sound.then(|| "yes".into())),
            Printable(&self.format).to_string(),
        ]
    }

    fn json(&self) -> Value {
        let part = &self.part;
        json!({
            "name": part.name,
            "type": part.on_exit.letter(),
            "count": part.count,
            "pause": part.pause,
            "fade": if let Ending::Fade(ticks) = part.on_exit { ticks } else { 0 },
            "frames": self.frames,
            "size": self.size.map(|size| size.to_string()),
            "seconds": rounded(self.seconds),
            "sound": self.has_sound,
            "format": self.format,
        })
    }
}

impl Report {
    fn problems(&self) -> impl Iterator<Item = (&'static str, &Error)> {
        let errors = self.errors.iter().map(|error| ("error", error));
        errors.chain(self.warnings.iter().map(|warning| ("warning", warning)))
    }

    /// Size and rate: of the canvas where there is one, and otherwise of the pictures.
    fn shape(&self) -> Option<(Size, f64)> {
        let row = self.rows.first()?;
        match row.part.canvas {
            Some(canvas) => Some((canvas, row.part.fps)),
            None => Some((row.size?, rounded(row.rate))),
        }
    }

    pub fn json(&self) -> Value {
        let problem = |(severity, problem): (&str, &Error)| {
            let mut fields = problem.to_json();
            fields["severity"] = severity.into();
            fields
        };
        let sound = |Sound { rate, channels, seconds }: &Sound| json!({ "rate": rate, "channels": channels, "seconds": rounded(*seconds) });
        json!({
            "media": self.media,
            "kind": self.kind,
            "playable": self.errors.is_empty(),
            "canvas": self.shape().map(|(size, _)| size.to_string()),
            "fps": self.shape().map(|(_, fps)| fps),
            "parts": self.rows.iter().map(Row::json).collect::<Value>(),
            "sound": self.sound.as_ref().map(sound),
            "exit_delay_seconds": rounded(delay::longest(&self.rows)),
            "problems": self.problems().map(problem).collect::<Value>(),
        })
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let titles = [
            "#", "Part", "Type", "Passes", "Pause", "Frames", "Size", "One pass", "Sound", "Format",
        ];
        let rows = self.rows.iter().enumerate().map(|(index, row)| row.cells(index));
        let lines: Vec<_> = [titles.map(String::from)].into_iter().chain(rows).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: [_; 10] = std::array::from_fn(|column| width(column).unwrap_or(0).min(80));
        for line in &lines {
            let cells = line.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}"));
            writeln!(f, "{}", cells.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(kind) = self.kind {
            write!(f, "{}: {kind}", Printable(&self.media))?;
            if let Some(Sound { rate, channels, seconds }) = self.sound {
                write!(f, ", {seconds:.2} s, {rate} Hz, {}", counted(channels.into(), "channel"))?;
            } else if let Some((size, fps)) = self.shape() {
                write!(f, ", {size} at {fps} fps")?;
            }
            writeln!(f, "\n")?;
        }
        if !self.rows.is_empty() {
            self.write_table(f)?;
            let delay = delay::longest(&self.rows);
            writeln!(f, "\nLongest delay from the exit flag to the exit: {delay:.2} s\n")?;
        }
        for (severity, problem) in self.problems() {
            writeln!(f, "{severity}: {problem}")?;
        }
        match (self.errors.len(), self.warnings.len()) {
            (0, 0) => writeln!(f, "Playable, with no problems."),
            (0, warnings) => writeln!(f, "\nPlayable, with {}.", counted(warnings, "warning")),
            (errors, _) => writeln!(f, "\nNot playable: {}.", counted(errors, "error")),
        }
    }
}

fn rounded(number: f64) -> f64 {
    (number * 1000.0).round() / 1000.0
}
