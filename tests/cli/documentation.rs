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
