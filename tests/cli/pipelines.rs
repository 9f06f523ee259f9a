//! The descriptions in `pipelines/` run under stock GStreamer and under bootplay.

mod trials;

use crate::support::*;

#[test]
fn each_one_whose_elements_exist_runs_under_gst_launch_and_bootplay() {
    let sandbox = Sandbox::new();
    let short = sandbox.write("media/demo.mp4", media::video(10, 30));
    sandbox.write("media/logo.png", Picture::solid(8, 8, RED).png());
    // Stock GStreamer's GL elements need a desktop.
    let desktop = XServer::start(&sandbox);
    let mut ran = Vec::new();
    for file in files_in(&repository("pipelines")) {
        let (Some(name), Some("gst")) =
            (file.file_stem(), file.extension().and_then(|it| it.to_str()))
        else {
            continue;
        };
        let name = name.to_str().unwrap();
        let text = std::fs::read_to_string(&file).unwrap();
        // A shader needs its line ends.
        let lines = text.split_inclusive('\n').filter(|line| !line.starts_with('#'));
        let words = lines.flat_map(|line| line.split(' ')).filter(|word| !word.is_empty());
        let mut launch = sandbox.program("gst-launch-1.0");
        let stock = Process::run(launch.env("DISPLAY", &desktop.name).args(words));

        let args = [arg(&short), "--pipeline", name, "--at-end", "exit", "--no-fallback"];
        let mut player = sandbox.play(&[&args[..], &["--stall-timeout", "60"]].concat());
        if stock.stderr.contains("no element") {
            player.wait().exits_with(1).says("no element");
        } else {
            stock.succeeds();
            player.wait().succeeds();
            assert!(!player.trace().shown("video").is_empty(), "{name} showed nothing");
            ran.push(name.to_owned());
        }
    }
    assert!(ran.len() >= 6, "only {ran:?} could run");
}

#[test]
fn a_pipeline_that_cannot_be_built_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.gst", "videotestsrc ! vidoeconvert ! fakesink");
    sandbox.write("empty.gst", "# nothing\n");
    for (pipeline, word) in
        [("typo.gst", "vidoeconvert"), ("empty.gst", "empty.gst"), ("nameless", "nameless")]
    {
        let args = ["--pipeline", pipeline, "--no-fallback", "--stall-timeout", "60"];
        sandbox.play(&args).wait().exits_with(1).says(word);
    }
}
