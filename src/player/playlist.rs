//! What there is to play, best first, and loading it without holding up the event loop.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use log::{Level, info, warn};

use super::playback::{self, Overlay, logo};
use super::poster::cache::{Entry, REMEDY};
use super::poster::{self, Poster, Refusal};
use super::search::Found;
use crate::base::fallback::{self, GivenUp};
use crate::base::{Error, ErrorKind, Result, StallTimer, Still, Waker, sync};
use crate::config::{Config, OnExit};
use crate::formats::animation::{Animation, Content, Ending, Part};
use crate::formats::blob::Blob;
use crate::render::scene::Shot;
use crate::video::Description;

#[derive(Clone)]
pub enum Candidate {
    /// `--pipeline`, with no media to give it; or what is wrong with it.
    Pipeline(Result<Description>),
    Media(PathBuf, Description),
    /// The only playable file in `/etc/bootplay`, until the files have been read to find it.
    Lone(Description),
    /// The same for a pipeline that has no other media, and plays alone if there is no such file.
    LoneOrPipeline(Description),
    /// All that an initramfs has of a video.
    EarlyPoster(PathBuf),
    Logo,
}

/// An animation with all that it needs from the disk, but for its later pictures and its sounds.
pub struct Prepared {
    pub animation: Arc<Animation>,
    pub description: Description,
    pub overlay: Overlay,
    /// The user's, or else the cached one.
    pub poster: Option<Shot>,
    /// Why the cached one is not shown, and how loudly to say so.
    pub cache_refusal: Option<(Level, Error)>,
    pub first_still: Option<Arc<Still>>,
    pub warnings: Vec<Error>,
}

pub struct Loading {
    name: String,
    outcome: Receiver<Result<Prepared>>,
    patience: Duration,
    timer: StallTimer,
    pub may_be_video: bool,
    /// When to poll again at the latest.
    pub deadline: Instant,
}

/// MEDIA, then what the search has `found`, then the logo.
pub fn candidates(config: &Config, found: &Found) -> VecDeque<Candidate> {
    let is_media = |path: &Path| config.media.iter().any(|media| found.is_same_file(media, path));
    let others: Vec<_> = found.media.iter().filter(|it| !is_media(it)).collect();
    let (mut alone, mut for_given, mut description) = (None, None, Description::built_in());
    let root = if config.is_flag("pipeline") { Path::new("/") } else { &config.root };
    match config.pipeline.as_deref().map(|name| Ok(Description::find(name)?.under(root))) {
        Some(Ok(it)) if it.takes_media && (config.media.is_some() || !others.is_empty()) => {
            description = it
        }
        Some(Ok(it)) if it.source.is_some() && config.media.is_some() => for_given = Some(it),
        Some(Ok(it)) if it.takes_media && found.may_have_lone() => {
            return [Candidate::LoneOrPipeline(it), Candidate::Logo].into();
        }
        pipeline => alone = pipeline.map(Candidate::Pipeline),
    }
    let for_given = for_given.unwrap_or_else(|| description.clone());
    let given = config.media.clone().map(|path| Candidate::Media(path, for_given));
    let others = others.into_iter().map(|path| Candidate::Media(path.clone(), description.clone()));
    let lone = found.may_have_lone().then(|| Candidate::Lone(description.clone()));
    alone.into_iter().chain(given).chain(others).chain(lone).chain([Candidate::Logo]).collect()
}

impl Candidate {
    pub fn name(&self) -> String {
        match self {
            Self::Media(path, _) | Self::EarlyPoster(path) => path.display().to_string(),
            Self::Pipeline(Ok(description)) => description.name.to_string(),
            Self::Pipeline(Err(_)) => "the pipeline".to_owned(),
            Self::Lone(_) | Self::LoneOrPipeline(_) => "the media in /etc/bootplay".to_owned(),
            Self::Logo => "the logo".to_owned(),
        }
    }

