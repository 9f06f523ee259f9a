//! Shaping and wrapping.

use harfrust::GlyphId;

use super::*;
use crate::render::ui::shape::{Line, Shaper, direction_of};
use crate::render::ui::wrap::wrap;

const EM: f32 = 20.0;

fn shaped<'a>(own: Option<&'a Font>, text: &str) -> Line<'a> {
    Shaper { fonts: Fonts { own }, em: EM }.shape(text, direction_of(text))
}

fn ids(line: &Line<'_>) -> Vec<GlyphId> {
    line.glyphs.iter().map(|glyph| glyph.id).collect()
}

/// The glyphs that a font has for these characters, one for one.
fn plain(font: &Font, text: &str) -> Vec<GlyphId> {
    text.chars().map(|it| font.charmap().map_unicode(it).unwrap()).collect()
}

/// `text`, wrapped to the width of `widest`, is `expected`.
#[track_caller]
fn assert_wraps(text: &str, widest: &str, most_lines: usize, expected: &[&str]) {
    let width = shaped(None, widest).width + 0.5;
    let lines = wrap(Shaper { fonts: BUILT_IN, em: EM }, text, width, most_lines);
    let expected: Vec<_> = expected.iter().map(|line| ids(&shaped(None, line))).collect();
    assert_eq!(Vec::from_iter(lines.iter().map(ids)), expected, "{text:?}");
}

#[test]
fn the_built_in_font_has_latin_greek_and_cyrillic() {
    let is_known = |text| !ids(&shaped(None, text)).contains(&GlyphId::NOTDEF);
    assert!(is_known("Größe, Łódź, İşlem, Tiếng Việt, Ενημέρωση, Оновлення їжі… 5 € \u{fffd}"));
    assert!(!is_known("更新"));
}

#[test]
fn a_combining_mark_joins_its_letter() {
    assert_eq!(ids(&shaped(None, "e\u{301}")), ids(&shaped(None, "é")));
    assert_eq!(shaped(None, "q\u{303}").width, shaped(None, "q").width);
}

#[test]
fn hebrew_runs_from_the_right_but_for_its_numbers() {
    let font = installed(DEJAVU);
    assert_eq!(ids(&shaped(Some(&font), "אב (12) גד")), plain(&font, "דג (12) בא"));
    assert_eq!(ids(&shaped(Some(&font), "ok אב!")), plain(&font, "ok בא!"));
}

#[test]
fn arabic_letters_join() {
    let font = installed(DEJAVU);
    let last_middle_first = plain(&font, "\u{fe90}\u{fe92}\u{fe91}");
    assert_eq!(ids(&shaped(Some(&font), "ببب")), last_middle_first);
}

#[test]
fn devanagari_is_reordered_and_joined_also_after_another_script() {
    let font = installed(LOHIT);
    assert_eq!(ids(&shaped(Some(&font), "A कि")).last(), plain(&font, "क").last());
    assert_eq!(shaped(Some(&font), "क्ष").glyphs.len(), 1);
}

#[test]
fn the_built_in_font_fills_the_gaps_of_another() {
    let font = installed(LOHIT);
    let line = shaped(Some(&font), "कЖ");
    assert_eq!(ids(&line), [plain(&font, "क"), ids(&shaped(None, "Ж"))].concat());
    assert!(!std::ptr::eq(line.glyphs[1].font, &font));
}

#[test]
fn lines_end_at_words_and_newlines_and_only_then_inside_a_word() {
    assert_wraps("one two three", "one two", 4, &["one two", "three"]);
    assert_wraps("\n a\r\n\nb\tc\n", "one two", 4, &["a", "", "b c"]);
    assert_wraps("1 0000000", "000", 4, &["1", "000", "000", "0"]);
    assert_wraps("ab", "", 4, &["a", "b"]);
    assert_wraps(" \n ", "one", 4, &[]);
}

#[test]
fn what_does_not_fit_becomes_an_ellipsis() {
    assert_wraps("a\nb\nc", "one two", 2, &["a", "b…"]);
    assert_wraps(&"0".repeat(1 << 20), "000…", 1, &["000…"]);
    assert_wraps("a", "one", 0, &[]);
}

#[test]
fn control_characters_are_shown_and_not_obeyed() {
    assert_wraps("\x1b[2J\0", "a wide enough line", 1, &["\u{fffd}[2J\u{fffd}"]);
}
