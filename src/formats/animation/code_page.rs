//! Names in a legacy code page. Nothing says which one, so it is the one under which the names of
//! the files and those in `desc.txt` agree.

use std::borrow::Cow;
use std::collections::HashSet;

use encoding_rs as sets;

use super::{components, lines};
use crate::formats::text_file::{self, Encoding};

// The upper halves of the DOS code pages, in which Windows writes a zip's names to this day.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
const CP850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";
const CP852: &str = "ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐\
    └┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u{ad}˝˛ˇ˘§÷¸°¨˙űŘř■\u{a0}";

#[derive(Clone, Copy)]
pub enum CodePage {
    /// UTF-8, and Windows-1252 for what is not that.
    Usual,
    Dos(&'static str),
    Other(&'static sets::Encoding),
}

impl CodePage {
    fn all() -> impl Iterator<Item = Self> {
        let eastern = [sets::GBK, sets::SHIFT_JIS, sets::BIG5, sets::EUC_KR, sets::EUC_JP];
        let cyrillic = [sets::IBM866, sets::WINDOWS_1251, sets::KOI8_R];
        let others = [
            sets::WINDOWS_1250,
            sets::WINDOWS_1253,
            sets::WINDOWS_1254,
            sets::WINDOWS_1255,
            sets::WINDOWS_1256,
            sets::WINDOWS_1257,
            sets::WINDOWS_874,
        ];
        let others = eastern.into_iter().chain(cyrillic).chain(others).map(Self::Other);
        [Self::Usual].into_iter().chain([CP437, CP850, CP852].map(Self::Dos)).chain(others)
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        let decoded = match self {
            Self::Usual => None,
            Self::Dos(upper) => {
                let character = |&byte: &u8| match byte.checked_sub(0x80) {
                    Some(index) => upper.chars().nth(index.into()),
                    None => Some(byte.into()),
                };
                bytes.iter().map(character).collect()
            }
            Self::Other(set) => {
                set.decode_without_bom_handling_and_without_replacement(bytes).map(Cow::into_owned)
            }
        };
        decoded.unwrap_or_else(|| text_file::from_bytes(bytes))
    }

    /// A text file as UTF-8, unless [`text_file::decode`] reads it rightly as it is.
    fn transcode(self, text: &[u8]) -> Cow<'_, [u8]> {
        if matches!(self, Self::Usual) || Encoding::of(text) != Encoding::Bytes {
            return text.into();
        }
        text_file::byte_lines(text).flat_map(|line| self.decode(line).into_bytes()).collect()
    }
}

/// The steps of paths that are not ASCII, since only those tell code pages apart.
struct Names(HashSet<String>);

impl Names {
    fn of(paths: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let mut names = HashSet::new();
        for path in paths {
            let steps = components(path.as_ref()).filter(|step| !step.is_ascii());
            names.extend(steps.map(str::to_ascii_lowercase));
        }
        Self(names)
    }

    fn in_text(text: &[u8]) -> Self {
        let text = text_file::decode(text).unwrap_or_default();
        let is_data = |field: &&str| !field.starts_with('#') && !field.starts_with("//");
        let fields = lines::of(&text).flat_map(|it| it.fields().into_iter().take_while(is_data));
        // TOML needs no spaces around its `=`, and has two kinds of quotes.
        let values = fields.map(|it| it.strip_prefix("file=").unwrap_or(it));
        Self::of(values.map(|value| value.trim_matches(['"', '\''])))
    }

    /// How many are not among `present`; `None` if not one is among them.
    fn missing_from(&self, present: &Self) -> Option<usize> {
        let missing = self.0.difference(&present.0).count();
        (missing < self.0.len()).then_some(missing)
    }
}

/// The first of the pages under which the fewest names are missing.
fn best(missing: impl Fn(CodePage) -> Option<usize>) -> CodePage {
    let mut best = (usize::MAX, CodePage::Usual);
    for page in CodePage::all() {
        match missing(page) {
            Some(0) => return page,
            Some(count) if count < best.0 => best = (count, page),
            _ => {}
        }
    }
    best.1
}

/// The page of an archive's `paths`, given the text that names them, which may be in another.
pub fn of_paths(paths: &[&[u8]], text: &[u8]) -> CodePage {
    if Names::in_text(text).0.is_empty() {
        return CodePage::Usual;
    }
    let readings: Vec<_> = CodePage::all().map(|it| Names::in_text(&it.transcode(text))).collect();
    best(|page| {
        let present = Names::of(paths.iter().map(|path| page.decode(path)));
        readings.iter().filter_map(|wanted| wanted.missing_from(&present)).min()
    })
}

/// The text in the reading under which it names the files that are `present`.
pub fn respell<'a, 'b, I: Iterator<Item = &'b str>>(
    text: &'a [u8],
    present: impl FnOnce() -> I,
) -> Cow<'a, [u8]> {
    if text.is_ascii() || Names::in_text(text).0.is_empty() {
        return text.into();
    }
    let present = Names::of(present());
    best(|page| Names::in_text(&page.transcode(text)).missing_from(&present)).transcode(text)
}

/// Whether `bytes` spell `name` in any page.
pub fn could_spell(bytes: &[u8], name: &str) -> bool {
    CodePage::all().any(|page| page.decode(bytes).eq_ignore_ascii_case(name))
}

/// Whether the text has names that are not ASCII, and none in the very bytes of `paths`.
pub fn differ_in_bytes<'a>(paths: impl Iterator<Item = &'a [u8]>, text: &[u8]) -> bool {
    let ends_name = |byte: &u8| byte.is_ascii_whitespace() || *byte == b'/';
    let typed: HashSet<_> = text.split(ends_name).filter(|word| !word.is_ascii()).collect();
    !Names::in_text(text).0.is_empty()
        && !paths.flat_map(|path| path.split(ends_name)).any(|step| typed.contains(step))
}
