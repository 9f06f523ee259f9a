//! Splits an `.rc` file into lines of words.

use std::iter::Peekable;
use std::str::Chars;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Line {
    /// Where it begins, counting from 1.
    pub number: usize,
    /// One at least.
    pub words: Vec<String>,
    pub has_open_quote: bool,
}

pub fn lines(text: &str) -> Vec<Line> {
    let mut scanner = Scanner { chars: text.chars().peekable(), number: 1 };
    let mut lines = Vec::new();
    while scanner.chars.peek().is_some() {
        lines.extend(Some(scanner.line()).filter(|line| !line.words.is_empty()));
    }
    lines
}

struct Scanner<'a> {
    chars: Peekable<Chars<'a>>,
    number: usize,
}

impl Scanner<'_> {
    fn line(&mut self) -> Line {
        let mut line = Line { number: self.number, ..Line::default() };
        let mut word: Option<String> = None;
        while let Some(c) = self.next().filter(|&c| c != '\n') {
            match c {
                '"' => {
                    line.has_open_quote ^= true;
                    word.get_or_insert_default();
                }
                '\\' => {
                    if let Some(c) = self.escaped() {
                        word.get_or_insert_default().push(c);
                    }
                }
                '#' if word.is_none() => self.skip(|c| c != '\n'),
                c if c.is_whitespace() && !line.has_open_quote => line.words.extend(word.take()),
                c => word.get_or_insert_default().push(c),
            }
        }
        line.words.extend(word);
        line
    }

    /// What follows a backslash. At the end of a line it joins the next, without its indentation.
    fn escaped(&mut self) -> Option<char> {
        match self.next()? {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            '\n' => {
                self.skip(|c| c == ' ' || c == '\t');
                None
            }
            c => Some(c),
        }
    }

    fn next(&mut self) -> Option<char> {
        let c = self.chars.next()?;
        self.number += usize::from(c == '\n');
        Some(c)
    }

    fn skip(&mut self, unwanted: impl Fn(char) -> bool) {
        while self.chars.next_if(|&c| unwanted(c)).is_some() {}
    }
}
