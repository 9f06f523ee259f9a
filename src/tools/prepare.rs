//! Makes the posters of a device's videos, for its cache or for an initramfs.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::base::os::follow_links;
use crate::base::{Error, Picture, Result};
use crate::config::{self, Config};
use crate::formats::blob::Blob;
use crate::player;
use crate::player::playlist::{self, Candidate, Prepared};
use crate::player::poster::cache::{self, Entry};
use crate::player::poster::{self, Fingerprint, Poster};
use crate::player::search::{self, Found};
use crate::properties::Properties;
use crate::tools::output::{self, Inputs};
use crate::video::{self, Decoded, Description, HardwareUse, Input};

/// Returns what there is to say.
pub fn update(config: &Config) -> Result<String> {
    let entry = Entry::of(config);
    let prepared = first_to_play(config)?;
    let Prepared { animation, description, poster, .. } = &prepared;
    let (name, place) = (&animation.name, entry.path.display());
    let Some(video) = animation.video_without_poster() else {
        let reason = match &animation.poster {
            Some(own) => format!("{name} has its own poster, {}", own.name()),
            None => format!("{name} needs no poster"),
        };
        return Ok(if entry.remove()? { format!("{reason}; removed {place}") } else { reason });
    };
    if poster.is_some() {
        return Ok(format!("{place} is up to date with {name}"));
    }
    // Its decoder may be why it was turned off.
    if let Some(reason) = player::why_disabled(config, &Properties::of_image(&config.root)) {
        return Ok(format!("no poster is made, because {reason}"));
    }
    // If this video does not decode, the player is not to complain of the last one's poster.
    entry.remove()?;
    make_folder(&config.root)?;
    let (entry, bytes) = (Entry::of(config), make(video, description, config)?);
    entry.store(&bytes)?;
    Ok(format!("made {} from {name}, {} KiB", entry.path.display(), bytes.len().div_ceil(1024)))
}

/// The poster that the player would show, made afresh if need be.
pub fn export(config: &Config, out: &Path) -> Result<()> {
    let Prepared { animation, description, poster, .. } = first_to_play(config)?;
    let bytes = match (&animation.poster, animation.video_without_poster(), poster) {
        (Some(own), _, Some(_)) => {
            require_inside(&config.root, Path::new(own.name())).and_then(|()| own.read())?
        }
        (_, Some(_), Some(_)) => Blob::file(&Entry::of(config).path).read()?,
        (_, Some(video), None) => make(video, &description, config)?,
        _ => {
            let error = Error::new("it has no poster").in_file(&animation.name);
            return Err(error
                .remedy("only a plain video has one, and an image beside it has to be readable"));
        }
    };
    let mut inputs = Inputs::default();
    inputs.add_animation(&animation);
    output::write(out, &bytes, &inputs)
}

/// As far as the player knows before it decodes. This machine's decoders may not be the device's.
fn first_to_play(config: &Config) -> Result<Prepared> {
    let properties = Properties::of_image(&config.root);
    let found = search::search(&config.root, config.shutdown, &|name| properties.get(name));
    let candidates = playlist::candidates(config, &found).into_iter();
    for candidate in candidates.filter_map(|it| it.settle(&found, config)) {
        let is_there = require_on_device(&candidate, &found, config);
        match is_there.and_then(|()| candidate.prepare(&found, config)) {
            Ok(prepared) => return Ok(prepared),
            Err(error) => log::warn!("{error}"),
        }
    }
    Candidate::Logo.prepare(&found, config)
}

/// The bytes of a poster's file.
fn make(video: &Blob, description: &Description, config: &Config) -> Result<Vec<u8>> {
    let fingerprint = Fingerprint::of(video, description)?;
    let Decoded { picture, shape, orientation, .. } = first_frame(video, description, config)?;
    if fingerprint != Fingerprint::of(video, description)? {
        let error = Error::new("it has changed meanwhile").in_file(video.name());
        return Err(error.remedy("run this again"));
    }
    let bytes = match picture {
        Picture::Video(frame) => poster::encode(&Poster { frame, shape, orientation }, fingerprint),
        Picture::Still(_) => None,
    };
    bytes.ok_or_else(|| {
        let error = Error::new("its first frame comes in a form that cannot be stored");
        error.in_file(video.name()).remedy("end the pipeline in plain video/x-raw")
    })
}

/// Software comes first. The device's own program may want its only hardware decoder by now, and an
/// image is to be the same on whatever machine it is built.
fn first_frame(video: &Blob, description: &Description, config: &Config) -> Result<Decoded> {
    let decode = |description, hardware| {
        let options =
            video::Options { description, hardware, may_use_dma_bufs: false, ..Default::default() };
        video::first_frame(video.name(), Input::File(video.clone()), options)
    };
    // Our other pipelines differ only in their decoders.
    let may_change_picture = description.file().is_some() || description.uses_gl;
    let in_software =
        if may_change_picture { description.clone() } else { Description::built_in() };
    match decode(in_software, HardwareUse::Off) {
        Err(error) if config.root == Path::new("/") => {
            log::debug!("{error}");
            decode(description.clone(), HardwareUse::Tuned)
        }
        outcome => outcome,
    }
}

/// Where a root lacks a file, the player takes this machine's, as a preview should.
fn require_on_device(candidate: &Candidate, found: &Found, config: &Config) -> Result<()> {
    let Candidate::Media(path, description) = candidate else { return Ok(()) };
    require_inside(&config.root, &found.follow(path))?;
    description.all_files().try_for_each(|file| require_inside(&config.root, &file))
}

pub fn require_own_files(root: &Path) -> Result<()> {
    if !root.is_dir() {
        let error = Error::new("no such folder").in_file(root.display());
        return Err(error.remedy("give --root the top of the device's file system"));
    }
    let follow = |path: &Path| follow_links(root, &root.join(path));
    let mut paths = Path::new(cache::FOLDER).ancestors().chain([Path::new(config::FILE)]);
    paths.try_for_each(|path| require_inside(root, &follow(path)))
}

fn require_inside(root: &Path, path: &Path) -> Result<()> {
    match (path.canonicalize(), root.canonicalize()) {
        (Ok(real), Ok(top)) if !real.starts_with(&top) => {
            let cause = format!("it is this machine's, and not in {}", root.display());
            let remedy = format!("put {} there", real.display());
            Err(Error::new(cause).in_file(path.display()).remedy(remedy))
        }
        _ => Ok(()),
    }
}

/// Step by step, because an absolute link on the way starts from the root.
fn make_folder(root: &Path) -> Result<()> {
    let mut folder = PathBuf::from(root);
    for step in Path::new(cache::FOLDER) {
        folder = follow_links(root, &folder.join(step));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && folder.is_dir() => {}
            made => made.map_err(|error| cache::unwritable(&folder, &error))?,
        }
    }
    let real = |path: &Path| path.canonicalize().ok();
    let is_under = |name: &&str| {
        real(&folder).zip(real(&root.join(name))).is_some_and(|(it, top)| it.starts_with(top))
    };
    let Some(name) = ["tmp", "run", "var/volatile"].into_iter().find(is_under) else {
        return Ok(());
    };
    let error = Error::new(format_args!("it lies in /{name}, which every boot finds empty"));
    let remedy = "make /var/cache a real folder, or use `bootplay pack --poster`";
    Err(error.in_file(folder.display()).remedy(remedy))
}
