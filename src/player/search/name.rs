//! What a file's name says about it, however it was typed.

use std::fmt;

/// Each in the order in which they are tried.
const VIDEOS: &[&str] = &[
    "mp4", "m4v", "mov", "mkv", "webm", "ts", "m2ts", "mts", "avi", "mpg", "mpeg", "vob", "ogv",
    "flv", "wmv", "asf", "3gp", "3g2", "ivf", "y4m", "h264", "264", "h265", "265", "hevc", "gif",
    "apng",
];
const IMAGES: &[&str] = &[
    "png", "jpg", "jpeg", "jpe", "jfif", "webp", "bmp", "dib", "tif", "tiff", "tga", "ppm", "pnm",
    "pgm", "pbm", "pam", "pkm",
];
const SOUNDS: &[&str] = &[
    "wav", "wave", "rf64", "flac", "mp3", "ogg", "oga", "opus", "m4a", "aac", "aiff", "aif",
    "aifc", "caf", "mka", "weba", "m4b", "mp2",
];

/// What people, package managers and browsers add to a name to keep the file out of use.
const SET_ASIDE: &[&str] =
    &["bak", "backup", "old", "orig", "off", "disabled", "tmp", "part", "crdownload", "rpmsave"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    Boot,
    Shutdown,
}

/// What the extension promises. Media is tried in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Video,
    Zip,
    /// No extension, as for a folder.
    Bare,
    Image,
    Sound,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Media(Occasion),
    /// For a boot with the dark theme.
    Dark,
    Music(Occasion),
    /// Meant for `/etc/bootplay.toml`.
    Settings,
    /// It says how the folder that it is in plays.
    Description,
    Litter,
    SetAside,
    Unknown,
}

#[derive(Debug)]
pub struct Name {
    /// In lower case, without separators and without any of its media extensions.
    pub stem: String,
    pub form: Form,
    /// Its extension's place among those of the form.
    pub rank: usize,
    pub role: Role,
}

impl Name {
    pub fn of(name: &str) -> Self {
        let name = name.trim().to_lowercase();
        let (form, rank) = name.rsplit_once('.').map_or((Form::Bare, 0), |it| form_of(it.1));
        // Windows hides an extension, so people add a second.
        let mut stem = name.as_str();
        while let Some((rest, extension)) = stem.rsplit_once('.')
            && form_of(extension).0 != Form::Other
        {
            stem = rest;
        }
        let stem = stem.replace([' ', '-', '_', '.'], "");
        let role = role_of_non_media(&name).or_else(|| role_of_media(&stem, form));
        Self { stem, form, rank, role: role.unwrap_or(Role::Unknown) }
    }
}

fn form_of(extension: &str) -> (Form, usize) {
    let forms = [
        (Form::Video, VIDEOS),
        (Form::Zip, &["zip"]),
        (Form::Image, IMAGES),
        (Form::Sound, SOUNDS),
    ];
    let place =
        |(form, all): (Form, &[&str])| Some((form, all.iter().position(|&it| it == extension)?));
    forms.into_iter().find_map(place).unwrap_or((Form::Other, 0))
}

fn role_of_non_media(name: &str) -> Option<Role> {
    let sets_aside = |word: &str| SET_ASIDE.contains(&word) || word.starts_with("dpkg-");
    let has = |wanted: &[&str]| name.split('.').skip(1).any(|it| wanted.contains(&it));
    let is = |wanted: &[&str]| wanted.contains(&name.strip_suffix(".txt").unwrap_or(name));
    if name.starts_with('.') || is(&["thumbs.db", "desktop.ini", "__macosx", "lost+found"]) {
        Some(Role::Litter)
    } else if name.ends_with('~') || sets_aside(name) || name.split('.').skip(1).any(sets_aside) {
        Some(Role::SetAside)
    } else if is(&["desc", "desc.txt", "videodesc", "animation.toml"]) || has(&["plymouth"]) {
        Some(Role::Description)
    } else if has(&["toml"]) || name.starts_with("bootplay.") && has(&["conf", "cfg", "ini"]) {
        Some(Role::Settings)
    } else {
        None
    }
}

fn role_of_media(stem: &str, form: Form) -> Option<Role> {
    let starts =
        [("boot", Occasion::Boot), ("shutdown", Occasion::Shutdown), ("shut", Occasion::Shutdown)];
    let (rest, occasion) =
        starts.into_iter().find_map(|(start, it)| Some((stem.strip_prefix(start)?, it)))?;
    match (form, rest) {
        (Form::Sound, "" | "video" | "animation" | "audio" | "music" | "sound") => {
            Some(Role::Music(occasion))
        }
        (Form::Sound | Form::Other, _) => None,
        (_, "" | "video" | "animation") => Some(Role::Media(occasion)),
        (_, "animationdark") if occasion == Occasion::Boot => Some(Role::Dark),
        _ => None,
    }
}

impl fmt::Display for Occasion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Boot => "boot",
            Self::Shutdown => "shutdown",
        })
    }
}
