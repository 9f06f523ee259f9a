//! From a path to an [`Animation`]: what the media is, and where in it the animation lies.

use std::path::{Path, PathBuf};

use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::frames::{self, companion};
use super::{Animation, Blob, BlobReader, Content, Kind, Part, archive, assemble, kind, videodesc};
use crate::error::{Error, Result, counted};

/// How far below the top an animation is looked for. Magisk's `system/product/media` is at 3.
const MAX_DEPTH: usize = 5;
/// How many folders are searched for it, in case the path was a whole disk.
const MAX_SEARCHED: usize = 500;
/// Archives within archives, the outermost included.
const MAX_NESTING: usize = 3;

#[derive(Clone, Debug)]
pub struct LoadOptions {
    /// Where `$SYSTEM` is looked for.
    pub root: PathBuf,
    /// The rate of media that states none.
    pub fps: f64,
}

#[derive(Debug)]
pub struct Loaded {
    pub animation: Animation,
    /// Worth saying during play: something is left out, or may not be what the author meant.
    pub warnings: Vec<Error>,
    /// For `check`: where stock Android would refuse the media or play it differently.
    pub remarks: Vec<Error>,
}

/// Reads the index and the text files of the media, and none of its pictures.
pub fn load(path: &Path, options: &LoadOptions) -> Result<Loaded> {
    Loader::new(options).load(path)
}

/// For `pack`: leaves each `$SYSTEM` as an empty part named [`SYSTEM`].
pub fn load_unexpanded(path: &Path, options: &LoadOptions) -> Result<Loaded> {
    Loader { system: System::Keep, ..Loader::new(options) }.load(path)
}

pub const SYSTEM: &str = "$SYSTEM";

/// What becomes of a `$SYSTEM` line.
#[derive(Clone, Copy)]
enum System {
    Expand,
    Keep,
    /// This is the system's animation already.
    Refuse,
}

#[derive(Clone, Copy)]
pub(super) struct Loader<'a> {
    options: &'a LoadOptions,
    system: System,
    nesting: usize,
}

impl<'a> Loader<'a> {
    pub fn new(options: &'a LoadOptions) -> Self {
        Self { options, system: System::Expand, nesting: 0 }
    }

    fn load(self, path: &Path) -> Result<Loaded> {
        let (name, mut findings) = (path.display().to_string(), Findings::default());
        let animation = self.media(path, &mut findings).map_err(|error| error.in_file(&name))?;
        let Findings { warnings, remarks } = findings;
        Ok(Loaded { animation: Animation { name, ..animation }, warnings, remarks })
    }

    fn media(self, path: &Path, findings: &mut Findings) -> Result<Animation> {
        if path.is_dir() {
            return self.folder(&Folder::on_disk(path), findings);
        }
        let file = Blob::file(path);
        let head = file.head()?;
        match Kind::of(&head) {
            Kind::Zip => self.archive(file.open()?, file.name(), findings),
            Kind::Image => {
                let (content, count) = Content::of_image(&file, &head);
                let part = Part::plain(file.name(), content, self.options.fps);
                Ok(Animation::of_one(Part { count, ..part }))
            }
            Kind::Video => {
                kind::require_whole_video(&file)?;
                let video = self.plain(file.name(), Content::Video(file.clone()));
                Ok(Animation { poster: poster(path), ..video })
            }
            Kind::Sound => Err(Error::new("it is a sound, with no picture")
                .remedy("give it with --music, beside a video or an animation")),
            Kind::Other if file.file_name().eq_ignore_ascii_case("desc.txt") => {
                Err(Error::new("it is only a piece of an animation").remedy("give its folder"))
            }
            Kind::Other => Err(kind::not_media(&head)),
        }
    }

    fn plain(self, name: &str, content: Content) -> Animation {
        Animation::of_one(Part::plain(name, content, self.options.fps))
    }

    pub fn archive(
        self,
        zip: BlobReader,
        name: &str,
        findings: &mut Findings,
    ) -> Result<Animation> {
        if self.nesting == MAX_NESTING {
            let error = Error::new("it lies inside too many other zips").remedy("unpack them");
            return Err(error.in_file(name));
        }
        let members = archive::index(zip, name, findings)?;
        let compressed = members.iter().filter(|member| member.blob.is_compressed()).count();
        let inner = Self { nesting: self.nesting + 1, ..self };
        let animation = inner.folder(&Folder::in_archive(name, members), findings)?;
        if compressed > 0 && animation.blobs().any(Blob::is_compressed) {
            let entries = counted(compressed, "compressed file");
            let cause = format!("it holds {entries}, and Android needs every one stored");
            findings.remark(Error::new(cause).in_file(name));
        }
        Ok(animation)
    }

    fn folder(self, top: &Folder, findings: &mut Findings) -> Result<Animation> {
        if let Some(animation) = self.described(top, findings)? {
            return Ok(animation);
        }
        let images = match top.is_on_disk() {
            true => frames::of_sequence(top, findings)?,
            false => Default::default(),
        };
        // One image beside a wrapped animation is its preview.
        if images.len() < 2
            && let Some(animation) = self.wrapped(top, findings)?
        {
            return Ok(animation);
        }
        if images.is_empty() {
            return Err(nothing_to_play(top)?.in_file(&top.name));
        }
        let content = if cfg!(feature = "video") { Content::Sequence } else { Content::Frames };
        Ok(self.plain(&top.name, content(images)))
    }

