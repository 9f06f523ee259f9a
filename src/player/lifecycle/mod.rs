//! The player's life as a value. [`step`] makes every decision, and the event loop carries it out.

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use crate::control::Leave;
use crate::control::takeover::{self, HandOverResult};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// No picture of ours has reached a screen yet.
    Starting,
    Playing,
    /// An exit has been requested, and the media may play on until this time.
    Outro {
        until: Instant,
        then: Leave,
    },
    /// The display and the sound card are free. The player stays only while a client has
    /// deactivated it or a prompt is open.
    StandingBy {
        after: Ending,
        asked: Option<Leave>,
    },
    /// The clients are gone, and the last frame stays frozen until the next program draws.
    Lingering {
        until: Instant,
    },
    /// The initramfs's poster stays up until the real root's player has a picture.
    HandingOver {
        until: Instant,
    },
    Ended,
}

/// Why playing has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Requested,
    MediaEnded,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The loop has woken, so a deadline may have passed or a fact may have changed.
    Woke,
    PictureShown,
    /// By a client. The exit flag and `--timeout` ask for [`Leave::Linger`].
    Asked(Leave),
    /// The first SIGTERM, SIGINT or SIGHUP.
    Signalled,
    /// By `quit --now`, SIGQUIT, a second signal or the window's closing.
    AskedToGoNow,
    MediaEnded,
    Failed,
    Reactivated,
    SuccessorArrived,
    SuccessorSaid(HandOverResult),
    /// Another program's picture has replaced our frozen one.
    PictureReplaced,
}

/// What a decision depends on, beside the phase and the event.
#[derive(Clone, Copy)]
pub struct Facts {
    pub now: Instant,
    pub exit_deadline: Duration,
    pub linger: Duration,
    pub has_screen: bool,
    /// A prompt needs the console once we no longer draw it, so no frame may linger over it.
    pub has_prompt: bool,
    /// With `--no-fallback`, a run that ends before the media's first picture has failed.
    pub owes_picture: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Tell systemd and the initramfs's player that our picture is up.
    AnnouncePicture,
    TraceExitRequest,
    FailForLackOfPicture,
    /// Free the display and the sound card.
    Release {
        keeps_picture: bool,
    },
    /// Let the clients that wait for the display go on.
    ReportReleased,
    PlayAgain,
    ShowConsole,
    /// Lower the flag, give up the lock and say goodbye to the clients.
    Close,
    /// Give the clients and the lock to the successor.
    MakeWay,
    /// The successor has the screen, so the console must not come back when we end.
    KeepConsoleHidden,
}

impl Phase {
    /// Whether the player holds the display and draws on it.
    pub fn draws(self) -> bool {
        matches!(self, Self::Starting | Self::Playing | Self::Outro { .. })
    }

    pub fn is_outro(self) -> bool {
        matches!(self, Self::Outro { .. })
    }

    pub fn deadline(self) -> Option<Instant> {
        match self {
            Self::Outro { until, .. } | Self::Lingering { until } | Self::HandingOver { until } => {
                Some(until)
            }
            _ => None,
        }
    }
}

