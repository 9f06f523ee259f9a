//! Prompts: who asks, in turn, and what is typed for them.
//!
//! What is typed leaves this thread only as the answer, or as a note that outlives a crash. The
//! player learns only its length.

pub mod ask_file;
mod ask_folder;
mod console;
pub mod line;
mod secret;
mod terminal;

use std::collections::VecDeque;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::process::{DumpableBehavior, set_dumpable_behavior};

pub use self::ask_folder::AskFolder;
pub use self::console::{Console, Keys};
use self::line::{Answer, Line};
use self::secret::CAPACITY;
pub use self::secret::Secret;
use self::terminal::{Terminal, Use};
use crate::base::crash::{self, Note, Topic};
use crate::base::os::vt::show_console;
use crate::base::os::{Devices, HeldFolder};
use crate::base::{Readable, sync};
use crate::render::ui::{Prompt, Typed};

/// Nothing tells us that an asker has died, or that the console is reset, switched or free again.
const POLL: Duration = Duration::from_millis(200);

/// One connection to Plymouth's socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClientId(pub u64);

#[derive(Clone, PartialEq, Eq)]
pub enum Asker {
    Client(ClientId),
    /// By its name in systemd's folder.
    File(String),
}

/// What is shown of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    Bullets,
    Text,
    Nothing,
}

pub struct Question {
    pub asker: Asker,
    pub text: String,
    pub echo: Echo,
}

pub enum Input {
    Answer(Asker, Answer),
    /// Pressed while no prompt was up.
    Keys(Secret),
}

pub struct Prompts {
    pub console: Console,
    /// The first is the one that is up.
    queue: VecDeque<Question>,
    line: Line,
    pub polls_at: Option<Instant>,
    /// Whose prompt was up at a crash, and what had been typed, until all have asked again.
    interrupted: Option<(Asker, Secret)>,
}

impl Echo {
    fn prompt(self, question: &str, typed: &Secret) -> Prompt {
        let question = match question.trim() {
            "" if self == Self::Text => "Answer",
            "" => "Passphrase",
            question => question,
        };
        let question = match typed.is_full() {
            true => format!(
                "{} (full: it takes at most {CAPACITY} bytes)",
                question.trim_end_matches(':')
            ),
            false => question.to_owned(),
        };
        let typed = match self {
            Self::Bullets => Typed::Bullets(typed.characters().count()),
            Self::Text => Typed::Text(String::from_utf8_lossy(typed).into_owned()),
            Self::Nothing => Typed::Hidden,
        };
        Prompt { question, typed }
    }
}

impl Prompts {
    pub fn new(console: Console) -> Self {
        let (queue, line) = Default::default();
        Self { console, queue, line, polls_at: None, interrupted: recall_typed() }
    }

    /// `renumber` gives the id that a client has after a crash.
    pub fn notes(&self, renumber: impl Fn(ClientId) -> ClientId) -> Vec<Note> {
        let typed = self.queue.front().map(|question| {
            let numbers = match &question.asker {
                Asker::Client(client) => vec![renumber(*client).0],
                Asker::File(name) => [0].into_iter().chain(name.bytes().map(u64::from)).collect(),
            };
            Note::on(Topic::Typed).numbers(numbers).bytes(&*self.line.typed)
        });
        self.console.notes().chain(typed).collect()
    }

    pub fn ask(&mut self, question: Question) {
        forbid_core_dumps();
        if self.queue.is_empty() && self.interrupted.is_none() {
            self.console.start_afresh();
        }
        self.queue.push_back(question);
    }

    /// Withdraws the other askers' questions, along with what has been typed for them.
    pub fn keep(&mut self, still_asks: impl Fn(&Asker) -> bool) {
        if let Some((asker, typed)) = self.interrupted.take() {
            self.queue.make_contiguous().sort_by_key(|question| question.asker != asker);
            match self.queue.front() {
                Some(question) if question.asker == asker => self.line.typed = typed,
                _ => self.console.start_afresh(),
            }
        }
        if self.queue.front().is_some_and(|question| !still_asks(&question.asker)) {
            self.line = Line::default();
            self.console.start_afresh();
        }
        self.queue.retain(|question| still_asks(&question.asker));
    }

    pub fn for_screen(&self) -> Option<Prompt> {
        self.queue.front().map(|question| question.echo.prompt(&question.text, &self.line.typed))
    }

    pub fn is_being_typed_at(&self) -> bool {
        !self.queue.is_empty() && !self.line.typed.is_empty()
    }

    /// `is_covered` is whether the player's picture, and so its prompt, is on the screen.
    pub fn use_console(&mut self, is_covered: bool, keys: Keys) {
        let is_in_use = self.console.provide(self.for_screen().as_ref(), keys, is_covered);
        self.polls_at = if is_in_use { Some(Instant::now() + POLL) } else { None };
    }

    pub fn read(&mut self, readable: &Readable) -> Option<Input> {
        if self.interrupted.is_some() {
            return None;
        }
        let keys = self.console.read(readable)?;
        if self.queue.is_empty() {
            return Some(Input::Keys(keys));
        }
        let typed = self.line.press(&keys, Instant::now())?;
        self.console.start_afresh();
        if let Some(notice) = limit_notice(&typed) {
            self.console.write_message(&notice, false);
        }
        self.queue.pop_front().map(|question| Input::Answer(question.asker, typed))
    }
}

fn recall_typed() -> Option<(Asker, Secret)> {
    let note = crash::recall(Topic::Typed).pop()?;
    forbid_core_dumps();
    let asker = match note.numbers.split_first()? {
        (0, name) => {
            Asker::File(String::from_utf8(name.iter().map(|byte| *byte as u8).collect()).ok()?)
        }
        (client, _) => Asker::Client(ClientId(*client)),
    };
    Some((asker, Secret::read(note.bytes(), note.bytes().len()).ok()?))
}

/// An answer that is pasted has ended before the prompt could show that it is full. This also logs.
fn limit_notice(answer: &Answer) -> Option<String> {
    answer.as_ref().filter(|typed| typed.is_full())?;
    let notice = format!("an answer takes at most {CAPACITY} bytes, and any more were left out");
    log::warn!("{notice}; use a shorter one, or a key file");
    Some(notice)
}

/// For the `plymouth` command, when the player has gone.
pub fn ask_on_own_terminal(question: &str, echo: Echo) -> io::Result<Answer> {
    let open = |path| console::open(&HeldFolder::new(Path::new("/dev")), Path::new(path));
    let mut terminal = Terminal::new(open("/dev/tty").or_else(|_| open("/dev/console"))?)?;
    terminal.adopt();
    show_console(&Devices::new());
    let mut line = Line::default();
    loop {
        terminal.set_up(Use::Keyboard)?;
        terminal.write_prompt(Some(&echo.prompt(question, &line.typed)));
        sync::sleep(&[terminal.as_fd()], Some(Instant::now() + POLL));
        if let Some(answer) = line.press(&terminal.read()?, Instant::now()) {
            if let Some(notice) = limit_notice(&answer) {
                terminal.write_message(&notice);
            }
            return Ok(answer);
        }
    }
}

/// A dump would have the passphrase in it.
pub fn forbid_core_dumps() {
    let _ = set_dumpable_behavior(DumpableBehavior::NotDumpable);
}
