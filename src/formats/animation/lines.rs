//! What `desc.txt`, `trim.txt` and `videodesc.txt` share: lines of fields, typed by hand.

use std::fmt::Display;

use super::findings::{Findings, quote};
use crate::base::{Error, Result, counted};
use crate::formats::text_file::{self, Encoding};

/// No line needs more; the rest of a longer one is not looked at.
const MAX_FIELDS: usize = 16;

/// A line that is neither empty nor a comment.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    /// As it was typed, less its end.
    pub text: &'a str,
}

pub fn of(text: &str) -> impl Iterator<Item = Line<'_>> {
    let lines = text.lines().zip(1..).map(|(text, number)| Line { number, text });
    lines.filter(|line| {
        let text = line.text.trim_start_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
        !text.is_empty() && !text.starts_with('#') && !text.starts_with("//")
    })
}

/// Decodes the file, and remarks on what would keep Android from reading it.
pub fn decode(bytes: &[u8], findings: &mut Findings) -> Result<String> {
    let text = text_file::decode(bytes)?;
    let mut remark = |cause: &str| findings.remark(Error::new(cause));
    if Encoding::of(bytes) != Encoding::Bytes {
        remark("it is saved as UTF-16 or UTF-32, which Android cannot read");
    } else if bytes.windows(2).any(|pair| pair[0] == b'\r' && !pair[1].is_ascii_whitespace()) {
        remark("its lines end in CR alone, which Android takes for one long line");
    } else if bytes.starts_with(b"\xef\xbb\xbf") && of(&text).any(|line| line.number == 1) {
        remark("it starts with a byte-order mark, so Android drops its first line");
    }
    Ok(text)
}

impl<'a> Line<'a> {
    /// Split at spaces and tabs, or at the commas or semicolons of a spreadsheet. Within a line
    /// that has spaces between fields, a comma between digits stays: it may be a decimal sign.
    pub fn fields(self) -> Vec<&'a str> {
        let is_cell = |cell: &str| !cell.trim().contains(char::is_whitespace);
        let data = self.text.split('#').next().unwrap_or_default();
        let delimiter =
            [';', ','].into_iter().find(|&it| data.contains(it) && data.split(it).all(is_cell));
        let separates = |c: char| c.is_whitespace() || Some(c) == delimiter;

        let (mut fields, mut rest) = (Vec::new(), self.text.trim_start_matches(separates));
        while !rest.is_empty() && fields.len() < MAX_FIELDS {
            let quoted = rest.strip_prefix(['"', '“']).and_then(|it| it.split_once(['"', '”']));
            let (field, after) = quoted.or(rest.split_once(separates)).unwrap_or((rest, ""));
            fields.extend(Some(field.trim_matches([',', ';'])).filter(|field| !field.is_empty()));
            rest = after.trim_start_matches(separates);
        }
        fields
    }

    /// Whether Android's `sscanf` would split it as [`Self::fields`] does.
    pub fn is_plain(self) -> bool {
        self.text.split_ascii_whitespace().take(MAX_FIELDS).eq(self.fields())
    }

    pub fn error(self, cause: impl Display) -> Error {
        Error::new(cause).at_line(self.number)
    }

    pub fn ignored(self, why: impl Display) -> Error {
        self.error(format_args!("{} is ignored: {why}", quote(self.text.trim())))
    }
}

/// The warning for a file that should have one line for each `item`. `lacking` says what happens
/// to the items that have none.
pub fn miscounted(lines: usize, items: usize, item: &str, lacking: &str) -> Error {
    let outcome = if lines < items { lacking } else { "are ignored" };
    let (lines, items) = (counted(lines, "line"), counted(items, item));
    Error::new(format_args!("it has {lines} for {items}; the rest {outcome}"))
}

/// A whole number, perhaps as a spreadsheet writes one. `1.000` may mean a thousand, so is not.
pub fn whole<T: std::str::FromStr>(field: &str) -> Option<T> {
    let digits = [".0", ".00"].iter().find_map(|zeros| field.strip_suffix(zeros));
    digits.unwrap_or(field).parse().ok()
}
