//! The client's end of Plymouth's socket.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::{self, ExitCode, Stdio};
use std::time::{Duration, Instant};

use super::wire::{self, Command, Reply};
use super::{frozen, socket};
use crate::base::os::peer;
use crate::base::{Context, Error, Result, sync};
use crate::control::protocols::prompt::{self, Echo, Secret};

/// While an answer is put off, the player is asked this often whether it still runs.
const PING_EVERY: Duration = Duration::from_secs(2);

pub enum Client {
    Connected(UnixStream),
    NoPlayer,
    /// The player's queue of connections is full, and it takes none.
    Deaf,
    /// The player has hung up, or has failed to answer.
    Lost,
    /// The player was frozen, and we have ended it.
    Killed,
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
        match socket::connect(frozen::PATIENCE) {
            Ok(stream) if peer::is_root(&stream) => Self::Connected(stream),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Self::Deaf,
            _ => Self::NoPlayer,
        }
    }

    pub fn tell(&mut self, command: Command, argument: Option<&str>) -> Result<ExitCode> {
        let is_done = match (self.request(command, argument)?, self) {
            (Some(reply), _) => matches!(reply, Reply::Ack),
            // These ask only that it gets off the screen.
            (None, Self::Lost | Self::Killed) => {
                matches!(command, Command::Quit | Command::Deactivate | Command::HideSplash)
            }
            (None, _) => false,
        };
        Ok(if is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    pub fn wait_for_the_end(self) {
        if let Self::Connected(mut stream) = self {
            let _ = stream.set_read_timeout(None);
            let _ = io::copy(&mut stream, &mut io::sink());
        }
    }

    pub fn ask(&mut self, ask: &Ask) -> Result<ExitCode> {
        prompt::forbid_core_dumps();
        let mut status = ExitCode::FAILURE;
        for _ in 0..ask.tries {
            let answer = match self.request(ask.request, ask.argument.as_deref())? {
                Some(Reply::Answer(answer)) if ask.request == Command::WatchKeys => Some(answer),
                Some(Reply::Answer(answer)) if *answer == *wire::CANCELLED => break,
                Some(Reply::Answer(answer)) => Some(answer),
                _ if ask.request == Command::WatchKeys => break,
                // Debian's askpass would take our silence for a wrong passphrase.
                None if matches!(self, Self::Lost | Self::Killed) => match ask.on_own_terminal()? {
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

    /// Fails if the player is frozen and cannot be ended.
    fn request(
        &mut self,
        command: Command,
        argument: Option<&str>,
    ) -> Result<Option<Reply<Secret>>> {
        use Command::{Deactivate, HideSplash, Password, Question, Quit, WatchKeys};
        let is_put_off =
            matches!(command, Deactivate | HideSplash | Password | Question | Quit | WatchKeys);
        if is_put_off && matches!(self, Self::Deaf) {
            frozen::end(None)?;
            *self = Self::Killed;
        }
        let Self::Connected(stream) = &*self else { return Ok(None) };
        let is_sent = (&*stream).write_all(&command.encode(argument)).is_ok();
        while is_sent && is_put_off && !has_news(stream) {
            if frozen::is_frozen() && !has_news(stream) {
                frozen::end(Some(stream))?;
                *self = Self::Killed;
                return Ok(None);
            }
        }
        let reply = if is_sent { Reply::read(stream).ok() } else { None };
        if reply.is_none() {
            *self = Self::Lost;
        }
        Ok(reply)
    }
}

fn has_news(stream: &UnixStream) -> bool {
    sync::sleep(&[stream.as_fd()], Some(Instant::now() + PING_EVERY)).has(stream.as_fd())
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
