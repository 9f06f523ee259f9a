//! Motorola's archives: videos in name order, and `COUNT PAUSE` for each in `videodesc.txt`.

use super::findings::Findings;
use super::folder::Folder;
use super::lines::{self, Line, whole};
use super::{Animation, Content, MAX_PARTS, Part, too_many_parts};
use crate::base::{Error, Result};
use crate::formats::blob::Blob;
use crate::formats::kind::Kind;
use crate::formats::text_file;

/// The file states no rate, and a pause needs one.
const FPS: f64 = 30.0;

const REMEDY: &str = "write one `COUNT PAUSE` for each video, such as `1 0`";

pub fn assemble(folder: &Folder, file: &Blob, findings: &mut Findings) -> Result<Animation> {
    let is_video = |blob: &&Blob| blob.head().is_ok_and(|head| Kind::of(&head) == Kind::Video);
    let videos: Vec<_> = folder.files()?.iter().filter(is_video).take(MAX_PARTS + 1).collect();
    let bytes = file.read_up_to(text_file::MAX_BYTES)?;
    let timings = findings.about(file.name(), |findings| parse(&bytes, videos.len(), findings))?;

    let parts = videos.into_iter().zip(timings).map(|(video, (count, pause))| Part {
        count,
        pause,
        ..Part::plain(video.file_name(), Content::Video(video.clone()), FPS)
    });
    let remark = Error::new("only Motorola's player reads this file; stock Android needs desc.txt");
    findings.remark(remark.in_file(file.name()));
    Ok(Animation::described(parts.collect()))
}

/// The count and pause of each of `videos` videos.
pub fn parse(bytes: &[u8], videos: usize, findings: &mut Findings) -> Result<Vec<(u32, u32)>> {
    if videos == 0 {
        return Err(Error::new("there is no video beside it").remedy("add the MP4 files"));
    } else if videos > MAX_PARTS {
        return Err(too_many_parts());
    }
    let text = text_file::decode(bytes)?;
    let mut timings = Vec::new();
    for line in lines::of(&text) {
        match timing(line) {
            Some(timing) => timings.push(timing),
            None => findings.warn(line.ignored("it is not `COUNT PAUSE`").remedy(REMEDY)),
        }
    }
    if timings.len() != videos {
        let warning = lines::miscounted(timings.len(), videos, "video", "play once");
        findings.warn(warning.remedy(REMEDY));
    }
    timings.resize(videos, (1, 0));
    Ok(timings)
}

fn timing(line: Line<'_>) -> Option<(u32, u32)> {
    match line.fields()[..] {
        [count, pause] => whole(count).zip(whole(pause)),
        [count, pause, rest, ..] if rest.starts_with(['#', '/']) => whole(count).zip(whole(pause)),
        _ => None,
    }
}