    /// Whether nobody has asked for it, by an option or by a file's name.
    pub fn is_last_resort(&self) -> bool {
        matches!(self, Self::Lone(_) | Self::Logo)
    }

    /// Going by its name alone. A zip of videos is rare.
    fn may_be_video(&self) -> bool {
        match self {
            Self::Media(path, _) => {
                path.extension().is_none_or(|it| !it.eq_ignore_ascii_case("zip"))
            }
            other => !matches!(other, Self::Logo),
        }
    }

    /// Turns the lone file into media, or into nothing if there is none.
    pub fn settle(self, found: &Found, config: &Config) -> Option<Self> {
        match self {
            Self::Lone(description) => Some(Self::Media(found.lone(config)?, description)),
            Self::LoneOrPipeline(description) => Some(match found.lone(config) {
                Some(path) => Self::Media(path, description),
                None => Self::Pipeline(Ok(description)),
            }),
            other => Some(other),
        }
    }

    /// The animation, the pipeline for its videos, and its warnings.
    pub fn load(
        self,
        found: &Found,
        config: &Config,
    ) -> Result<(Animation, Description, Vec<Error>)> {
        let (mut animation, description, warnings) = match self {
            Self::Media(path, description) => {
                let (animation, mut warnings) = found.load(&path, config)?;
                let is_given = config.media.as_ref() == Some(&path);
                if is_given && !description.is_default && !animation.needs_pipeline() {
                    let name = &description.name;
                    let cause = format!("it has no video, so the pipeline {name} is not used");
                    let error = Error::new(cause)
                        .in_file(&animation.name)
                        .of_kind(ErrorKind::UnusedPipeline);
                    warnings.push(error.remedy("give a video, or leave out --pipeline"));
                }
                (animation, description, warnings)
            }
            Self::Pipeline(description) => {
                let description = description?;
                let part = Part::plain(&*description.name, Content::Pipeline, config.fps);
                let unused =
                    config.media.iter().map(|media| unused_by(&description, media)).collect();
                (Animation::of_one(part), description, unused)
            }
            Self::Lone(_) | Self::LoneOrPipeline(_) => {
                return self.settle(found, config).unwrap_or(Self::Logo).load(found, config);
            }
            Self::EarlyPoster(path) => {
                (without_pictures(&path), Description::built_in(), Vec::new())
            }
            Self::Logo => {
                let part = Part { count: 0, ..Part::plain("the logo", Content::Logo, logo::FPS) };
                (Animation::of_one(part), Description::built_in(), Vec::new())
            }
        };
        let description = match description.require_nothing_barred() {
            Err(_)
                if description.source.is_some()
                    && !config.no_fallback
                    && !animation.is_pipeline() =>
            {
                Description::built_in()
            }
            Err(error) if animation.needs_pipeline() => return Err(error.in_file(&animation.name)),
            _ => description,
        };
        if config.on_exit == OnExit::Finish && animation.is_plain_video() {
            animation.parts.iter_mut().for_each(|part| part.on_exit = Ending::Complete);
        }
        // An animated image repeats as often as it asks to, unless the user has said what follows it.
        if !config.is_default("at-end") && animation.is_plain_video() {
            animation.parts.iter_mut().for_each(|part| part.count = 1);
        }
        Ok((animation, description, warnings))
    }

    pub fn prepare(self, found: &Found, config: &Config) -> Result<Prepared> {
        if let Self::EarlyPoster(path) = &self {
            return Prepared::of_poster(path);
        }
        let (animation, description, warnings) = self.load(found, config)?;
        let animation = Arc::new(animation);
        let own = animation.poster.as_ref().map(poster::of_image);
        let cached = animation.video_without_poster();
        let cached = cached.map_or(Ok(None), |video| cached_poster(video, &description, config));
        Ok(Prepared {
            overlay: Overlay::load(&animation),
            cache_refusal: cached.as_ref().err().cloned(),
            poster: match own {
                Some(own) => own.map_err(|error| warn!("{error}")).ok(),
                None => cached.unwrap_or_default(),
            },
            first_still: playback::first_still(&animation),
            animation,
            description,
            warnings,
        })
    }
}

