//! Loading, from generated files. No frame is decoded, so a frame here is just a PNG's signature.

mod code_pages;
mod corpus;
mod desc;
mod easysplash;
mod layout;
mod limits;
mod plymouth;
mod trim;

use std::io::{Cursor, Write};

use tempfile::TempDir;
use zip::write::SimpleFileOptions;

use super::load::Loaded;
use super::*;
use crate::base::Result;

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";
const MP4: &[u8] = b"\0\0\0\x10ftypisom\0\0\0\0\0\0\0\x10moov\0\0\0\0\0\0\0\0";
const DESC: (&str, &[u8]) = ("desc.txt", b"40 30 10\np 0 0 part0\n");
const FRAME: (&str, &[u8]) = ("part0/1.png", PNG);

type Files<'a> = &'a [(&'a str, &'a [u8])];

fn zip(files: Files<'_>) -> Vec<u8> {
    zip_with(files, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
}

fn deflated(files: Files<'_>) -> Vec<u8> {
    zip_with(files, SimpleFileOptions::default())
}

fn zip_with(files: Files<'_>, options: SimpleFileOptions) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn unpacked(files: Files<'_>) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    root
}

fn load_in(root: &TempDir, name: &str) -> Result<Loaded> {
    load(&root.path().join(name), &LoadOptions { root: root.path().into(), fps: 25.0 })
}

/// The file is gone by the time this returns, so every test shows that an archive outlives it.
fn load_bytes(bytes: &[u8]) -> Result<Loaded> {
    load_in(&unpacked(&[("media", bytes)]), "media")
}

fn load_zip(files: Files<'_>) -> Loaded {
    load_bytes(&zip(files)).unwrap()
}

fn frame_names(part: &Part) -> Vec<&str> {
    part.frames().iter().map(|frame| frame.image.file_name()).collect()
}

/// Asserts that there is one finding for each of `expected`, which its message contains.
#[track_caller]
fn assert_says(findings: &[Error], expected: &[&str]) {
    let said: Vec<_> = findings.iter().map(Error::to_string).collect();
    let each = said.iter().zip(expected).all(|(said, expected)| said.contains(expected));
    assert!(each && said.len() == expected.len(), "expected {expected:?}, got {said:#?}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, expected: &str) {
    assert_says(result.err().as_slice(), &[expected]);
}
