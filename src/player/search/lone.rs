//! The only playable file in `/etc/bootplay`, which needs no particular name.

use std::path::PathBuf;

use super::{Entry, Form, Found, Occasion, Role};
use crate::audio;
use crate::config::Config;
use crate::formats::blob::Blob;

impl Found {
    /// Whether [`Self::lone`] has anything to look into, going by names alone.
    pub fn may_have_lone(&self) -> bool {
        self.occasion == Occasion::Boot && self.unnamed().next().is_some()
    }

    /// Reads files, so it is not for the event loop.
    pub fn lone(&self, config: &Config) -> Option<PathBuf> {
        // Unpacked on the spot, an animation's parts are not media of their own.
        let is_unpacked = self.own_descriptions().next().is_some();
        if is_unpacked && self.load(&self.own_folder(), config).is_ok() {
            return Some(self.own_folder());
        }
        // What a link with a known name leads to has had its turn, or is for the shutdown.
        let named = self.own_files().filter(|it| matches!(it.name.role, Role::Media(_)));
        let named = named.map(|it| &it.path).chain(&self.media).chain(&config.media);
        let taken: Vec<_> = named.filter_map(|path| self.identity(path)).collect();
        let is_free = |it: &&Entry| {
            self.identity(&it.path)
                .is_some_and(|file| !taken.iter().any(|it| it.starts_with(&file)))
        };
        let is_part = |it: &Entry| is_unpacked && it.name.form == Form::Bare;
        let mut playable = self
            .unnamed()
            .filter(|it| is_free(it) && !is_part(it))
            .filter(|it| !self.is_sound(it) && self.load(&it.path, config).is_ok());
        let first = playable.next()?;
        let is_the_first = |it: &Entry| self.identity(&it.path) == self.identity(&first.path);
        playable.all(is_the_first).then(|| first.path.clone())
    }

    /// What could be media, and has no name that the search takes.
    pub(super) fn unnamed(&self) -> impl Iterator<Item = &Entry> {
        self.own_files().filter(|entry| {
            matches!(entry.name.role, Role::Unknown | Role::Dark | Role::Description)
                && entry.name.form != Form::Sound
                && !self.media.contains(&entry.path)
                && self.owner_of(entry).is_none()
        })
    }

    pub(super) fn is_sound(&self, entry: &Entry) -> bool {
        entry.name.form == Form::Sound || audio::is_sound(&Blob::file(&self.follow(&entry.path)))
    }

    /// The files that say how an animation plays which was unpacked straight into the folder.
    pub fn own_descriptions(&self) -> impl Iterator<Item = &Entry> {
        self.own_files().filter(|it| it.name.role == Role::Description)
    }

    /// The media whose poster or preview this is.
    pub(super) fn owner_of(&self, image: &Entry) -> Option<&Entry> {
        let entries = self.own_listing()?.entries.iter();
        entries.take_while(|it| it.name.form < Form::Image).find(|it| image.is_image_of(it))
    }
}