impl Prepared {
    fn of_poster(path: &Path) -> Result<Self> {
        let animation = Arc::new(without_pictures(path));
        Ok(Self {
            poster: Some(poster::early::load(path)?),
            overlay: Overlay::load(&animation),
            animation,
            description: Description::built_in(),
            cache_refusal: None,
            first_still: None,
            warnings: Vec::new(),
        })
    }

    /// Whether nothing is to follow the poster.
    pub fn is_only_a_poster(&self) -> bool {
        !self.animation.is_described && self.animation.parts.iter().all(Part::is_empty)
    }
}

fn without_pictures(poster: &Path) -> Animation {
    let nothing = Content::Frames(Default::default());
    Animation::of_one(Part::plain(poster.display().to_string(), nothing, logo::FPS))
}

fn unused_by(pipeline: &Description, media: &Path) -> Error {
    let name = &pipeline.name;
    let cause =
        format!("the pipeline {name} has no one source to give it to, so it is only a fallback");
    let error = Error::new(cause).in_file(media.display());
    error.remedy("add name=source to the element that is to read it")
}

fn cached_poster(
    video: &Blob,
    description: &Description,
    config: &Config,
) -> Result<Option<Shot>, (Level, Error)> {
    let entry = Entry::of(config);
    let level = |refusal: &Refusal| match refusal {
        // The cache is for the device's own video, and this is someone trying another.
        Refusal::Stale if config.is_flag("media") || config.is_flag("pipeline") => Level::Debug,
        // As is to be expected, once after each update.
        Refusal::Stale | Refusal::OtherVersion => Level::Info,
        _ => Level::Warn,
    };
    match entry.load(video, description) {
        Ok(poster) => Ok(poster.map(Poster::into_shot)),
        Err(refusal) => Err((level(&refusal), refusal.explain(&entry.path, REMEDY))),
    }
}

impl Loading {
    pub fn start(
        candidate: Candidate,
        found: &Arc<Found>,
        config: &Config,
        waker: &Waker,
    ) -> Result<Self> {
        let (name, patience, config) = (candidate.name(), config.stall_timeout, config.clone());
        let may_be_video = candidate.may_be_video();
        let ((sender, outcome), found, waker) = (mpsc::channel(), found.clone(), waker.clone());
        sync::spawn("load", move || {
            let candidate = candidate.settle(&found, &config).unwrap_or(Candidate::Logo);
            let is_logo = matches!(candidate, Candidate::Logo);
            if is_logo && let Some(notice) = found.logo_notice() {
                info!("{notice}");
            }
            // Nobody listens once the deadline has passed.
            let _ = sender.send(candidate.prepare(&found, &config));
            waker.wake();
            // Afterwards, because this reads files, and the logo must not depend on them.
            if is_logo {
                for reason in found.why_logo(&config) {
                    fallback::warn(GivenUp::Media, reason);
                }
            }
        })?;
        let timer = StallTimer::start(patience);
        Ok(Self { name, outcome, patience, timer, may_be_video, deadline: Instant::now() })
    }

    pub fn poll(&mut self) -> Result<Option<Prepared>> {
        let deadline = match self.outcome.try_recv() {
            Ok(outcome) => return outcome.map(Some),
            Err(TryRecvError::Empty) => self.timer.check(),
            Err(TryRecvError::Disconnected) => None,
        };
        self.deadline = deadline.ok_or_else(|| {
            Error::new(format_args!("it could not be read within {:?}", self.patience))
                .in_file(&self.name)
                .remedy("put it on faster storage, or raise --stall-timeout")
        })?;
        Ok(None)
    }
}
