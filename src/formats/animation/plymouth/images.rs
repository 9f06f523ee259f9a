//! Which of a theme's images are frames, and where on the canvas they go.

use std::collections::BTreeMap;

use crate::base::{Rect, Result, Size, picture};
use crate::formats::animation::Frame;
use crate::formats::animation::folder::Folder;
use crate::formats::animation::frames::{is_image, natural_order};
use crate::formats::blob::Blob;
use crate::formats::image;

/// Words in the names of what belongs to prompts and progress bars.
const ICONS: [&str; 10] =
    ["bullet", "entry", "lock", "box", "bar", "keymap", "keyboard", "capslock", "password", "star"];

/// Images that play one after another.
pub struct Series {
    /// What their names start with.
    pub name: String,
    pub images: Vec<Blob>,
}

impl Series {
    fn new<'a>(name: &str, images: impl IntoIterator<Item = &'a Blob>) -> Option<Self> {
        let mut images: Vec<_> = images.into_iter().cloned().collect();
        images.sort_by(|a, b| natural_order(a.file_name(), b.file_name()));
        let name = Some(name.trim_end_matches(['-', '_', ' ', '.'])).filter(|it| !it.is_empty());
        (!images.is_empty()).then(|| Self { name: name.unwrap_or("frames").into(), images })
    }

    /// The numbered images that have this prefix, as Plymouth's own plugins find them.
    pub fn with_prefix(folder: &Folder, prefix: &str) -> Option<Self> {
        let belongs = |file: &&Blob| {
            let name = file.file_name().to_ascii_lowercase();
            name.strip_prefix(prefix).is_some_and(|rest| rest.starts_with(char::is_numeric))
                && is_image(file)
        };
        Self::new(prefix, folder.files().ok()?.iter().filter(belongs))
    }

    /// The run of numbered images in or under the folder that is likeliest to be the boot's loop.
    pub fn likeliest(top: &Folder) -> Option<Self> {
        let mut runs = BTreeMap::<_, Vec<_>>::new();
        for folder in top.descendants() {
            for file in folder.files().unwrap_or_default().iter().filter(|it| is_image(it)) {
                for (before, number, after) in numbers(file.file_name()) {
                    runs.entry((before, after, &*folder.name)).or_default().push((number, file));
                }
            }
        }
        // A few numbers far apart are sizes or versions of one picture.
        let is_run = |run: &[(u64, &Blob)]| {
            let numbers = || run.iter().map(|(number, _)| *number);
            let span = numbers().max().unwrap_or(0) - numbers().min().unwrap_or(0);
            run.len() > 4 || run.len() > 1 && span < run.len() as u64 && !is_icon(run[0].1)
        };
        let merit = |run: &[(u64, &Blob)]| {
            let path = run[0].1.name().strip_prefix(&top.name).unwrap_or_default().to_lowercase();
            let is_for_boot = !["shutdown", "reboot"].iter().any(|mode| path.contains(mode));
            (!is_icon(run[0].1), is_for_boot, path.contains("throbber"), run.len())
        };
        let runs = runs.into_iter().rev().filter(|(_, run)| is_run(run));
        let ((prefix, ..), run) = runs.max_by_key(|(_, run)| merit(run))?;
        Self::new(prefix, run.into_iter().map(|(_, file)| file))
    }

    /// The picture of a theme that has no frames: one with a telling name, or the only one.
    pub fn still(folder: &Folder) -> Option<Self> {
        let files = folder.files().ok()?.iter();
        let pictures: Vec<_> = files.filter(|it| !is_icon(it) && is_image(it)).collect();
        let named = ["splash", "logo", "watermark", "background"].iter().find_map(|word| {
            pictures.iter().find(|file| file.file_name().to_ascii_lowercase().contains(word))
        });
        let picture = *named.or(pictures.first().filter(|_| pictures.len() == 1))?;
        Self::new(picture.file_name(), [picture])
    }

    /// The size of each image. Where the first and the last agree, the others are not opened.
    pub fn sizes(&self) -> Result<Vec<Option<Size>>> {
        let ends = [self.images.first(), self.images.last()].map(|it| it.map(size).transpose());
        match ends {
            [Ok(Some(Some(first))), Ok(Some(Some(last)))] if first == last => {
                Ok(vec![Some(first); self.images.len()])
            }
            _ => self.images.iter().map(size).collect(),
        }
    }

    /// Plymouth centres each image at its own size.
    pub fn frames(&self, sizes: &[Option<Size>], canvas: Size) -> Vec<Frame> {
        let margin = |outer: u32, inner: u32| (outer - inner) as i32 / 2;
        let centred = |Size { width, height }| {
            Rect::new(margin(canvas.width, width), margin(canvas.height, height), width, height)
        };
        let frame = |(image, size): (&Blob, &Option<Size>)| Frame {
            image: image.clone(),
            trim: size.filter(|size| *size != canvas).map(centred),
        };
        self.images.iter().zip(sizes).map(frame).collect()
    }
}

/// The first few numbers in a name, each with what stands before and after it.
fn numbers(name: &str) -> impl Iterator<Item = (&str, u64, &str)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let digits = name.match_indices(is_digit).map(|(at, _)| name.split_at(at));
    let starts = digits.filter(move |(before, _)| !before.ends_with(is_digit));
    starts.take(4).filter_map(move |(before, rest)| {
        let after = rest.trim_start_matches(is_digit);
        Some((before, rest.strip_suffix(after)?.parse().ok()?, after))
    })
}

fn is_icon(file: &Blob) -> bool {
    let name = file.file_name().to_ascii_lowercase();
    name.split(|c: char| !c.is_alphabetic()).any(|word| ICONS.contains(&word))
}

/// `None` for a damaged image, which is reported when its turn comes.
fn size(file: &Blob) -> Result<Option<Size>> {
    let of = |bytes: Result<Vec<u8>>| image::size(&bytes.ok()?).ok();
    let Some(size) = of(file.head()).or_else(|| of(file.read())) else { return Ok(None) };
    picture::require_within_limits(size).map_err(|error| error.in_file(file.name()))?;
    Ok(Some(size))
}
