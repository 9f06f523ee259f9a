//! Fonts, and which of them draws a character.

use std::sync::LazyLock;

pub use harfrust::Font;

use crate::base::{Error, Result};

/// Latin, Greek and Cyrillic.
static BUILT_IN: LazyLock<Font> =
    LazyLock::new(|| Font::new(&NOTO_SANS[..], 0).expect("Noto Sans is a font"));

/// In a section that `link/startup.ld` does not gather, as most boots show no text.
#[unsafe(link_section = "bootplay_font")]
static NOTO_SANS: [u8; notosans::REGULAR_TTF.len()] = *notosans::REGULAR_TTF.first_chunk().unwrap();

#[derive(Clone, Copy)]
pub struct Fonts<'a> {
    pub own: Option<&'a Font>,
}

/// Of a collection it takes the first font.
pub fn parse(bytes: Vec<u8>) -> Result<Font> {
    let refusal = |cause| Error::new(cause).remedy("name a .ttf, .otf or .ttc file with outlines");
    let font = Font::new(bytes, 0).ok_or_else(|| refusal("not a TrueType or OpenType font"))?;
    if font.outline_glyphs().is_empty() || !font.charmap().has_unicode() {
        return Err(refusal("the font is cut short, or has no outlines for Unicode"));
    }
    // Some variable fonts are at their thinnest by default.
    Ok(font.instance_builder().variations([("wght", 400.0)]).build())
}

impl<'a> Fonts<'a> {
    /// The one that has more of a letter and its marks, which only one font can put together.
    pub fn for_grapheme(self, grapheme: &str) -> &'a Font {
        let known = |font| grapheme.chars().take_while(|it| has(font, *it)).count();
        self.own.filter(|own| known(own) >= known(&BUILT_IN)).unwrap_or(&BUILT_IN)
    }

    /// The first letter or digit that would come out as a box.
    pub fn first_missing(self, text: &str) -> Option<char> {
        let is_known = |it| self.own.is_some_and(|own| has(own, it)) || has(&BUILT_IN, it);
        text.chars().find(|it| it.is_alphanumeric() && !is_known(*it))
    }
}

fn has(font: &Font, character: char) -> bool {
    font.charmap().map_unicode(character).is_some_and(|glyph| glyph.to_u32() != 0)
}
