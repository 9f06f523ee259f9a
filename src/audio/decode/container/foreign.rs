//! What a file is, if it is given as a sound and cannot be played as one.

use crate::base::Error;
use crate::formats::kind::Kind;

type Magic = (usize, &'static [u8], &'static str);

const SOUNDS: &[Magic] = &[
    (0, b"\x0b\x77", "AC-3"),
    (0, b"\x7f\xfe\x80\x01", "DTS"),
    (0, b"#!AMR", "AMR"),
    (0, b".snd", "Sun AU"),
    (0, b"ADIF", "AAC in ADIF"),
    (0, b"DSD ", "DSD"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"MPCK", "Musepack"),
    (0, b"MThd", "MIDI"),
    (0, b"RIFX", "big-endian WAV"),
    (0, b"TTA1", "TTA"),
    (0, b"riff\x2e\x91", "Wave64"),
    (0, b"wvpk", "WavPack"),
    (28, b"Speex   ", "Speex"),
];

const CONTAINERS: &[Magic] = &[
    (0, b"0&\xb2\x75", "Windows Media (WMA or WMV)"),
    (0, b"FLV", "FLV"),
    (0, b"\0\0\x01\xba", "an MPEG program stream"),
    (8, b"AVI ", "AVI"),
];

fn find(head: &[u8], table: &[Magic]) -> Option<&'static str> {
    let has = |(at, magic, _): &&Magic| head.get(*at..).is_some_and(|it| it.starts_with(magic));
    table.iter().find(has).map(|(.., name)| *name)
}

/// The name of a format of sound that we have no decoder for.
pub fn sound_format(head: &[u8]) -> Option<&'static str> {
    find(head, SOUNDS)
}

/// For a file that is neither MP4 nor Matroska. `None` if it may be a sound that we can play.
pub fn refusal(head: &[u8]) -> Option<Error> {
    let unread = |format| Some(Error::new(format_args!("sound cannot be read from {format}")));
    if let Some(format) = sound_format(head).or_else(|| find(head, CONTAINERS)) {
        return unread(format);
    }
    let instead = |what| Some(Error::new(format_args!("it is {what}")).remedy("give a sound file"));
    let is_transport_stream = (0..4usize).all(|packet| head.get(packet * 188) == Some(&0x47));
    match Kind::of(head) {
        _ if head.is_empty() => Some(Error::new("the file is empty").remedy("copy it again")),
        _ if is_transport_stream => unread("an MPEG transport stream"),
        Kind::Zip => instead("a zip"),
        Kind::Image => instead("an image"),
        Kind::Video if !head.starts_with(b"OggS") => unread("this kind of video"),
        _ => None,
    }
}
