//! Plymouth's themes: a loop of numbered images, and perhaps an ending.

mod images;
mod settings;

use self::images::Series;
use self::settings::Settings;
#[cfg(any(test, fuzzing))]
pub use self::settings::parse;
use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::{Animation, Content, Ending, LoadOptions, MAX_FPS, Part, components, undecodable};
use crate::base::{BLACK, Error, Pixel, Result, Size};
use crate::formats::blob::Blob;
use crate::formats::text_file;

/// Plymouth spreads a throbber's frames over this time, however many there are.
const THROBBER_SECONDS: f64 = 2.0;
const ENDING_FPS: f64 = 30.0;
/// What the `two-step` plugin draws besides its frames.
const DECORATIONS: [&str; 5] =
    ["watermark", "header-image", "corner-image", "background", "background-tile"];

pub fn is_manifest(file: &Blob) -> bool {
    let name = file.file_name().to_ascii_lowercase();
    // Source trees have it as a template, or as the input of its translations.
    let rest = name.rsplit_once(".plymouth").map(|(_, rest)| rest);
    !name.starts_with('.') && matches!(rest, Some("" | ".txt" | ".in" | ".desktop"))
}

struct Theme {
    repeated: Series,
    fps: f64,
    ending: Option<Series>,
}

pub fn assemble(
    folder: &Folder,
    file: &Blob,
    options: &LoadOptions,
    findings: &mut Findings,
) -> Result<Animation> {
    let settings = settings::parse(&file.read_up_to(text_file::MAX_BYTES)?, findings)?;
    let above = folder.path().map(|path| Folder::on_disk(&path.join(".."), &options.root));
    let root = Folder::on_disk(&options.root, &options.root);

    // `ImageDir` says where the images are once installed, which may be in another theme.
    let steps: Vec<_> = components(&settings.image_dir).collect();
    let tails = || (0..steps.len()).map(|skip| &steps[skip..]);
    let inside = tails().filter_map(|tail| folder.descend(tail)).chain([folder]);
    let beside = tails().filter_map(|tail| above.as_ref()?.descend(tail));
    let installed = tails().take(1).filter_map(|whole| root.descend(whole));
    let places = inside.chain(beside).chain(installed);

    let is_script = settings.module == "script";
    let mut by_prefix = places.clone().filter(|_| !is_script);
    let theme = by_prefix.find_map(|place| two_step(place, options.fps, findings));
    let theme = theme.or_else(|| guessed(places, &settings, options.fps, findings));
    let mut theme = theme.ok_or_else(|| no_frames(&settings))?;
    theme.ending = theme.ending.filter(|_| !settings.skips_ending);

    let script = || {
        let script = folder
            .all_files()
            .find(|file| components(&settings.script_file).next_back() == Some(file.file_name()))?;
        settings::script_background(&script.read_up_to(text_file::MAX_BYTES).ok()?)
    };
    let background = is_script.then(script).flatten().or(settings.background).unwrap_or(BLACK);
    theme.parts(background).map(Animation::described)
}

fn two_step(folder: &Folder, fps: f64, findings: &mut Findings) -> Option<Theme> {
    let series = |prefix| Series::with_prefix(folder, prefix);
    let ending = series("startup-animation-").or_else(|| series("animation-"));
    let progress = series("progress-");
    let mut warn = |cause: String, remedy| findings.warn(Error::new(cause).remedy(remedy));
    let (repeated, fps, ending) = match (series("throbber-"), progress) {
        (Some(throbber), progress) => {
            if progress.is_some_and(|it| it.images.len() > 1) {
                warn("the `progress-*` images are not shown".into(), "remove them");
            }
            let rate = match throbber.images.len() {
                1 => ENDING_FPS,
                count => (count as f64 / THROBBER_SECONDS).min(MAX_FPS),
            };
            (throbber, rate, ending)
        }
        (None, Some(progress)) if progress.images.len() > 1 || ending.is_none() => {
            let cause = "the `progress-*` images loop, and do not follow the boot's progress";
            warn(cause.into(), "name them `throbber-*` if that will do");
            (progress, fps, ending)
        }
        (None, _) => (ending?, ENDING_FPS, None),
    };
    let is_decoration =
        |name: &&str| name.strip_suffix(".png").is_some_and(|it| DECORATIONS.contains(&it));
    let names = quote_some(folder.files().ok()?.iter().map(Blob::file_name).filter(is_decoration));
    if !names.is_empty() {
        warn(format!("only the frames are drawn, without {names}"), "paint it into them");
    }
    Some(Theme { repeated, fps, ending })
}

/// Only running a script or a plugin would tell what it draws.
fn guessed<'a>(
    mut places: impl Iterator<Item = &'a Folder> + Clone,
    settings: &Settings,
    fps: f64,
    findings: &mut Findings,
) -> Option<Theme> {
    let repeated = places.clone().find_map(Series::likeliest);
    let repeated = repeated.or_else(|| places.find_map(Series::still))?;
    let outcome = match &repeated.images[..] {
        [first, .., last] => {
            format!("{} to {} simply loop", quote(first.file_name()), quote(last.file_name()))
        }
        _ => format!("only {} is shown", quote(&repeated.name)),
    };
    let cause = match &*settings.module {
        "script" => format!("the theme's script is not run, so {outcome}"),
        module => format!("Plymouth's plugin {} is not run, so {outcome}", quote(module)),
    };
    findings.warn(Error::new(cause).remedy("see with `bootplay render` whether that will do"));
    Some(Theme { repeated, fps, ending: None })
}

fn no_frames(settings: &Settings) -> Error {
    let drawer = match &*settings.module {
        "script" => "its script".into(),
        module => format!("the plugin {}", quote(module)),
    };
    let remedy = match &*settings.image_dir {
        "" => "choose a theme that has numbered images".into(),
        folder => format!("put the numbered images of {} beside this file", quote(folder)),
    };
    Error::new(format_args!("this Plymouth theme has no frames, and {drawer} is not run"))
        .remedy(remedy)
}

impl Theme {
    fn parts(self, background: Pixel) -> Result<Vec<Part>> {
        // The ending is drawn to follow on from the loop's last frame.
        let on_exit = if self.ending.is_some() { Ending::Complete } else { Ending::Cut };
        let ending = self.ending.iter().map(|ending| (ending, ENDING_FPS, 1));
        let all: Vec<_> = [(&self.repeated, self.fps, 0)].into_iter().chain(ending).collect();
        let sizes = all.iter().map(|(series, ..)| series.sizes()).collect::<Result<Vec<_>>>()?;
        let around = |a: Size, b: Size| Size::new(a.width.max(b.width), a.height.max(b.height));
        let canvas = sizes.iter().flatten().flatten().copied().reduce(around);
        let canvas = canvas.ok_or_else(|| undecodable(self.repeated.images[0].name()))?;

        let part = |((series, fps, count), sizes): ((&Series, _, _), Vec<_>)| {
            series.images.iter().try_for_each(Blob::vet)?;
            let content = Content::Frames(series.frames(&sizes, canvas).into());
            let part = Part::plain(&series.name, content, fps);
            Ok(Part { on_exit, count, canvas: Some(canvas), background, ..part })
        };
        all.into_iter().zip(sizes).map(part).collect()
    }
}
