//! Why a file in `/etc/bootplay` is not used.

use std::path::Path;

use super::{ENCRYPTED, Entry, FOLDERS, Form, Found, OWN_FOLDER, Occasion, Role};
use crate::base::Error;
use crate::base::os::file;
use crate::config::{self, Config};

/// A folder of frames should neither flood the console nor hold up the logo.
const MAX_EXPLAINED: usize = 5;

pub struct Unused {
    pub why: Error,
    /// Whether its owner is likely to have meant it to be used.
    pub is_mistake: bool,
}

impl Found {
    /// The mistakes that names alone show, and that do not lead to the logo.
    pub fn oversights(&self, config: &Config) -> Vec<Error> {
        let misplaced = self.own_files().filter_map(|entry| self.misplaced(entry));
        let media = self.outranked_media().filter(|_| config.media.is_none());
        let music = self.outranked_music().filter(|_| config.music.is_none());
        misplaced.chain(media).chain(music).collect()
    }

    /// What to say when the logo plays, beyond the faults of what has been tried. Reads files.
    pub fn why_logo(&self, config: &Config) -> Vec<Error> {
        let lone = self.may_have_lone().then(|| self.lone(config)).flatten();
        let tried = self.media.iter().chain(&config.media).chain(&config.music).chain(&lone);
        let tried = tried.chain(&config.font);
        let tried: Vec<_> = tried.filter_map(|path| self.identity(path)).collect();
        let is_tried = |it: &Entry| {
            let file = self.identity(&it.path);
            self.media.contains(&it.path)
                || file.is_some_and(|file| tried.iter().any(|it| file.starts_with(it)))
        };
        let is_news = |it: &&Entry| match it.name.role {
            Role::Settings | Role::Litter => false,
            // To have media for the boot alone is usual.
            _ if self.occasion == Occasion::Shutdown => false,
            _ => !is_tried(it) && self.music.as_ref() != Some(&it.path),
        };
        let mut news = self.own_files().filter(is_news);
        let explained = news.by_ref().take(MAX_EXPLAINED).map(|it| self.why_unused(it, config).why);
        let mut reasons: Vec<_> = self.folder_fault().into_iter().chain(explained).collect();
        if news.next().is_some() {
            let more =
                Error::new("more files here are not used").remedy("bootplay doctor lists all");
            reasons.push(more.in_file(self.own_folder().display()));
        }
        reasons
    }

    /// One line for a logo that plays although `/etc/bootplay` holds files.
    pub fn logo_notice(&self) -> Option<String> {
        let (folder, occasion) = (self.own_folder(), self.occasion);
        self.own_files().next().map(|_| {
            format!("the logo plays, because {} holds no usable {occasion} media", folder.display())
        })
    }

    /// Why `/etc/bootplay` cannot be listed, although it is there.
    pub fn folder_fault(&self) -> Option<Error> {
        let folder = self.own_folder();
        let error = self.follow(&folder).read_dir().err()?;
        let error = match error.kind() {
            std::io::ErrorKind::NotFound => return self.dangling(&folder),
            std::io::ErrorKind::NotADirectory if self.follow(&folder).exists() => {
                Error::new("it is a file, not a folder")
                    .remedy("make a folder of this name, and move the file into it")
            }
            _ => file::unreadable(error),
        };
        Some(error.in_file(folder.display()))
    }

    /// For a file that is neither a candidate nor the music. Reads it, if its name does not tell.
    pub fn why_unused(&self, entry: &Entry, config: &Config) -> Unused {
        if let Some(why) = self.dangling(&entry.path).or_else(|| self.misplaced(entry)) {
            return Unused { why, is_mistake: true };
        }
        let harmless = |cause: &str| Unused { why: Error::new(cause), is_mistake: false };
        let Unused { why, is_mistake } = match (entry.name.role, &self.music) {
            (Role::Litter, _) => harmless("it is hidden, or was left by a file manager"),
            (Role::SetAside, _) => harmless("its name marks it as a backup, or as unfinished"),
            (Role::Media(it) | Role::Music(it), _) if it != self.occasion => {
                harmless(&format!("it is for the {it}"))
            }
            (Role::Music(_), Some(first)) => harmless(&format!(
                "{} comes before it",
                config.music.as_ref().unwrap_or(first).display()
            )),
            _ => match self.owner_of(entry) {
                Some(owner) => harmless(&format!(
                    "it could only be the poster of {}, and is not shown as that",
                    owner.path.file_name().unwrap_or_default().display()
                )),
                None => self.why_unowned_is_unused(entry, config),
            },
        };
        Unused { why: Error { file: Some(entry.path.display().to_string()), ..why }, is_mistake }
    }

