//! What there is to play, best first, and loading it without holding up the event loop.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use log::{info, warn};

use crate::animation::{Animation, Blob, Content, Ending, Part};
use crate::config::{Config, OnExit};
use crate::error::{Error, Result};
use crate::geometry::Orientation;
use crate::image::{self, BLACK, Bitmap};
use crate::locate::Found;
use crate::scene::{Finish, Fonts, Framing, Origin, Picture, Shot, Source, Still};
use crate::stall::StallTimer;
use crate::sync::{self, Waker};
use crate::video::Description;
use crate::{logo, playback};

#[derive(Clone)]
pub enum Candidate {
    /// `--pipeline`, with no media to give it; or what is wrong with it.
    Pipeline(Result<Description>),
    Media(PathBuf, Description),
    /// The only playable file in `/etc/bootplay`, until the files have been read to find it.
    Lone(Description),
    /// The same for a pipeline that has no other media, and plays alone if there is no such file.
    LoneOrPipeline(Description),
    Logo,
}

/// An animation with all that it needs from the disk, but for its later pictures and its sounds.
pub struct Prepared {
    pub animation: Arc<Animation>,
    pub description: Description,
    pub fonts: Fonts,
    pub poster: Option<Shot>,
    pub first_still: Option<Arc<Still>>,
    pub warnings: Vec<Error>,
}

pub struct Loading {
    name: String,
    outcome: Receiver<Result<Prepared>>,
    patience: Duration,
    timer: StallTimer,
    /// When to poll again at the latest.
    pub deadline: Instant,
}

/// MEDIA, then what the search has `found`, then the logo.
pub fn candidates(config: &Config, found: &Found) -> VecDeque<Candidate> {
    let is_media = |path: &Path| {
        let real = |path: &Path| found.identity(path);
        config
            .media
            .as_ref()
            .is_some_and(|media| real(media).is_some_and(|it| Some(it) == real(path)))
    };
    let others: Vec<_> = found.media.iter().filter(|it| !is_media(it)).collect();
    let (mut alone, mut for_given, mut description) = (None, None, Description::built_in());
    match config.pipeline.as_deref().map(Description::find) {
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
            Self::Media(path, _) => path.display().to_string(),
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

    pub fn prepare(self, found: &Found, config: &Config) -> Result<Prepared> {
        let (mut animation, description, warnings) = match self {
            Self::Media(path, description) => {
                let (animation, mut warnings) = found.load(&path, config)?;
                let is_given = config.media.as_ref() == Some(&path);
                if is_given && !description.is_default && !animation.needs_pipeline() {
                    let cause = format!(
                        "it has no video, so the pipeline {} is not used",
                        description.name
                    );
                    let error = Error::new(cause).in_file(&animation.name);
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
                return self.settle(found, config).unwrap_or(Self::Logo).prepare(found, config);
            }
            Self::Logo => {
                let part = Part { count: 0, ..Part::plain("the logo", Content::Logo, logo::FPS) };
                (Animation::of_one(part), Description::built_in(), Vec::new())
            }
        };
        if config.on_exit == OnExit::Finish && animation.is_plain_video() {
            animation.parts.iter_mut().for_each(|part| part.on_exit = Ending::Complete);
        }
        // An animated image repeats as often as it asks to, unless the user has said what follows it.
        if !config.is_default("at-end") && animation.is_plain_video() {
            animation.parts.iter_mut().for_each(|part| part.count = 1);
        }
        let animation = Arc::new(animation);
        Ok(Prepared {
            fonts: Fonts::load(&animation),
            poster: animation
                .poster
                .as_ref()
                .and_then(|it| poster(it).map_err(|error| warn!("{error}")).ok()),
            first_still: playback::first_still(&animation),
            animation,
            description,
            warnings,
        })
    }
}

fn unused_by(pipeline: &Description, media: &Path) -> Error {
    let cause = format!(
        "the pipeline {} has no one source to give it to, so it is only a fallback",
        pipeline.name
    );
    Error::new(cause)
        .in_file(media.display())
        .remedy("add name=source to the element that is to read it")
}

/// Framed like the video, so that the picture does not move when that takes over.
fn poster(image: &Blob) -> Result<Shot> {
    let mut bitmap = Bitmap::default();
    image::decode(&image.read()?, &mut bitmap).map_err(|error| error.in_file(image.name()))?;
    Ok(Shot {
        framing: Framing::Video {
            canvas: None,
            shape: bitmap.size,
            orientation: Orientation::UPRIGHT,
        },
        picture: Picture::Still(Arc::new(Still::cropped(&mut bitmap, Finish::Over(BLACK)))),
        background: BLACK,
        fade: 0.0,
        origin: Origin { source: Source::Poster, part: 0, index: 0 },
    })
}

impl Loading {
    pub fn start(
        candidate: Candidate,
        found: &Arc<Found>,
        config: &Config,
        waker: &Waker,
    ) -> Result<Self> {
        let (name, patience, config) = (candidate.name(), config.stall_timeout, config.clone());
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
                found.why_logo(&config).iter().for_each(|reason| warn!("{reason}"));
            }
        })?;
        Ok(Self {
            name,
            outcome,
            patience,
            timer: StallTimer::start(patience),
            deadline: Instant::now(),
        })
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
