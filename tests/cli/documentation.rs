//! The examples in the manual are accepted by the program that they describe.

use std::fs;

use crate::support::*;

/// The fenced blocks of this language in the README and under `docs/`.
fn examples(language: &str) -> Vec<String> {
    let mut pages = files_in(&repository("docs"));
    pages.push(repository("README.md"));
    let text: String = pages.iter().filter_map(|page| fs::read_to_string(page).ok()).collect();
    let fenced = text.split("```").skip(1).step_by(2);
    let blocks = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    let blocks: Vec<_> = blocks.map(str::to_owned).collect();
    assert!(!blocks.is_empty(), "no example is marked {language}");
    blocks
}

#[test]
fn the_configuration_examples_draw_no_warning() {
    for example in examples("toml") {
        let s = Sandbox::new();
        s.write("etc/bootplay.toml", &example);
        let outcome = s.run(&["play", "--enable=false"]).succeeds();
        assert!(!outcome.stderr.contains("warning"), "{example}\n{outcome}");
    }
}

#[test]
fn the_service_examples_draw_no_warning() {
    let packaged = fs::read_to_string(repository("packaging/bootanim.rc")).unwrap();
    for example in examples("rc").into_iter().chain([packaged]) {
        let s = Sandbox::new();
        s.write("etc/passwd", "graphics:x:900:900::/:");
        s.write("example.rc", &example);
        let daemon = Process::spawn(&mut s.command(&["propd", "--rc", "example.rc"]));
        daemon.wait_for_stderr("listening on");
        assert!(!daemon.stderr().contains("warning"), "{example}\n{}", daemon.stderr());
    }
}

#[test]
fn the_encoding_for_boards_keeps_shape_and_colours_and_states_all_its_tags() {
    let recipe = examples("sh").into_iter().find(|it| it.contains("colours=bt709")).unwrap();
    let s = Sandbox::new();
    // It is 4:3 in oblong pixels, and in the other encoding.
    let original = Picture::quadrants(320, 240);
    s.write("original.png", original.png());
    let convert = "ffmpeg -v error -loop 1 -i original.png -t 0.1 -pix_fmt yuvj444p \
        -vf scale=240:240,setdar=4/3 intro.mov";
    let probe = "ffprobe -v error -of csv=p=0 boot.mp4 -show_entries \
        stream=width,height,sample_aspect_ratio,color_range,color_space,color_transfer,color_primaries";
    for colours in ["bt709", "smpte170m"] {
        let recipe =
            recipe.replace("=bt709", &format!("={colours}")).replace("1920:1080", "640:360");
        let script = format!("rm -f boot.* intro.mov\n{convert}\n{recipe}\n{probe}");
        let tags = Process::run(s.program("sh").args(["-ec", &script])).succeeds().stdout;
        assert_eq!(tags.trim(), format!("640,360,1:1,tv,{colours},{colours},{colours}"));
        let expected = Picture::quadrants(480, 360).on_screen(640, 360);
        Picture::open(s.path("boot.png")).assert_like(&expected, 3.0, colours);
    }
}

#[test]
fn the_ci_job_passes_and_fails_once_the_pipeline_is_changed() {
    let job = examples("yaml").into_iter().find(|job| job.contains("--strict")).unwrap();
    let steps = job.split_once("\n  script:\n").unwrap().1.lines();
    let steps = String::from_iter(steps.map_while(|line| line.strip_prefix("    ")).map(|line| {
        line.strip_prefix("- ").map_or_else(|| line.to_owned(), |step| format!("\n{step}"))
    }));
    let record = examples("sh").into_iter().find(|it| it.contains("--out expected")).unwrap();
    let s = Sandbox::new();
    // At this rate a busy machine has no picture to drop.
    s.write("intro.mp4", media::video(2, 1));
    let run = |filter: &str, script: &str| {
        s.write("board.gst", format!("filesrc name=source ! decodebin ! {filter} ! kmssink"));
        let script = format!("bootplay() {{ \"$BOOTPLAY\" \"$@\"; }}\n{script}");
        let mut shell = s.program("sh");
        shell.env("BOOTPLAY", BINARY).env("BOOTPLAY_ROOT", s.root());
        Process::run(shell.args(["-ec", &script]))
    };
    run("videobalance", &record).succeeds();
    run("videobalance", &steps).succeeds().says("2 pictures compared");
    run("videobalance saturation=0.8", &steps).exits_with(1).says("expected/000000.png");
    let artifacts = job.split_once("paths: [").unwrap().1.split(']').next().unwrap();
    for artifact in artifacts.split(", ") {
        assert!(s.path(artifact).exists(), "the job has left no {artifact}");
    }
    run("videobalanse", &steps).exits_with(1).says("no element");
}

#[test]
#[cfg(feature = "tools")]
fn the_command_examples_are_good_usage() {
    let s = Sandbox::new();
    for line in examples("sh").concat().replace("\\\n", " ").lines() {
        let Some(command) = line.strip_prefix("bootplay ") else { continue };
        let command = Vec::from_iter(command.split('"').step_by(2)).join("QUOTED");
        let words =
            command.split_whitespace().take_while(|word| !word.starts_with(['#', '&', '|', '>']));
        // Everything before it is parsed, and then nothing is run.
        Process::run(s.program(BINARY).args(words).arg("--help")).succeeds();
    }
}

#[test]
#[cfg(feature = "tools")]
fn manual_pages_and_completions_follow_the_command_line() {
    let s = Sandbox::new();
    s.run(&["manual", "--out", "share"]).succeeds();
    let text = |name: &str| String::from_utf8(s.read(&format!("share/{name}"))).unwrap();
    assert!(text("man/man1/bootplay.1").contains(r"\-\-exit\-deadline"));
    assert!(text("man/man1/bootplay-quit.1").contains(r"\-\-now"));
    let complete = "source share/bash-completion/completions/bootplay
        COMP_WORDS=(bootplay --scale st) COMP_CWORD=2; _bootplay bootplay st --scale
        echo ${COMPREPLY[*]}";
    assert_eq!(Process::run(s.program("bash").args(["-c", complete])).stdout, "stretch\n");
}
