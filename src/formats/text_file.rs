//! Text files as editors really save them: any Unicode encoding or Windows-1252, any line ends.

use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::bytes;
use crate::base::os::file;
use crate::base::{Error, Result};

pub const MAX_BYTES: u64 = 4 * file::MIB;

const SAVE_AS_TEXT: &str = "save it as plain text in UTF-8";

/// Reads and decodes a file; `None` if there is none.
pub fn read(path: &Path) -> Result<Option<String>> {
    let named = |error: Error| error.in_file(path.display());
    let bytes = match file::open(path).and_then(|file| file::read_up_to(file, MAX_BYTES)) {
        Ok(Some(bytes)) => bytes,
        Ok(None) => return Err(named(file::too_large(MAX_BYTES))),
        Err(error) if file::is_absence(&error) => return Ok(None),
        Err(error) => return Err(named(file::unreadable(error))),
    };
    let text = decode(&bytes).map_err(named)?;
    warn_of_code_page(path, &bytes);
    Ok(Some(text))
}

/// Nothing says which code page a file is in, so a guess that reaches a value is owned up to.
fn warn_of_code_page(path: &Path, bytes: &[u8]) {
    let is_guess =
        |line: &[u8]| str::from_utf8(line).is_err() && !line.trim_ascii_start().starts_with(b"#");
    if Encoding::of(bytes) == Encoding::Bytes
        && let Some(index) = byte_lines(bytes).position(is_guess)
    {
        let error = Error::new("this line is not UTF-8, so it is read as Windows-1252");
        log::warn!("{}", error.remedy(SAVE_AS_TEXT).in_file(path.display()).at_line(index + 1));
    }
}

pub fn byte_lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).split_inclusive(move |&byte| byte == end)
}

/// The text, with every line end as `\n` and without the marks that an editor does not show.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match Encoding::of(bytes) {
        // By line, so that one from another editor does not garble the rest.
        Encoding::Bytes => byte_lines(bytes).map(from_bytes).collect(),
        Encoding::Utf16 { big_endian } => from_utf16(bytes, big_endian)?,
        Encoding::Utf32 { big_endian } => from_utf32(bytes, big_endian)?,
    };
    // DOS editors end a file with Ctrl-Z, and flash images pad it with zeros.
    let text = tidy(text.trim_end_matches(['\0', '\x1a']));
    match foreign_format(&text) {
        Some(format) => {
            Err(Error::new(format_args!("it is {format}, not plain text")).remedy(SAVE_AS_TEXT))
        }
        None => Ok(text),
    }
}

/// UTF-8 where the bytes are that, and otherwise Windows-1252, which covers Latin-1.
pub fn from_bytes(bytes: &[u8]) -> String {
    let legacy = |_| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
    str::from_utf8(bytes).map_or_else(legacy, str::to_owned)
}

/// `Bytes` stands for UTF-8 or a code page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Bytes,
    Utf16 { big_endian: bool },
    Utf32 { big_endian: bool },
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] => Self::Utf32 { big_endian: false },
            [0, 0, 0xfe, 0xff, ..] => Self::Utf32 { big_endian: true },
            [0xff, 0xfe, ..] => Self::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] => Self::Utf16 { big_endian: true },
            _ => Self::without_mark(bytes),
        }
    }

    /// Our files are mostly ASCII, so wide encodings show by where their zero bytes fall.
    fn without_mark(bytes: &[u8]) -> Self {
        let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let sample = &bytes[..end.next_multiple_of(4).min(bytes.len()).min(4096)];
        let mostly_ascii = |width: usize, big_endian: bool| {
            let ascii = units(sample, width, big_endian).filter(|unit| (1..0x80).contains(unit));
            ascii.count() * 2 > sample.len() / width
        };
        for big_endian in [false, true] {
            if mostly_ascii(4, big_endian) {
                return Self::Utf32 { big_endian };
            } else if mostly_ascii(2, big_endian) {
                return Self::Utf16 { big_endian };
            }
        }
        Self::Bytes
    }
}

