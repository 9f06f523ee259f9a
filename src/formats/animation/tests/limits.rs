//! Files that are damaged, too large, or not media at all.

use proptest::prelude::*;

use super::*;

/// Overwrites a field of the last entry in the central directory.
fn patched(mut zip: Vec<u8>, offset: usize, value: &[u8]) -> Vec<u8> {
    let record = zip.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[record + offset..][..value.len()].copy_from_slice(value);
    zip
}

const FLAGS: usize = 8;
const METHOD: usize = 10;
const CHECKSUM: usize = 16;
const PACKED_SIZE: usize = 20;
const SIZE: usize = 24;

#[test]
fn what_is_not_playable_is_called_by_its_name() {
    let whole = zip(&[DESC, FRAME]);
    let webm = b"\x1a\x45\xdf\xa3\x81\0\x18\x53\x80\x67\x41\x00abc";
    let cases: &[(&[u8], &str)] = &[
        (b"", "empty"),
        (b"some words", "not a zip, a video or an image"),
        (b"RIFF\0\0\0\0WAVE", "--music"),
        (b"7z\xbc\xaf\x27\x1c", "not a zip"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        (b"\n<!DOCTYPE html>", "web page"),
        (&whole[..whole.len() - 30], "truncated"),
        (&MP4[..16], "truncated"),
        (&[MP4, b"\0\0\x10\0mdat12345678"].concat(), "truncated: it has 48 of at least 4128"),
        (webm, "truncated: it has 15 of at least 268"),
        (&patched(whole.clone(), FLAGS, &[1]), "part0/1.png: it is protected by a password"),
        (&patched(whole.clone(), METHOD, &[14]), "not deflate"),
        (&patched(whole.clone(), PACKED_SIZE, &[0, 0, 1]), "more bytes than the file has"),
    ];
    for (bytes, cause) in cases {
        assert_refused(load_bytes(bytes), cause);
    }
    assert!(load_bytes(&[MP4, b"data that a phone appended"].concat()).is_ok());
}

#[test]
fn a_pipe_in_place_of_any_file_does_not_block() {
    for (pipe, media, files) in [("a", "a", &[][..]), ("desc.txt", "", &[FRAME])] {
        let root = unpacked(files);
        rustix::fs::mkfifoat(rustix::fs::CWD, root.path().join(pipe), 0o600.into()).unwrap();
        assert_refused(load_in(&root, media), "pipe");
    }
}

#[test]
fn a_path_cannot_leave_the_animation() {
    let root = unpacked(&[("inner/desc.txt", b"4 4 1\np 0 0 ../part0\n"), FRAME]);
    assert_refused(load_in(&root, "inner"), "`../part0` is missing");
}

#[test]
fn declared_sizes_are_not_trusted() {
    let zip = deflated(&[DESC, ("part0/1.png", &[0; 5000])]);
    let read = |offset, value: u32| {
        let loaded = load_bytes(&patched(zip.clone(), offset, &value.to_le_bytes()))?;
        loaded.animation.parts[0].frames()[0].image.read()
    };
    assert_eq!(read(SIZE, 5000).unwrap().len(), 5000);
    assert_refused(read(SIZE, 100), "more than the 100 bytes");
    assert_refused(read(SIZE, 200 << 20), "less than");
    assert_refused(read(SIZE, 257 << 20), "part0/1.png: larger than the limit of 256 MiB");
    assert_refused(read(CHECKSUM, 1), "checksum");
}

#[test]
fn text_parts_and_nesting_have_limits() {
    let long = vec![b' '; (4 << 20) + 1];
    assert_refused(load_bytes(&zip(&[FRAME, ("desc.txt", &long)])), "4 MiB");
    assert_refused(load_bytes(&zip(&[DESC, FRAME, ("part0/trim.txt", &long)])), "4 MiB");

    let parts = |count| {
        let desc = format!("4 4 1\n{}", "p 1 0 part0\n".repeat(count));
        load_bytes(&zip(&[("desc.txt", desc.as_bytes()), FRAME]))
    };
    assert_eq!(parts(1000).unwrap().animation.parts.len(), 1000);
    assert_refused(parts(1001), "desc.txt:1002: it has more than the limit of 1000 parts");

    let nested = (0..3).fold(zip(&[DESC, FRAME]), |it, _| zip(&[("bootanimation.zip", &it)]));
    assert_refused(load_bytes(&nested), "too many other zips");
}

#[test]
fn entries_have_a_limit() {
    let names: Vec<_> = (0..MAX_ENTRIES).map(|number| format!("part0/{number:06}.png")).collect();
    let files: Vec<_> = [DESC].into_iter().chain(names.iter().map(|it| (&**it, PNG))).collect();
    assert_refused(load_bytes(&zip(&files)), "100000 entries");
}

#[test]
fn a_name_that_is_there_twice_means_the_later_entry() {
    let zip = zip(&[("desc.txt", b"old"), FRAME, ("desc.new", DESC.1)]);
    let loaded = load_bytes(&patched(zip, 46, b"desc.txt")).unwrap();
    assert_says(&loaded.warnings, &["desc.txt: the archive holds this name twice"]);
}

#[test]
fn a_flood_of_mistakes_is_cut_short() {
    let desc = format!("4 4 1\np 0 0 part0\n{}", "\x1b[2J nonsense\n".repeat(5000));
    let warnings = load_zip(&[("desc.txt", desc.as_bytes()), FRAME]).warnings;
    assert_says(&warnings[49..], &["desc.txt:52: `\\u{1b}[2J", "more problems than these 50"]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_zip_keeps_the_loaders_promises(
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
    ) {
        let mut zip = deflated(&[DESC, FRAME, ("part0/trim.txt", b"1x1+0+0")]);
        for (place, byte) in damage {
            *place.get_mut(&mut zip) = byte;
        }
        fuzzing::exercise(&zip);
    }
}
