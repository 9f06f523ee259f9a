//! Finds the animation in a folder or zip that has no `desc.txt` at its top.

use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::frames::{self, companion};
use super::{easysplash, plymouth, qmg};
use crate::base::{Error, Result};
use crate::formats::blob::Blob;

pub enum Wrapped<'a> {
    Described(&'a Folder),
    /// As in a Magisk module.
    Zip(&'a Blob),
    /// With its [`foreign_manifest`].
    Foreign(&'a Folder, &'a Blob),
}

/// The one animation further down.
pub fn find<'a>(top: &'a Folder, findings: &mut Findings) -> Result<Option<Wrapped<'a>>> {
    let folders = top.descendants();
    let mut misplaced = |name: &str| {
        let cause = format!("the animation is in {}, not at the top", quote(inside(top, name)));
        let cause = format!("{cause} where Android looks for it");
        findings.remark(Error::new(cause).in_file(&top.name));
    };
    let has_desc = |folder: &&Folder| {
        let mut names = ["desc.txt", "videodesc.txt"].into_iter();
        names.any(|it| !matches!(companion(folder, it, &mut Findings::default()), Ok(None)))
    };
    if let Some(folder) = only(top, folders.iter().copied().filter(has_desc), |it| &it.name)? {
        misplaced(&folder.name);
        return Ok(Some(Wrapped::Described(folder)));
    }

    let is_wanted = |file: &&Blob| file.file_name().eq_ignore_ascii_case("bootanimation.zip");
    if let Some(zip) = only(top, top.all_files().filter(is_wanted), Blob::name)? {
        misplaced(zip.name());
        return Ok(Some(Wrapped::Zip(zip)));
    }

    let is_foreign = |folder: &&Folder| !matches!(foreign_manifest(folder), Ok(None));
    let Some(folder) = only(top, folders.into_iter().filter(is_foreign), |it| &it.name)? else {
        return Ok(None);
    };
    Ok(foreign_manifest(folder)?.map(|file| Wrapped::Foreign(folder, file)))
}

pub fn is_foreign_manifest(file: &Blob) -> bool {
    easysplash::is_manifest(file) || plymouth::is_manifest(file)
}

/// The file that makes this folder an animation of EasySplash's or a theme of Plymouth's.
pub fn foreign_manifest(folder: &Folder) -> Result<Option<&Blob>> {
    let files = folder.files()?.iter().filter(|file| is_foreign_manifest(file));
    // Plymouth takes the file that is named after the folder.
    let own = format!("{}.plymouth", folder.folder_name());
    if let Some(file) = files.clone().find(|file| file.file_name() == own) {
        return Ok(Some(file));
    }
    // A second extension marks a template or a copy.
    let dots = |file: &Blob| file.file_name().matches('.').count();
    let fewest = files.clone().map(dots).min();
    let files = files.filter(|file| Some(dots(file)) == fewest);
    only(folder, files, Blob::name).map_err(|error| error.remedy("give the one that you want"))
}

/// The one candidate for the animation in `top`. Between several, only their owner can choose.
fn only<'a, T>(
    top: &Folder,
    candidates: impl Iterator<Item = &'a T>,
    name: fn(&T) -> &str,
) -> Result<Option<&'a T>> {
    let candidates: Vec<_> = candidates.collect();
    if candidates.len() < 2 {
        return Ok(candidates.first().copied());
    }
    let names = quote_some(candidates.iter().map(|it| inside(top, name(it))));
    let error = Error::new(format_args!("it holds several animations: {names}"));
    Err(error.in_file(&top.name).remedy("take out the one that you want"))
}

fn inside<'a>(top: &Folder, name: &'a str) -> &'a str {
    name.strip_prefix(&top.name).unwrap_or(name).trim_start_matches('/')
}

pub fn nothing_to_play(folder: &Folder) -> Result<Error> {
    if let Some(file) = qmg::find(folder) {
        return Ok(qmg::refusal(file));
    }
    let is_lookalike = |name: &&str| name.to_ascii_lowercase().starts_with("desc");
    let lookalike = folder.files()?.iter().map(Blob::file_name).find(is_lookalike);
    let cause = match folder.path() {
        Some(_) => "it holds neither a desc.txt nor images",
        None => "it holds no desc.txt",
    };
    let has_frames = |it: &&Folder| it.files().unwrap_or_default().iter().any(frames::is_image);
    let with_frames = Vec::from_iter(folder.descendants().into_iter().filter(has_frames));
    Ok(Error::new(cause).remedy(match (lookalike, folder.path()) {
        (Some(name), _) => format!("save {} as plain text named `desc.txt`", quote(name)),
        _ if with_frames.is_empty() => "add one, and a folder of frames for each part".into(),
        (None, None) => {
            "add one, or unpack it and give each folder of frames to `bootplay pack`".into()
        }
        (None, Some(_)) => {
            let names = quote_some(with_frames.iter().map(|it| inside(folder, &it.name)));
            format!("add one, or give its folders of frames to `bootplay pack`: {names}")
        }
    }))
}
