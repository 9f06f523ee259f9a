//! From one line of text to its glyphs, from left to right: direction, font and shaping.

use std::ops::Range;

use harfrust::{Buffer, Direction, GlyphId, Script, ShapeOptions, ShaperFont};
use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_segmentation::UnicodeSegmentation;

use super::font::{Font, Fonts};

/// Fonts at a size.
#[derive(Clone, Copy)]
pub struct Shaper<'a> {
    pub fonts: Fonts<'a>,
    /// In pixels, as are all lengths here.
    pub em: f32,
}

#[derive(Default)]
pub struct Line<'a> {
    pub glyphs: Vec<Glyph<'a>>,
    pub width: f32,
}

pub struct Glyph<'a> {
    pub font: &'a Font,
    pub id: GlyphId,
    /// From the left end of the baseline, rightwards and down.
    pub x: f32,
    pub y: f32,
    pub advance: f32,
    /// Where its characters start in the text.
    pub cluster: usize,
}

/// Text that is shaped in one go.
struct Run<'a> {
    range: Range<usize>,
    font: &'a Font,
    /// `None` while it has only spaces, digits and punctuation.
    script: Option<Script>,
}

/// The direction of a paragraph, which its first letter sets for all of its lines.
pub fn direction_of(paragraph: &str) -> Level {
    ParagraphBidiInfo::new(paragraph, None).paragraph_level
}

impl<'a> Shaper<'a> {
    pub fn shape(self, text: &str, direction: Level) -> Line<'a> {
        let mut line = Line::default();
        if text.is_empty() {
            return line;
        }
        let bidi = ParagraphBidiInfo::new(text, Some(direction));
        let (levels, ranges) = bidi.visual_runs(0..text.len());
        for range in ranges {
            let is_rtl = levels[range.start].is_rtl();
            let mut runs = self.runs(text, range);
            if is_rtl {
                runs.reverse();
            }
            runs.into_iter().for_each(|run| self.append(&mut line, text, run, is_rtl));
        }
        line
    }

    /// Splits text of one direction where the font or the script changes.
    fn runs(self, text: &str, range: Range<usize>) -> Vec<Run<'a>> {
        let mut runs: Vec<Run<'a>> = Vec::new();
        for (offset, grapheme) in text[range.clone()].grapheme_indices(true) {
            let (start, font) = (range.start + offset, self.fonts.for_grapheme(grapheme));
            let mut scripts = grapheme.chars().map(|it| harfrust::unicode::script(it.into()));
            let script = scripts
                .find(|it| ![Script::COMMON, Script::INHERITED, Script::UNKNOWN].contains(it));
            let continues = |run: &&mut Run<'_>| {
                std::ptr::eq(run.font, font) && run.script.zip(script).is_none_or(|(a, b)| a == b)
            };
            match runs.last_mut().filter(continues) {
                Some(run) => {
                    (run.range.end, run.script) = (start + grapheme.len(), run.script.or(script))
                }
                None => runs.push(Run { range: start..start + grapheme.len(), font, script }),
            }
        }
        runs
    }

    fn append(self, line: &mut Line<'a>, text: &str, run: Run<'a>, is_rtl: bool) {
        let Run { range, font, script } = run;
        let mut buffer = Buffer::new();
        buffer.push_str(&text[range.clone()]);
        buffer.set_script(script);
        buffer.set_direction(if is_rtl { Direction::RightToLeft } else { Direction::LeftToRight });
        // It refuses only a buffer that has no direction, or is shaped already.
        if harfrust::shape(&ShaperFont::new(font), &mut buffer, ShapeOptions::new()).is_err() {
            return;
        }
        let pixels = |units: i32| units as f32 * self.em / f32::from(font.units_per_em().max(1));
        for (info, position) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            let advance = pixels(position.x_advance);
            line.glyphs.push(Glyph {
                font,
                id: GlyphId::new(info.glyph_id),
                x: line.width + pixels(position.x_offset),
                y: -pixels(position.y_offset),
                advance,
                cluster: range.start + info.cluster as usize,
            });
            line.width += advance;
        }
    }
}
