//! Real files from public repositories. They lie beside the checkout, where there are any.

use std::path::PathBuf;

/// A file or folder of the corpus. Where it is absent, the test is reported as skipped.
pub fn path(name: &str) -> Option<PathBuf> {
    let path = super::repository("../shared/corpus").join(name);
    if !path.exists() {
        super::report_skip("no corpus");
        return None;
    }
    Some(path)
}

/// The files in one of its folders: `zips`, `video`, `audio`, `desc` or `dirs`.
pub fn files(folder: &str) -> Vec<PathBuf> {
    path(folder).map(|folder| super::files_in(&folder)).unwrap_or_default()
}
