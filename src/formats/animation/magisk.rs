//! The sound that a Magisk module installs along with its `bootanimation.zip`.

use super::findings::Findings;
use super::folder::Folder;
use super::{Animation, Content};
use crate::base::Error;
use crate::formats::blob::Blob;

/// What the makers of phones call it, less any `_` or `-`.
const STEMS: [&str; 7] =
    ["bootaudio", "bootsound", "bootmusic", "bootanimation", "boot", "bootup", "poweron"];
const EXTENSIONS: [&str; 7] = ["mp3", "ogg", "wav", "flac", "m4a", "aac", "opus"];

pub fn is_sound(file: &Blob) -> bool {
    rank(file).is_some()
}

fn rank(file: &Blob) -> Option<usize> {
    let (stem, extension) = file.stem_and_extension();
    EXTENSIONS.iter().find(|it| it.eq_ignore_ascii_case(extension))?;
    let stem = stem.replace(['_', '-'], "");
    STEMS.iter().position(|it| it.eq_ignore_ascii_case(&stem))
}

/// Makes it the clip of the first part. Like any music that is found, it gives way to the
/// animation's own sound.
pub fn add_sound(module: &Folder, zip: &Blob, animation: &mut Animation, findings: &mut Findings) {
    let is_elsewhere = |file: &Blob| {
        file.name().strip_suffix(file.file_name()) != zip.name().strip_suffix(zip.file_name())
    };
    let sounds = module.all_files().filter(|file| is_sound(file));
    let Some(sound) = sounds.min_by_key(|file| (is_elsewhere(file), rank(file))) else { return };
    if animation.parts.iter().any(|part| part.audio.is_some()) {
        let warning = Error::new("this sound is left out, since the animation has its own");
        return findings.warn(warning.in_file(sound.name()).remedy("remove one of the two"));
    }
    let Some(first) = animation.parts.iter_mut().find(|part| !part.is_empty()) else { return };
    first.audio = Some(sound.clone());
    // Parts that share their frames are packed into one folder, and would share the sound too.
    if let Content::Frames(frames) = &mut first.content {
        *frames = frames.to_vec().into();
    }
}
