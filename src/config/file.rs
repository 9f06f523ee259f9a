//! `/etc/bootplay.toml`, read a line at a time so that one mistake costs only its own line.

use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::{Entry, Origin};
use crate::base::Result;
use crate::formats::text_file;

/// The settings in the file, and a warning in place of each line that is not one.
pub fn entries(path: &Path) -> Vec<Result<Entry>> {
    let text = match text_file::read(path) {
        Ok(text) => text.unwrap_or_default(),
        Err(error) => return vec![Err(error)],
    };
    let mut entries = Vec::new();
    let mut in_foreign_table = false;
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let origin = Origin::File { path: path.to_owned(), line: number };
        if let Some(header) = line.strip_prefix('[') {
            let name = header.split(']').next().unwrap_or(header).trim();
            in_foreign_table = !name.eq_ignore_ascii_case("bootplay");
            if in_foreign_table {
                let error = origin.error(format_args!("ignoring everything under [{name}]"));
                entries.push(Err(error.remedy("remove that line: the file has no tables")));
            }
        } else if !(line.is_empty() || line.starts_with('#') || in_foreign_table) {
            entries.push(entry(line, origin));
        }
    }
    entries
}

fn entry(line: &str, origin: Origin) -> Result<Entry> {
    let ignored = || origin.error(format_args!("ignoring \"{line}\""));
    let Some((key, written)) = line.split_once('=') else {
        return Err(ignored().remedy("write KEY = VALUE, or begin a comment with #"));
    };
    let is_list = key.to_ascii_lowercase().contains("protocols");
    let Some(value) = value(written.trim(), is_list) else {
        return Err(ignored().remedy("write one number, or text within a pair of quotes"));
    };
    let key = key.trim().trim_matches(['"', '\'']);
    // The kernel's spelling, and TOML's own way to name a key of the table [bootplay].
    Ok(Entry::new(key.strip_prefix("bootplay.").unwrap_or(key), value, origin))
}

/// A TOML value as text. Quotes may be left out, or be the curly ones of a word processor.
fn value(written: &str, is_list: bool) -> Option<String> {
    if let Some(rest) = written.strip_prefix(['“', '„', '‘']) {
        let (text, after) = rest.split_once(['”', '“', '’'])?;
        return without_comment(after).is_empty().then(|| text.to_owned());
    }
    let document = format!("value = {written}");
    let table = DeTable::parse(&document).ok();
    match table.iter().flat_map(|table| table.get_ref().values()).next().map(|v| v.get_ref()) {
        Some(DeValue::String(text)) => Some(text.to_string()),
        Some(DeValue::Integer(number)) => {
            Some(i64::from_str_radix(number.as_str(), number.radix()).ok()?.to_string())
        }
        Some(DeValue::Float(number)) => Some(number.as_str().to_owned()),
        Some(DeValue::Boolean(switch)) => Some(switch.to_string()),
        Some(DeValue::Array(items)) if is_list => {
            let names: Option<Vec<_>> = items.iter().map(|it| it.get_ref().as_str()).collect();
            Some(names?.join(",")).map(|list| if list.is_empty() { "none".into() } else { list })
        }
        _ if written.starts_with(['"', '\'', '[', '{']) => None,
        _ => Some(without_comment(written).to_owned()),
    }
}

fn without_comment(text: &str) -> &str {
    let begins_word = |&at: &usize| at == 0 || text[..at].ends_with(char::is_whitespace);
    let comment = text.match_indices('#').map(|(at, _)| at).find(begins_word);
    text[..comment.unwrap_or(text.len())].trim()
}
