//! Zips and videos made for a test.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;
use std::process::Command;

use ::zip::write::SimpleFileOptions;
use ::zip::{CompressionMethod, ZipWriter};

use super::{BLUE, GREEN, Picture, Process, Rgb, Sound, arg};

/// The files of an animation, to be saved as a zip or as a folder.
#[derive(Clone, Default)]
pub struct Animation {
    pub files: Vec<(String, Vec<u8>)>,
}

impl Animation {
    /// Starts with this `desc.txt`.
    pub fn new(desc: &str) -> Self {
        Self::default().file("desc.txt", desc)
    }

    pub fn file(mut self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.files.push((name.to_owned(), content.as_ref().to_vec()));
        self
    }

    /// Adds `FOLDER/0000.png` and so on.
    pub fn part(self, folder: &str, frames: &[Picture]) -> Self {
        frames.iter().enumerate().fold(self, |animation, (index, frame)| {
            animation.file(&format!("{folder}/{index:04}.png"), frame.png())
        })
    }

    /// Stored, as Android wants it.
    pub fn zip(&self) -> Vec<u8> {
        self.zip_with(CompressionMethod::Stored)
    }

    pub fn zip_with(&self, method: CompressionMethod) -> Vec<u8> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in &self.files {
            zip.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
            zip.write_all(content).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    /// Each link is its name and its target.
    pub fn zip_with_links(&self, links: &[(&str, &str)]) -> Vec<u8> {
        let mut zip = ZipWriter::new_append(Cursor::new(self.zip())).unwrap();
        for (name, target) in links {
            zip.add_symlink(*name, *target, SimpleFileOptions::default()).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    pub fn unpack(&self, folder: &Path) {
        for (name, content) in &self.files {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
    }
}

/// [`Picture::numbered`] frames, counting from 0.
pub fn numbered(width: u32, height: u32, colour: Rgb, count: u8) -> Vec<Picture> {
    (0..count).map(|number| Picture::numbered(width, height, colour, number)).collect()
}

/// A zip of one endless `p` part.
pub fn looping_zip(frames: &[Picture], fps: u32) -> Vec<u8> {
    let (width, height) = frames[0].size();
    Animation::new(&format!("{width} {height} {fps}\np 0 0 loop\n")).part("loop", frames).zip()
}

/// A small silent video of green [`numbered`] frames.
pub fn video(frames: u8, fps: u32) -> Vec<u8> {
    Video::new(&numbered(160, 90, GREEN, frames), fps).encode()
}

/// A small endless animation of blue [`numbered`] frames.
pub fn zip(frames: u8, fps: u32) -> Vec<u8> {
    looping_zip(&numbered(160, 90, BLUE, frames), fps)
}

/// A video to be encoded. By default it is a silent H.264 MP4, tagged as limited-range BT.709.
pub struct Video<'a> {
    frames: &'a [Picture],
    fps: u32,
    sound: Option<&'a Sound>,
    options: &'a [&'a str],
}

impl<'a> Video<'a> {
    pub fn new(frames: &'a [Picture], fps: u32) -> Self {
        Self { frames, fps, sound: None, options: &[] }
    }

    pub fn sound(self, sound: &'a Sound) -> Self {
        Self { sound: Some(sound), ..self }
    }

    /// Output options for ffmpeg, which override the defaults.
    pub fn options(self, options: &'a [&'a str]) -> Self {
        Self { options, ..self }
    }

    #[track_caller]
    pub fn encode(&self) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let [raw, wav, out] = ["raw", "wav", "out"].map(|name| folder.path().join(name));
        let frames: Vec<_> = self.frames.iter().map(|frame| frame.pixels.as_flattened()).collect();
        fs::write(&raw, frames.concat()).unwrap();

        let (width, height) = self.frames[0].size();
        let input = format!("-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {} -i", self.fps);
        let mut args: Vec<_> = input.split(' ').chain([arg(&raw)]).collect();
        if let Some(sound) = self.sound {
            fs::write(&wav, sound.wav()).unwrap();
            args.extend(["-i", arg(&wav)]);
        }
        let defaults = "-vf scale=out_color_matrix=bt709 -pix_fmt yuv420p -colorspace bt709 \
            -color_primaries bt709 -color_trc bt709 -color_range tv -c:v libx264 -crf 12 -f mp4";
        args.extend(defaults.split(' ').chain(self.options.iter().copied()).chain([arg(&out)]));
        ffmpeg(&args);
        fs::read(out).unwrap()
    }
}

#[track_caller]
pub fn ffmpeg(args: &[&str]) {
    Process::run(Command::new("ffmpeg").args(["-v", "error", "-y"]).args(args)).succeeds();
}

/// ffmpeg's pictures of a video or GIF, one for each frame, after its output `options`.
#[track_caller]
pub fn decode(video: &Path, options: &[&str]) -> Vec<Picture> {
    let folder = tempfile::tempdir().unwrap();
    let pattern = folder.path().join("%06d.png");
    let output = ["-fps_mode", "passthrough", "-pix_fmt", "rgb24", "-compression_level", "0"];
    ffmpeg(&[&["-i", arg(video)], options, &output, &[arg(&pattern)]].concat());
    super::files_in(folder.path()).iter().map(Picture::open).collect()
}

pub fn rgba_png(width: u32, height: u32, pixel: impl Fn(u32, u32) -> [u8; 4]) -> Vec<u8> {
    let pixels: Vec<_> = (0..width * height).flat_map(|i| pixel(i % width, i / width)).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header().unwrap().write_image_data(&pixels).unwrap();
    bytes
}

/// An MP4 whose index is whole, but whose later pictures have been overwritten with zeros.
pub fn damaged(frames: &[Picture], fps: u32) -> Vec<u8> {
    let mut video =
        Video::new(frames, fps).options(&["-g", "1", "-movflags", "+faststart"]).encode();
    let half = video.len() * 3 / 5;
    video[half..].fill(0);
    video
}
