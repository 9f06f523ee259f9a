//! Decodes every picture and sound of the media, to find what only playing it would show.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::Row;
use super::report::{Report, Sound};
use crate::base::{BLACK, Bitmap, Error, Result, Size};
use crate::formats::animation::{
    self, Animation, Content, Examined, Findings, Frame, LoadOptions, MAX_FPS, Part,
};
use crate::formats::blob::Blob;
use crate::formats::image::{self, Format};
use crate::formats::kind;
use crate::tools::progress::Progress;

pub fn media(path: &Path, options: &LoadOptions) -> Report {
    let mut report = Report { media: path.display().to_string(), ..Report::default() };
    let file = Blob::file(path);
    let outcome = if !animation::is_firmware(path) && crate::audio::is_sound(&file) {
        report.kind = Some("sound");
        sound(&file)
            .map(|(sound, warnings)| (report.sound, report.warnings) = (Some(sound), warnings))
    } else {
        animation::load_media(path, options).and_then(|loaded| {
            let findings = Findings { warnings: loaded.warnings, remarks: loaded.remarks };
            animation(&loaded.animation, findings, &mut report)
        })
    };
    report.errors.extend(outcome.err());
    report
}

fn animation(animation: &Animation, findings: Findings, report: &mut Report) -> Result<()> {
    report.kind = Some(match animation.parts.first().map(|part| &part.content) {
        _ if animation.is_described => "animation",
        Some(Content::Video(_)) => "video",
        Some(Content::AnimatedImage(_)) => "animated image",
        Some(Content::Sequence(_)) => "images",
        _ => "image",
    });
    report.rows = animation.parts.iter().map(Row::of).collect();
    let mut inspector = Inspector {
        for_android: animation.is_described,
        progress: Progress::new("Decoding", Some(report.rows.iter().map(|it| it.frames).sum())),
        bitmap: Bitmap::default(),
        findings,
        errors: Vec::new(),
    };
    let outcome = inspector.parts(&mut report.rows).and_then(|()| {
        let mut fonts = animation.clock_font.iter().chain(&animation.progress_font);
        fonts.try_for_each(|font| inspector.image(font).map(drop))?;
        inspector.poster(animation, report.rows[0].size)
    });
    // The heading has the path already.
    for Row { part, .. } in report.rows.iter_mut().filter(|_| !animation.is_described) {
        part.name = part.short_name().into();
    }
    let Inspector { findings, errors, .. } = inspector;
    report.warnings = [findings.warnings, findings.remarks].concat();
    report.errors = errors;
    outcome
}

/// Its methods fail only past a limit, where going on could take hours.
struct Inspector {
    for_android: bool,
    progress: Progress,
    bitmap: Bitmap,
    findings: Findings,
    errors: Vec<Error>,
}

impl Inspector {
    fn parts(&mut self, rows: &mut [Row]) -> Result<()> {
        let mut seen: HashMap<_, Row> = HashMap::new();
        for row in rows {
            let part = row.part.clone();
            let source = part.file().or(part.frames().first().map(|frame| &frame.image));
            let Some(source) = source else { continue };
            let key = (source.name().to_owned(), part.frames().len(), part.background == BLACK);
            if let Some(earlier) = seen.get(&key) {
                *row = Row { part, ..earlier.clone() };
                continue;
            }
            match part.file() {
                Some(file) => self.errors.extend(video(file, row, &mut self.findings).err()),
                None => self.frames(&part, row)?,
            }
            part.audio.iter().for_each(|clip| self.clip(clip));
            seen.insert(key, row.clone());
        }
        Ok(())
    }

