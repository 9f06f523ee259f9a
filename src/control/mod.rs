//! Everything that tells the player what to do: the exit flag, signals, other programs' protocols.

mod exit_watcher;
#[cfg_attr(not(feature = "protocols"), path = "no_protocols.rs")]
mod protocols;
mod quit;
pub mod takeover;

pub use self::exit_watcher::{Exit, ExitWatcher, Unwatched};
pub use self::protocols::*;
pub use self::quit::quit;
use crate::render::ui::Prompt;

/// What the clients of the protocols want of the player.
#[derive(Clone, Default, PartialEq)]
pub struct Orders {
    pub leave: Option<Leave>,
    /// Whether the console is to have the screen meanwhile.
    pub is_hidden: bool,
    pub prompt: Option<Prompt>,
    /// Whether part of its answer has been typed, even if the screen is not to show that.
    pub is_being_typed_at: bool,
}

/// A later kind overrules an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leave {
    /// Release the display, keep the picture up, and wait for further orders.
    StandBy,
    /// End, and leave the picture to a successor.
    Linger,
    /// End, and bring the console back.
    ToConsole,
}

impl Leave {
    /// For a note that outlives a crash.
    pub fn to_number(leave: Option<Self>) -> u64 {
        leave.map_or(0, |leave| leave as u64 + 1)
    }

    pub fn from_number(number: u64) -> Option<Self> {
        let mut all = [Self::StandBy, Self::Linger, Self::ToConsole].into_iter();
        all.find(|leave| Self::to_number(Some(*leave)) == number)
    }
}

/// How far the player is, which the answers to clients wait for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    /// No picture of ours hides the console.
    #[default]
    Dark,
    Showing,
    /// The display and the sound card are free.
    Released,
    Ended,
}
