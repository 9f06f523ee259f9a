//! The bytes on Plymouth's socket.
//!
//! A request is a letter and a NUL, or a letter, 2, a length, and text that ends in a NUL.

use std::io::{self, Read};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::SocketAddr;

use crate::control::protocols::prompt::Secret;

const HAS_ARGUMENT: u8 = 2;
/// Its length, with the NUL, has to fit in a byte.
pub const LONGEST_ARGUMENT: usize = 254;

/// The argument of a `Quit` that leaves the picture up.
pub const RETAIN_SPLASH: &str = "\x01";
/// The answer to a prompt that was cancelled: Ctrl-C.
pub const CANCELLED: &[u8] = b"\x03";

const ACK: u8 = 0x06;
const NAK: u8 = 0x15;
const NO_ANSWER: u8 = 0x05;
const ANSWER: u8 = 0x02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Command {
    Ping = b'P',
    HasActiveVt = b'V',
    Status = b'U',
    UpdateProgress = b'u',
    ChangeMode = b'C',
    ShowMessage = b'M',
    HideMessage = b'm',
    ShowSplash = b'$',
    HideSplash = b'H',
    PauseProgress = b'A',
    ResumeProgress = b'a',
    NewRoot = b'R',
    RootIsWritable = b'S',
    BootError = b'!',
    Reload = b'l',
    CachedPasswords = b'c',
    Password = b'*',
    Question = b'W',
    WatchKeys = b'K',
    IgnoreKeys = b'L',
    Deactivate = b'D',
    Reactivate = b'r',
    Quit = b'Q',
}

#[derive(Debug, PartialEq, Eq)]
pub struct Request {
    /// `None` for a letter that we do not know.
    pub command: Option<Command>,
    pub argument: String,
}

#[derive(Debug, PartialEq, Eq)]
enum Decoded {
    /// With the number of bytes that it takes.
    Request(Request, usize),
    Incomplete,
    /// There is no telling where the next request begins.
    Malformed,
}

/// An answer is borrowed where it is sent, and owned where it is received.
pub enum Reply<Text> {
    Ack,
    Nak,
    NoAnswer,
    Answer(Text),
}

pub fn address() -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name("/org/freedesktop/plymouthd")
}

/// Where a `plymouthd` from before 2011 listens.
pub fn old_address() -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name(format!("{:\0<107}", "/ply-boot-protocol"))
}

impl Command {
    #[rustfmt::skip]
    const ALL: [Self; 23] = [
        Self::Ping, Self::HasActiveVt, Self::Status, Self::UpdateProgress, Self::ChangeMode,
        Self::ShowMessage, Self::HideMessage, Self::ShowSplash, Self::HideSplash,
        Self::PauseProgress, Self::ResumeProgress, Self::NewRoot, Self::RootIsWritable,
        Self::BootError, Self::Reload, Self::CachedPasswords, Self::Password, Self::Question,
        Self::WatchKeys, Self::IgnoreKeys, Self::Deactivate, Self::Reactivate, Self::Quit,
    ];

    /// An argument that is too long is cut short.
    pub fn encode(self, argument: Option<&str>) -> Vec<u8> {
        let Some(text) = argument else { return vec![self as u8, 0] };
        let text = &text.as_bytes()[..text.floor_char_boundary(LONGEST_ARGUMENT)];
        [&[self as u8, HAS_ARGUMENT, text.len() as u8 + 1], text, &[0]].concat()
    }
}

/// Moves the whole requests out of `received`. Returns false if rubbish follows them.
pub fn take_requests(received: &mut Vec<u8>, requests: &mut Vec<Request>) -> bool {
    loop {
        match decode(received) {
            Decoded::Request(request, length) => {
                received.drain(..length);
                requests.push(request);
            }
            rest => return rest == Decoded::Incomplete,
        }
    }
}

/// The first request in these bytes.
fn decode(bytes: &[u8]) -> Decoded {
    let (letter, argument, length) = match *bytes {
        [letter, 0, ..] => (letter, &[][..], 2),
        [letter, HAS_ARGUMENT, length, ref rest @ ..] => match rest.get(..length.into()) {
            Some(argument) => (letter, argument, 3 + argument.len()),
            None => return Decoded::Incomplete,
        },
        [] | [_] | [_, HAS_ARGUMENT] => return Decoded::Incomplete,
        _ => return Decoded::Malformed,
    };
    let text = argument.split(|byte| *byte == 0).next().unwrap_or_default();
    let command = Command::ALL.into_iter().find(|command| *command as u8 == letter);
    Decoded::Request(Request { command, argument: String::from_utf8_lossy(text).into() }, length)
}

impl<'a> Reply<&'a [u8]> {
    /// In two pieces, so that a secret is not copied.
    pub fn encode(&self) -> (Vec<u8>, &'a [u8]) {
        match *self {
            Self::Ack => (vec![ACK], &[]),
            Self::Nak => (vec![NAK], &[]),
            Self::NoAnswer => (vec![NO_ANSWER], &[]),
            Self::Answer(text) => {
                ([&[ANSWER][..], &(text.len() as u32).to_le_bytes()].concat(), text)
            }
        }
    }
}

impl Reply<Secret> {
    pub fn read(mut from: impl Read) -> io::Result<Self> {
        let (mut kind, mut length) = ([0], [0; 4]);
        from.read_exact(&mut kind)?;
        match kind[0] {
            ACK => Ok(Self::Ack),
            NAK => Ok(Self::Nak),
            NO_ANSWER => Ok(Self::NoAnswer),
            ANSWER => {
                from.read_exact(&mut length)?;
                Secret::read(from, u32::from_le_bytes(length) as usize).map(Self::Answer)
            }
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(command: Option<Command>, argument: &str, length: usize) -> Decoded {
        Decoded::Request(Request { command, argument: argument.to_owned() }, length)
    }

    #[test]
    fn requests_are_told_from_their_beginnings_and_from_rubbish() {
        assert_eq!(decode(b"P\0P\0"), request(Some(Command::Ping), "", 2));
        assert_eq!(decode(b"Q\x02\x01\0"), request(Some(Command::Quit), "", 4));
        assert_eq!(decode(b"Q\x02\x02\x01\0"), request(Some(Command::Quit), RETAIN_SPLASH, 5));
        assert_eq!(decode(b"M\x02\x02a\xff"), request(Some(Command::ShowMessage), "a\u{fffd}", 5));
        assert_eq!(decode(b"?\x02\0"), request(None, "", 3));
        assert!((0..6).all(|length| decode(&b"M\x02\x03hi\0"[..length]) == Decoded::Incomplete));
        assert_eq!(decode(b"GET /"), Decoded::Malformed);
    }

    #[test]
    fn a_long_argument_is_cut_between_characters() {
        let bytes = Command::ShowMessage.encode(Some(&"€".repeat(100)));
        assert_eq!(decode(&bytes), request(Some(Command::ShowMessage), &"€".repeat(84), 256));
    }
}
