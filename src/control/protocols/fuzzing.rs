//! One entry to the protocols' parsers, for `cargo fuzz` and the property tests.

use super::plymouth::wire::{self, Reply, Request};
use super::prompt::ask_file::AskFile;
use super::prompt::line::Line;
use super::psplash::{Command, Parser};

/// Reads the bytes as each protocol, and panics if a parser breaks a promise.
pub fn exercise(bytes: &[u8]) {
    let piece = bytes.first().map_or(1, |first| usize::from(first % 16) + 1);

    let requests = plymouth_requests([bytes]);
    assert_eq!(requests, plymouth_requests(bytes.chunks(piece)));
    for Request { command, argument } in requests {
        let Some(command) = command.filter(|_| argument.len() <= wire::LONGEST_ARGUMENT) else {
            continue;
        };
        let sent_again = plymouth_requests([&command.encode(Some(&argument))[..]]);
        assert_eq!(sent_again, [Request { command: Some(command), argument }]);
    }
    if let Ok(Reply::Answer(answer)) = Reply::read(bytes) {
        assert!(bytes[5..].starts_with(&answer));
    }

    let commands = psplash_commands([bytes]);
    assert_eq!(commands, psplash_commands(bytes.chunks(piece)));
    for command in commands {
        match command {
            Command::Message(text) => assert!(!text.contains(['\0', '\n'])),
            Command::Progress(percent) => assert!((-100..=100).contains(&percent)),
            Command::Quit => assert!(bytes.windows(4).any(|word| word == b"QUIT")),
        }
    }

    if let Some(file) = AskFile::parse(&String::from_utf8_lossy(bytes)) {
        assert!(file.socket.is_absolute());
    }
    let mut line = Line::default();
    for keys in bytes.chunks(piece) {
        line.press(keys, std::time::Instant::now());
    }
    assert!(line.typed.characters().flatten().eq(line.typed.iter()));
    assert!(line.typed.iter().all(|key| *key == b'\t' || !key.is_ascii_control()));
}

fn plymouth_requests<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Request> {
    let (mut received, mut requests) = (Vec::new(), Vec::new());
    for piece in pieces {
        received.extend(piece);
        if !wire::take_requests(&mut received, &mut requests) {
            break;
        }
        // What a silent client can make us keep.
        assert!(received.len() < 3 + 255);
    }
    requests
}

fn psplash_commands<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Command> {
    let mut parser = Parser::default();
    let commands: Vec<_> = pieces.into_iter().flat_map(|piece| parser.feed(piece)).collect();
    commands.into_iter().chain(parser.end_line()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    const WORDS: &[&[u8]] = &[
        b"P\0",
        b"M\x02\x03",
        b"Q\x02\x01\0",
        b"*\x02\xff",
        b"\x02\x02\0\0\0",
        b"MSG ",
        b"PROGRESS ",
        b"QUIT",
        b"-",
        b"99",
        b"\0",
        b"\n",
        b"\x7f",
        b"\x1b[",
        b"\xe2\x82",
        b"[Ask]\nSocket=/",
        b"\nPID=",
    ];

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_bytes_break_a_parser(words in prop::collection::vec(prop_oneof![
            4 => prop::sample::select(WORDS).prop_map(<[u8]>::to_vec),
            1 => prop::collection::vec(any::<u8>(), 0..300),
        ], 0..24)) {
            super::exercise(&words.concat());
        }
    }
}
