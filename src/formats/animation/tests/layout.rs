//! Where the files lie, and what they are called.

use std::io::{Read, Seek, SeekFrom};

use super::*;

#[test]
fn every_layout_gives_the_same_frames_with_a_remark_where_android_would_differ() {
    let plain = [DESC, FRAME];
    let zip64 = SimpleFileOptions::default().large_file(true);
    let mut streamed = zip::ZipWriter::new_stream(Vec::new());
    for (name, content) in plain {
        streamed.start_file(name, SimpleFileOptions::default()).unwrap();
        streamed.write_all(content).unwrap();
    }
    let wrapped =
        [("boot/desc.txt", DESC.1), ("boot/part0/1.png", PNG), ("__MACOSX/desc.txt", b"")];
    let magisk = [("module.prop", &b""[..]), ("system/media/bootanimation.zip", &zip(&plain))];
    let litter = ["part0/.DS_Store", "part0/._1.png", "part0/Icon\r", "part0/Thumbs.db"];
    let litter = [&plain[..], &litter.map(|name| (name, &b"\0\x05\x16\x07"[..]))].concat();

    let cases: &[(Vec<u8>, &[&str])] = &[
        (zip(&plain), &[]),
        (zip(&[FRAME, ("part0/old/2.png", PNG), ("shutdown.zip", &zip(&plain)), DESC]), &[]),
        (zip(&[("./desc.txt", DESC.1), ("/part0//1.png", PNG)]), &["names"]),
        (zip(&[DESC, ("part0\\1.png", PNG)]), &["names"]),
        (deflated(&plain), &["2 compressed files"]),
        (zip_with(&plain, zip64), &["compressed"]),
        (streamed.finish().unwrap().into_inner(), &["compressed"]),
        (zip(&wrapped), &["in `boot`, not at the top"]),
        (deflated(&magisk), &["in `system/media/bootanimation.zip`"]),
        (zip(&magisk), &["in `system/media/bootanimation.zip`"]),
        (zip(&litter), &["`.DS_Store`, `._1.png`, `Icon\\r`, `Thumbs.db`"]),
        (zip(&[("Desc.TXT", DESC.1), FRAME]), &["exactly `desc.txt`"]),
        (zip(&[("desc.txt.txt", DESC.1), FRAME]), &["exactly `desc.txt`"]),
        (zip(&[DESC, ("Part0/1.png", PNG)]), &["desc.txt:2: Android does not take `part0`"]),
        (zip(&[("desc.txt", b"40 30 10\np 0 0 part0/\n"), FRAME]), &["`part0/` to mean `part0`"]),
        (zip(&[DESC, FRAME, ("audio_conf.txt", b"card=0")]), &["audio_conf.txt: these mixer"]),
    ];
    for (bytes, remarks) in cases {
        let loaded = load_bytes(bytes).unwrap();
        let [part] = &loaded.animation.parts[..] else { panic!("{loaded:?}") };
        assert_eq!(frame_names(part), ["1.png"]);
        assert_eq!(part.frames()[0].image.read().unwrap(), PNG);
        assert_eq!((part.canvas, part.fps, part.count), (Some(Size::new(40, 30)), 10.0, 0));
        assert_says(&loaded.warnings, &[]);
        assert_says(&loaded.remarks, remarks);
    }
    for files in [&plain[..], &wrapped, &magisk, &litter] {
        let loaded = load_in(&unpacked(files), "").unwrap();
        assert_eq!(frame_names(&loaded.animation.parts[0]), ["1.png"]);
    }
}

#[test]
fn what_is_ambiguous_is_refused() {
    let refused = |files, cause| assert_refused(load_bytes(&zip(files)), cause);
    refused(&[DESC, ("Part0/1.png", PNG), ("PART0/1.png", PNG)], "any of `PART0`, `Part0`");
    refused(&[("a/desc.txt", DESC.1), ("b/desc.txt", DESC.1)], "several animations: `a`, `b`");
    refused(&[("a/bootanimation.zip", b""), ("b/bootanimation.zip", b"")], "several animations");
    refused(&[("desc.rtf", b""), FRAME], "save `desc.rtf` as plain text");
    let misnamed = [DESC, ("part1/1.png", PNG)];
    refused(&misnamed, "desc.txt:2: no part has any frames: `part0` is missing");
}

#[test]
fn frames_go_by_bytes_unless_their_numbers_form_a_run() {
    let order = |names: &[&str]| {
        let paths: Vec<_> = names.iter().map(|name| format!("part0/{name}")).collect();
        let content = |path: &str| if path.ends_with("trim.txt") { &b"1x1+0+0"[..] } else { PNG };
        let files: Vec<_> = paths.iter().map(|it| (&**it, content(it))).chain([DESC]).collect();
        frame_names(&load_zip(&files).animation.parts[0]).join(" ")
    };
    assert_eq!(order(&["b.png", "a", "C.JPG", "a.dat"]), "C.JPG a a.dat b.png");
    assert_eq!(order(&["v2_10.png", "v2_9.png", "v2_08.png"]), "v2_08.png v2_9.png v2_10.png");
    assert_eq!(order(&["10.png", "8.png"]), "10.png 8.png");
    assert_eq!(order(&["10.png", "9.jpg"]), "10.png 9.jpg");
    assert_eq!(order(&["10.png", "9.png", "trim.txt"]), "10.png 9.png");
}

