//! Real files from public repositories. They lie beside the checkout, where there are any.
//! A test that reads them is marked `#[ignore = "needs the corpus"]`.

use std::path::PathBuf;

/// A file or folder of the corpus, if that is there.
pub fn path(name: &str) -> Option<PathBuf> {
    Some(super::repository("../shared/corpus").join(name)).filter(|path| path.exists())
}

/// The files in one of its folders: `zips`, `video`, `audio`, `desc` or `dirs`.
#[track_caller]
pub fn files(folder: &str) -> Vec<PathBuf> {
    super::files_in(&path(folder).expect("there is no corpus"))
}
