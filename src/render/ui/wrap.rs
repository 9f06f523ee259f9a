//! From any text to a few lines of a given width.

use unicode_segmentation::UnicodeSegmentation;

use super::message::MOST_BYTES;
use super::shape::{Line, Shaper, direction_of};

const ELLIPSIS: &str = "…";

/// Text in which every character is either drawn or a newline.
pub fn printable(text: &str) -> String {
    let text = text[..text.floor_char_boundary(MOST_BYTES)].replace("\r\n", "\n");
    let drawn = |character| match character {
        '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
        '\t' => ' ',
        _ if char::is_control(character) => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(drawn).collect()
}

/// What does not fit in `most_lines` gives way to an ellipsis.
pub fn wrap<'a>(shaper: Shaper<'a>, text: &str, width: f32, most_lines: usize) -> Vec<Line<'a>> {
    let (text, mut lines) = (printable(text), Vec::new());
    let mut paragraphs = text.trim().lines().map(str::trim).peekable();
    while lines.len() < most_lines
        && let Some(paragraph) = paragraphs.next()
    {
        let direction = direction_of(paragraph);
        let ruler = Ruler::new(paragraph, &shaper.shape(paragraph, direction));
        let mut start = 0;
        loop {
            let end = ruler.line_end(start, width);
            let has_more = end < paragraph.len() || paragraphs.peek().is_some();
            if has_more && lines.len() + 1 == most_lines {
                let room = width - shaper.shape(ELLIPSIS, direction).width;
                let kept = paragraph[start..ruler.last_fit(start, room)].trim_end();
                lines.push(shaper.shape(&[kept, ELLIPSIS].concat(), direction));
                break;
            }
            lines.push(shaper.shape(paragraph[start..end].trim_end(), direction));
            start = end;
            if start == paragraph.len() {
                break;
            }
        }
    }
    lines
}

/// Measures parts of a paragraph, which is shaped only once for that.
struct Ruler<'a> {
    text: &'a str,
    /// For each byte, the width of all that comes before it.
    before: Vec<f32>,
    /// Where Unicode lets a line end.
    breaks: Vec<usize>,
}

impl<'a> Ruler<'a> {
    fn new(text: &'a str, shaped: &Line<'_>) -> Self {
        let mut before = vec![0.0; text.len() + 1];
        shaped.glyphs.iter().for_each(|glyph| before[glyph.cluster + 1] += glyph.advance);
        (1..before.len()).for_each(|index| before[index] += before[index - 1]);
        let breaks = unicode_linebreak::linebreaks(text).map(|(index, _)| index).collect();
        Self { text, before, breaks }
    }

    fn fits(&self, start: usize, end: usize, width: f32) -> bool {
        self.before[start + self.text[start..end].trim_end().len()] - self.before[start] <= width
    }

    /// After the last word that fits, or else inside a word that is longer than a line.
    fn line_end(&self, start: usize, width: f32) -> usize {
        let ends = self.breaks.iter().copied().filter(|end| *end > start);
        let after_word = ends.take_while(|end| self.fits(start, *end, width)).last();
        after_word.unwrap_or_else(|| self.last_fit(start, width))
    }

    /// After the last letter that fits, but never before the first.
    fn last_fit(&self, start: usize, width: f32) -> usize {
        let letters = self.text[start..].grapheme_indices(true);
        let mut ends = letters.map(|(offset, letter)| start + offset + letter.len());
        let first = ends.next().unwrap_or(start);
        ends.take_while(|end| self.fits(start, *end, width)).last().unwrap_or(first)
    }
}
