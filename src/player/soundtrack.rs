//! Which sounds are heard: the media's own, or the boot music.

use std::path::PathBuf;
use std::time::Duration;

use log::{debug, warn};

use super::playback::Live;
use super::{Shared, search};
use crate::audio::{Cue, Lane, Sound, Speaker, SpeakerOptions};
use crate::base::crash::{self, Culprit};
use crate::base::{Clock, Trace};
use crate::formats::blob::Blob;

/// A sound driver that hangs must not hold up the boot.
const CLOSING_PATIENCE: Duration = Duration::from_secs(1);

pub struct Soundtrack {
    /// Until the speaker is started, which is only when there is something to play.
    options: Option<SpeakerOptions>,
    speaker: Option<Speaker>,
    clock: Clock,
    trace: Trace,
    music: Option<Blob>,
    /// `--music` replaces the media's sound; music that was found gives way to it.
    music_was_chosen: bool,
    music_state: MusicState,
}

enum MusicState {
    Unplayed,
    /// By a crash. It goes on from where the clock is.
    Interrupted,
    Started,
    Replaced,
}

impl Soundtrack {
    pub fn new(shared: &Shared<'_>, found_music: Option<PathBuf>) -> Self {
        let config = shared.config;
        let silenced = search::sound_disabled(&|name| shared.properties.get(name));
        silenced.iter().for_each(|reason| debug!("no sound, because {reason}"));
        let may_play = silenced.is_none() && !crash::is_barred(&Culprit::Sound);
        let device = config.audio_device.clone().filter(|_| may_play);
        let (volume, unmute) = (config.volume, config.unmute.clone());
        Self {
            options: device.map(|device| SpeakerOptions { device, volume, unmute }),
            speaker: None,
            clock: shared.clock.clone(),
            trace: shared.trace.clone(),
            music: config.music.clone().or(found_music).map(|path| Blob::file(&path)),
            music_was_chosen: config.music.is_some(),
            music_state: MusicState::Unplayed,
        }
    }

    /// For a player that plays again: the boot music is heard once in a boot.
    pub fn without_music(shared: &Shared<'_>) -> Self {
        Self { music: None, ..Self::new(shared, None) }
    }

    pub fn resume_music(&mut self) {
        self.music_state = MusicState::Interrupted;
    }

    pub fn takes_media_sound(&self) -> bool {
        cfg!(feature = "audio")
            && !self.music_was_chosen
            && (self.options.is_some() || self.speaker.is_some())
    }

    /// Passes on what playback has cued, and starts the music with the media's first picture.
    pub fn follow(&mut self, live: &mut Live, now: Duration) {
        let has_own_sound = self.takes_media_sound() && live.has_sound();
        if has_own_sound || self.music.is_some() {
            self.start_speaker();
        }
        let cues = live.take_cues().into_iter().filter(|_| !self.music_was_chosen);
        cues.for_each(|cue| self.cue(cue));

        let Some(music) = self.music.clone().filter(|_| live.has_begun()) else { return };
        let at = if let MusicState::Interrupted = self.music_state { Duration::ZERO } else { now };
        let (sound, state) = match self.music_state {
            MusicState::Unplayed | MusicState::Interrupted if !has_own_sound => {
                (Sound::File(music), MusicState::Started)
            }
            MusicState::Started if has_own_sound => (Sound::Silence, MusicState::Replaced),
            _ => return,
        };
        self.cue(Cue::Play { lane: Lane::Music, at, sound });
        self.music_state = state;
    }

    /// For media that is given up. The music plays on.
    pub fn silence_media(&self) {
        let now = self.clock.now();
        self.cue(Cue::Withdraw { after: now });
        for lane in [Lane::Clip, Lane::Video] {
            self.cue(Cue::Play { lane, at: now, sound: Sound::Silence });
        }
    }

    pub fn restart(&mut self) {
        self.silence_media();
        self.cue(Cue::Play { lane: Lane::Music, at: self.clock.now(), sound: Sound::Silence });
        self.music_state = MusicState::Unplayed;
    }

    pub fn clock_changed(&self) {
        self.speaker.iter().for_each(Speaker::clock_changed);
    }

    /// Does `meanwhile` while the sound fades, and returns when the card is closed.
    pub fn stop(&mut self, meanwhile: impl FnOnce()) {
        let Some(speaker) = self.speaker.take() else { return meanwhile() };
        speaker.stop();
        meanwhile();
        speaker.wait_until_closed(CLOSING_PATIENCE);
    }

    fn start_speaker(&mut self) {
        if let Some(options) = self.options.take() {
            let speaker = Speaker::start(options, self.clock.clone(), self.trace.clone());
            self.speaker = speaker.map_err(|error| warn!("no sound: {error}")).ok();
        }
    }

    fn cue(&self, cue: Cue) {
        if let Some(speaker) = &self.speaker {
            speaker.cue(cue);
        }
    }
}
