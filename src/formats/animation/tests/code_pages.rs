//! Names that are not UTF-8, in the zip or in `desc.txt`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use zip::write::FullFileOptions;

use super::*;

/// A name, and its bytes in a code page.
const NAMES: [(&str, &[u8]); 10] = [
    ("开机", b"\xbf\xaa\xbb\xfa"),
    // In GBK, and by chance valid UTF-8 too.
    ("循", b"\xd1\xad"),
    // In Shift-JIS and Big5, with the byte of a backslash.
    ("表示", b"\x95\x5c\x8e\xa6"),
    ("成功", b"\xa6\xa8\xa5\x5c"),
    ("부팅", b"\xba\xce\xc6\xc3"),
    // In CP866, with the byte of a no-break space, and in Windows-1251.
    ("часть", b"\xe7\xa0\xe1\xe2\xec"),
    ("часть", b"\xf7\xe0\xf1\xf2\xfc"),
    ("début", b"d\x82but"),
    ("início_ã", b"in\xa1cio_\xc6"),
    ("début", b"d\xe9but"),
];

fn desc(name: &[u8]) -> Vec<u8> {
    [b"40 30 10\r\np 0 0 ", name, b"\r\n"].concat()
}

/// The zip crate writes only UTF-8, so the name goes in afterwards.
fn legacy_zip(desc: &[u8], folder: &[u8], unicode: Option<&str>) -> Vec<u8> {
    let (path, stand_in) = ([folder, b"/1.png"].concat(), "~".repeat(folder.len()) + "/1.png");
    let mut options = FullFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("desc.txt", options.clone()).unwrap();
    zip.write_all(desc).unwrap();
    if let Some(name) = unicode {
        let checksum = crc32fast::hash(&path).to_le_bytes();
        let field = [&[1], &checksum[..], name.as_bytes(), b"/1.png"].concat();
        options.add_extra_field(u16::from_le_bytes(*b"~!"), field, true).unwrap();
    }
    zip.start_file(&stand_in, options).unwrap();
    zip.write_all(PNG).unwrap();
    let mut bytes = zip.finish().unwrap().into_inner();
    for (old, new) in [(stand_in.as_bytes(), &path[..]), (b"~!", b"up")] {
        while let Some(at) = bytes.windows(old.len()).position(|it| it == old) {
            bytes[at..][..old.len()].copy_from_slice(new);
        }
    }
    bytes
}

#[track_caller]
fn assert_matched(loaded: Result<Loaded>, name: &str, remarks: &[&str]) {
    let loaded = loaded.unwrap();
    let part = &loaded.animation.parts[0];
    assert_eq!((&*part.name, frame_names(part)), (name, vec!["1.png"]));
    assert_says(&[loaded.warnings, loaded.remarks].concat(), remarks);
}

#[test]
fn names_match_whichever_side_is_in_the_code_page() {
    let differs = ["differ in their encoding"];
    for (name, legacy) in NAMES {
        let (text, frame) = (desc(name.as_bytes()), format!("{name}/1.png"));
        assert_matched(load_bytes(&legacy_zip(&text, legacy, None)), name, &differs);
        assert_matched(load_bytes(&legacy_zip(&text, name.as_bytes(), None)), name, &[]);

        let files = [("desc.txt", &*desc(legacy)), (&frame, PNG)];
        assert_matched(load_bytes(&zip(&files)), name, &differs);
        assert_matched(load_in(&unpacked(&files), ""), name, &[]);

        let both = load_bytes(&legacy_zip(&desc(legacy), legacy, None)).unwrap();
        assert_eq!(frame_names(&both.animation.parts[0]), ["1.png"], "{name}");

        let root = unpacked(&[("desc.txt", &text), FRAME]);
        std::fs::rename(root.path().join("part0"), root.path().join(OsStr::from_bytes(legacy)))
            .unwrap();
        assert_eq!(frame_names(&load_in(&root, "").unwrap().animation.parts[0]), ["1.png"]);
    }
}

#[test]
fn windows_writes_the_text_in_one_page_and_the_names_in_another() {
    for (text, names) in [(6, 5), (9, 7)] {
        let zip = legacy_zip(&desc(NAMES[text].1), NAMES[names].1, None);
        assert_matched(load_bytes(&zip), NAMES[text].0, &["encoding"]);
    }
}

#[test]
fn the_unicode_path_field_is_believed_and_a_wrong_name_is_still_missing() {
    let text = desc("आरंभ".as_bytes());
    assert_matched(load_bytes(&legacy_zip(&text, b"????", Some("आरंभ"))), "आरंभ", &["encoding"]);
    assert_refused(load_bytes(&legacy_zip(&text, NAMES[0].1, None)), "`आरंभ` is missing");
}