fn units(text: &[u8], width: usize, big_endian: bool) -> impl Iterator<Item = u32> {
    let number = if big_endian { bytes::big_endian } else { bytes::little_endian };
    text.chunks_exact(width).map(move |unit| number(unit) as u32)
}

fn from_utf16(bytes: &[u8], big_endian: bool) -> Result<String> {
    let encoding = if big_endian { UTF_16BE } else { UTF_16LE };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or_else(|| broken("UTF-16"))
}

fn from_utf32(bytes: &[u8], big_endian: bool) -> Result<String> {
    let text: Option<String> = units(bytes, 4, big_endian).map(char::from_u32).collect();
    text.filter(|_| bytes.len().is_multiple_of(4)).ok_or_else(|| broken("UTF-32"))
}

fn broken(encoding: &str) -> Error {
    Error::new(format_args!("it starts as {encoding} but is cut short or mixes encodings"))
        .remedy(SAVE_AS_TEXT)
}

fn tidy(text: &str) -> String {
    // Converting to CRLF twice leaves two CRs.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let visible = |c| match c {
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => None,
        _ => Some(c),
    };
    text.chars().filter_map(visible).collect()
}

fn foreign_format(text: &str) -> Option<&'static str> {
    let start = text.trim_start().as_bytes();
    let starts_with = |magic: &str| {
        start.get(..magic.len()).is_some_and(|start| start.eq_ignore_ascii_case(magic.as_bytes()))
    };
    if starts_with("{\\rtf") {
        Some("rich text (RTF)")
    } else if starts_with("<!doctype html") || starts_with("<html") {
        Some("a web page (HTML)")
    } else if starts_with("PK\x03\x04") {
        Some("a word processor's document or a zip")
    } else {
        text.contains('\0').then_some("binary data")
    }
}

/// Reads a switch in any of the spellings that people use.
pub fn boolean(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "1" | "true" | "y" | "yes" | "on" => Some(true),
        "0" | "false" | "n" | "no" | "off" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const CLEAN: &str = "480 800 30\np 1 0 café\n";

    fn wide(text: &str) -> [Vec<u8>; 4] {
        [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ]
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for end in ["\n", "\r\n", "\r", "\r\r\n", "\u{2028}"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}{}", CLEAN.replace('\n', end));
                for bytes in wide(&text).into_iter().chain([text.into_bytes()]) {
                    assert_eq!(decode(&bytes).unwrap(), CLEAN, "{bytes:?}");
                }
            }
        }
        assert_eq!(decode(b"480 800 30\r\np 1 0 caf\xe9\n\x1a").unwrap(), CLEAN);
        assert_eq!(decode(b"\x93a\x94 \x80\x9f").unwrap(), "“a” €Ÿ");
        assert_eq!(decode(&[b"a=1\n".as_slice(), &[0; 500]].concat()).unwrap(), "a=1\n");
    }

    #[test]
    fn what_is_not_text_is_named() {
        let cause = |bytes: &[u8]| decode(bytes).unwrap_err().cause;
        assert!(cause(b"{\\rtf1\\ansi 480 800 30}").contains("RTF"));
        assert!(cause(b"\n<!DOCTYPE html>").contains("HTML"));
        assert!(cause(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").contains("binary"));
        assert!(cause(b"\xff\xfea\0b").contains("UTF-16"));
    }

    #[test]
    fn reading_tells_absent_from_unusable_and_never_blocks() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        assert_eq!(read(&path("absent")), Ok(None));

        rustix::fs::mkfifoat(rustix::fs::CWD, path("fifo"), 0o600.into()).unwrap();
        assert!(read(&path("fifo")).unwrap_err().cause.contains("pipe"));

        std::fs::File::create(path("huge")).unwrap().set_len(MAX_BYTES + 1).unwrap();
        assert!(read(&path("huge")).unwrap_err().cause.contains("4 MiB"));

        assert!(read(Path::new("/proc/self/status")).unwrap().unwrap().contains("Pid:"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_bytes_give_tidy_text_or_an_error(bytes: Vec<u8>) {
            assert!(!decode(&bytes).unwrap_or_default().contains(['\r', '\0', '\u{feff}']));
        }
    }
}
