//! The real boot animations of the corpus.

use serde_json::{Value, json};

use crate::support::*;

const REFUSED: [(&str, &str); 2] =
    [("reunite-rtf-desc.zip", "RTF"), ("coloros-template-g-placeholder.zip", "template")];

/// The rows of `expected.tsv`: a zip's path, and the other five columns.
fn expected() -> Vec<(String, [String; 5])> {
    let table = corpus::path("expected.tsv").expect("there is no corpus");
    let row = |line: &str| {
        let mut cells: Vec<_> = line.split('\t').map(String::from).collect();
        let zip = table.with_file_name(cells.remove(0));
        (arg(&zip).to_owned(), cells.try_into().unwrap())
    };
    std::fs::read_to_string(&table).unwrap().lines().skip(1).map(row).collect()
}

#[test]
#[ignore = "needs the corpus"]
fn each_has_the_expected_canvas_rate_and_frames_and_all_of_them_decode() {
    for (zip, [canvas, fps, frames, ..]) in expected() {
        let report = Sandbox::new().run(&["check", &zip, "--json"]).succeeds().json();
        let count = |part: &Value| part["frames"].to_string();
        let counts: Vec<_> = report["parts"].as_array().unwrap().iter().map(count).collect();
        assert_eq!(
            json!([report["canvas"], report["fps"], counts.join(" ")]),
            json!([canvas, fps.parse::<f64>().unwrap(), frames]),
            "{zip}"
        );
        assert!(!report["problems"].to_string().contains("damaged"), "{report:#}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn each_plays_the_expected_number_of_ticks() {
    for (zip, [.., early, late]) in expected() {
        for (flag, ticks) in [("5", early), ("400", late)] {
            let pictures = Sandbox::new().render(&[&zip, "--size", "16x16", "--exit-after", flag]);
            assert_eq!(pictures.len().to_string(), ticks, "{zip} with the flag after {flag}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_others_play_or_are_refused_for_their_cause() {
    let listed: Vec<_> = expected().into_iter().map(|(zip, _)| zip).collect();
    let sandbox = Sandbox::new();
    for media in [corpus::files("zips"), corpus::files("dirs")].concat() {
        let media = arg(&media);
        if let Some((_, cause)) = REFUSED.iter().find(|(name, _)| media.ends_with(name)) {
            sandbox.run(&["check", media]).exits_with(1).prints(cause);
        } else if !listed.iter().any(|zip| zip == media) {
            let pictures = sandbox.render(&[media, "--size", "90x90"]);
            assert!(pictures.iter().any(|picture| *picture != pictures[0]), "{media}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn each_that_plays_comes_to_the_screen_without_falling_back() {
    let plays = |zip: &&std::path::PathBuf| REFUSED.iter().all(|(name, _)| !zip.ends_with(name));
    for zip in corpus::files("zips").iter().filter(plays) {
        let sandbox = Sandbox::new();
        let mut player = sandbox.play(&[arg(zip), "--no-fallback"]);
        player.wait_for("frame");
        sandbox.run(&["quit", "--now"]).succeeds();
        player.wait().succeeds();
    }
}
