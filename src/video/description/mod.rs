//! gst-launch descriptions: those of `pipelines/`, which are compiled in, and users' own.

mod files;
mod words;

use std::path::Path;
use std::sync::Arc;

use self::words::{is_property, is_sink, value_of};
use crate::base::crash::{self, Culprit};
use crate::base::{Error, Result};
use crate::formats::text_file;

macro_rules! pipelines {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../pipelines/", $name, ".gst")))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = &pipelines![
    "video",
    "h264-software",
    "smpte",
    "ball",
    "gl-logo",
    "gl-vignette",
    "v4l2-h264",
    "va-h264",
    "rockchip-mpp",
    "imx-vpu"
];

/// The name of the element that is given the media.
const SOURCE: &str = "source";
/// Elements that read one file.
const READERS: [&str; 5] = ["filesrc", "giosrc", "uridecodebin", "uridecodebin3", "urisourcebin"];
const PLAYBINS: [&str; 2] = ["playbin", "playbin3"];
pub const PLAYBIN_SINKS: [&str; 2] = ["video-sink", "audio-sink"];
pub const PLAYBIN_PICTURE_CHAINS: [&str; 2] = ["video-sink", "video-filter"];

/// A description with each sink swapped for an `identity`, to which our own sink is linked.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    /// What messages call it.
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// The names of those `identity` elements.
    pub outlets: Arc<[String]>,
    /// The element that can be given media: that named `source`, or else the only one to read a file.
    pub source: Option<Arc<str>>,
    /// Whether it asks for media. If not, it is given only what the user names.
    pub takes_media: bool,
    /// Whether its pictures may come out smaller than they were decoded.
    pub may_shrink: bool,
    /// Whether it names one of GStreamer's GL elements.
    pub uses_gl: bool,
    pub is_default: bool,
    /// A device's file system on another machine, where the files that it names are looked for first.
    root: Option<Arc<Path>>,
}

impl Description {
    /// Written out, since every start needs it before it may begin to load its media.
    pub fn built_in() -> Self {
        Self {
            name: BUILT_IN[0].0.into(),
            text: "filesrc name=source location=media/demo.mp4 ! decodebin ! identity name=outlet0"
                .into(),
            outlets: ["outlet0".to_owned()].into(),
            source: Some(SOURCE.into()),
            takes_media: true,
            may_shrink: false,
            uses_gl: false,
            is_default: true,
            root: None,
        }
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

    /// Where it was read from, unless it is one of ours.
    pub fn file(&self) -> Option<&Path> {
        BUILT_IN.iter().all(|(name, _)| *name != &*self.name).then(|| Path::new(&*self.name))
    }

    /// The remedy for elements that refuse the decoder's pictures.
    pub fn how_to_convert(&self) -> &'static str {
        if self.uses_gl {
            "put videoconvert ! glupload ! glcolorconvert after the decoder"
        } else {
            "put videoconvert ! videoscale after the decoder"
        }
    }

    /// Fails if it cannot run without something that has crashed.
    pub fn require_nothing_barred(&self) -> Result<()> {
        if self.uses_gl {
            crash::require_not_barred(&Culprit::Gl)?;
        }
        let mut barred = crash::barred_elements().into_iter();
        let is_named = |name: &String| self.text.split([' ', '"', '=']).any(|word| word == name);
        barred
            .find(is_named)
            .map_or(Ok(()), |name| crash::require_not_barred(&Culprit::Element(name)))
    }

    /// The same with `playbin` for `playbin3` and so on, if it has any of those.
    pub fn with_older_bins(&self) -> Option<Self> {
        let mut words = words::split(&self.text);
        let newer = ["playbin3", "uridecodebin3", "decodebin3"];
        let found = words.iter_mut().filter(|word| newer.contains(&word.as_str()));
        let replaced = found.filter_map(String::pop).count();
        (replaced > 0).then(|| Self { text: words.join(" ").into(), ..self.clone() })
    }

    fn parse(name: &str, text: &str) -> Self {
        let mut words = words::split(text).into_iter().peekable();
        // People paste whole command lines.
        if words.next_if(|word| word.starts_with("gst-launch")).is_some() {
            while words.next_if(|word| word.starts_with('-')).is_some() {}
        }
        let mut outlets = Vec::new();
        let mut words = without_sinks(words.collect(), &mut outlets);
        let is_source = |word: &[String]| value_of("name", word) == Some(SOURCE);
        let source = match words.chunks(1).any(is_source) {
            true => Some((SOURCE.to_owned(), false)),
            false => name_only_reader(&mut words),
        };
        Self {
            name: name.into(),
            takes_media: source.as_ref().is_some_and(|(_, has_own_file)| !has_own_file),
            source: source.map(|(name, _)| name.into()),
            may_shrink: words.iter().any(|word| word.contains("width=") || word.contains("crop")),
            uses_gl: names_gl_element(&words),
            text: words.join(" ").into(),
            outlets: outlets.into(),
            is_default: false,
            root: None,
        }
    }
}