pub fn step(phase: Phase, event: Event, facts: Facts) -> (Phase, Vec<Action>) {
    use Phase::*;

    let is_overdue = phase.deadline().is_some_and(|until| until <= facts.now);
    match (phase, event) {
        (Starting, Event::PictureShown) => (Playing, vec![Action::AnnouncePicture]),
        (Outro { .. }, Event::PictureShown) => (phase, vec![Action::AnnouncePicture]),

        (Starting | Playing, Event::MediaEnded) => release(Ending::MediaEnded, None, facts),
        (Starting | Playing, Event::Failed) => release(Ending::Failed, None, facts),
        (Starting | Playing, Event::SuccessorArrived) => (
            HandingOver { until: facts.now + takeover::PATIENCE },
            vec![Action::Release { keeps_picture: true }, Action::MakeWay],
        ),

        (Outro { then, .. }, Event::Woke) if is_overdue || !facts.has_screen => {
            release(Ending::Requested, Some(then), facts)
        }
        (Outro { then, .. }, Event::MediaEnded) => release(Ending::Requested, Some(then), facts),
        (Outro { then, .. }, Event::Failed) => release(Ending::Failed, Some(then), facts),

        (StandingBy { after, asked }, Event::Woke) => {
            let is_needed = after == Ending::Requested || facts.has_prompt;
            if is_needed && asked <= Some(Leave::StandBy) {
                (phase, vec![])
            } else if may_linger(after, asked, facts) {
                (Lingering { until: facts.now + facts.linger }, vec![Action::Close])
            } else {
                (Ended, vec![Action::ShowConsole, Action::Close])
            }
        }
        (StandingBy { .. }, Event::Reactivated) => (Starting, vec![Action::PlayAgain]),

        (HandingOver { .. }, Event::SuccessorSaid(result)) => match result {
            HandOverResult::Replaced => (Ended, vec![Action::KeepConsoleHidden]),
            HandOverResult::Linger => (Lingering { until: facts.now + facts.linger }, vec![]),
            HandOverResult::Go => (Ended, vec![]),
        },
        (Lingering { .. } | HandingOver { .. }, Event::Woke) if is_overdue => (Ended, vec![]),
        (Lingering { .. } | HandingOver { .. }, Event::PictureReplaced) => (Ended, vec![]),
        // The deadline moves up, so that what a successor has just said is still heard.
        (HandingOver { .. }, Event::Signalled | Event::AskedToGoNow) => {
            (HandingOver { until: facts.now }, vec![])
        }
        (Lingering { .. }, Event::Signalled | Event::AskedToGoNow) => (Ended, vec![]),

        (_, Event::Asked(leave)) => request_exit(phase, leave, facts.exit_deadline, facts),
        (_, Event::Signalled) => request_exit(phase, Leave::Linger, facts.exit_deadline, facts),
        (_, Event::AskedToGoNow) => request_exit(phase, Leave::ToConsole, Duration::ZERO, facts),
        _ => (phase, vec![]),
    }
}

/// A later request can make the exit more final and sooner, but never takes one back.
fn request_exit(phase: Phase, leave: Leave, outro: Duration, facts: Facts) -> (Phase, Vec<Action>) {
    let limit = facts.now + outro;
    match phase {
        Phase::Starting | Phase::Playing => {
            (Phase::Outro { until: limit, then: leave }, vec![Action::TraceExitRequest])
        }
        Phase::Outro { until, then } => {
            (Phase::Outro { until: until.min(limit), then: then.max(leave) }, vec![])
        }
        Phase::StandingBy { after, asked: None } => {
            (Phase::StandingBy { after, asked: Some(leave) }, vec![Action::TraceExitRequest])
        }
        Phase::StandingBy { after, asked } => {
            (Phase::StandingBy { after, asked: asked.max(Some(leave)) }, vec![])
        }
        Phase::Lingering { .. } | Phase::HandingOver { .. } | Phase::Ended => (phase, vec![]),
    }
}

fn release(mut after: Ending, asked: Option<Leave>, facts: Facts) -> (Phase, Vec<Action>) {
    let mut actions = Vec::new();
    if facts.owes_picture && after != Ending::Failed {
        after = Ending::Failed;
        actions.push(Action::FailForLackOfPicture);
    }
    let will_wait = asked == Some(Leave::StandBy) || !facts.linger.is_zero();
    let keeps_picture = will_wait && may_linger(after, asked, facts);
    actions.extend([Action::Release { keeps_picture }, Action::ReportReleased]);
    (Phase::StandingBy { after, asked }, actions)
}

fn may_linger(after: Ending, asked: Option<Leave>, facts: Facts) -> bool {
    after != Ending::Failed && asked != Some(Leave::ToConsole) && !facts.has_prompt
}
