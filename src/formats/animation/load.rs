//! From a path to an [`Animation`]: what the media is, and where in it the animation lies.

use std::path::Path;

use super::findings::Findings;
use super::folder::Folder;
use super::frames::{self, companion};
use super::wrapped::{self, Wrapped};
use super::{
    Animation, Content, LoadOptions, Part, archive, assemble, easysplash, firmware, magisk,
    openharmony, plymouth, qmg, videodesc,
};
use crate::base::os::follow_links;
use crate::base::{Error, ErrorKind, Result, counted};
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::formats::kind::{self, Kind};

/// Archives within archives, the outermost included.
const MAX_NESTING: usize = 3;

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

/// The same for what the user has named as `MEDIA`, which may also be the firmware's logo.
pub fn load_media(media: &Path, options: &LoadOptions) -> Result<Loaded> {
    if !firmware::is_firmware(media) {
        return load(media, options);
    }
    Ok(Loaded { animation: firmware::load(options)?, warnings: Vec::new(), remarks: Vec::new() })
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
            return self.folder(&Folder::on_disk(path, &self.options.root), findings);
        }
        let file = Blob::file(path);
        let head = file.head()?;
        match Kind::of(&head) {
            Kind::Zip => self.archive(&file, findings),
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
            Kind::Other if qmg::is_one(&file) => Err(qmg::refusal(&file)),
            Kind::Other if wrapped::is_foreign_manifest(&file) => {
                // Plymouth's `default.plymouth` is a link into the folder of a theme.
                let target = path.canonicalize().ok().filter(|_| path.is_symlink());
                let parent = target.as_deref().unwrap_or(path).parent();
                let parent = parent.filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
                self.foreign(&Folder::on_disk(parent, &self.options.root), &file, findings)
            }
            Kind::Other => Err(kind::not_media(&head)),
        }
    }

    fn plain(self, name: &str, content: Content) -> Animation {
        Animation::of_one(Part::plain(name, content, self.options.fps))
    }

    pub fn archive(self, zip: &Blob, findings: &mut Findings) -> Result<Animation> {
        let (reader, name) = (zip.open()?, zip.name());
        if self.nesting == MAX_NESTING {
            let error = Error::new("it lies inside too many other zips").remedy("unpack them");
            return Err(error.in_file(name));
        }
        let members = archive::index(reader, name, findings)?;
        let compressed = members.iter().filter(|member| member.blob.is_compressed()).count();
        let inner = Self { nesting: self.nesting + 1, ..self };
        let animation = inner.folder(&Folder::in_archive(name, members), findings)?;
        let is_unpacked_by_android = |blob: &Blob| blob.is_compressed() && !magisk::is_sound(blob);
        if compressed > 0 && animation.blobs().any(is_unpacked_by_android) {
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
        if let Some(manifest) = wrapped::foreign_manifest(top)? {
            return self.foreign(top, manifest, findings);
        }
        let sequence = |is_frame, findings: &mut Findings| match top.path() {
            Some(_) => frames::of_sequence(top, is_frame, findings),
            None => Ok(Default::default()),
        };
        if let Some(config) = top.file("config.json")?.filter(|it| openharmony::is_config(it)) {
            return openharmony::assemble(top, config, findings);
        }
        let mut images = sequence(frames::is_image, findings)?;
        // One image beside a wrapped animation is its preview.
        if images.len() < 2
            && let Some(animation) = self.wrapped(top, findings)?
        {
            return Ok(animation);
        }
        if images.is_empty() {
            images = sequence(frames::is_gif, findings)?;
        }
        if images.is_empty() {
            if let Some(config) = openharmony::find_config(top) {
                return openharmony::assemble(top, config, findings);
            }
            return Err(wrapped::nothing_to_play(top)?.in_file(&top.name));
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

    fn foreign(self, folder: &Folder, file: &Blob, findings: &mut Findings) -> Result<Animation> {
        findings.about(file.name(), |findings| match easysplash::is_manifest(file) {
            true => easysplash::assemble(folder, file, findings),
            false => plymouth::assemble(folder, file, self.options, findings),
        })
    }

    fn wrapped(self, top: &Folder, findings: &mut Findings) -> Result<Option<Animation>> {
        match wrapped::find(top, findings)? {
            Some(Wrapped::Described(folder)) => self.described(folder, findings),
            Some(Wrapped::Zip(zip)) => {
                let mut animation = self.archive(zip, findings)?;
                magisk::add_sound(top, zip, &mut animation, findings);
                Ok(Some(animation))
            }
            Some(Wrapped::Foreign(folder, file)) => self.foreign(folder, file, findings).map(Some),
            None => Ok(None),
        }
    }

    fn system(self, findings: &mut Findings) -> Result<Option<Animation>> {
        let root = &self.options.root;
        let path = follow_links(root, &root.join("system/media/bootanimation.zip"));
        let loaded = match self.system {
            System::Expand => {
                Self { system: System::Refuse, nesting: 0, ..self }.media(&path, findings)
            }
            System::Keep => Ok(self.plain(SYSTEM, Content::Frames(Default::default()))),
            System::Refuse => {
                let cause = "`$SYSTEM` makes a cycle: the system's animation would include itself";
                let error = Error::new(cause).remedy("remove the line from this animation");
                Err(error.of_kind(ErrorKind::IncludeCycle))
            }
        };
        match loaded {
            Ok(animation) => Ok(Some(animation)),
            Err(error) if error.is(ErrorKind::IncludeCycle) => Err(error),
            Err(error) => {
                let cause = format!("{}, so `$SYSTEM` is skipped", error.cause);
                findings.warn(Error { cause, ..error }.in_file(path.display()));
                Ok(None)
            }
        }
    }
}

/// The image beside a video that shares its stem.
fn poster(video: &Path) -> Option<Blob> {
    // Where one extension is in capitals, so are the others. Listing the folder would cost more.
    let has_capitals = video.extension().is_some_and(|it| it != it.to_ascii_lowercase());
    let capitals = image::EXTENSIONS.iter().filter(|_| has_capitals).map(|it| it.to_uppercase());
    let extensions = image::EXTENSIONS.into_iter().map(String::from).chain(capitals);
    let mut beside = extensions.map(|extension| video.with_extension(extension));
    beside.find(|path| path != video && path.is_file()).map(|path| Blob::file(&path))
}
