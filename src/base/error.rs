//! The one error type: a file, a cause and a remedy.

use std::fmt::{self, Display, Write};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Something that went wrong, worded for the person who has to mend it. Warnings have the same shape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: Option<String>,
    pub line: Option<usize>,
    pub cause: String,
    pub remedy: Option<String>,
    pub kind: Option<ErrorKind>,
}

/// The faults that some caller treats differently from the rest, so that none has to read the wording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    OutOfMemory,
    /// An animation includes itself.
    IncludeCycle,
    /// One part of an animation has nothing to play.
    SkippedPart,
    /// A part is one file, where Android needs a folder of frames.
    PartIsFile,
    /// The media plays without the pipeline that was asked for.
    UnusedPipeline,
    /// A file is in the way that bootplay has not made.
    NotOurs,
    /// Something is done without because it has crashed, which has had its warning.
    Barred,
}

impl Error {
    pub fn new(cause: impl Display) -> Self {
        Self { file: None, line: None, cause: cause.to_string(), remedy: None, kind: None }
    }

    /// Names the file, unless code closer to the fault has done so.
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line, counting from 1.
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn remedy(self, remedy: impl Display) -> Self {
        Self { remedy: Some(remedy.to_string()), ..self }
    }

    pub fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    pub fn is(&self, kind: ErrorKind) -> bool {
        self.kind == Some(kind)
    }

    pub fn to_json(&self) -> serde_json::Value {
        let Self { file, line, cause, remedy, .. } = self;
        serde_json::json!({"file": file, "line": line, "cause": cause, "remedy": remedy})
    }

    pub fn from_json(fields: &serde_json::Value) -> Self {
        let text = |name| fields[name].as_str().map(str::to_owned);
        let line = fields["line"].as_u64().and_then(|line| line.try_into().ok());
        let cause = text("cause").unwrap_or_default();
        Self { file: text("file"), line, cause, remedy: text("remedy"), kind: None }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", Printable(file))?,
            (Some(file), None) => write!(f, "{}: ", Printable(file))?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        Printable(&self.cause).fmt(f)?;
        self.remedy.iter().try_for_each(|remedy| write!(f, "; {}", Printable(remedy)))
    }
}

impl std::error::Error for Error {}

/// Turns a library's error into ours, saying what was being attempted.
pub trait Context<T> {
    fn context(self, attempt: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn context(self, attempt: impl Display) -> Result<T> {
        self.map_err(|error| Error::new(format_args!("{attempt}: {error}")))
    }
}

/// `1 tick`, `2 ticks`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Shows text from a file with its control characters escaped, so that it cannot drive a terminal.
pub struct Printable<'a>(pub &'a str);

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders_text {
                c.escape_default().fmt(f)
            } else {
                f.write_char(c)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_file_cause_and_remedy_without_control_characters() {
        let error = Error::new("bad \x1b[2J")
            .in_file("Icon\r")
            .in_file("outer")
            .at_line(3)
            .remedy("mend it");
        assert_eq!(error.to_string(), r"Icon\r:3: bad \u{1b}[2J; mend it");
    }
}
