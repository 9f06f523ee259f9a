mod following;
mod looks;
mod text;

use super::font::{self, Font, Fonts};

const BUILT_IN: Fonts<'static> = Fonts { own: None };

/// With Arabic and Hebrew.
const DEJAVU: &str = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf";
/// With Devanagari, and no Cyrillic.
const LOHIT: &str = "/usr/share/fonts/truetype/lohit-devanagari/Lohit-Devanagari.ttf";

fn installed(path: &str) -> Font {
    let bytes = std::fs::read(path).unwrap_or_else(|it| panic!("{path}: {it}; run scripts/setup"));
    font::parse(bytes).unwrap()
}
