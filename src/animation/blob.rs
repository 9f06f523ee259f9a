//! The bytes of one file, on disk or inside an archive.

#[derive(Clone, Debug)]
pub struct Blob(std::path::PathBuf);