/// A `playbin` has further descriptions in its properties.
fn inner_descriptions(words: &[String]) -> impl Iterator<Item = Vec<String>> {
    let texts = PLAYBIN_PICTURE_CHAINS.iter().filter_map(|key| value_of(key, words));
    texts.map(|text| words::split(&words::unescaped(text)))
}

fn names_gl_element(words: &[String]) -> bool {
    words.iter().any(|word| word.starts_with("gl") && !word.contains(['=', '.']))
        || inner_descriptions(words).any(|inner| names_gl_element(&inner))
}

/// Swaps each sink for an `identity`, and adds the names of those to `outlets`.
fn without_sinks(words: Vec<String>, outlets: &mut Vec<String>) -> Vec<String> {
    let (mut words, mut kept) = (words.into_iter().peekable(), Vec::new());
    while let Some(word) = words.next() {
        let properties: Vec<_> =
            std::iter::from_fn(|| words.next_if(|it| is_property(it))).collect();
        if is_sink(&word) {
            let own_name = value_of("name", &properties);
            let outlet = own_name.map_or_else(|| format!("outlet{}", outlets.len()), str::to_owned);
            kept.push(format!("identity name={outlet}"));
            outlets.push(outlet);
        } else {
            let is_playbin = PLAYBINS.contains(&&*word);
            kept.push(word);
            kept.extend(if is_playbin { playbin_without_sinks(properties) } else { properties });
        }
    }
    kept
}

/// A playbin has its sinks as properties, and finds itself any that is not given.
fn playbin_without_sinks(mut properties: Vec<String>) -> Vec<String> {
    for key in PLAYBIN_SINKS {
        let given = value_of(key, &properties).map(|value| words::split(&words::unescaped(value)));
        let chain = without_sinks(given.unwrap_or(vec!["fakesink".into()]), &mut Vec::new());
        properties.retain(|property| value_of(key, std::slice::from_ref(property)).is_none());
        properties.push(format!("{key}={}", words::quoted(&chain.join(" "))));
    }
    properties
}

/// Names the one element that reads a file, if there is just one and it has no name. Returns its
/// name, and whether it has been told which file to read.
fn name_only_reader(words: &mut Vec<String>) -> Option<(String, bool)> {
    let is_reader = |&at: &usize| READERS.iter().chain(&PLAYBINS).any(|it| *it == words[at]);
    let [at] = Vec::from_iter((0..words.len()).filter(is_reader))[..] else { return None };
    let count = words[at + 1..].iter().take_while(|word| is_property(word)).count();
    let properties = &words[at + 1..][..count];
    let has_file = ["location", "uri"].iter().any(|key| value_of(key, properties).is_some());
    let name = value_of("name", properties).map(str::to_owned).unwrap_or_else(|| {
        words.insert(at + 1, format!("name={SOURCE}"));
        SOURCE.into()
    });
    Some((name, has_file))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_one_is_what_its_file_says() {
        let parsed = Description::parse(BUILT_IN[0].0, BUILT_IN[0].1);
        assert_eq!(Description::built_in(), Description { is_default: true, ..parsed });
    }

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
        let expected = "videotestsrc ! video/x-raw, width=8 ! identity name=outlet0";
        assert_eq!(&*description.text, expected);
        assert!(!description.takes_media);
    }

    #[test]
    fn a_playbins_sinks_are_swapped_inside_its_properties() {
        let text =
            r#"playbin video_sink="capsfilter caps=\"video/x-raw\" ! kmssink" uri=file:///a"#;
        assert_eq!(
            &*Description::parse("test", text).text,
            r#"playbin name=source uri=file:///a video-sink="capsfilter caps=\"video/x-raw\" ! identity name=outlet0" audio-sink="identity name=outlet0""#
        );
    }

    #[test]
    fn the_only_reader_of_a_file_is_the_source_and_asks_for_media_if_it_has_none() {
        let cases = [
            ("filesrc location=a ! decodebin ! fakesink", Some("source"), false),
            ("uridecodebin name=d d. ! fakesink", Some("d"), true),
            ("filesrc location=a ! fakesink filesrc location=b ! fakesink", None, false),
            ("videotestsrc ! fakesink", None, false),
        ];
        for (text, source, takes_media) in cases {
            let it = Description::parse("test", text);
            assert_eq!((it.source.as_deref(), it.takes_media), (source, takes_media), "{text}");
        }
    }

    #[test]
    fn gl_elements_are_known_by_their_names_and_not_by_a_files() {
        let cases = [
            ("gltestsrc ! glimagesink", true),
            ("playbin video-filter=gleffects_sepia", true),
            (r#"playbin video-sink="glupload ! glimagesink""#, true),
            ("videotestsrc ! glimagesink", false),
            ("filesrc location=globe.mp4 ! decodebin name=glue glue. ! fakesink", false),
        ];
        for (text, uses_gl) in cases {
            assert_eq!(Description::parse("test", text).uses_gl, uses_gl, "{text}");
        }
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
