//! What the player has asked of the sound thread. It stays small however long that thread hangs.

use std::time::Duration;

use super::{Cue, Lane, samples_in};

/// The most sounds that wait in one lane. Each replaces the one before, and the player cues only a
/// few ahead, so the oldest of this many is already over.
const MOST_SOUNDS: usize = 16;

#[derive(Default)]
pub struct Inbox {
    /// The earliest withdrawal, which is for the sounds that the thread has already taken.
    withdrawn_after: Option<Duration>,
    /// Only `Cue::Play`, oldest first.
    sounds: Vec<Cue>,
    pub clock_changed: bool,
    pub must_stop: bool,
}

impl Inbox {
    pub fn add(&mut self, cue: Cue) {
        match cue {
            Cue::Withdraw { after } => {
                self.sounds.retain(
                    |cue| matches!(cue, Cue::Play { at, .. } if samples_in(*at) <= samples_in(after)),
                );
                self.withdrawn_after = Some(self.withdrawn_after.unwrap_or(after).min(after));
            }
            Cue::Play { lane, .. } => {
                self.make_room_in(lane);
                self.sounds.push(cue);
            }
        }
    }

    pub fn has_news(&self) -> bool {
        let has_cues = self.withdrawn_after.is_some() || !self.sounds.is_empty();
        has_cues || self.clock_changed || self.must_stop
    }

    pub fn into_cues(self) -> impl Iterator<Item = Cue> {
        self.withdrawn_after.map(|after| Cue::Withdraw { after }).into_iter().chain(self.sounds)
    }

    fn make_room_in(&mut self, full: Lane) {
        let is_in_lane = |cue: &Cue| matches!(cue, Cue::Play { lane, .. } if *lane == full);
        if self.sounds.iter().filter(|cue| is_in_lane(cue)).count() == MOST_SOUNDS
            && let Some(oldest) = self.sounds.iter().position(is_in_lane)
        {
            self.sounds.remove(oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::{PcmReader, Sound};

    #[test]
    fn a_hung_thread_finds_the_stop_the_music_and_only_the_latest_sounds() {
        let (mut inbox, seconds) = (Inbox::default(), Duration::from_secs);
        let play = |lane, at, sound| Cue::Play { lane, at: seconds(at), sound };
        let (writer, reader) = PcmReader::new();
        inbox.add(play(Lane::Music, 0, Sound::Silence));
        inbox.add(play(Lane::Video, 0, Sound::Track { reader, skip: Duration::ZERO }));
        inbox.must_stop = true;
        for second in 1..=1000 {
            inbox.add(play(Lane::Video, second, Sound::Silence));
            inbox.add(play(Lane::Clip, second + 1, Sound::Silence));
            inbox.add(Cue::Withdraw { after: seconds(second) });
        }
        assert!(!writer.append(&[[0.0; 2]]), "the first track's decoder is set free");
        assert!(inbox.must_stop);
        let cues = inbox.into_cues().map(|cue| match cue {
            Cue::Withdraw { after } => (None, after.as_secs()),
            Cue::Play { lane, at, .. } => (Some(lane), at.as_secs()),
        });
        let latest = (985..=1000).map(|second| (Some(Lane::Video), second));
        assert!(cues.eq([(None, 1), (Some(Lane::Music), 0)].into_iter().chain(latest)));
    }
}
