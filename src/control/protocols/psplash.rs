//! psplash's pipe: `MSG text`, `PROGRESS n` and `QUIT`, none of which is answered.

use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::Errno;

use super::status;
use crate::base::os::HeldFolder;
use crate::base::{Error, Readable, Result};
use crate::control::takeover::{Connection, FdKind};

const NAME: &str = "psplash_fifo";
const MODE: Mode = Mode::from_raw_mode(0o660);
/// The kernel keeps a write of this size in one piece. The rest of a longer line is left out.
const LONGEST_LINE: usize = 4096;

#[derive(Debug, PartialEq, Eq)]
pub enum Command {
    Message(String),
    Progress(i8),
    Quit,
}

/// Gathers lines, however they are split among writes.
#[derive(Default)]
pub struct Parser {
    line: Vec<u8>,
}

pub struct Fifo {
    folder: HeldFolder,
    path: PathBuf,
    /// `None` once someone has removed the pipe.
    reader: Option<OwnedFd>,
    parser: Parser,
}

impl Parser {
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Command> {
        let mut commands = Vec::new();
        for &byte in bytes {
            match byte {
                0 | b'\n' => commands.extend(self.end_line()),
                _ if self.line.len() < LONGEST_LINE => self.line.push(byte),
                _ => {}
            }
        }
        commands
    }

    pub fn end_line(&mut self) -> Option<Command> {
        let line = std::mem::take(&mut self.line);
        let line = String::from_utf8_lossy(&line);
        let (word, rest) = line.trim().split_once([' ', '\t']).unwrap_or((line.trim(), ""));
        match word {
            "MSG" => Some(Command::Message(rest.to_owned())),
            "PROGRESS" => status::percentage(rest).map(Command::Progress),
            "QUIT" => Some(Command::Quit),
            _ => None,
        }
    }
}

impl Fifo {
    pub fn open(inherited: Option<OwnedFd>) -> Result<Self> {
        let (folder, path) = location();
        if inherited.is_some() {
            return Ok(Self { folder, path, reader: inherited, parser: Parser::default() });
        }
        let error = |cause: String| Error::new(cause).in_file(path.display());
        if open_for_writing(&folder, &path).is_some() {
            let error = error("another program reads it".to_owned());
            return Err(error.remedy("stop psplash, or take psplash out of the option protocols"));
        }
        // What a killed player has left, or an `echo` that came before us.
        folder.remove(&path);
        let create = || -> io::Result<_> {
            let (at, name) = folder.resolve(&path);
            rustix::fs::mknodat(at, name, FileType::Fifo, MODE, 0)?;
            let reader = open(&folder, &path)?;
            Ok(rustix::fs::fchmod(&reader, MODE).map(|()| reader)?)
        };
        let reader = create().map_err(|cause| {
            error(format!("cannot create it: {cause}"))
                .remedy("run as root, or name a writable folder in PSPLASH_FIFO_DIR")
        })?;
        Ok(Self { folder, path, reader: Some(reader), parser: Parser::default() })
    }

    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.reader.as_ref().map(AsFd::as_fd)
    }

    pub fn connection(&self) -> Option<Connection<'_>> {
        Some(Connection { kind: FdKind::PsplashPipe, fd: self.fd()?, unanswered: Vec::new() })
    }

    /// Leaves the pipe in place for a successor.
    pub fn disown(&mut self) {
        self.reader = None;
    }

    /// Reads once, so that a flood starves nothing else.
    pub fn read(&mut self, readable: &Readable) -> Vec<Command> {
        let Some(reader) = self.fd().filter(|fd| readable.has(*fd)) else { return Vec::new() };
        let mut bytes = [0; 1024];
        match rustix::io::read(reader, &mut bytes) {
            Ok(length @ 1..) => self.parser.feed(&bytes[..length]),
            Err(Errno::AGAIN | Errno::INTR) => Vec::new(),
            // The last writer has left, and its unended line must not spoil the next one's. This
            // reader would now be readable for ever. Its successor opens first, so no write fails.
            _ => {
                let reopened = open(&self.folder, &self.path).ok().filter(is_fifo);
                if reopened.is_none() {
                    log::warn!("{}: it has been removed, and is not read", self.path.display());
                }
                self.reader = reopened;
                Vec::from_iter(self.parser.end_line())
            }
        }
    }
}

impl Drop for Fifo {
    fn drop(&mut self) {
        if self.reader.is_some() {
            self.folder.remove(&self.path);
        }
    }
}

/// `psplash-write COMMAND`. Init scripts call it whether anything plays or not, so it fails silently.
pub fn run_write_command(words: Vec<OsString>) -> Result<ExitCode> {
    let [_, command] = &words[..] else {
        let error = Error::new("psplash-write takes one argument");
        return Err(error.remedy("quote the command, as in \"PROGRESS 50\""));
    };
    let (folder, path) = location();
    let line = [command.as_encoded_bytes(), &[0]].concat();
    let written = open_for_writing(&folder, &path).map(|pipe| rustix::io::write(pipe, &line));
    Ok(if written == Some(Ok(line.len())) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn location() -> (HeldFolder, PathBuf) {
    let named = std::env::var_os("PSPLASH_FIFO_DIR").filter(|folder| !folder.is_empty());
    let folder = named.map_or_else(|| "/run".into(), PathBuf::from);
    (HeldFolder::new(&folder), folder.join(NAME))
}

/// `None` unless it is a pipe, and has a reader.
fn open_for_writing(folder: &HeldFolder, path: &Path) -> Option<OwnedFd> {
    folder.open(path, OFlags::WRONLY | OFlags::NONBLOCK).ok().filter(is_fifo)
}

fn open(folder: &HeldFolder, path: &Path) -> io::Result<OwnedFd> {
    folder.open(path, OFlags::NONBLOCK | OFlags::NOFOLLOW)
}

fn is_fifo(fd: &OwnedFd) -> bool {
    rustix::fs::fstat(fd).is_ok_and(|it| FileType::from_raw_mode(it.st_mode) == FileType::Fifo)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(text: &str) -> Command {
        Command::Message(text.to_owned())
    }

    #[test]
    fn commands_end_in_nul_or_newline_and_others_are_ignored() {
        let sent = b"MSG two  words\0PROGRESS -40\r\nFIFO /run\nMSG\nPROGRESS\n\nQUIT\0MSG unended";
        let expected = [message("two  words"), Command::Progress(-40), message(""), Command::Quit];
        assert_eq!(Parser::default().feed(sent), expected);
    }

    #[test]
    fn the_end_of_a_long_line_is_no_command() {
        let line = format!("MSG {}", "x".repeat(LONGEST_LINE - 4));
        let commands = Parser::default().feed(format!("{line}QUIT\n").as_bytes());
        assert_eq!(commands, [message(&line[4..])]);
    }
}
