//! Making a boot animation: read the inputs, settle canvas and rate, then write each part.

mod archive;
mod clip;
mod desc;
mod frames;
pub mod images;
mod input;
mod poster;
mod writer;

use std::path::{Path, PathBuf};

use self::archive::Archive;
use self::clip::Clip;
use self::input::{Input, Source};
pub use self::poster::write as poster;
use crate::base::{Bitmap, Error, Pixel, Result, Scale, Size};
use crate::formats::animation::{
    self, Animation, Content, Ending, MAX_FPS, MAX_PARTS, Part, Transition,
};
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::player::playback::{Offline, OfflineOptions};
use crate::properties::Properties;
use crate::tools::output::Inputs;
use crate::tools::progress::Progress;

pub struct Recipe {
    /// In playing order; never empty. Several paths are the images of one part.
    pub inputs: Vec<(Vec<PathBuf>, Role)>,
    pub root: PathBuf,
    pub size: Option<Size>,
    pub fps: Option<f64>,
    pub background: Option<Pixel>,
    pub music: Option<PathBuf>,
    pub trim: bool,
    pub keep_video: bool,
}

/// When an input plays, unless its own `desc.txt` says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Intro,
    Loop,
    Outro,
}

/// Writes the zip, and returns a report of what it holds and what was changed on the way.
pub fn zip(recipe: Recipe, out: &Path) -> Result<Vec<String>> {
    if !has_extension(out, "zip") {
        let remedy = "end the name in .zip, or see `bootplay render` for other formats";
        return Err(Error::new("pack writes a zip").in_file(out.display()).remedy(remedy));
    }
    let inputs = recipe.inputs.iter().map(|(paths, _)| Input::read(paths, &recipe));
    let inputs = inputs.collect::<Result<Vec<_>>>()?;
    let mut files = Inputs::default();
    inputs.iter().for_each(|input| files.add_animation(&input.animation));
    recipe.music.iter().for_each(|music| files.add(music));

    let (canvas, rate) = inputs[0].shape()?;
    let fps = recipe.fps.unwrap_or(rate).round().clamp(1.0, MAX_FPS) as u32;
    let canvas = recipe.size.unwrap_or(canvas);
    let mut notes = notes(&recipe, fps);
    let sources = arrange(&inputs, &recipe, canvas, &mut notes)?;
    let total = sources.iter().map(|source| source.ticks(fps)).sum();
    let mut packer = Packer {
        recipe,
        canvas,
        fps,
        archive: Archive::create(out, &files)?,
        progress: Progress::new("Packing", Some(total)),
        doubts: inputs.iter().flat_map(|input| input.findings.warnings.clone()).collect(),
        changes: inputs.iter().flat_map(|input| input.findings.remarks.clone()).collect(),
    };
    let parts = packer.parts(&sources)?;
    packer.fonts(&inputs)?;
    packer.archive.add("desc.txt", desc::write(canvas, fps, &parts).as_bytes())?;
    let Packer { archive, doubts, changes, .. } = packer;
    let size = indicatif::DecimalBytes(archive.finish()?);

    let told = |verb, fault: &Error| format!("{verb}: {}", Error { remedy: None, ..fault.clone() });
    let doubts = doubts.iter().map(|doubt| told("written as it played", doubt));
    let changes = doubts.chain(changes.iter().map(|change| told("repaired", change)));
    let names: Vec<_> = parts.iter().map(|part| part.name.as_str()).collect();
    let (out, names) = (out.display(), names.join(", "));
    let summary = format!("{out}: {canvas} at {fps} fps, {size}: {names}");
    Ok(changes.chain(notes).chain([summary]).collect())
}

/// What was made of the command line, where that is not plain.
fn notes(recipe: &Recipe, fps: u32) -> Vec<String> {
    let joined = recipe.inputs.iter().filter_map(|(paths, _)| {
        let [first, .., last] = &paths[..] else { return None };
        let (count, first, last) = (paths.len(), first.display(), last.display());
        Some(format!("note: {count} images, from {first} to {last}, are one part"))
    });
    let rounded = recipe.fps.filter(|asked| *asked != f64::from(fps)).map(|asked| {
        let asked = (asked * 1000.0).round() / 1000.0;
        format!("note: {asked} fps is written as {fps}, since Android needs a whole rate")
    });
    let is_one_image =
        |it: &(Vec<PathBuf>, Role)| matches!(&it.0[..], [path] if images::is_still(path));
    let apart = (recipe.inputs.len() > 3 && recipe.inputs.iter().all(is_one_image)).then(|| {
        "note: each image is a part of its own; to repeat them all, put --loop before them".into()
    });
    joined.chain(apart).chain(rounded).collect()
}

/// Every part to be written, in order, with the way that it plays.
fn arrange(
    inputs: &[Input],
    recipe: &Recipe,
    canvas: Size,
    notes: &mut Vec<String>,
) -> Result<Vec<Source>> {
    // An outro is drawn to follow on from the end of the loop, so nothing before it is cut.
    let has_outro = recipe.inputs.iter().any(|(_, role)| *role == Role::Outro);
    let on_exit = if has_outro { Ending::Complete } else { Ending::Cut };
    let (mut sources, mut previous) = (Vec::<Source>::new(), None);
    for (input, (_, role)) in inputs.iter().zip(&recipe.inputs) {
        if (previous.replace(*role), *role) == (Some(Role::Intro), Role::Outro)
            && sources.iter().all(|source| source.part.count > 0 && !source.is_system())
            && let Some(last) = sources.last()
        {
            // Between an intro and an outro, something has to wait for the boot to end.
            sources.push(last.held(canvas)?);
            notes.push("note: the intro's last picture is held until the boot ends".into());
        }
        for mut source in input.sources.iter().cloned() {
            let part = &mut source.part;
            if !input.animation.is_described {
                (part.on_exit, part.count) = (on_exit, u32::from(*role != Role::Loop));
            }
            part.background = recipe.background.unwrap_or(part.background);
            sources.push(source);
        }
    }
    if sources.len() > MAX_PARTS {
        return Err(animation::too_many_parts());
    }
    if let Some(masked) = inputs.iter().find(|it| it.sources.iter().any(Source::has_masks))
        && (inputs.len() > 1 || recipe.size.is_some())
    {
        return Err(Error::new("its frames are masks for dynamic colours")
            .in_file(&masked.animation.name)
            .remedy("pack it alone, without --size"));
    }
    Ok(sources)
}

