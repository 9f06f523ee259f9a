//! Saves what an output of the vkms card composes, whoever is the card's master.

#[path = "../card.rs"]
mod card;

mod capture;
mod master;

use std::error::Error;
use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct Args {
    /// The CRTC, counted from 0
    output: usize,
    /// The PNG to write
    file: PathBuf,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let frame = capture::capture(&master::Master::take()?.card, args.output)?;

    let file = BufWriter::new(File::create(args.file)?);
    let mut encoder = png::Encoder::new(file, frame.width, frame.height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&frame.rgba)?;
    Ok(writer.finish()?)
}