#[test]
fn parts_get_their_sound_places_fonts_progress_and_colours() {
    let desc = "40 30 10 1\ndynamic_colors B #000001 #000002 #000003 #000004 2 6\n\
        c 1 0 a\nc 1 0 b\np 1 0 gone\np 0 0 a\n";
    let loaded = load_zip(&[
        ("desc.txt", desc.as_bytes()),
        ("a/1.png", PNG),
        ("b/1.png", PNG),
        ("b/2.gif", b"GIF89a"),
        ("b/Trim.txt", b"4x3+2+1\n"),
        ("b/audio.wav", b"RIFF"),
        ("clock_font.png", PNG),
    ]);
    let Animation { parts, clock_font, progress_font, .. } = loaded.animation;
    assert_says(&loaded.warnings, &["2.gif: GIF images are ignored", "desc.txt:5: `gone` is"]);
    assert!(clock_font.is_some() && progress_font.is_none() && parts[2].is_empty());
    assert_eq!(parts[1].frames()[0].trim, Some(Rect::new(2, 1, 4, 3)));
    assert!(std::ptr::eq(parts[0].frames(), parts[3].frames()));

    let facts = |it: &Part| (it.audio.is_some(), it.shows_progress, it.colours.unwrap().transition);
    let expected = [
        (false, false, Transition::Before),
        (true, false, Transition::During { start: 2, end: 6 }),
        (false, false, Transition::After),
        (false, true, Transition::After),
    ];
    assert_eq!(parts.iter().map(facts).collect::<Vec<_>>(), expected);
}

#[test]
fn system_is_included_skipped_when_missing_and_refused_in_a_cycle() {
    const SYSTEM: &str = "system/media/bootanimation.zip";
    let outer = zip(&[("desc.txt", b"8 8 5\n$SYSTEM\nc 1 0 part0\n"), FRAME]);
    let inner = zip(&[("desc.txt", b"40 30 10\np 1 0 part0\np 0 0 part0\n"), FRAME]);
    let with_system = |path, zip: &[u8]| load_in(&unpacked(&[("a", &outer), (path, zip)]), "a");

    let parts = with_system(SYSTEM, &inner).unwrap().animation.parts;
    let facts: Vec<_> = parts.iter().map(|part| (part.fps, part.closes_include)).collect();
    assert_eq!(facts, [(10.0, false), (10.0, true), (5.0, false)]);

    let alone = with_system("elsewhere", &inner).unwrap();
    assert_eq!(alone.animation.parts.len(), 1);
    assert_says(&alone.warnings, &["bootanimation.zip: no such file or folder, so `$SYSTEM` is"]);
    assert_refused(with_system(SYSTEM, &outer), "bootanimation.zip/desc.txt:2: `$SYSTEM` makes");
}

#[test]
fn a_video_part_is_read_in_place_whether_stored_or_not() {
    let files = [("desc.txt", &b"40 30 10\np 0 0 Loop.mp4\n"[..]), ("loop.mp4", MP4)];
    for bytes in [zip(&files), deflated(&files)] {
        let animation = load_bytes(&bytes).unwrap().animation;
        assert!(!animation.is_plain_video());
        let Content::Video(video) = &animation.parts[0].content else { panic!("{animation:?}") };
        let (mut reader, mut tail) = (video.open().unwrap(), Vec::new());
        assert_eq!(reader.seek(SeekFrom::End(-12)).unwrap(), reader.size() - 12);
        reader.read_to_end(&mut tail).unwrap();
        assert_eq!(tail, MP4[20..]);
    }
}

#[test]
fn motorola_videos_play_in_name_order_with_their_lines() {
    let timings = |text: &[u8]| {
        let files = [("02.mp4", MP4), ("01.mp4", MP4), ("sol.png", PNG), ("videodesc.txt", text)];
        let loaded = load_zip(&files);
        let timing = |part: &Part| format!("{} {} {}", part.name, part.count, part.pause);
        (loaded.animation.parts.iter().map(timing).collect::<Vec<_>>(), loaded.warnings.len())
    };
    assert_eq!(timings(b"2 0\r\n\r\n0 1"), (vec!["01.mp4 2 0".into(), "02.mp4 0 1".into()], 0));
    assert_eq!(timings(b"Title\n2,0\n"), (vec!["01.mp4 2 0".into(), "02.mp4 1 0".into()], 2));
}

#[test]
fn plain_media_is_recognised_by_content() {
    let root = unpacked(&[
        ("boot.bin", MP4),
        ("boot.png", PNG),
        ("images/B10.png", PNG),
        ("images/b2.png", PNG),
        ("images/a30.png", PNG),
        ("images/notes.txt", b"notes"),
    ]);
    let load = |name| load_in(&root, name).unwrap().animation;
    let (video, image, images) = (load("boot.bin"), load("boot.png"), load("images"));
    assert!(video.is_plain_video() && images.is_plain_video() && !image.is_plain_video());
    assert_eq!(video.poster.unwrap().file_name(), "boot.png");
    assert_eq!((frame_names(&image.parts[0]), image.parts[0].canvas), (vec!["boot.png"], None));
    assert_eq!(frame_names(&images.parts[0]), ["a30.png", "b2.png", "B10.png"]);
    assert_eq!(images.parts[0].fps, 25.0);
}
