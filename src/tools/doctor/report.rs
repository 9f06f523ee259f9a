//! What `doctor` has found.

use std::fmt::Display;
use std::path::PathBuf;

use serde_json::{Map, Value};

use crate::base::error::{Error, Printable};

/// The same findings, for people and for programs.
#[derive(Clone, Default)]
pub struct Report {
    pub text: String,
    pub json: Map<String, Value>,
    pub problems: Vec<Error>,
    /// The files that were tried, each with the reason if it is not used.
    pub tried: Vec<(PathBuf, Option<String>)>,
}

impl Report {
    pub fn heading(&mut self, title: &str) {
        self.text += &format!("\n{title}\n");
    }

    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("  {}\n", Printable(&line.to_string()));
    }

    pub fn field(&mut self, name: &str, value: impl Into<Value>) {
        self.json.insert(name.to_owned(), value.into());
    }

    pub fn problem(&mut self, problem: Error) {
        if !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }
}