    fn why_unowned_is_unused(&self, entry: &Entry, config: &Config) -> Unused {
        if entry.name.role == Role::Description
            && let Err(why) = self.load(&self.own_folder(), config)
        {
            return Unused { why, is_mistake: true };
        }
        if let Role::Media(_) = entry.name.role {
            let why = Error::new("beside other media, an image can only be a poster")
                .remedy("name it like the video, or remove the other media");
            return Unused { why, is_mistake: false };
        }
        let (occasion, form) = (self.occasion, entry.name.form);
        let is_boot = occasion == Occasion::Boot;
        let misnamed = |what: &str, otherwise: &str| {
            let suits =
                if otherwise.is_empty() { form != Form::Other } else { form == Form::Sound };
            let extension = entry.path.extension().filter(|_| suits);
            let name = Path::new(&occasion.to_string())
                .with_extension(extension.unwrap_or(otherwise.as_ref()));
            Error::new(format_args!("it is not named as {occasion} {what}"))
                .remedy(format_args!("to play it, rename it to {}", name.display()))
        };
        if self.is_sound(entry) {
            let is_mistake = is_boot && self.music.is_none() && config.music.is_none();
            return Unused { why: misnamed("music", "wav"), is_mistake };
        }
        let seems_media =
            form < Form::Sound && form != Form::Bare || entry.name.stem.starts_with("boot");
        let (why, is_mistake) = match self.load(&entry.path, config) {
            Err(why) if seems_media => (why, true),
            Err(why) => (Error { remedy: None, ..why }, false),
            Ok(_) if is_boot => {
                let why = misnamed("media, and is not the only playable file here", "");
                let has_own_media = self.own_files().any(|own| self.media.contains(&own.path));
                (why, !has_own_media && config.media.is_none())
            }
            Ok(_) => (misnamed("media", ""), false),
        };
        Unused { why, is_mistake }
    }

    /// What is wrong with settings that were put here, if these are such.
    pub fn misplaced(&self, entry: &Entry) -> Option<Error> {
        let proper = self.root.join(config::FILE);
        (entry.name.role == Role::Settings && !self.is_same_file(&proper, &entry.path)).then(|| {
            let error = Error::new("settings are not read from here").in_file(entry.path.display());
            error.remedy(format_args!("put them in {}", proper.display()))
        })
    }

    /// Media in `/etc/bootplay` that loses to a later folder's only because of its name.
    fn outranked_media(&self) -> Option<Error> {
        let first = self.media.first().filter(|path| !path.ends_with(ENCRYPTED));
        let first = first.filter(|path| self.is_from_later_folder(path))?;
        let is_media = |it: &&Entry| match it.name.form {
            Form::Video | Form::Zip | Form::Image => true,
            Form::Bare => self.follow(&it.path).is_dir(),
            Form::Sound | Form::Other => it.name.role == Role::Description,
        };
        let unnamed = self.unnamed().filter(|it| self.occasion == Occasion::Boot && is_media(it));
        let own =
            self.own_files().filter(|it| self.media.contains(&it.path)).chain(unnamed).next()?;
        let remedy = match own.name.form {
            Form::Video => format!("rename it to {}.mp4", self.occasion),
            Form::Zip => format!("rename it to {}animation.zip", self.occasion),
            _ => format!("make a {}animation.zip of it with bootplay pack", self.occasion),
        };
        Some(loses(own, first).remedy(remedy))
    }

    fn outranked_music(&self) -> Option<Error> {
        let first = self.music.as_ref().filter(|it| self.is_from_later_folder(it))?;
        let own = self.own_files().find(|it| it.name.role == Role::Music(self.occasion))?;
        Some(loses(own, first).remedy(format_args!("rename it to {}.wav", self.occasion)))
    }

    fn is_from_later_folder(&self, path: &Path) -> bool {
        let mut later = FOLDERS.iter().skip_while(|&&it| it != OWN_FOLDER).skip(1);
        later.any(|folder| path.starts_with(self.root.join(folder)))
    }
}

fn loses(own: &Entry, first: &Path) -> Error {
    let cause =
        format!("it does not play, because {} has a name that is tried first", first.display());
    Error::new(cause).in_file(own.path.display())
}
