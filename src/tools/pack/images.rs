//! Images that are named one by one, as a shell does for `spin/*.png`, and play as one part.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Recipe;
use super::input::Input;
use crate::animation::{self, Blob, Content, DEFAULT_FPS, Frame, LoadOptions};
use crate::error::Result;

/// One input. If it has several paths, they are still images.
pub(super) fn read(paths: &[PathBuf], recipe: &Recipe) -> Result<Input> {
    let mut input = Input::read(&paths[0], recipe)?;
    if paths.len() > 1 {
        let frame = |path: &PathBuf| Frame { image: Blob::file(path), trim: None };
        let frames: Arc<[Frame]> = paths.iter().map(frame).collect();
        input.animation.parts[0].content = Content::Frames(frames.clone());
        input.sources[0].part.content = Content::Frames(frames);
    }
    Ok(input)
}

pub fn is_still(path: &Path) -> bool {
    let options = LoadOptions { root: "/".into(), fps: DEFAULT_FPS };
    let is_itself = |frame: &Frame| frame.image.path() == Some(path);
    let loaded = path.is_file().then(|| animation::load(path, &options).ok()).flatten();
    loaded.is_some_and(|loaded| match &loaded.animation.parts[..] {
        [part] => matches!(part.frames(), [frame] if is_itself(frame)),
        _ => false,
    })
}

/// Splits words that stand side by side into inputs. The first may be the value of an option.
pub fn group(words: &[PathBuf], follows_option: bool) -> Vec<Vec<PathBuf>> {
    let words: Vec<_> = words.iter().map(|path| (path, is_still(path))).collect();
    let runs = words.chunk_by(|a, b| a.1 && b.1 && a.0.parent() == b.0.parent());
    let mut inputs = Vec::new();
    for run in runs {
        let mut paths: Vec<_> = run.iter().map(|(path, _)| PathBuf::clone(path)).collect();
        let is_sorted = is_in_a_shells_order(&paths);
        // Two images with names of their own are more likely an intro and a loop.
        let is_pattern =
            || paths.len() > 2 || follows_option && inputs.is_empty() && are_all_of_a_kind(&paths);
        if !(differ_only_in_numbers(&paths) || is_sorted && is_pattern()) {
            inputs.extend(paths.into_iter().map(|path| vec![path]));
            continue;
        }
        // A shell puts 10 before 2. Any other order is the author's own.
        if is_sorted {
            paths.sort_by_cached_key(|path| by_number(&name(path)));
        }
        inputs.push(paths);
    }
    inputs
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

/// A key by which runs of digits compare by value, and letters without regard to case.
fn by_number(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padded = |run: &[u8]| match run[0].is_ascii_digit() {
        true => [&vec![b'0'; 32usize.saturating_sub(run.len())], run].concat(),
        false => run.to_ascii_lowercase(),
    };
    runs.flat_map(padded).collect()
}
