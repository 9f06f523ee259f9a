//! Measures bootplay beside its peers, in turns, and prints a Markdown table.
//! `scripts/bench` runs it, and `docs/performance.md` has the method.

#[path = "../../tests/support/mod.rs"]
mod support;

mod board;
mod cost;
mod first_picture;
mod pace;
mod promptness;
mod report;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

#[derive(Parser)]
#[command(bin_name = "scripts/bench")]
struct Args {
    /// What to measure; everything by default
    measures: Vec<Measure>,
    /// How many runs each median is taken from
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// Command to first picture for a zip and a poster, against Plymouth
    FirstStill,
    /// Command to first video frame, against gst-launch and mpv
    FirstFrame,
    /// The same with no GStreamer registry and nowhere to write one
    FirstFrameCold,
    /// CPU and memory for 1080p30 H.264
    VideoCost,
    /// CPU for 1080x1920 PNG frames
    FramesCost,
    /// Peak memory for 600 and 6,000 frames of 1080p
    Memory,
    /// Dropped ticks and peak memory over the corpus
    Drops,
    /// Late pictures at the seam of a loop, and with every core busy
    Pace,
    /// Wake-ups while a picture is held
    Idle,
    /// Exit flag to display released
    Cut,
    /// CPU, memory and storage for 720p H.264 on the emulated board, against kmssink
    Board,
}

fn main() -> ExitCode {
    let args = Args::parse();
    let measures =
        if args.measures.is_empty() { Measure::value_variants() } else { &args.measures };
    let repeats = usize::from(args.repeats);
    let mut report = report::Report::start();
    for measure in measures {
        match measure {
            Measure::FirstStill => first_picture::still(&mut report, repeats),
            Measure::FirstFrame => first_picture::frame(&mut report, repeats),
            Measure::FirstFrameCold => first_picture::frame_cold(&mut report, repeats),
            Measure::VideoCost => cost::video(&mut report, repeats),
            Measure::FramesCost => cost::frames(&mut report, repeats),
            Measure::Memory => cost::memory(&mut report),
            Measure::Drops => cost::drops(&mut report),
            Measure::Pace => pace::measure(&mut report),
            Measure::Idle => promptness::idle(&mut report),
            Measure::Board => board::measure(&mut report, repeats),
            Measure::Cut => promptness::cut(&mut report, repeats),
        }
    }
    report.finish()
}
