//! The files that a description names besides its media, such as a logo.

use std::path::{Path, PathBuf};

use super::words::{self, is_property, value_of};
use super::{Description, inner_descriptions};
use crate::base::os::rooted;

impl Description {
    /// For a device's own description, which names files by the paths that the device has.
    pub fn under(self, root: &Path) -> Self {
        Self { root: (root != Path::new("/")).then(|| root.into()), ..self }
    }

    /// Where this machine has the file that an element's `location` names.
    pub fn locate(&self, written: &Path) -> PathBuf {
        match self.root.as_deref().filter(|_| written.is_absolute()) {
            Some(root) => rooted(root, written),
            None => written.to_owned(),
        }
    }

    /// Its own file, and those that it names besides its media.
    pub fn all_files(&self) -> impl Iterator<Item = PathBuf> {
        self.file().map(Path::to_owned).into_iter().chain(self.other_files())
    }

    /// Each `location` but that of the element which is given the media.
    pub fn other_files(&self) -> Vec<PathBuf> {
        if self.is_default {
            return Vec::new();
        }
        let written = locations(&words::split(&self.text), self.source.as_deref());
        written.iter().map(|path| self.locate(Path::new(path))).collect()
    }
}

fn locations(words: &[String], source: Option<&str>) -> Vec<String> {
    let elements = words.split(|word| !is_property(word));
    let others = elements.filter(|it| source.is_none() || value_of("name", it) != source);
    let own = others.filter_map(|it| value_of("location", it)).map(words::unescaped);
    own.chain(inner_descriptions(words).flat_map(|inner| locations(&inner, None))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_the_locations_of_all_but_the_source_and_the_sinks() {
        let cases: [(&str, &[&str]); 4] = [
            ("filesrc location=a.mp4 ! decodebin ! filesink location=out", &[]),
            (r#"filesrc name=source location=a ! gloverlay location="/my logo""#, &["/my logo"]),
            ("filesrc location=b.png ! m. filesrc location=a name=source ! m.", &["b.png"]),
            (r#"playbin video-filter="gloverlay location=/c.png""#, &["/c.png"]),
        ];
        for (text, expected) in cases {
            let found = Description::parse("test", text).other_files();
            assert_eq!(found, Vec::from_iter(expected.iter().map(Path::new)), "{text}");
        }
    }
}
