//! The client's end of Plymouth's socket.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::{self, ExitCode, Stdio};
use std::time::Duration;

use super::wire::{self, Command, Reply};
use crate::base::os::peer;
use crate::base::{Context, Error, Result};
use crate::control::protocols::prompt::{self, Echo, Secret};

/// For an answer that is due at once. The player has a deadline of its own for leaving the screen.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Client {
    /// `None` if no player listens, or it has hung up.
    stream: Option<UnixStream>,
    has_lost_the_player: bool,
}

/// A request whose answer someone types.
pub struct Ask {
    pub request: Command,
    pub argument: Option<String>,
    /// What gets the answer in place of standard output: words, which no shell sees.
    pub program: Option<String>,
    pub tries: usize,
}

impl Client {
    /// Anyone can listen at that address, but only root is believed.
    pub fn connect() -> Self {
        let stream = wire::address().and_then(|address| UnixStream::connect_addr(&address));
        Self { stream: stream.ok().filter(peer::is_root), has_lost_the_player: false }
    }

    pub fn tell(&mut self, command: Command, argument: Option<&str>) -> ExitCode {
        match self.request(command, argument) {
            Some(Reply::Ack) => ExitCode::SUCCESS,
            // It was ending anyway.
            None if command == Command::Quit && self.has_lost_the_player => ExitCode::SUCCESS,
            _ => ExitCode::FAILURE,
        }
    }

    pub fn wait_for_the_end(self) {
        if let Some(mut stream) = self.stream {
            let _ = stream.set_read_timeout(None);
            let _ = io::copy(&mut stream, &mut io::sink());
        }
    }

    pub fn ask(&mut self, ask: &Ask) -> Result<ExitCode> {
        prompt::forbid_core_dumps();
        let mut status = ExitCode::FAILURE;
        for _ in 0..ask.tries {
            let answer = match self.request(ask.request, ask.argument.as_deref()) {
                Some(Reply::Answer(answer)) if ask.request == Command::WatchKeys => Some(answer),
                Some(Reply::Answer(answer)) if *answer == *wire::CANCELLED => break,
                Some(Reply::Answer(answer)) => Some(answer),
                _ if ask.request == Command::WatchKeys => break,
                // Debian's askpass would take our silence for a wrong passphrase.
                None if self.has_lost_the_player => match ask.on_own_terminal()? {
                    None => break,
                    answer => answer,
                },
                // The program asks by itself, or the disk would stay locked.
                _ if ask.request == Command::Password && ask.program.is_some() => None,
                _ => break,
            };
            status = match &ask.program {
                Some(program) => run(program, answer.as_deref())?,
                None => print(answer.as_deref().unwrap_or_default())?,
            };
            if status == ExitCode::SUCCESS {
                break;
            }
        }
        Ok(status)
    }

    fn request(&mut self, command: Command, argument: Option<&str>) -> Option<Reply<Secret>> {
        use Command::{Deactivate, HideSplash, Password, Question, Quit, WatchKeys};
        let is_late = [Deactivate, HideSplash, Password, Question, Quit, WatchKeys];
        let mut stream = self.stream.as_ref()?;
        let reply = stream
            .set_read_timeout((!is_late.contains(&command)).then_some(PATIENCE))
            .and_then(|()| stream.write_all(&command.encode(argument)))
            .and_then(|()| Reply::read(stream));
        if reply.is_err() {
            (self.stream, self.has_lost_the_player) = (None, true);
        }
        reply.ok()
    }
}

impl Ask {
    fn on_own_terminal(&self) -> Result<Option<Secret>> {
        let echo = if self.request == Command::Password { Echo::Bullets } else { Echo::Text };
        prompt::ask_on_own_terminal(self.argument.as_deref().unwrap_or_default(), echo)
            .context("the player has ended, and the console cannot be asked")
    }
}

/// Past the standard library's buffer, which would keep a copy.
fn print(answer: &[u8]) -> Result<ExitCode> {
    let output = io::stdout().as_fd().try_clone_to_owned().map(File::from);
    output.and_then(|mut output| output.write_all(answer)).context("cannot print the answer")?;
    Ok(ExitCode::SUCCESS)
}

/// Without an answer, the program gets our standard input.
fn run(program: &str, answer: Option<&[u8]>) -> Result<ExitCode> {
    let mut words = program.split_whitespace();
    let name = words.next().unwrap_or_default();
    let failed = |cause: io::Error| {
        Error::new(format_args!("cannot run it: {cause}")).in_file(name).remedy("check --command")
    };
    let input = if answer.is_some() { Stdio::piped() } else { Stdio::inherit() };
    let mut child = process::Command::new(name).args(words).stdin(input).spawn().map_err(failed)?;
    if let Some((mut input, answer)) = child.stdin.take().zip(answer) {
        // Its status says whether it has had what it needs.
        let _ = input.write_all(answer);
    }
    let status = child.wait().map_err(failed)?;
    let killed = || Error::new(format_args!("it has ended with {status}")).in_file(name);
    status.code().map(|code| ExitCode::from(code as u8)).ok_or_else(killed)
}