    fn frames(&mut self, part: &Part, row: &mut Row) -> Result<()> {
        let mut formats = BTreeSet::new();
        let mut alpha_matters =
            self.for_android && part.background != BLACK && part.colours.is_none();
        let mut turn_matters = self.for_android;
        for Frame { image, .. } in part.frames() {
            self.progress.advance();
            let Some(bytes) = self.image(image)? else { continue };
            let Some(format) = Format::of(&bytes) else { continue };
            row.size = row.size.into_iter().chain([self.bitmap.size]).max_by_key(|it| it.area());
            let is_foreign = matches!(
                format,
                Format::Etc1 | Format::Tiff | Format::Tga | Format::Pnm | Format::Psplash
            );
            if formats.insert(format.name()) && is_foreign && self.for_android {
                let cause = format!("stock Android cannot decode {} frames", format.name());
                self.remark(image, &cause);
            }
            if turn_matters && image::is_turned(&bytes) {
                self.remark(image, "not every Android turns a frame by its EXIF orientation");
                turn_matters = false;
            }
            if alpha_matters && !self.bitmap.is_opaque() {
                self.remark(image, "Android shows black through transparency, not the background");
                alpha_matters = false;
            }
        }
        if formats.is_empty() {
            self.errors.push(animation::undecodable(&part.name));
        }
        row.format = Vec::from_iter(formats).join(", ");
        Ok(())
    }

    /// Decodes into `self.bitmap`, and gives the file's bytes. `None` for a damaged image, which
    /// the player gets by without.
    fn image(&mut self, blob: &Blob) -> Result<Option<Vec<u8>>> {
        match animation::examine(blob, &mut self.bitmap)? {
            Examined::Intact(bytes) => Ok(Some(bytes)),
            Examined::Damaged(warning) => {
                self.findings.warn(warning);
                Ok(None)
            }
        }
    }

    fn poster(&mut self, animation: &Animation, video: Option<Size>) -> Result<()> {
        let Some(poster) = &animation.poster else { return Ok(()) };
        if let Some((_, video)) = self.image(poster)?.zip(video) {
            let misfit = animation.poster_misfit(self.bitmap.size, video);
            misfit.into_iter().for_each(|warning| self.findings.warn(warning));
        }
        Ok(())
    }

    fn clip(&mut self, clip: &Blob) {
        match clip.require_within_limit().map(|()| sound(clip)) {
            Err(error) => self.errors.push(error),
            Ok(Err(warning)) => self.findings.warn(warning),
            Ok(Ok((_, warnings))) => {
                warnings.into_iter().for_each(|warning| self.findings.warn(warning));
                if !kind::is_android_wav(clip) {
                    self.remark(clip, "Android plays only WAV with mono or stereo PCM");
                }
            }
        }
    }

    fn remark(&mut self, blob: &Blob, cause: &str) {
        self.findings.remark(Error::new(cause).in_file(blob.name()));
    }
}

fn video(blob: &Blob, row: &mut Row, findings: &mut Findings) -> Result<()> {
    kind::require_whole_video(blob)?;
    let survey = crate::video::survey(&row.part).map_err(|error| error.in_file(blob.name()))?;
    row.frames = survey.frames as u64;
    row.size = Some(survey.size);
    row.seconds = survey.duration.as_secs_f64();
    row.rate = survey.rate();
    row.has_sound = survey.has_sound;
    if row.rate.round() > MAX_FPS {
        let cause = format!(
            "at {:.0} fps it is past the limit of {MAX_FPS}, so it plays with pictures dropped",
            row.rate
        );
        findings
            .warn(Error::new(cause).in_file(blob.name()).remedy("export it at the screen's rate"));
    }
    let means = if survey.hardware { "hardware" } else { "software" };
    row.format = match &*survey.decoder {
        "" => survey.codec,
        decoder => format!("{} ({decoder}, {means})", survey.codec),
    };
    survey.fallback.inspect(|reason| log::warn!("{reason}"));
    survey.warnings.into_iter().chain(survey.damage).for_each(|warning| findings.warn(warning));
    Ok(())
}

/// With its warnings.
#[cfg(feature = "audio")]
fn sound(blob: &Blob) -> Result<(Sound, Vec<Error>)> {
    let mut pcm = crate::audio::decode(blob)?;
    let seconds = pcm.read(|_| {})?;
    Ok((Sound { rate: pcm.rate, channels: pcm.channels, seconds }, pcm.take_warnings()))
}

#[cfg(not(feature = "audio"))]
fn sound(blob: &Blob) -> Result<(Sound, Vec<Error>)> {
    let error = Error::new("this build of bootplay cannot play audio").in_file(blob.name());
    Err(error.remedy("build it with the `audio` feature"))
}
