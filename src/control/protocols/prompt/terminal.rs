//! One terminal, for as long as it is ours. It is left as it was found.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};

use rustix::termios::{
    InputModes, LocalModes, OptionalActions, QueueSelector, SpecialCodeIndex, Termios, tcflush,
    tcgetattr, tcsetattr,
};

use super::secret::Secret;
use crate::error::Printable;
use crate::ui::{Prompt, Typed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// Not read, and not echoed: a passphrase that is typed too early must not wait under the picture.
    Muted,
    /// Read a key at a time.
    Keyboard,
}

pub struct Terminal {
    file: File,
    /// What to restore, and the modes by which we know our own settings.
    found: Termios,
    ours: Option<(Use, LocalModes)>,
    /// The prompt that is written on it, and what stands for the answer so far.
    written: Option<(String, Vec<char>)>,
}

impl Terminal {
    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { found: tcgetattr(&file)?, file, ours: None, written: None })
    }

    pub fn is_keyboard(&self) -> bool {
        matches!(self.ours, Some((Use::Keyboard, _)))
    }

    /// To be called again and again, because systemd resets the console as it starts.
    pub fn set_up(&mut self, purpose: Use) -> io::Result<()> {
        let now = tcgetattr(&self.file)?;
        match self.ours {
            Some(ours) if ours == (purpose, now.local_modes) => return Ok(()),
            Some((_, modes)) if modes == now.local_modes => {}
            _ => self.found = now,
        }
        let mut wanted = self.found.clone();
        wanted.local_modes -= LocalModes::ECHO | LocalModes::ECHONL;
        if purpose == Use::Keyboard {
            // Little else changes, so that the console is still usable if we are killed.
            wanted.local_modes -= LocalModes::ICANON | LocalModes::ISIG | LocalModes::IEXTEN;
            wanted.input_modes -= InputModes::IXON | InputModes::ISTRIP;
            wanted.special_codes[SpecialCodeIndex::VMIN] = 1;
        }
        tcsetattr(&self.file, OptionalActions::Now, &wanted)?;
        if self.ours.replace((purpose, wanted.local_modes)).is_none_or(|(old, _)| old != purpose) {
            self.discard_input();
        }
        Ok(())
    }

    /// For a terminal that a killed player may have left as a keyboard.
    pub fn restore_to_ordinary(&mut self) {
        self.found.local_modes |= LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG;
    }

    pub fn discard_input(&self) {
        let _ = tcflush(&self.file, QueueSelector::IFlush);
    }

    /// Fails once the terminal has been hung up.
    pub fn read(&self) -> io::Result<Secret> {
        match Secret::read_some(&self.file) {
            Ok(keys) if keys.is_empty() => Err(ErrorKind::UnexpectedEof.into()),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                Ok(Secret::default())
            }
            outcome => outcome,
        }
    }

    /// Brings the prompt up to date as text. `None` ends its line.
    pub fn write(&mut self, prompt: Option<&Prompt>) {
        let mut text = String::new();
        if self.written.take_if(|(old, _)| prompt.is_none_or(|it| it.question != *old)).is_some() {
            text += "\r\n";
        }
        if let Some(Prompt { question, typed }) = prompt {
            let (_, old) = self.written.get_or_insert_with(|| {
                let lines = question.trim_end_matches([':', ' ']).lines();
                text.extend(lines.map(|line| format!("\r\n{}", Printable(line))));
                text += if question.ends_with('?') { " " } else { ": " };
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
        // One that is stopped or full loses the text, and holds nothing up.
        let _ = (&self.file).write_all(text.as_bytes());
    }
}

impl AsFd for Terminal {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Drop for Terminal {
    /// A getty or a compositor that has set it up since is not disturbed.
    fn drop(&mut self) {
        self.write(None);
        let now = tcgetattr(&self.file).ok().map(|now| now.local_modes);
        if self.ours.is_some_and(|(_, modes)| Some(modes) == now) {
            self.discard_input();
            let _ = tcsetattr(&self.file, OptionalActions::Now, &self.found);
        }
    }
}