struct Packer {
    recipe: Recipe,
    canvas: Size,
    fps: u32,
    archive: Archive,
    progress: Progress,
    /// Only the author knows what was meant by these, so the result holds what bootplay made of them.
    doubts: Vec<Error>,
    /// Faults of the inputs that the result does not have.
    changes: Vec<Error>,
}

impl Packer {
    /// Writes the files of each part, and returns the parts under their new names.
    fn parts(&mut self, sources: &[Source]) -> Result<Vec<Part>> {
        let mut parts: Vec<Part> = Vec::new();
        let mut music = self.recipe.music.as_deref().map(Blob::file);
        // Music would start again with any later part that shared its folder.
        let shareable = usize::from(music.is_some());
        let mut written = 0;
        for (index, source) in sources.iter().enumerate() {
            let is_twin = |earlier: &usize| sources[*earlier].shares_files_with(source);
            let name = match (shareable..index).find(is_twin) {
                _ if source.is_system() => source.part.name.clone(),
                Some(twin) => parts[twin].name.clone(),
                None => {
                    written += 1;
                    self.part(source, &format!("part{}", written - 1), music.take())?
                }
            };
            parts.push(Part { name, ..source.part.clone() });
        }
        Ok(parts)
    }

    fn part(&mut self, source: &Source, folder: &str, music: Option<Blob>) -> Result<String> {
        if let (Content::Video(video), true) = (&source.part.content, self.recipe.keep_video) {
            if let Some(clip) = &source.part.audio {
                let fault = Error::new("a video that is kept has no place for it");
                self.note(fault, clip, "it is left out");
            }
            return self.kept_video(video, folder);
        }
        let keeps_own_sound = self.recipe.music.is_none();
        let clip = match (music, source.part.audio.as_ref().filter(|_| keeps_own_sound)) {
            (Some(music), _) => {
                let (clip, warnings) = self.for_android(&music)?;
                warnings.iter().for_each(|warning| log::warn!("{warning}"));
                Some(clip)
            }
            (None, clip) => clip.and_then(|clip| self.own_clip(clip)),
        };
        let track = frames::write(self, source, folder)?;
        if let Some(clip) = clip.or(track.map(Clip::Made)) {
            self.archive.add_clip(&format!("{folder}/audio.wav"), clip)?;
        }
        Ok(folder.into())
    }

    fn kept_video(&mut self, video: &Blob, stem: &str) -> Result<String> {
        if self.recipe.music.is_some() {
            return Err(Error::new("a video that is kept has no place for --music")
                .in_file(video.name())
                .remedy("put the sound into the video, or leave out --keep-video"));
        }
        let is_plain = |it: &&str| it.len() <= 4 && it.chars().all(|c| c.is_ascii_alphanumeric());
        let extension = video.file_name().rsplit_once('.').map(|it| it.1).filter(is_plain);
        let name = format!("{stem}.{}", extension.unwrap_or("mp4"));
        self.archive.add_stream(&name, video.open()?)?;
        Ok(name)
    }

    fn fonts(&mut self, inputs: &[Input]) -> Result<()> {
        let animations = || inputs.iter().map(|input| &input.animation);
        let clock = animations().find_map(|it| it.clock_font.as_ref());
        let progress = animations().find_map(|it| it.progress_font.as_ref());
        for (name, font) in [("clock_font.png", clock), ("progress_font.png", progress)] {
            let Some(font) = font else { continue };
            let mut bitmap = Bitmap::default();
            let decoded = font.read().and_then(|bytes| image::decode(&bytes, &mut bitmap));
            if self.or_left_out(decoded, font).is_some() {
                self.archive.add(name, &image::encode_small_png(&bitmap)?)?;
            }
        }
        Ok(())
    }

    fn or_left_out<T>(&mut self, result: Result<T>, file: &Blob) -> Option<T> {
        result.map_err(|error| self.note(error, file, "it is left out")).ok()
    }

    fn note(&mut self, fault: Error, file: &Blob, change: &str) {
        let cause = format!("{}, so {change}", fault.cause);
        self.changes.push(Error { cause, ..fault }.in_file(file.name()));
    }
}

/// One pass of a part's own pictures, fitted to `size`.
fn play_once(part: &Part, size: Option<Size>, sound: bool) -> Result<Offline> {
    let Part { name, content, fps, canvas, background, .. } = part.clone();
    let part = Part { canvas, background, ..Part::plain(name, content, fps) };
    let options = OfflineOptions { size, scale: Scale::Fit, sound, ..Default::default() };
    Offline::new(Animation::of_one(part).into(), options, Properties::new(Path::new("/"), None))
}

/// `dynamic_colors` names a folder, so the part in which colours change cannot share one.
fn changes_colours(part: &Part) -> bool {
    part.colours.is_some_and(|it| matches!(it.transition, Transition::During { .. }))
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
