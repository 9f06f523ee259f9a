//! The command line of `plymouth`, for the programs that spawn it.

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use super::client::{Ask, Client};
use super::wire::{Command, RETAIN_SPLASH};
use crate::base::{Result, logging};

/// Control bootplay as Plymouth's client controls Plymouth
#[derive(Parser)]
#[command(name = "plymouth", bin_name = "plymouth", version, max_term_width = 100)]
#[command(arg_required_else_help = true, args_override_self = true)]
struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// Succeed if the player is listening
    #[arg(long)]
    ping: bool,
    /// Succeed if the player is on a virtual terminal
    #[arg(long)]
    has_active_vt: bool,
    /// Wait until the player has ended
    #[arg(long, global = true)]
    wait: bool,
    #[command(flatten)]
    old: OldFlags,
}

/// The spellings from before there were commands, which scripts still use.
#[derive(clap::Args)]
struct OldFlags {
    #[arg(long, hide = true, global = true)]
    debug: bool,
    #[arg(long, hide = true)]
    quit: bool,
    #[arg(long, hide = true)]
    show_splash: bool,
    #[arg(long, hide = true)]
    hide_splash: bool,
    #[arg(long, hide = true)]
    ask_for_password: bool,
    #[arg(long, hide = true)]
    sysinit: bool,
    #[arg(long, hide = true)]
    details: bool,
    #[arg(long, hide = true)]
    newroot: Option<String>,
    #[arg(long, hide = true)]
    update: Option<String>,
    #[arg(long, hide = true)]
    ignore_keystroke: Option<String>,
}

#[derive(Subcommand)]
enum Action {
    /// Show a status line
    #[command(alias = "message")]
    DisplayMessage(Text),
    /// Take that status line away
    HideMessage(Text),
    /// Show the progress bar
    SystemUpdate {
        #[arg(long, value_name = "PERCENT", allow_negative_numbers = true)]
        progress: Option<String>,
    },
    /// Ask for a passphrase, and print it
    AskForPassword(Asking),
    /// Ask a question, and print the answer
    AskQuestion(Asking),
    /// Wait for a key, and print it
    WatchKeystroke {
        /// The keys that count [default: any]
        #[arg(long, allow_hyphen_values = true)]
        keys: Option<String>,
        /// A program, and its arguments, that gets the key on its standard input
        #[arg(long)]
        command: Option<String>,
    },
    /// End the wait for those keys
    IgnoreKeystroke {
        #[arg(long, allow_hyphen_values = true)]
        keys: Option<String>,
    },
    /// Give the screen to the console for now
    HideSplash,
    /// Take it back
    ShowSplash,
    /// Free the display, and keep the last picture up
    Deactivate,
    /// Play again
    Reactivate,
    /// End the player
    Quit {
        /// Leave the last picture up for a successor
        #[arg(long)]
        retain_splash: bool,
    },
    /// Report the boot's status, which is not shown
    Update {
        #[arg(long, allow_hyphen_values = true)]
        status: Option<String>,
    },
    /// Announce a new root, or a writable one
    UpdateRootFs {
        #[arg(long, value_name = "DIR")]
        new_root_dir: Option<String>,
        #[arg(long)]
        read_write: bool,
    },
    /// Accepted, with no effect
    ChangeMode {
        #[arg(value_name = "--MODE", allow_hyphen_values = true)]
        mode: String,
    },
    /// Accepted, with no effect
    PauseProgress,
    /// Accepted, with no effect
    UnpauseProgress,
    /// Accepted, with no effect
    ReportError,
    /// Accepted, with no effect
    Reload,
}

#[derive(clap::Args)]
struct Text {
    #[arg(long, allow_hyphen_values = true)]
    text: Option<OsString>,
    /// The rest of a text that a script has not quoted.
    #[arg(hide = true)]
    rest: Vec<OsString>,
}

#[derive(Default, clap::Args)]
struct Asking {
    /// The question
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    prompt: Option<OsString>,
    /// A program, and its arguments, that gets the answer on its standard input
    #[arg(long)]
    command: Option<String>,
    /// How often a passphrase is asked for while that program fails [default: until it succeeds]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    number_of_tries: Option<String>,
    #[arg(long, hide = true)]
    dont_pause_progress: bool,
    #[arg(hide = true)]
    rest: Vec<OsString>,
}

