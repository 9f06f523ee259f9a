//! Which poster the media that plays would have.

use log::Level;
use serde_json::json;

use super::Report;
use crate::base::Error;
use crate::config::Config;
use crate::player::playlist::Prepared;
use crate::player::poster::cache::{Entry, REMEDY};

#[derive(Clone)]
pub enum PosterChoice {
    Own(String),
    Cached(String),
    /// With what is wrong with the cached one, if there is one.
    Missing(Option<Error>),
    NotNeeded,
}

impl PosterChoice {
    pub fn of(prepared: &Prepared, config: &Config) -> Self {
        let Prepared { animation, poster, cache_refusal, .. } = prepared;
        let refusal = cache_refusal.clone().filter(|(level, _)| *level <= Level::Info);
        match (poster, &animation.poster) {
            (Some(_), Some(own)) => Self::Own(own.name().to_owned()),
            (Some(_), None) => Self::Cached(Entry::of(config).path.display().to_string()),
            (None, Some(own)) => Self::Missing(Some(
                Error::new("this poster cannot be decoded")
                    .in_file(own.name())
                    .remedy("replace it, or remove it to have the video's first frame cached"),
            )),
            _ if animation.video_without_poster().is_none() => Self::NotNeeded,
            _ => Self::Missing(refusal.map(|(_, error)| error)),
        }
    }

    pub fn add_to(self, report: &mut Report) {
        let (kind, file, remedy) = match self {
            Self::NotNeeded => return report.field("poster", json!(null)),
            Self::Own(file) => ("own", Some(file), None),
            Self::Cached(file) => ("cached", Some(file), None),
            Self::Missing(None) => ("none", None, Some(REMEDY.to_owned())),
            Self::Missing(Some(error)) => {
                report.problem(error.clone());
                ("none", None, error.remedy)
            }
        };
        let detail = file.as_ref().or(remedy.as_ref()).map(|it| format!(" ({it})"));
        report.line(format_args!("poster: {kind}{}", detail.unwrap_or_default()));
        report.field("poster", json!({"kind": kind, "file": file, "remedy": remedy}));
    }
}
