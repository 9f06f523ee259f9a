//! Works through the playlist: the poster, the animation, what follows its end, and falling back.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use log::{debug, log, warn};

use super::Shared;
use super::bookmark::Bookmark;
use super::playback::{HeardParts, Live, Overlay, Progress, Setting};
use super::playlist::{self, Candidate, Loading, Prepared};
use super::search::Found;
use super::soundtrack::Soundtrack;
use crate::base::crash::{self, Culprit, Keeper, Note, Topic};
use crate::base::fallback::{self, GivenUp};
use crate::base::trace::Event;
use crate::base::{Error, ErrorKind, Result, Source, sync};
use crate::config::{AtEnd, Config};
use crate::display::Displays;
use crate::render::scene::{Shot, View};
use crate::video;

/// A larger video may have left the cache by its end, and reading it again would hold up its loop.
const LARGEST_EXAMINED: u64 = 32 << 20;

pub struct Sequencer<'a> {
    shared: &'a Shared<'a>,
    found: Arc<Found>,
    candidates: VecDeque<Candidate>,
    state: State,
    bookmark: Bookmark,
    bookmark_keeper: Keeper,
    /// It keeps the name of the candidate, for the warning about a crash.
    name_keeper: Keeper,
    /// It stays up while the next candidate loads, so that there is never a black frame.
    shot: Option<Shot>,
    overlay: Overlay,
    /// Of the media that no longer plays.
    pace_faults: Vec<Error>,
    /// It outlasts a restart, since `sound-once` means once in a boot.
    heard: HeardParts,
}

enum State {
    Loading(Loading),
    Loaded(Box<Prepared>),
    Playing(Box<Live>),
    /// Nothing is left to play, and the last picture stays.
    Holding,
}

pub enum Action {
    /// There is a new picture. With a time on the playback clock, nothing else is due before that.
    Show(Option<Duration>),
    /// The text on the picture has changed.
    Redraw,
    /// Nothing is due before this time on the playback clock, and this instant.
    Wait(Option<Duration>, Option<Instant>),
    Finished,
}

impl<'a> Sequencer<'a> {
    /// It holds until it is started.
    pub fn new(shared: &'a Shared<'a>, found: Arc<Found>, bookmark: Bookmark) -> Self {
        let sequencer = Self {
            shared,
            found,
            candidates: VecDeque::new(),
            state: State::Holding,
            bookmark,
            bookmark_keeper: Keeper::default(),
            name_keeper: Keeper::default(),
            shot: None,
            overlay: Overlay::default(),
            pace_faults: Vec::new(),
            heard: HeardParts::default(),
        };
        shared.clock.jump_to(bookmark.time.unwrap_or_default());
        sequencer.keep_bookmark();
        sequencer
    }

    /// Starts to load the candidate of the bookmark.
    pub fn start(&mut self) -> Result<()> {
        self.candidates = match &self.shared.early_poster {
            Some(path) => [Candidate::EarlyPoster(path.clone()), Candidate::Logo].into(),
            None => playlist::candidates(self.shared.config, &self.found),
        };
        let last = self.candidates.len() - 1;
        if crash::is_last_chance() && self.bookmark.passed < last {
            (self.bookmark.passed, self.bookmark.place) = (last, None);
        }
        self.candidates.drain(..self.bookmark.passed.min(last + 1));
        self.load()
    }

    pub fn restart(&mut self) -> Result<()> {
        self.bookmark = Bookmark::default();
        self.start()
    }

    pub fn has_shown_media(&self) -> bool {
        self.bookmark.time.is_some()
    }

    /// Lets the media that starts next be heard as in a new boot.
    pub fn forget_sounds(&mut self) {
        self.heard = HeardParts::default();
    }

    /// Frees the decoders and the pictures, until a restart.
    pub fn stop(&mut self) {
        (self.state, self.shot) = (State::Holding, None);
    }

    /// For when playing stops.
    pub fn take_pace_faults(&mut self) -> Vec<Error> {
        self.close_pace();
        std::mem::take(&mut self.pace_faults)
    }

    fn close_pace(&mut self) {
        if let State::Playing(live) = &mut self.state {
            self.pace_faults.extend(live.take_pace_faults(self.shared.clock.now()));
        }
    }

