//! Measures bootplay beside its peers, in turns, and prints a Markdown table.
//! `scripts/bench` runs it, and `docs/performance.md` has the method.

#[path = "../../tests/support/mod.rs"]
mod support;

mod board;
mod cold;
mod cost;
mod pace;
mod promptness;
mod report;
mod screen;
mod warm_frame;

use std::path::PathBuf;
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
    /// Instead, measure cold starts against those of this build of bootplay
    #[arg(long, value_name = "BINARY", conflicts_with = "measures")]
    against: Option<PathBuf>,
    /// For scripts/order-startup.
    #[arg(long, hide = true)]
    order_startup_of: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// Command to first picture for a zip and a cached poster, warm and cold, against Plymouth
    FirstStill,
    /// Command to first video frame with nothing cached, against playbin
    FirstFrameCold,
    /// The same with a warm cache, with and without a registry, against gst-launch and mpv
    FirstFrame,
    /// A whole boot with a video, with Plymouth and with no splash
    Boot,
    /// What each of the loader's tricks gains, cold and warm
    Loader,
    /// CPU and memory for 1080p30 H.264
    VideoCost,
    /// CPU for 1080x1920 PNG frames
    FramesCost,
    /// Peak memory for 600 and 6,000 frames of 1080p, and for a zip of 1080p videos
    Memory,
    /// Dropped ticks and peak memory over the corpus
    Drops,
    /// Late pictures at the seam of a loop, and with every core busy
    Pace,
    /// Wake-ups while a picture is held
    Idle,
    /// Exit flag to display released
    Cut,
    /// CPU and memory for 720p H.264 on the emulated board, against kmssink
    Board,
}

fn main() -> ExitCode {
    let args = Args::parse();
    if let Some(binary) = &args.order_startup_of {
        cold::order::write(binary);
        return ExitCode::SUCCESS;
    }
    let repeats = usize::from(args.repeats);
    let mut report = report::Report::start();
    if let Some(baseline) = &args.against {
        cold::baseline::measure(&mut report, repeats, baseline);
        return report.finish();
    }
    let measures =
        if args.measures.is_empty() { Measure::value_variants() } else { &args.measures };
    for measure in measures {
        match measure {
            Measure::FirstStill => cold::still::measure(&mut report, repeats),
            Measure::FirstFrameCold => cold::frame::measure(&mut report, repeats),
            Measure::FirstFrame => warm_frame::measure(&mut report, repeats),
            Measure::Boot => cold::boot::measure(&mut report, repeats),
            Measure::Loader => cold::loader::measure(&mut report, repeats),
            Measure::VideoCost => cost::video(&mut report, repeats),
            Measure::FramesCost => cost::frames(&mut report, repeats),
            Measure::Memory => {
                cost::memory_of_frames(&mut report);
                cost::memory_of_videos(&mut report, repeats);
            }
            Measure::Drops => cost::drops(&mut report),
            Measure::Pace => pace::measure(&mut report),
            Measure::Idle => promptness::idle(&mut report),
            Measure::Board => board::measure(&mut report, repeats),
            Measure::Cut => promptness::cut(&mut report, repeats),
        }
    }
    report.finish()
}
