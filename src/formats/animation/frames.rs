//! Which files of a folder are frames, and in what order they play.

use std::cmp::Ordering;
use std::sync::Arc;

use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::{Content, Frame, trim};
use crate::base::{Error, Result, Size};
use crate::formats::blob::Blob;
use crate::formats::image::{self, Format};
use crate::formats::text_file;

/// What the folder of a part holds.
#[derive(Clone)]
pub struct Contents {
    pub frames: Arc<[Frame]>,
    pub audio: Option<Blob>,
}

pub fn of_part(folder: &Folder, canvas: Size, findings: &mut Findings) -> Result<Contents> {
    let trim = companion(folder, "trim.txt", findings)?;
    let audio = companion(folder, "audio.wav", findings)?;
    let is_companion = |file: &Blob| trim.iter().chain(&audio).any(|it| it.name() == file.name());
    let files = folder.files()?.iter().filter(|file| !is_companion(file));
    let (mut images, mut others): (Vec<_>, Vec<_>) = files.partition(|file| is_image(file));
    if images.is_empty() {
        (images, others) = others.into_iter().partition(|file| is_gif(file));
    }
    warn_of_unsupported(&others, findings);
    if !others.is_empty() {
        let names = quote_some(others.iter().map(|file| file.file_name()));
        let cause = format!("not images, so ignored here, but frames to Android: {names}");
        findings.remark(Error::new(cause).in_file(&folder.name));
    }
    images.iter().chain(&audio).try_for_each(|file| file.vet())?;
    warn_of_animation(&images, findings);
    order(&mut images, trim.is_some(), &folder.name, findings);

    let mut places = vec![None; images.len()];
    if let Some(trim) = trim {
        let bytes = trim.read_up_to(text_file::MAX_BYTES)?;
        places = findings.about(trim.name(), |it| trim::parse(&bytes, images.len(), it))?;
        if let Some(warning) = trim::off_canvas(&places, canvas) {
            findings.warn(warning.in_file(trim.name()));
        }
    }
    let frames = images.into_iter().zip(places);
    let frames = frames.map(|(image, trim)| Frame { image: image.clone(), trim }).collect();
    Ok(Contents { frames, audio: audio.cloned() })
}

/// The images of a folder that has no `desc.txt`, in the order that a file manager shows.
pub fn of_sequence(
    folder: &Folder,
    is_frame: fn(&Blob) -> bool,
    findings: &mut Findings,
) -> Result<Arc<[Frame]>> {
    let (mut images, others): (Vec<_>, Vec<_>) =
        folder.files()?.iter().partition(|it| is_frame(it));
    if !images.is_empty() {
        warn_of_unsupported(&others, findings);
    }
    warn_of_animation(&images, findings);
    images.sort_by(|a, b| natural_order(a.file_name(), b.file_name()));
    Ok(images.into_iter().map(|image| Frame { image: image.clone(), trim: None }).collect())
}

/// A file with a fixed name, forgiving letter case and the second extension that Windows hides.
pub fn companion<'a>(
    folder: &'a Folder,
    name: &str,
    findings: &mut Findings,
) -> Result<Option<&'a Blob>> {
    let extension = name.rfind('.').map_or("", |dot| &name[dot..]);
    let file = match folder.file(name)? {
        None => folder.file(&format!("{name}{extension}"))?,
        file => file,
    };
    if let Some(file) = file.filter(|file| file.file_name() != name) {
        let remark = Error::new(format_args!("Android looks for exactly `{name}`"));
        findings.remark(remark.in_file(file.name()));
    }
    Ok(file)
}

/// The usual extensions are believed, which spares a read for each frame before the first is shown.
pub fn is_image(file: &Blob) -> bool {
    let (name, (_, extension)) = (file.file_name(), file.stem_and_extension());
    let usual = image::EXTENSIONS.iter().any(|it| it.eq_ignore_ascii_case(extension));
    !name.starts_with("._")
        && (usual && !name.starts_with('.')
            || file.head().is_ok_and(|head| Format::of(&head).is_some_and(|it| it != Format::Gif)))
}

/// Beside other images a GIF is a preview, so GIFs are frames only among themselves.
pub fn is_gif(file: &Blob) -> bool {
    file.head().is_ok_and(|head| Format::of(&head) == Some(Format::Gif))
}

/// Only a lone image or a GIF is likely to be one, and only those are opened to see.
fn warn_of_animation(images: &[&Blob], findings: &mut Findings) {
    if let Some(image) = images.first()
        && (images.len() == 1 || image.stem_and_extension().1.eq_ignore_ascii_case("gif"))
        && let Ok(head) = image.head()
        && let (Content::AnimatedImage(_), _) = Content::of_image(image, &head)
    {
        let warning = Error::new("it is animated, but as a frame shows only its first picture");
        findings.warn(warning.in_file(image.name()).remedy("name the file in place of its folder"));
    }
}

fn warn_of_unsupported(others: &[&Blob], findings: &mut Findings) {
    let unsupported = |file: &&Blob| {
        let head = file.head().ok()?;
        let gif = Format::of(&head).filter(|it| *it == Format::Gif).map(Format::name);
        let format = gif.or(image::unsupported_format(&head))?;
        Some(Error::new(format_args!("{format} images are ignored")).in_file(file.name()))
    };
    if let Some(warning) = others.iter().find_map(unsupported) {
        findings.warn(warning.remedy("save frames as PNG"));
    }
}

/// `images` come in byte order, and stay so unless their numbers plainly mean another.
fn order(images: &mut [&Blob], trimmed: bool, folder: &str, findings: &mut Findings) {
    let Some(numbers) = numbers(images) else { return };
    let Some(at) = numbers.windows(2).position(|pair| pair[0] > pair[1]) else { return };
    let [early, late] = [at, at + 1].map(|at| quote(images[at].file_name()));
    let mut sorted: Vec<_> = numbers.into_iter().zip(images.iter().copied()).collect();
    sorted.sort_by_key(|(number, _)| *number);

    if trimmed || sorted.windows(2).any(|pair| pair[1].0 - pair[0].0 != 1) {
        let warning = Error::new(format_args!("{early} plays before {late}, as on Android"));
        findings.warn(warning.in_file(folder).remedy("pad the numbers with zeros to one length"));
    } else {
        let cause = format!("frames play by number here, but Android puts {early} before {late}");
        findings.remark(Error::new(cause).in_file(folder));
        images.iter_mut().zip(sorted).for_each(|(place, (_, image))| *place = image);
    }
}

/// The last number of each name, if the names differ in nothing else.
fn numbers(images: &[&Blob]) -> Option<Vec<u64>> {
    fn split(name: &str) -> Option<((&str, &str), u64)> {
        let stem = name.trim_end_matches(|c: char| !c.is_ascii_digit());
        let before = stem.trim_end_matches(|c: char| c.is_ascii_digit());
        Some(((before, &name[stem.len()..]), stem[before.len()..].parse().ok()?))
    }
    let (pattern, _) = split(images.first()?.file_name())?;
    let parts = images.iter().map(|image| split(image.file_name()));
    parts.map(|parts| parts.filter(|it| it.0 == pattern).map(|it| it.1)).collect()
}

/// Runs of digits compare by value, and letters without regard to case.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    fn key(name: &str) -> impl Iterator<Item = (u8, usize, &[u8])> {
        let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        runs.map(|run| match run[0] {
            b'0'..=b'9' => {
                let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
                (b'0', digits.len(), digits)
            }
            other => (other.to_ascii_lowercase(), 0, &[][..]),
        })
    }
    key(a).cmp(key(b)).then_with(|| a.cmp(b))
}