    fn described(self, folder: &Folder, findings: &mut Findings) -> Result<Option<Animation>> {
        let animation = if let Some(desc) = companion(folder, "desc.txt", findings)? {
            assemble::assemble(folder, desc, &|findings| self.system(findings), findings)?
        } else if let Some(desc) = companion(folder, "videodesc.txt", findings)? {
            videodesc::assemble(folder, desc, findings)?
        } else {
            return Ok(None);
        };
        if let Some(mixer) = folder.file("audio_conf.txt")? {
            let remark =
                Error::new("these mixer settings for old Android are not applied or packed");
            findings.remark(remark.in_file(mixer.name()).remedy("set the mixer with alsactl"));
        }
        Ok(Some(animation))
    }

    /// The one animation further down: in a folder of its own, or in a zip as in a Magisk module.
    fn wrapped(self, top: &Folder, findings: &mut Findings) -> Result<Option<Animation>> {
        let folders = descendants(top);
        let has_desc = |folder: &&Folder| {
            let mut names = ["desc.txt", "videodesc.txt"].into_iter();
            names.any(|it| !matches!(companion(folder, it, &mut Findings::default()), Ok(None)))
        };
        let described: Vec<_> = folders.iter().copied().filter(has_desc).collect();
        if let Some(folder) = only(top, &described, |folder| &folder.name, findings)? {
            return self.described(folder, findings);
        }

        let files = folders.iter().flat_map(|folder| folder.files().unwrap_or_default());
        let is_wanted = |file: &&Blob| file.file_name().eq_ignore_ascii_case("bootanimation.zip");
        let zips: Vec<_> = files.filter(is_wanted).collect();
        let Some(zip) = only(top, &zips, Blob::name, findings)? else { return Ok(None) };
        self.archive(zip.open()?, zip.name(), findings).map(Some)
    }

    fn system(self, findings: &mut Findings) -> Result<Option<Animation>> {
        let path = self.options.root.join("system/media/bootanimation.zip");
        let loaded = match self.system {
            System::Expand => {
                Self { system: System::Refuse, nesting: 0, ..self }.media(&path, findings)
            }
            System::Keep => Ok(self.plain(SYSTEM, Content::Frames(Default::default()))),
            System::Refuse => Err(Error::new(CYCLE).remedy("remove the line from this animation")),
        };
        match loaded {
            Ok(animation) => Ok(Some(animation)),
            Err(error) if error.cause == CYCLE => Err(error),
            Err(error) => {
                let cause = format!("{}, so `$SYSTEM` is skipped", error.cause);
                findings.warn(Error { cause, ..error }.in_file(path.display()));
                Ok(None)
            }
        }
    }
}

const CYCLE: &str = "`$SYSTEM` makes a cycle: the system's animation would include itself";

/// `top` and the folders under it that can be read, nearest first.
fn descendants(top: &Folder) -> Vec<&Folder> {
    let (mut all, mut level) = (vec![top], 0..1);
    for _ in 0..MAX_DEPTH {
        for index in level.clone() {
            let inner = all[index].folders().unwrap_or_default().iter();
            all.extend(inner.take(MAX_SEARCHED - all.len()).filter(|it| it.files().is_ok()));
        }
        level = level.end..all.len();
    }
    all
}

/// The one candidate for the animation in `top`. Between several, only their owner can choose.
fn only<'a, T>(
    top: &Folder,
    candidates: &[&'a T],
    name: fn(&T) -> &str,
    findings: &mut Findings,
) -> Result<Option<&'a T>> {
    let inside = |it: &&'a T| name(it).trim_start_matches(&top.name).trim_start_matches('/');
    match candidates {
        [] => Ok(None),
        [one] => {
            let cause = format!("the animation is in {}, not at the top", quote(inside(one)));
            let cause = format!("{cause} where Android looks for it");
            findings.remark(Error::new(cause).in_file(&top.name));
            Ok(Some(one))
        }
        _ => {
            let names = quote_some(candidates.iter().map(inside));
            let error = Error::new(format_args!("it holds several animations: {names}"));
            Err(error.in_file(&top.name).remedy("take out the one that you want"))
        }
    }
}

fn nothing_to_play(folder: &Folder) -> Result<Error> {
    let is_lookalike = |name: &&str| name.to_ascii_lowercase().starts_with("desc");
    let lookalike = folder.files()?.iter().map(Blob::file_name).find(is_lookalike);
    let cause = match folder.is_on_disk() {
        true => "it holds neither a desc.txt nor images",
        false => "it holds no desc.txt",
    };
    Ok(Error::new(cause).remedy(match lookalike {
        Some(name) => format!("save {} as plain text named `desc.txt`", quote(name)),
        None => "add one, or make an animation from its frames with `bootplay pack`".into(),
    }))
}

/// The image beside a video that shares its stem.
fn poster(video: &Path) -> Option<Blob> {
    let beside = ["png", "jpg", "jpeg", "webp"].map(|extension| video.with_extension(extension));
    beside.iter().find(|path| *path != video && path.is_file()).map(|path| Blob::file(path))
}
