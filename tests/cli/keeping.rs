//! No command replaces a file that it has not made, or leaves one behind; and `persist.*` has one value.

use rustix::process::Signal;

use crate::support::*;

const BRIEFLY: [&str; 4] = ["--display", "headless:64x64", "--timeout", "0"];

#[test]
fn a_trace_replaces_only_an_empty_file_or_an_earlier_trace() {
    let (sandbox, video) = (Sandbox::new(), media::video(3, 10));
    sandbox.write("intro.mp4", &video);
    sandbox.write("logo.png", Picture::solid(2, 2, RED).png());
    let play = |args: &[&str]| sandbox.run(&[&["play"], args, &BRIEFLY].concat());
    play(&["--trace", "intro.mp4"]).exits_with(1).says("intro.mp4: it is no earlier trace");
    play(&["logo.png", "--trace", "intro.mp4"]).succeeds().says("does not replace it");
    sandbox.write("etc/bootplay.toml", format!("trace = {:?}", sandbox.path("intro.mp4")));
    play(&[]).succeeds().says("does not replace it");
    assert!(sandbox.read("intro.mp4") == video);

    sandbox.write("trace", "");
    for _ in 0..2 {
        play(&["--trace", "trace"]).succeeds();
        assert_eq!(Trace::read(&sandbox.path("trace")).count("released"), 1);
    }
    play(&["missing.png", "--trace", "/dev/stderr"]).succeeds().says("\"released\"");
}

#[test]
fn a_poster_and_a_difference_replace_only_their_own_kind() {
    let (sandbox, artwork) = (Sandbox::new(), media::rgba_png(2, 2, |_, _| [1, 2, 3, 255]));
    sandbox.write("a.png", &artwork);
    sandbox.write("a.mp4", media::video(2, 10));
    sandbox
        .run(&["pack", "--poster", "a.mp4"])
        .exits_with(1)
        .says("a.png: bootplay has not made this file");
    assert!(sandbox.read("a.png") == artwork);
    sandbox.run(&["pack", "--poster", "a.mp4", "--out", "a.png"]).succeeds();
    sandbox.write("a.mp4", media::Video::new(&[Picture::solid(32, 32, RED)], 10).encode());
    sandbox.run(&["pack", "--poster", "a.mp4"]).succeeds();
    assert_eq!(Picture::open(sandbox.path("a.png")).size(), (32, 32));

    sandbox.write("b.png", Picture::solid(32, 32, BLUE).png());
    sandbox.run(&["render", "b.png", "--out", "frames"]).succeeds();
    let compare = || sandbox.run(&["render", "a.mp4", "--expect", "frames"]).exits_with(1);
    for _ in 0..2 {
        compare().says("frames.diff.png shows the difference");
    }
    sandbox.write("frames.diff.png", &artwork);
    compare().says("frames.diff.png: bootplay has not made this file");
    assert!(sandbox.read("frames.diff.png") == artwork);
}

#[test]
fn a_tool_that_is_killed_leaves_nothing_and_what_a_power_cut_left_is_swept() {
    let sandbox = Sandbox::new();
    let long = media::Animation::new("2000 2000 30\np 1 0 part\n")
        .part("part", &media::numbered(160, 90, RED, 250));
    sandbox.write("long.zip", long.zip());
    let out = sandbox.path("out/a").with_file_name("");
    let commands: [&[&str]; 2] = [
        &["pack", "long.zip", "--size", "1999x1999", "--out", "out/a.zip"],
        &["render", "long.zip", "--out", "out/frames"],
    ];
    for args in commands {
        let mut tool = Process::spawn(&mut sandbox.command(args));
        wait_until("it writes", || tool.is_writing_in(&out));
        wait_until("a folder has a picture", || {
            files_in(&out).iter().all(|it| !files_in(it).is_empty())
        });
        tool.signal(Signal::KILL);
        tool.wait().exits_with(137);
        wait_until("nothing is left", || files_in(&out).is_empty());
    }
    let (dead, living) = (".bootplay-2147483646", format!(".bootplay-{}", std::process::id()));
    sandbox.write(&format!("out/{dead}-gone/0.png"), "an earlier output");
    for name in [dead, &living, ".bootplay-notes"] {
        sandbox.write(&format!("out/{name}"), "draft");
    }
    sandbox.run(&["render", "long.zip", "--frames", "1", "--out", "out/frames"]).succeeds();
    assert_eq!(files_in(&out), [&living, ".bootplay-notes", "frames"].map(|name| out.join(name)));
}

#[test]
fn a_persistent_property_has_one_value_whoever_writes_at_once_or_is_killed() {
    let sandbox = Sandbox::new();
    sandbox.write("run/properties/persist.c", "from an older release\n");
    for round in 0..40 {
        let set = |who: &str| {
            Process::spawn(&mut sandbox.command(&[
                "setprop",
                "persist.c",
                &format!("{who}{round}"),
            ]))
        };
        let (mut kept, mut other) = (set("a"), set("b"));
        if round % 2 == 0 {
            other.wait().succeeds();
        }
        kept.wait().succeeds();
        drop(other);
        let saved = sandbox.read("var/lib/bootplay/persist.c");
        assert_eq!(format!("{}\n", sandbox.getprop("persist.c")).as_bytes(), saved);
        assert_eq!(sandbox.read("run/properties/persist.c"), saved);
    }
}

#[test]
fn a_persistent_property_is_the_same_under_every_root() {
    let (writer, reader) = (Sandbox::new(), Sandbox::new());
    writer.setprop("persist.q", "5");
    let shared = writer.runtime_dir();
    reader.run(&["getprop", "persist.q", "--runtime-dir", arg(&shared)]).prints("5");
}
