//! Samsung's QMG, which only its phones decode. It is recognised so that the refusal can say so.

use super::folder::Folder;
use crate::base::Error;
use crate::formats::blob::Blob;
use crate::formats::image;

pub const IS_IN_FORMAT: &str = "is in Samsung's QMG format, which only Samsung's phones play";
pub const REMEDY: &str = "get the animation as a bootanimation.zip, a video or PNG frames";

pub fn is_one(file: &Blob) -> bool {
    has_extension(file)
        || file.head().is_ok_and(|head| image::unsupported_format(&head) == Some(image::QMG))
}

fn has_extension(file: &Blob) -> bool {
    let (stem, extension) = file.stem_and_extension();
    extension.eq_ignore_ascii_case("qmg") && !stem.starts_with("._")
}

/// Only a few files are opened, since the folder may be anything.
pub fn find(folder: &Folder) -> Option<&Blob> {
    let by_name = folder.all_files().find(|file| has_extension(file));
    by_name.or_else(|| folder.all_files().take(20).find(|file| is_one(file)))
}

pub fn refusal(file: &Blob) -> Error {
    Error::new(format_args!("it {IS_IN_FORMAT}")).in_file(file.name()).remedy(REMEDY)
}