    pub fn view(&self) -> Option<View<'_>> {
        let Config { scale, rotate, .. } = *self.shared.config;
        let (shot, labels) = (self.shot.as_ref()?, &self.overlay.labels);
        Some(View { shot, labels, foreground: None, scale, rotate })
    }

    pub fn live(&self) -> Option<&Live> {
        if let State::Playing(live) = &self.state { Some(live) } else { None }
    }

    /// Puts the wait for the first candidate to use.
    pub fn get_ready(&self, displays: &mut Displays<'_>) {
        if let State::Loading(loading) = &self.state {
            displays.get_ready(loading.may_be_video);
        }
    }

    /// Lets videos that start from now on suit the displays as they are now.
    pub fn follow(&mut self, displays: &mut Displays<'_>) {
        if let State::Playing(live) = &mut self.state
            && live.animation().needs_pipeline()
        {
            live.use_output(displays.output_caps(live.uses_gl()));
        }
    }

    pub fn repeat_in_memory(&mut self) {
        if let State::Playing(live) = &mut self.state {
            live.repeat_in_memory();
        }
    }

    /// To be called whenever the displays can take a picture. Fails only if nothing may follow.
    pub fn advance(
        &mut self,
        flag_is_up: bool,
        displays: &mut Displays<'_>,
        sound: &mut Soundtrack,
    ) -> Result<Action> {
        loop {
            match self.try_to_advance(flag_is_up, displays, sound) {
                Ok(Some(step)) => return Ok(step),
                Ok(None) => {}
                Err(error) => {
                    sound.silence_media();
                    self.fall_back(error)?;
                }
            }
        }
    }

    /// `None` means that the state has changed.
    fn try_to_advance(
        &mut self,
        flag_is_up: bool,
        displays: &mut Displays<'_>,
        sound: &mut Soundtrack,
    ) -> Result<Option<Action>> {
        match &mut self.state {
            State::Playing(_) => return self.play(flag_is_up, sound),
            _ if flag_is_up => return Ok(Some(Action::Finished)),
            State::Holding => return Ok(Some(Action::Wait(None, None))),
            State::Loading(loading) => match loading.poll()? {
                None => return Ok(Some(Action::Wait(None, Some(loading.deadline)))),
                Some(it) if self.bookmark.video_has_played && it.animation.is_plain_video() => {
                    self.load_next()?
                }
                Some(mut prepared) => {
                    // After a crash, the last picture is a better one to wait on.
                    if self.bookmark.place.is_some() {
                        (prepared.poster, prepared.cache_refusal) = (None, None);
                        prepared.warnings.clear();
                    }
                    debug!("playing {}", prepared.animation.name);
                    for warning in prepared.warnings.drain(..) {
                        warn!("{warning}");
                        // A device's own pipeline is only for whatever videos it has.
                        if warning.is(ErrorKind::UnusedPipeline)
                            && self.shared.config.is_flag("pipeline")
                        {
                            fallback::record(GivenUp::Decoder, warning);
                        }
                    }
                    prepared.cache_refusal.iter().for_each(|(level, why)| log!(*level, "{why}"));
                    self.overlay = std::mem::take(&mut prepared.overlay);
                    self.state = State::Loaded(Box::new(prepared));
                }
            },
            // GStreamer starts only once the poster is up, so that the two do not compete.
            State::Loaded(prepared) if prepared.poster.is_some() => {
                self.shot = prepared.poster.take();
                return Ok(Some(Action::Show(None)));
            }
            State::Loaded(prepared) if prepared.is_only_a_poster() => self.state = State::Holding,
            State::Loaded(prepared) => {
                let Shared { config, properties, clock, waker, .. } = self.shared;
                let video = video::Options {
                    description: prepared.description.clone(),
                    sound: sound.takes_media_sound(),
                    output: match prepared.animation.needs_pipeline() {
                        true => displays.output_caps(prepared.description.uses_gl),
                        false => Default::default(),
                    },
                    stall_timeout: config.stall_timeout,
                    may_replace_pipeline: !config.no_fallback,
                    largest_examined: LARGEST_EXAMINED,
                    ..Default::default()
                };
                let first_still = prepared.first_still.take();
                let resume_at = self.bookmark.place;
                let setting = Setting { video, first_still, resume_at, properties, clock, waker };
                let repeats = config.at_end == AtEnd::Loop;
                let mut live = Live::new(prepared.animation.clone(), repeats, setting)?;
                if config.sound_once {
                    live.play_sounds_once(self.heard.clone());
                }
                self.state = State::Playing(Box::new(live));
            }
        }
        Ok(None)
    }

    fn play(&mut self, flag_is_up: bool, sound: &mut Soundtrack) -> Result<Option<Action>> {
        let State::Playing(live) = &mut self.state else { return Ok(None) };
        let Shared { config, properties, clock, trace, .. } = self.shared;
        let now = clock.now();
        let flag_awaits_count = flag_is_up && self.overlay.is_counting();
        if flag_is_up && !flag_awaits_count {
            live.raise_flag(now);
        }
        let progress = live.advance(now, trace)?;
        sound.follow(live, now);
        if let Progress::Show(shot, _) = &progress {
            (self.bookmark.time, self.bookmark.place) = (Some(now), live.place());
            self.bookmark.keep(&self.bookmark_keeper);
            let before = self.shot.replace(shot.clone());
            if let Some(poster) = before.filter(|it| it.origin.source == Source::Poster) {
                let (poster, video) = (poster.framing.canvas(), shot.framing.canvas());
                live.animation().poster_misfit(poster, video).inspect(|it| warn!("{it}"));
            }
        }
        let shot = self.shot.as_ref().filter(|_| live.has_begun());
        let part = shot.map(|shot| &live.animation().parts[shot.origin.part]);
        let text_has_changed =
            part.is_some_and(|it| self.overlay.update(it, properties, now, flag_is_up));

        let (time, instant) = match progress {
            Progress::Show(_, next) => {
                let text_may_change_first =
                    self.overlay.next_count().is_some() || self.overlay.next_minute.is_some();
                let next = next.filter(|_| !text_may_change_first && !flag_awaits_count);
                return Ok(Some(Action::Show(next)));
            }
            _ if text_has_changed => return Ok(Some(Action::Redraw)),
            Progress::Until(time) => (Some(time), None),
            Progress::Decoding(instant) => (None, Some(instant)),
            Progress::Still => (None, None),
            Progress::Ended if flag_awaits_count => (None, None),
            Progress::Ended if flag_is_up || config.at_end == AtEnd::Exit => {
                return Ok(Some(Action::Finished));
            }
            Progress::Ended
                if config.at_end == AtEnd::Next && live.animation().is_plain_video() =>
            {
                self.bookmark.video_has_played = true;
                if self.candidates.front().is_some_and(|next| self.is_welcome(next)) {
                    return self.load_next().map(|()| None);
                }
                // The bookmark stays at this picture, which is to be decoded again after a crash.
                self.close_pace();
                self.state = State::Holding;
                return Ok(None);
            }
            Progress::Ended => (None, None),
        };
        let time = time.into_iter().chain(self.overlay.next_count()).min();
        Ok(Some(Action::Wait(time, sync::earliest([instant, self.overlay.next_minute]))))
    }

    fn fall_back(&mut self, error: Error) -> Result<()> {
        if self.shared.config.no_fallback || self.candidates.is_empty() {
            return Err(error);
        }
        fallback::warn(GivenUp::Media, error.clone());
        self.shared.trace.record(Event::Fallback { reason: &error.to_string() });
        self.load_next()
    }

    fn keep_bookmark(&self) {
        self.bookmark.keep(&self.bookmark_keeper);
    }

    /// The last picture of a video that has played is better than our logo.
    fn is_welcome(&self, candidate: &Candidate) -> bool {
        !(self.bookmark.video_has_played && candidate.is_last_resort())
    }

    fn load_next(&mut self) -> Result<()> {
        (self.bookmark.passed, self.bookmark.place) = (self.bookmark.passed + 1, None);
        self.load()
    }

    fn load(&mut self) -> Result<()> {
        self.close_pace();
        self.keep_bookmark();
        let Shared { config, waker, .. } = self.shared;
        let Some(candidate) = self.candidates.pop_front().filter(|it| self.is_welcome(it)) else {
            self.state = State::Holding;
            return Ok(());
        };
        let name = candidate.name();
        if let Err(error) = crash::require_not_barred(&Culprit::Media(name.clone())) {
            return if config.no_fallback { Err(error.in_file(name)) } else { self.load_next() };
        }
        // Nothing could replace the logo, so it is never blamed.
        let may_be_blamed = !matches!(candidate, Candidate::Logo);
        self.name_keeper.keep(may_be_blamed.then(|| Note::on(Topic::Media).bytes(name)));
        self.state = State::Loading(Loading::start(candidate, &self.found, config, waker)?);
        Ok(())
    }
}
