//! EasySplash's folders: videos, and a `[[part]]` for each in `animation.toml`.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::findings::{Findings, quote};
use super::folder::Folder;
use super::{
    Animation, Content, DEFAULT_FPS, EASYSPLASH_MANIFEST, Ending, MAX_PARTS, Part, code_page,
    components, too_many_parts,
};
use crate::base::{Error, Result};
use crate::formats::blob::Blob;
use crate::formats::kind::Kind;
use crate::formats::text_file;

const REMEDY: &str = "write a part as `[[part]]`, and under it `file = \"NAME.mp4\"`";

pub fn is_manifest(file: &Blob) -> bool {
    let name = file.file_name().to_ascii_lowercase();
    name.strip_suffix(".txt").unwrap_or(&name) == EASYSPLASH_MANIFEST
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Complete,
    Interruptable,
    Forever,
}

pub struct Entry {
    line: usize,
    file: String,
    mode: Mode,
    /// Passes after the first.
    repeat: u32,
}

pub fn assemble(folder: &Folder, file: &Blob, findings: &mut Findings) -> Result<Animation> {
    let bytes = file.read_up_to(text_file::MAX_BYTES)?;
    let entries = parse(&code_page::respell(&bytes, || folder.all_names()), findings)?;
    let (mut parts, mut last_fault) = (Vec::new(), None);
    for Entry { line, file, mode, repeat } in entries {
        let content = content(folder, &file).unwrap_or_else(|fault| {
            let fault = fault.at_line(line);
            let cause = format!("{}, so the part is skipped", fault.cause);
            findings.warn(Error { cause, ..last_fault.insert(fault).clone() });
            Content::Frames(Default::default())
        });
        let part = Part::plain(file, content, DEFAULT_FPS);
        parts.push(Part {
            on_exit: if mode == Mode::Complete { Ending::Complete } else { Ending::Cut },
            count: if mode == Mode::Forever { 0 } else { repeat.saturating_add(1) },
            closes_include: mode == Mode::Interruptable && !part.is_empty(),
            ..part
        });
    }
    match last_fault.filter(|_| parts.iter().all(Part::is_empty)) {
        Some(fault) => Err(Error { cause: format!("no part can play: {}", fault.cause), ..fault }),
        None => Ok(Animation::described(parts)),
    }
}

fn content(folder: &Folder, path: &str) -> Result<Content> {
    let mut steps: Vec<_> = components(path).collect();
    let name = steps.pop().unwrap_or_default();
    // An absolute path starts with the place where the folder was to be installed.
    let skips = 0..=if path.starts_with('/') { steps.len() } else { 0 };
    let mut folders = skips.filter_map(|skip| folder.descend(&steps[skip..]));
    let Some(file) = folders.find_map(|folder| folder.file(name).transpose()).transpose()? else {
        return Err(Error::new(format_args!("{} is missing", quote(path)))
            .remedy("put it into the folder, or correct its name"));
    };
    let head = file.head().map_err(|fault| {
        let cause = format!("{}: {}", quote(path), fault.cause);
        Error { file: None, cause, ..fault }
    })?;
    match Kind::of(&head) {
        Kind::Video => Ok(Content::Video(file.clone())),
        Kind::Image => Ok(Content::of_image(file, &head).0),
        _ => Err(Error::new(format_args!("{} is not a video", quote(path))).remedy("name a video")),
    }
}

/// There is at least one entry.
pub fn parse(bytes: &[u8], findings: &mut Findings) -> Result<Vec<Entry>> {
    let text = text_file::decode(bytes)?;
    let line_ends = text.match_indices('\n').map(|(at, _)| at).collect();
    let mut parser = Parser { line_ends, findings };
    let document = DeTable::parse(&text).map_err(|error| {
        let line = error.span().map(|span| parser.line(span.start));
        let cause = format!("it is not valid TOML: {}", error.message().trim());
        Error { line, ..Error::new(cause).remedy(REMEDY) }
    })?;

    let mut entries = Vec::new();
    for (key, value) in document.get_ref() {
        let tables = match value.get_ref() {
            _ if !key.get_ref().eq_ignore_ascii_case("part") => {
                parser.ignore(key, REMEDY);
                continue;
            }
            DeValue::Array(tables) => &tables[..],
            _ => std::slice::from_ref(value),
        };
        for table in tables {
            entries.push(parser.entry(table)?);
        }
    }
    entries.sort_by_key(|entry| entry.line);
    let Some((_, earlier)) = entries.split_last() else {
        return Err(Error::new("it lists no parts").remedy(REMEDY));
    };
    if let Some(endless) = earlier.iter().find(|entry| entry.mode == Mode::Forever) {
        let cause =
            "EasySplash refuses parts after a `forever` one; here they wait for the exit flag";
        findings.warn(Error::new(cause).at_line(endless.line).remedy("make it the last part"));
    }
    if entries.len() > MAX_PARTS { Err(too_many_parts()) } else { Ok(entries) }
}

struct Parser<'a> {
    line_ends: Vec<usize>,
    findings: &'a mut Findings,
}

impl Parser<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn ignore(&mut self, key: &Spanned<impl AsRef<str>>, remedy: &str) {
        let cause = format!("the unknown key {} is ignored", quote(key.get_ref().as_ref()));
        self.findings.warn(Error::new(cause).at_line(self.line(key.span().start)).remedy(remedy));
    }

    fn entry(&mut self, table: &Spanned<DeValue<'_>>) -> Result<Entry> {
        let line = self.line(table.span().start);
        let mut entry = Entry { line, file: String::new(), mode: Mode::Complete, repeat: 0 };
        for (key, value) in table.get_ref().as_table().into_iter().flatten() {
            let (line, value) = (self.line(key.span().start), value.get_ref());
            let wrong = |remedy: &str| {
                let written = value.as_str().map_or(String::new(), |it| format!(" {}", quote(it)));
                let cause = format!("the {}{written} is not valid", key.get_ref());
                Error::new(cause).at_line(line).remedy(remedy)
            };
            match &*key.get_ref().to_ascii_lowercase() {
                "file" => {
                    let name = value.as_str().ok_or_else(|| wrong("put its name in quotes"))?;
                    (entry.file, entry.line) = (name.trim().into(), line);
                }
                "mode" => {
                    let remedy = "write \"complete\", \"interruptable\" or \"forever\"";
                    entry.mode = mode(value).ok_or_else(|| wrong(remedy))?;
                }
                "repeat" => {
                    let remedy = "write a whole number from 0 up, or `mode = \"forever\"`";
                    entry.repeat = number(value).ok_or_else(|| wrong(remedy))?;
                }
                _ => self.ignore(key, "use only `file`, `mode` and `repeat`"),
            }
        }
        if entry.file.is_empty() {
            return Err(Error::new("this part has no `file`").at_line(line).remedy(REMEDY));
        }
        Ok(entry)
    }
}

fn mode(value: &DeValue<'_>) -> Option<Mode> {
    match &*value.as_str()?.trim().to_ascii_lowercase() {
        "complete" => Some(Mode::Complete),
        "interruptable" | "interruptible" => Some(Mode::Interruptable),
        "forever" => Some(Mode::Forever),
        _ => None,
    }
}

fn number(value: &DeValue<'_>) -> Option<u32> {
    match value {
        DeValue::Integer(number) => u32::from_str_radix(number.as_str(), number.radix()).ok(),
        DeValue::Float(number) => super::lines::whole(number.as_str()),
        _ => super::lines::whole(value.as_str()?.trim()),
    }
}
