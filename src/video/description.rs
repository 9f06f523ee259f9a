//! gst-launch descriptions: those of `pipelines/`, which are compiled in, and users' own.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::text_file;

macro_rules! pipelines {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../pipelines/", $name, ".gst")))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = &pipelines![
    "video",
    "h264-software",
    "smpte",
    "ball",
    "v4l2-h264",
    "va-h264",
    "rockchip-mpp",
    "imx-vpu"
];

/// A description with each sink swapped for an `identity`, to which our own sink is linked.
#[derive(Clone, Debug)]
pub struct Description {
    /// What messages call it.
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// The names of those `identity` elements.
    pub outlets: Arc<[String]>,
    /// Whether it has an element named `source`, which is given the media.
    pub takes_media: bool,
    pub is_default: bool,
}

impl Description {
    pub fn built_in() -> Self {
        Self { is_default: true, ..Self::parse(BUILT_IN[0].0, BUILT_IN[0].1) }
    }

    /// Finds what `--pipeline` names.
    pub fn find(name: &str) -> Result<Self> {
        match BUILT_IN.iter().position(|(known, _)| *known == name) {
            Some(0) => return Ok(Self::built_in()),
            Some(index) => return Ok(Self::parse(name, BUILT_IN[index].1)),
            None => {}
        }
        let Some(text) = text_file::read(Path::new(name))? else {
            let names: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
            let remedy = format!("give --pipeline a file, or one of {}", names.join(", "));
            return Err(Error::new("no such pipeline").in_file(name).remedy(remedy));
        };
        let description = Self::parse(name, &text);
        if description.text.is_empty() {
            let error = Error::new("it holds no pipeline").in_file(name);
            return Err(error.remedy("write a gst-launch description in it"));
        }
        Ok(description)
    }

    fn parse(name: &str, text: &str) -> Self {
        let mut words = words(text).into_iter().peekable();
        // People paste whole command lines.
        if words.next_if(|word| word.starts_with("gst-launch")).is_some() {
            while words.next_if(|word| word.starts_with('-')).is_some() {}
        }
        let (mut kept, mut outlets) = (Vec::new(), Vec::new());
        while let Some(word) = words.next() {
            if !is_sink(&word) {
                kept.push(word);
                continue;
            }
            let properties: Vec<_> =
                std::iter::from_fn(|| words.next_if(|it| is_property(it))).collect();
            let own_name = properties.iter().find_map(|property| element_name(property));
            let outlet = own_name.map_or_else(|| format!("outlet{}", outlets.len()), str::to_owned);
            kept.push(format!("identity name={outlet}"));
            outlets.push(outlet);
        }
        Self {
            name: name.into(),
            takes_media: kept.iter().any(|word| element_name(word) == Some("source")),
            text: kept.join(" ").into(),
            outlets: outlets.into(),
            is_default: false,
        }
    }
}

fn is_sink(word: &str) -> bool {
    (word.ends_with("sink") || word.ends_with("sinkbin") || word.ends_with("sink2"))
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
}

fn is_property(word: &str) -> bool {
    word.split_once('=').is_some_and(|(key, _)| !key.contains(['/', ',']))
}

fn element_name(property: &str) -> Option<&str> {
    property.strip_prefix("name=").map(|name| name.trim_matches(['"', '\'']))
}

/// Splits at white space and `!`, outside of quotes, and leaves out comments and line continuations.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::<String>::new(), String::new(), None);
    let mut characters = text.chars().chain(['\n']).peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' if characters.peek().is_some_and(|next| !next.is_whitespace()) => {
                word.extend([c].into_iter().chain(characters.next()));
            }
            _ if quote.is_some() => {
                quote = quote.filter(|&opening| opening != c);
                word.push(c);
            }
            '"' | '\'' => {
                quote = Some(c);
                word.push(c);
            }
            '#' if word.is_empty() => while characters.next_if(|&c| c != '\n').is_some() {},
            _ if c.is_whitespace() || c == '!' || c == '\\' => {
                finish_word(&mut words, std::mem::take(&mut word));
                words.extend((c == '!').then(|| c.to_string()));
            }
            _ => word.push(c),
        }
    }
    finish_word(&mut words, word);
    words
}

fn finish_word(words: &mut Vec<String>, word: String) {
    // On a command line the shell takes the quotes off a caps filter.
    let unquoted = ['"', '\''].iter().find_map(|&it| word.strip_prefix(it)?.strip_suffix(it));
    match words.last_mut() {
        _ if word.is_empty() => {}
        Some(last) if last.ends_with('=') || word.starts_with('=') => *last += &word,
        _ => words.push(unquoted.unwrap_or(&word).to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sinks_become_outlets_and_keep_only_their_names() {
        let text = r#"filesrc name = "source" location="a ! kmssink #1"!decodebin name=d
            d. ! kmssink driver-name=x sync=false d. ! alsasink name=out m.sink"#;
        let description = Description::parse("test", text);
        assert_eq!(
            &*description.text,
            r#"filesrc name="source" location="a ! kmssink #1" ! decodebin name=d d. ! identity name=outlet0 d. ! identity name=out m.sink"#
        );
        assert_eq!(*description.outlets, ["outlet0", "out"]);
        assert!(description.takes_media);
    }

    #[test]
    fn a_pasted_command_line_reads_like_a_description() {
        let pasted = "#!/bin/sh\n# it's a test\ngst-launch-1.0 -v videotestsrc \\\n\t! 'video/x-raw, width=8' \\ \n ! autovideosink # done\n";
        let description = Description::parse("test", pasted);
        assert_eq!(
            &*description.text,
            "videotestsrc ! video/x-raw, width=8 ! identity name=outlet0"
        );
        assert!(!description.takes_media);
    }

    #[test]
    fn every_file_in_the_folder_is_compiled_in() {
        for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines")).unwrap() {
            let path = entry.unwrap().path();
            let description = Description::find(path.file_stem().unwrap().to_str().unwrap());
            assert!(!description.unwrap().outlets.is_empty(), "{}", path.display());
        }
    }
}
