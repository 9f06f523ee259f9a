//! The device that `render` imitates: what its settings mean for a file, and which it cannot obey.

use std::path::PathBuf;

use log::warn;

use super::{Audio, Track};
use crate::base::os::Runtime;
use crate::base::{Error, Result, Size};
use crate::config::{AtEnd, Config, DisplayChoice, Places, PlayOptions, kernel};
use crate::formats::animation::Animation;
use crate::player;
use crate::player::playback::BootEnd;
use crate::player::playlist::{self, Candidate};
use crate::player::search::{self, Found};
use crate::properties::{self, Properties};
use crate::video::Description;

/// The player's options that `render` takes as flags too.
pub const FLAGS: [&str; 22] = [
    "media",
    "renderer",
    "scale",
    "rotate",
    "size",
    "shutdown",
    "pipeline",
    "fps",
    "progress-bar",
    "status-position",
    "bar-colour",
    "track-colour",
    "text-colour",
    "text-size",
    "font",
    "music",
    "sound-once",
    "volume",
    "at-end",
    "on-exit",
    "exit-deadline",
    "timeout",
];

pub struct Device {
    pub config: Config,
    pub properties: Properties,
    found: Found,
}

impl Device {
    /// Without `--root` there is no device: this machine's settings and media are not a render's.
    pub fn new(options: &PlayOptions, places: &Places, progress: Option<i8>) -> Self {
        let runtime = Runtime::open(places.runtime_dir.as_deref()).ok();
        let mut properties = Properties::new(&places.root, runtime.as_ref())
            .with_area(places.property_area.as_deref());
        if let Some(percent) = progress {
            properties = properties.with_value(properties::PROGRESS, percent.to_string());
        }
        let mut device = if options.names_root() {
            Self::at_root(options, properties)
        } else {
            Self { config: options.load_flags(), properties, found: Found::nothing(&places.root) }
        };
        if progress.is_some() && !device.config.is_flag("progress-bar") {
            device.config.progress_bar = Some(true);
        }
        device
    }

    fn at_root(options: &PlayOptions, properties: Properties) -> Self {
        let (mut config, mistakes) = options.load_for_image();
        for mistake in mistakes {
            warn!("{mistake}");
        }
        let property = |name: &str| properties.get(name);
        if search::is_shutdown(&property) && !config.is_flag("shutdown") {
            config.turn_to_shutdown();
        }
        if let Some(reason) = player::why_disabled(&config, &properties) {
            warn!("the device plays nothing, because {reason}; this is what it would play");
        }
        let found = search::search(&config.root, config.shutdown, &property);
        let device = Self { config, properties, found };
        device.warn_of_unknown_screen();
        device
    }

    /// The player's first choice. A file that showed the next one instead would hide the fault.
    pub fn load(&self) -> Result<(Animation, Description)> {
        let Self { config, found, .. } = self;
        let candidates = playlist::candidates(config, found).into_iter();
        let mut candidates = candidates.filter_map(|candidate| candidate.settle(found, config));
        let first = candidates.next().unwrap_or(Candidate::Logo);
        if config.media.is_none() {
            for oversight in found.oversights(config) {
                warn!("{oversight}");
            }
        }
        if let Candidate::Logo = first {
            for reason in found.why_logo(config) {
                warn!("{reason}");
            }
            let error = Error::new("it has no media, so the logo is rendered");
            warn!("{}", error.in_file(config.root.display()).remedy("name the MEDIA to render"));
        }
        let loaded = first.load(found, config);
        if loaded.is_err()
            && !config.is_flag("media")
            && !config.is_flag("pipeline")
            && !config.no_fallback
            && let Some(next) = candidates.next()
        {
            warn!("the device would fall back to {}, but render does not", next.name());
        }
        let (animation, description, warnings) = loaded?;
        for warning in warnings {
            warn!("{warning}");
        }
        if config.at_end == AtEnd::Next && animation.is_plain_video() {
            let error = Error::new("render stops after the video, although at-end is next");
            warn!("{}", error.remedy("render the animation that follows it as MEDIA"));
        }
        Ok((animation, description))
    }

    pub fn has_root(&self) -> bool {
        !self.config.is_default("root")
    }

    /// `None` if only the device's hardware knows.
    pub fn screen(&self) -> Option<Size> {
        let Config { size, display, mode, .. } = &self.config;
        match display {
            _ if self.config.is_flag("size") => *size,
            DisplayChoice::Headless(Some(size)) => Some(*size),
            _ => mode.map(|mode| mode.size).or(*size),
        }
    }

    fn warn_of_unknown_screen(&self) {
        let config = &self.config;
        let is_set = |key: &&str| !config.is_default(key) && !config.is_flag(key);
        let kernel_names_mode = kernel::is_inside(&config.root)
            && kernel::arguments(&config.root).iter().any(|(name, _)| name == "video");
        let mut unheeded = Vec::from_iter(["scale", "connector"].into_iter().filter(is_set));
        unheeded.extend(kernel_names_mode.then_some("the kernel's video="));
        if self.screen().is_none() && !unheeded.is_empty() {
            let cause = format!(
                "the size of the device's screen is unknown, so {} cannot be obeyed",
                unheeded.join(" and ")
            );
            warn!("{}", Error::new(cause).remedy("give --size, or set mode on the device"));
        }
    }

    /// A device's timeout is a safety net, which the end of its boot usually comes before.
    pub fn boot_end(&self, exit_after: Option<u64>) -> BootEnd {
        let config = &self.config;
        let flagged_timeout = config.timeout.filter(|_| config.is_flag("timeout"));
        let is_stated = exit_after.is_some() || flagged_timeout.is_some();
        BootEnd {
            after_ticks: exit_after,
            after_time: if is_stated { flagged_timeout } else { config.timeout },
            outlasts_one_pass: is_stated,
            longest_outro: (!config.is_default("exit-deadline")).then_some(config.exit_deadline),
        }
    }

    /// As the player's soundtrack chooses. `--music` is heard even where the device is silent.
    pub fn audio(&self) -> Audio {
        let config = &self.config;
        let property = |name: &str| self.properties.get(name);
        let is_silent = config.audio_device.is_none()
            || (self.has_root() && search::sound_disabled(&property).is_some());
        let track = match config.music.clone() {
            Some(music) if config.is_flag("music") => Track::GivenMusic(music),
            _ if is_silent => Track::Silence,
            Some(music) => Track::DevicesMusic(music),
            None => Track::MediaOr(self.found.music.as_deref().map(|path| self.found.follow(path))),
        };
        Audio { track, volume: config.volume }
    }

    /// What it may read beside the media.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let Config { music, font, .. } = &self.config;
        [music, font, &self.found.music].into_iter().flatten().cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_option_of_the_player_is_passed_over_by_accident() {
        let read_without_a_flag = "display connector mode enable no-fallback audio-device protocols root runtime-dir property-area";
        let not_seen_or_heard = "display-wait stall-timeout strict trace unmute linger console";
        let others = read_without_a_flag.split(' ').chain(not_seen_or_heard.split(' '));
        let known = Vec::from_iter(others.chain(FLAGS));
        for entry in PlayOptions::default().load_flags().describe() {
            assert!(known.contains(&&*entry.key), "render must obey {}, or say why not", entry.key);
        }
        assert_eq!(PlayOptions::arguments(&FLAGS).len(), FLAGS.len());
    }
}
