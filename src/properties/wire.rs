//! Android's property socket: the two forms of a request, and a client.
//!
//! Integers are 32 bits wide, in the host's byte order.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use rustix::net::SocketAddrUnix;

use super::rules::MAX_STRING_BYTES;
use super::{Property, Status};
use crate::base::os::socket;
use crate::base::{Error, Result};

const VERSION_1: u32 = 1;
const VERSION_2: u32 = 0x0002_0001;
const NAME_FIELD: usize = 32;
const VALUE_FIELD: usize = 92;

/// Three integers and two strings.
pub const MAX_REQUEST_BYTES: usize = 12 + 2 * MAX_STRING_BYTES;

/// The reply to a request that was carried out.
pub const DONE: u32 = 0;

/// Long enough for the service to flush a persistent value to slow flash.
const PATIENCE: Duration = Duration::from_secs(10);

/// What the bytes received so far amount to.
#[derive(Debug, PartialEq, Eq)]
pub enum Request<'a> {
    /// More must come. If nothing does, this is the answer.
    Incomplete(Status),
    Malformed(Status),
    Set {
        name: &'a [u8],
        value: &'a [u8],
    },
}

pub fn decode(bytes: &[u8]) -> Request<'_> {
    let request = match integer(bytes) {
        None => Err(Request::Incomplete(Status::NoCommand)),
        Some((VERSION_1, body)) => fixed_fields(body),
        Some((VERSION_2, body)) => {
            counted(body).and_then(|(name, rest)| counted(rest).map(|(value, _)| (name, value)))
        }
        Some(_) => Err(Request::Malformed(Status::UnknownCommand)),
    };
    request.map_or_else(|other| other, |(name, value)| Request::Set { name, value })
}

/// A client of version 1 gets no status: the closing of the connection is its answer.
pub fn expects_reply(bytes: &[u8]) -> bool {
    !matches!(integer(bytes), Some((VERSION_1, _)))
}

/// Asks the service at `socket` to set a property. `None` if no service is there.
pub fn send(socket: &Path, property: Property<'_>) -> Option<Result<()>> {
    let outcome = match connect(socket) {
        Err(error) if error.kind() != io::ErrorKind::WouldBlock => return None,
        connection => connection.and_then(|stream| exchange(stream, property)),
    };
    let failed = |cause: String| {
        Error::new(format_args!("cannot set {}: {cause}", property.name)).in_file(socket.display())
    };
    Some(match outcome {
        Ok(DONE) => Ok(()),
        Ok(code) => Err(match Status::from_code(code) {
            Some(status) => status.refusing(property.name).into(),
            None => failed(format!("the property service answered {code:#x}")),
        }),
        Err(error) => Err(failed(format!("no answer from the property service: {error}"))
            .remedy("restart bootplay propd")),
    })
}

/// Connects, waiting no longer than [`PATIENCE`] for a service whose queue is full.
pub fn connect(socket: &Path) -> io::Result<UnixStream> {
    socket::connect(&SocketAddrUnix::new(socket)?, PATIENCE)
}

fn exchange(mut stream: UnixStream, property: Property<'_>) -> io::Result<u32> {
    stream.write_all(&encode(property.name.as_bytes(), property.value.as_bytes()))?;
    let mut reply = [0; 4];
    stream.read_exact(&mut reply)?;
    Ok(u32::from_ne_bytes(reply))
}

fn encode(name: &[u8], value: &[u8]) -> Vec<u8> {
    let length = |bytes: &[u8]| (bytes.len() as u32).to_ne_bytes();
    [&VERSION_2.to_ne_bytes(), &length(name), name, &length(value), value].concat()
}

fn integer(bytes: &[u8]) -> Option<(u32, &[u8])> {
    bytes.split_first_chunk().map(|(integer, rest)| (u32::from_ne_bytes(*integer), rest))
}

/// A length and that many bytes, and then what follows them.
fn counted(bytes: &[u8]) -> Result<(&[u8], &[u8]), Request<'static>> {
    const SHORT: Request<'_> = Request::Incomplete(Status::BadBody);
    let (length, rest) = integer(bytes).ok_or(SHORT)?;
    if length as usize > MAX_STRING_BYTES {
        return Err(Request::Malformed(Status::BadBody));
    }
    rest.split_at_checked(length as usize).ok_or(SHORT)
}

fn fixed_fields(body: &[u8]) -> Result<(&[u8], &[u8]), Request<'static>> {
    let body = body.get(..NAME_FIELD + VALUE_FIELD).ok_or(Request::Incomplete(Status::BadBody))?;
    let (name, value) = body.split_at(NAME_FIELD);
    Ok((until_nul(name), until_nul(value)))
}

/// As on Android, a field's last byte ends it, whatever that byte is.
fn until_nul(field: &[u8]) -> &[u8] {
    &field[..field.iter().position(|&byte| byte == 0).unwrap_or(field.len() - 1)]
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn version_1(name: &[u8], value: &[u8]) -> Vec<u8> {
        let mut bytes = [&VERSION_1.to_ne_bytes(), name].concat();
        bytes.resize(4 + NAME_FIELD, 0);
        bytes.extend(value);
        bytes.resize(128, 0);
        bytes
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_request_is_whole_only_with_its_last_byte(
            name in vec(1..=255u8, 0..32),
            value in vec(1..=255u8, 0..92),
        ) {
            for (bytes, replied) in [(version_1(&name, &value), false), (encode(&name, &value), true)] {
                prop_assert_eq!(decode(&bytes), Request::Set { name: &name, value: &value });
                prop_assert_eq!(expects_reply(&bytes), replied);
                for length in 0..bytes.len() {
                    let status = if length < 4 { Status::NoCommand } else { Status::BadBody };
                    prop_assert_eq!(decode(&bytes[..length]), Request::Incomplete(status));
                }
            }
        }

        #[test]
        fn later_bytes_never_change_a_verdict(
            words in vec(prop_oneof![Just(VERSION_1), Just(VERSION_2), 0..9u32, any::<u32>()], 0..40),
        ) {
            let bytes: Vec<u8> = words.into_iter().flat_map(u32::to_ne_bytes).collect();
            let mut verdicts = (0..=bytes.len()).map(|length| decode(&bytes[..length]));
            if let Some(first) = verdicts.find(|verdict| !matches!(verdict, Request::Incomplete(_))) {
                prop_assert!(verdicts.all(|verdict| verdict == first));
            }
        }
    }

    #[test]
    fn an_oversized_length_is_refused_before_its_bytes_come() {
        let announce = |length: u32| [VERSION_2.to_ne_bytes(), length.to_ne_bytes()].concat();
        assert_eq!(decode(&announce(65_535)), Request::Incomplete(Status::BadBody));
        assert_eq!(decode(&announce(65_536)), Request::Malformed(Status::BadBody));
    }

    #[test]
    fn a_full_field_of_version_1_loses_its_last_byte() {
        let bytes = version_1(&[b'n'; 32], &[b'v'; 92]);
        assert_eq!(decode(&bytes), Request::Set { name: &[b'n'; 31], value: &[b'v'; 91] });
    }
}
