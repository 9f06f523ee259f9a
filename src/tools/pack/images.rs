//! Images that are named one by one, as a shell does for `spin/*.png`, and play as one part.

use std::path::{Path, PathBuf};

use crate::formats::animation::{self, DEFAULT_FPS, Frame, LoadOptions};

pub fn is_still(path: &Path) -> bool {
    let options = LoadOptions { root: "/".into(), fps: DEFAULT_FPS };
    let is_itself = |frame: &Frame| frame.image.path() == Some(path);
    let loaded = path.is_file().then(|| animation::load(path, &options).ok()).flatten();
    loaded.is_some_and(|loaded| match &loaded.animation.parts[..] {
        [part] => matches!(part.frames(), [frame] if is_itself(frame)),
        _ => false,
    })
}

/// Splits the value of an option and the plain words behind it into the paths that the option
/// stands for, and the rest.
pub fn split_pattern(words: &[PathBuf]) -> (Vec<PathBuf>, &[PathBuf]) {
    let is_alike = |path: &&PathBuf| path.parent() == words[0].parent() && is_still(path);
    let (images, rest) = words.split_at(words.iter().take_while(is_alike).count());
    let is_sorted = is_in_a_shells_order(images);
    // Two images with names of their own are more likely an intro and a loop.
    let is_pattern = images.len() > 1
        && (differ_only_in_numbers(images)
            || is_sorted && (images.len() > 2 || are_all_of_a_kind(images)));
    if !is_pattern {
        return (words[..1].to_vec(), &words[1..]);
    }
    let mut images = images.to_vec();
    // A shell puts 10 before 2. Any other order is the author's own.
    if is_sorted {
        images.sort_by(|a, b| animation::natural_order(&name(a), &name(b)));
    }
    (images, rest)
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

fn differ_only_in_numbers(paths: &[PathBuf]) -> bool {
    let letters = |path: &PathBuf| name(path).replace(|c: char| c.is_ascii_digit(), "");
    paths.iter().all(|path| letters(path) == letters(&paths[0]))
}

/// Depending on the locale, letter case and punctuation count, come first, or do not count.
fn is_in_a_shells_order(paths: &[PathBuf]) -> bool {
    let keys: [fn(String) -> String; 3] = [
        |name| name,
        |name| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), " "),
        |name| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""),
    ];
    keys.iter().any(|key| paths.iter().map(|path| key(name(path))).is_sorted())
}

/// Whether their folder has no other file with their extension.
fn are_all_of_a_kind(paths: &[PathBuf]) -> bool {
    let entries = paths[0].with_file_name(".").read_dir().into_iter().flatten().flatten();
    let alike = entries.map(|it| it.path()).filter(|it| it.extension() == paths[0].extension());
    alike.filter(|path| !name(path).starts_with('.')).count() == paths.len()
}
