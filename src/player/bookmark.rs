//! How far the playlist has got, so that it goes on from there after a crash.

use std::time::Duration;

use super::playback::Place;
use crate::base::crash::{self, Keeper, Note, Topic};

#[derive(Clone, Copy, Default)]
pub struct Bookmark {
    /// How many candidates are done with.
    pub passed: usize,
    /// After `--at-end next`, which looks for an animation and not for another video.
    pub video_has_played: bool,
    /// What the playback clock read at the last picture, if there has been one.
    pub time: Option<Duration>,
    /// Of the last picture, unless that was another candidate's.
    pub place: Option<Place>,
}

impl Bookmark {
    pub fn recall() -> Option<Self> {
        let note = crash::recall(Topic::Bookmark).pop()?;
        let nanos = |index: usize| note.numbers.get(index).copied().map(Duration::from_nanos);
        let place = nanos(6).map(|time_in_video| Place {
            part: note.number(3) as usize,
            pass: note.number(4) as u32,
            index: note.number(5) as usize,
            time_in_video,
        });
        let (passed, video_has_played) = (note.number(0) as usize, note.number(1) == 1);
        Some(Self { passed, video_has_played, time: nanos(2), place })
    }

    pub fn keep(self, keeper: &Keeper) {
        let mut numbers = vec![self.passed as u64, self.video_has_played.into()];
        numbers.extend(self.time.map(|time| time.as_nanos() as u64));
        if let Some(Place { part, pass, index, time_in_video }) = self.place {
            numbers.extend([
                part as u64,
                pass.into(),
                index as u64,
                time_in_video.as_nanos() as u64,
            ]);
        }
        keeper.keep([Note::on(Topic::Bookmark).numbers(numbers)]);
    }
}