pub fn run(words: Vec<OsString>) -> Result<ExitCode> {
    let Args { action, ping, has_active_vt, wait, old } = match Args::try_parse_from(words) {
        Ok(args) => args,
        Err(usage) => return Ok(logging::explain_usage(&usage)),
    };
    let mut client = Client::connect();
    let status = match action.or_else(|| old.action()) {
        Some(action) => action.take(&mut client)?,
        None if ping => client.tell(Command::Ping, None)?,
        None if has_active_vt => client.tell(Command::HasActiveVt, None)?,
        None => ExitCode::SUCCESS,
    };
    // Rescue shells run `plymouth --wait quit` whether anything plays or not.
    if wait && !ping && !has_active_vt {
        client.wait_for_the_end();
        return Ok(ExitCode::SUCCESS);
    }
    Ok(status)
}

impl OldFlags {
    fn action(self) -> Option<Action> {
        let new_root = |new_root_dir, read_write| Action::UpdateRootFs { new_root_dir, read_write };
        let actions = [
            self.show_splash.then_some(Action::ShowSplash),
            self.hide_splash.then_some(Action::HideSplash),
            self.quit.then_some(Action::Quit { retain_splash: false }),
            self.update.map(|status| Action::Update { status: Some(status) }),
            self.ask_for_password.then(|| Action::AskForPassword(Asking::default())),
            self.ignore_keystroke.map(|keys| Action::IgnoreKeystroke { keys: Some(keys) }),
            self.sysinit.then(|| new_root(None, true)),
            self.newroot.map(|root| new_root(Some(root), false)),
            self.details.then_some(Action::ReportError),
        ];
        actions.into_iter().flatten().next()
    }
}

impl Action {
    fn take(self, client: &mut Client) -> Result<ExitCode> {
        let (command, argument) = match self {
            Self::AskForPassword(asking) => return client.ask(&asking.into_ask(Command::Password)),
            Self::AskQuestion(asking) => return client.ask(&asking.into_ask(Command::Question)),
            Self::WatchKeystroke { keys, command: program } => {
                let request = Command::WatchKeys;
                return client.ask(&Ask { request, argument: keys, program, tries: 1 });
            }
            Self::DisplayMessage(Text { text, rest }) => (Command::ShowMessage, whole(text, rest)),
            Self::HideMessage(Text { text, rest }) => (Command::HideMessage, whole(text, rest)),
            Self::SystemUpdate { progress } => (Command::UpdateProgress, progress),
            Self::IgnoreKeystroke { keys } => (Command::IgnoreKeys, keys),
            Self::HideSplash => (Command::HideSplash, None),
            Self::ShowSplash => (Command::ShowSplash, None),
            Self::Deactivate => (Command::Deactivate, None),
            Self::Reactivate => (Command::Reactivate, None),
            Self::Quit { retain_splash: true } => (Command::Quit, Some(RETAIN_SPLASH.to_owned())),
            Self::Quit { retain_splash: false } => (Command::Quit, Some(String::new())),
            Self::Update { status } => (Command::Status, status),
            Self::UpdateRootFs { new_root_dir: None, .. } => (Command::RootIsWritable, None),
            Self::UpdateRootFs { new_root_dir, .. } => (Command::NewRoot, new_root_dir),
            Self::ChangeMode { mode } => {
                (Command::ChangeMode, Some(mode.trim_start_matches('-').to_owned()))
            }
            Self::PauseProgress => (Command::PauseProgress, None),
            Self::UnpauseProgress => (Command::ResumeProgress, None),
            Self::ReportError => (Command::BootError, None),
            Self::Reload => (Command::Reload, None),
        };
        client.tell(command, argument.as_deref())
    }
}

impl Asking {
    fn into_ask(self, request: Command) -> Ask {
        let tries = self.number_of_tries.and_then(|tries| tries.trim().parse().ok());
        let tries = tries.filter(|tries| *tries > 0).unwrap_or(usize::MAX);
        let tries = if request == Command::Password { tries } else { 1 };
        Ask { request, argument: whole(self.prompt, self.rest), program: self.command, tries }
    }
}

/// A script that leaves out the quotes, or is in an 8-bit locale, still gets its prompt.
fn whole(text: Option<OsString>, rest: Vec<OsString>) -> Option<String> {
    let words = [text?].into_iter().chain(rest).map(|word| word.to_string_lossy().into_owned());
    Some(Vec::from_iter(words).join(" "))
}
