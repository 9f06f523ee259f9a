//! Outlives a crash in a decoder, a demuxer or a driver.
//!
//! Nothing in a process that has crashed can be trusted, so its signal handler executes the program
//! again. The process id stays, and so do the notes that [`Keeper`]s have left: the card with its
//! last picture, the sockets, the place in the media. The new program finds the culprit, bars it,
//! and gives each note to whoever [`recall`]s it.

mod barred;
mod blame;
mod evidence;
mod handler;
mod notes;

pub use self::barred::{
    Culprit, barred_elements, is_barred, require_not_barred, share_within_boot,
};
pub use self::blame::{Role, Suspect};
pub use self::evidence::{Work, during, prepare_unwinder};
pub use self::notes::{
    Keeper, Note, Recalled, Topic, forget_the_rest, hold_off, recall, recall_fd,
};

use std::sync::OnceLock;
use std::time::Duration;

use rustix::time::ClockId;

use self::blame::Verdict;
use self::evidence::Evidence;
use super::clock::read_clock;
use super::error::Error;
use super::memory;

/// Enough for a hardware decoder, two in software, GL and the media itself. The last plays the logo.
const MOST_RECOVERIES: u64 = 6;

static HISTORY: OnceLock<History> = OnceLock::new();

struct History {
    crashes: u64,
    _keeper: Keeper,
}

/// The crash that has led to this program.
pub struct Crash {
    verdict: Verdict,
    media: Option<String>,
}

/// From now on a crash executes this program again, which then gets that crash from here.
///
/// # Safety
///
/// No other thread may be running, and no descriptor may be open that was not inherited.
pub unsafe fn survive() -> Option<Crash> {
    // SAFETY: the caller has promised both.
    let has_crashed = unsafe { handler::find_notes().is_some_and(|file| notes::inherit(file)) };
    let earlier = recall(Topic::History).pop().unwrap_or_default();
    let crashes = earlier.number(0) + u64::from(has_crashed);
    let note = Note::on(Topic::History).numbers([crashes]);
    HISTORY.get_or_init(|| History { crashes, _keeper: Keeper::of(note) });
    if !is_last_chance() {
        handler::install();
    }
    has_crashed.then(Crash::examine)
}

/// Whether this program has followed one that crashed.
pub fn is_recovering() -> bool {
    HISTORY.get().is_some_and(|history| history.crashes > 0)
}

/// Whether one more crash would end the process.
pub fn is_last_chance() -> bool {
    HISTORY.get().is_some_and(|history| history.crashes >= MOST_RECOVERIES)
}

/// How long ago this was first called, be that before a crash.
pub fn time_since_start() -> Duration {
    static START: OnceLock<(Duration, Keeper)> = OnceLock::new();
    let now = read_clock(ClockId::Monotonic);
    let (start, _) = START.get_or_init(|| {
        let start = recall(Topic::Start).pop().map_or(now, |it| Duration::from_nanos(it.number(0)));
        (start, Keeper::of(Note::on(Topic::Start).numbers([start.as_nanos() as u64])))
    });
    now.saturating_sub(*start)
}

/// Signals wait from a crash until this is called, so that none meets a program that is not ready.
pub fn accept_signals() {
    if is_recovering() {
        handler::unblock_all_signals();
    }
}

impl Crash {
    #[cold]
    #[inline(never)]
    fn examine() -> Self {
        barred::recall_earlier();
        let media = recall(Topic::Media).pop().map(|note| note.text());
        let suspects = Vec::from_iter(recall(Topic::Suspect).iter().filter_map(Suspect::from_note));
        let verdict = blame::judge(&Evidence::recall(), &suspects, media.as_deref(), is_barred);
        if let Some(culprit) = &verdict.culprit {
            barred::add(culprit.clone());
        }
        Self { verdict, media }
    }

    pub fn culprit(&self) -> Option<&Culprit> {
        self.verdict.culprit.as_ref()
    }

    /// What has happened, followed by its `consequence`.
    pub fn report(&self, consequence: &str) -> Error {
        let remedy = match self.culprit() {
            _ if memory::is_capped() => "it may have run out of memory, so allow it more",
            Some(Culprit::Element(_)) => "update its plugin, or encode the media again",
            Some(Culprit::Gl) => "update that driver, or use --renderer cpu",
            Some(Culprit::Sound) => "update ALSA's plugins, or save the sound as WAV",
            Some(Culprit::Media(_)) | None => "please report this, with the media",
        };
        let is_about_media = !matches!(self.culprit(), Some(Culprit::Gl | Culprit::Sound));
        let error = Error::new(format_args!("{}{consequence}", self.verdict.cause)).remedy(remedy);
        Error { file: self.media.clone().filter(|_| is_about_media), ..error }
    }
}
