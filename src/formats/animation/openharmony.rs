//! OpenHarmony's `bootpic.zip`: images that play once, and their `FrameRate` in `config.json`.

use super::findings::Findings;
use super::folder::Folder;
use super::{Animation, Content, DEFAULT_FPS, Frame, MAX_FPS, Part, frames};
use crate::base::{Error, Result};
use crate::formats::blob::Blob;
use crate::formats::text_file;

const RATE: &str = "FrameRate";

pub fn find_config(top: &Folder) -> Option<&Blob> {
    top.all_files().find(|file| is_config(file))
}

/// Many other things have a file of this name.
pub fn is_config(file: &Blob) -> bool {
    file.file_name().eq_ignore_ascii_case("config.json")
        && text_of(file).is_ok_and(|text| text.contains(&format!("\"{RATE}\"")))
}

/// OpenHarmony takes the images from all folders, in the order of their paths.
pub fn assemble(top: &Folder, config: &Blob, findings: &mut Findings) -> Result<Animation> {
    let mut images = Vec::from_iter(top.all_files().filter(|file| frames::is_image(file)));
    if images.is_empty() {
        let error = Error::new("there are no images beside it").in_file(config.name());
        return Err(error.remedy("add the frames as JPEG or PNG"));
    }
    images.sort_by(|a, b| frames::natural_order(a.name(), b.name()));
    let fps = rate_in(config).unwrap_or_else(|| {
        let cause = format!("it has no {RATE} from 1 to {MAX_FPS}, so {DEFAULT_FPS} is used");
        let remedy = format!("write {{\"{RATE}\": 30}}");
        findings.warn(Error::new(cause).in_file(config.name()).remedy(remedy));
        DEFAULT_FPS
    });
    let remark = Error::new("only OpenHarmony reads this file; stock Android needs desc.txt");
    findings.remark(remark.in_file(config.name()));
    let frames = images.into_iter().map(|image| Frame { image: image.clone(), trim: None });
    Ok(Animation::described(vec![Part::plain(
        top.folder_name(),
        Content::Frames(frames.collect()),
        fps,
    )]))
}

fn text_of(file: &Blob) -> Result<String> {
    Ok(text_file::decode(&file.read_up_to(text_file::MAX_BYTES)?)?.to_string())
}

/// The rest of the file need not be valid JSON, and the number may be in quotes.
fn rate_in(config: &Blob) -> Option<f64> {
    let text = text_of(config).ok()?;
    let value = text.rsplit_once(&format!("\"{RATE}\""))?.1.trim_start().strip_prefix(':')?;
    let digits = value
        .trim_start()
        .trim_start_matches('"')
        .split(|c: char| c != '.' && !c.is_ascii_digit())
        .next()?;
    digits.parse().ok().filter(|rate| (1.0..=MAX_FPS).contains(rate))
}
