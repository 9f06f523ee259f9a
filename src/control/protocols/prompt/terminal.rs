//! One terminal, for as long as it is ours. What we turn off on it is turned on again.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};

use rustix::termios::{
    InputModes, LocalModes, OptionalActions, QueueSelector, SpecialCodeIndex, tcflush, tcgetattr,
    tcsetattr,
};

use super::secret::Secret;
use crate::base::Printable;
use crate::base::crash::{Note, Recalled, Topic};
use crate::render::ui::{Prompt, Typed};

const ECHOES: LocalModes = LocalModes::ECHO.union(LocalModes::ECHONL);
/// With these the kernel would keep keys for itself.
const EDITS: LocalModes = LocalModes::ICANON.union(LocalModes::ISIG).union(LocalModes::IEXTEN);
const FILTERS: InputModes = InputModes::IXON.union(InputModes::ISTRIP);

/// For a terminal that is stopped. The oldest text is the first to go.
const MOST_UNSENT: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// Only written to.
    Output,
    /// Not read, and not echoed: a passphrase that is typed too early must not wait under the picture.
    Muted,
    /// Read a key at a time.
    Keyboard,
}

pub struct Terminal {
    file: File,
    purpose: Use,
    turned_off: (LocalModes, InputModes),
    /// The prompt that is written on it, and what stands for the answer so far.
    written: Option<(String, Vec<char>)>,
    /// A write is refused whenever another program is in the middle of one.
    unsent: Vec<u8>,
}

impl Terminal {
    /// Fails if it is no terminal.
    pub fn new(file: File) -> io::Result<Self> {
        tcgetattr(&file)?;
        let turned_off = (LocalModes::empty(), InputModes::empty());
        Ok(Self { file, purpose: Use::Output, turned_off, written: None, unsent: Vec::new() })
    }

    /// With this it is ours over a crash: no key is echoed or lost, and its settings are restored.
    pub fn to_note(&self) -> Note {
        let (local, input) = self.turned_off;
        let numbers = [self.purpose as u64, local.bits().into(), input.bits().into()];
        Note::on(Topic::Terminal).fd(self).numbers(numbers)
    }

    pub fn recall(note: &mut Recalled) -> Option<Self> {
        let mut terminal = Self::new(note.fds.pop()?.into()).ok()?;
        terminal.purpose = *[Use::Output, Use::Muted, Use::Keyboard].get(note.number(0) as usize)?;
        let (local, input) = (note.number(1) as _, note.number(2) as _);
        terminal.turned_off =
            (LocalModes::from_bits_retain(local), InputModes::from_bits_retain(input));
        Some(terminal)
    }

    pub fn is_keyboard(&self) -> bool {
        self.purpose == Use::Keyboard
    }

    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// To be called again and again, because systemd resets the console as it starts.
    pub fn set_up(&mut self, purpose: Use) -> io::Result<()> {
        let mut settings = tcgetattr(&self.file)?;
        let before = (settings.local_modes, settings.input_modes);
        let found = (before.0 | self.turned_off.0, before.1 | self.turned_off.1);
        self.turned_off = match purpose {
            Use::Output => (LocalModes::empty(), InputModes::empty()),
            Use::Muted => (found.0 & ECHOES, InputModes::empty()),
            Use::Keyboard => (found.0 & (ECHOES | EDITS), found.1 & FILTERS),
        };
        let wanted = (found.0 - self.turned_off.0, found.1 - self.turned_off.1);
        if std::mem::replace(&mut self.purpose, purpose) != purpose {
            self.discard_input();
        }
        if wanted != before {
            (settings.local_modes, settings.input_modes) = wanted;
            settings.special_codes[SpecialCodeIndex::VMIN] = 1;
            tcsetattr(&self.file, OptionalActions::Now, &settings)?;
        }
        Ok(())
    }

    /// Takes it upon itself to turn on what a killed player has left off.
    pub fn adopt(&mut self) {
        self.turned_off.0 |= LocalModes::ECHO | EDITS;
    }

    /// Between two prompts: what was typed for the one is not for the other.
    pub fn start_afresh(&mut self) {
        self.write_prompt(None);
        if self.purpose != Use::Output {
            self.discard_input();
        }
    }

    /// Fails once the terminal has been hung up.
    pub fn read(&self) -> io::Result<Secret> {
        match Secret::read_some(&self.file) {
            Ok(keys) if keys.is_empty() => Err(ErrorKind::UnexpectedEof.into()),
            Err(it) if matches!(it.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                Ok(Secret::default())
            }
            outcome => outcome,
        }
    }

    /// A prompt that is up is written again below it.
    pub fn write_message(&mut self, message: &str) {
        self.write_prompt(None);
        self.send(&(as_lines(message) + "\r\n"));
    }

    /// Brings the prompt up to date as text. `None` ends its line.
    pub fn write_prompt(&mut self, prompt: Option<&Prompt>) {
        let mut text = String::new();
        if self.written.take_if(|(old, _)| prompt.is_none_or(|it| it.question != *old)).is_some() {
            text += "\r\n";
        }
        if let Some(Prompt { question, typed }) = prompt {
            let (_, old) = self.written.get_or_insert_with(|| {
                let end = if question.ends_with('?') { " " } else { ": " };
                text += &format!("\r\n{}{end}", as_lines(question.trim_end_matches([':', ' '])));
                (question.clone(), Vec::new())
            });
            let new = match typed {
                Typed::Bullets(count) => vec!['*'; *count],
                Typed::Text(text) => Printable(text).to_string().chars().collect(),
                Typed::Hidden => Vec::new(),
            };
            let kept = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
            text += &"\x08 \x08".repeat(old.len() - kept);
            text.extend(&new[kept..]);
            *old = new;
        }
        self.send(&text);
    }

    fn send(&mut self, text: &str) {
        self.unsent.extend(text.bytes());
        if self.has_unsent() {
            let sent = (&self.file).write(&self.unsent).unwrap_or(0);
            self.unsent.drain(..sent.max(self.unsent.len().saturating_sub(MOST_UNSENT)));
        }
    }

    fn discard_input(&self) {
        let _ = tcflush(&self.file, QueueSelector::IFlush);
    }
}

impl AsFd for Terminal {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.write_prompt(None);
        let _ = self.set_up(Use::Output);
    }
}

/// Clients' text cannot drive the terminal.
fn as_lines(text: &str) -> String {
    Vec::from_iter(text.lines().map(|line| Printable(line).to_string())).join("\r\n")
}
