//! Joins the lines of `desc.txt` with the files that they name.

use std::collections::HashMap;
use std::sync::Arc;

use super::desc::{self, ColoursLine, PartLine, Step};
use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::frames::{self, Contents, companion};
use super::{
    Animation, Content, DynamicColours, MAX_PARTS, Part, Transition, code_page, components, qmg,
    too_many_parts,
};
use crate::base::{Error, ErrorKind, Result, Size};
use crate::formats::blob::Blob;
use crate::formats::kind::Kind;
use crate::formats::text_file;

/// Loads the animation that `$SYSTEM` stands for; `None` leaves the line out.
pub type Include<'a> = &'a dyn Fn(&mut Findings) -> Result<Option<Animation>>;

pub fn assemble(
    folder: &Folder,
    file: &Blob,
    include: Include<'_>,
    findings: &mut Findings,
) -> Result<Animation> {
    let bytes = file.read_up_to(text_file::MAX_BYTES)?;
    let bytes = code_page::respell(&bytes, || folder.all_names());
    findings.about(file.name(), |findings| {
        let description = desc::parse(&bytes, findings)?;
        let canvas = description.header.canvas;
        Assembler { folder, canvas, findings, seen: HashMap::new() }.assemble(description, include)
    })
}

struct Assembler<'a> {
    folder: &'a Folder,
    canvas: Size,
    findings: &'a mut Findings,
    /// One folder may serve many parts.
    seen: HashMap<&'a str, Contents>,
}

impl<'a> Assembler<'a> {
    fn assemble(mut self, desc: desc::Description, include: Include<'_>) -> Result<Animation> {
        let system = self.system(&desc.steps, include)?;
        let (mut parts, mut transition) = (Vec::new(), Transition::Before);
        for (step, place) in desc.steps.iter().zip(1..) {
            match step {
                Step::System(_) => parts.extend(system.iter().flat_map(|it| it.parts.clone())),
                Step::Part(line) => {
                    let (content, audio) = self.content(line)?;
                    let colours = desc.colours.as_ref();
                    parts.push(Part {
                        on_exit: line.on_exit,
                        count: line.count,
                        pause: line.pause,
                        canvas: Some(self.canvas),
                        background: line.background,
                        clock: line.clock,
                        audio,
                        shows_progress: desc.header.progress && place == desc.steps.len(),
                        colours: colours.map(|it| next_colours(it, &line.path, &mut transition)),
                        ..Part::plain(&line.path, content, desc.header.fps)
                    });
                }
            }
            if parts.len() > MAX_PARTS {
                return Err(too_many_parts());
            }
        }
        if let (Some(line), Transition::Before) = (&desc.colours, transition) {
            let cause = format!("no part is called {}, so colours never change", quote(&line.path));
            self.findings
                .warn(Error::new(cause).at_line(line.line).remedy("name one of the parts"));
        }
        if parts.iter().all(Part::is_empty) {
            return Err(self.no_frames());
        }

        let (clock, progress) = system.map(|it| (it.clock_font, it.progress_font)).unzip();
        let mut font = |name| companion(self.folder, name, self.findings).map(Option::<&_>::cloned);
        Ok(Animation {
            clock_font: font("clock_font.png")?.or(clock.flatten()),
            progress_font: font("progress_font.png")?.or(progress.flatten()),
            ..Animation::described(parts)
        })
    }

    fn system(&mut self, steps: &[Step], include: Include<'_>) -> Result<Option<Animation>> {
        let first = steps.iter().find(|step| matches!(step, Step::System(_)));
        let Some(&Step::System(line)) = first else { return Ok(None) };
        let mut system = include(self.findings).map_err(|error| error.at_line(line))?;
        let mut parts = system.iter_mut().flat_map(|system| &mut system.parts);
        if let Some(last) = parts.rfind(|part| !part.is_empty()) {
            last.closes_include = true;
        }
        Ok(system)
    }

    fn no_frames(&self) -> Error {
        let cause = "no part has any frames";
        match self.findings.warnings.iter().rfind(|warning| warning.is(ErrorKind::SkippedPart)) {
            Some(last) => Error { cause: format!("{cause}: {}", last.cause), ..last.clone() },
            None => Error::new(cause).remedy("put images into the folders that it names"),
        }
    }

    fn content(&mut self, line: &PartLine) -> Result<(Content, Option<Blob>)> {
        let path = quote(&line.path);
        let in_qmg = || (format!("{path} {}", qmg::IS_IN_FORMAT), qmg::REMEDY.into());
        let (cause, remedy): (String, String) = match self.resolve(line)? {
            Target::Folder(folder) => match self.contents(folder)? {
                Contents { frames, audio } if !frames.is_empty() => {
                    return Ok((Content::Frames(frames), audio));
                }
                _ if folder.files()?.iter().any(qmg::is_one) => in_qmg(),
                _ => (format!("{path} holds no images"), "put frames directly inside it".into()),
            },
            Target::File(file) => match self.single_file(file, line)? {
                Some(content) => return Ok((content, None)),
                None if qmg::is_one(file) => in_qmg(),
                None => (format!("{path} is not a video"), "name a folder or a video".into()),
            },
            Target::Missing(parent) => {
                let names = quote_some(parent.folders()?.iter().map(Folder::folder_name));
                let remedy = match names.is_empty() {
                    true => "add it, with its frames".into(),
                    false => format!("add it, or name one of {names}"),
                };
                (format!("{path} is missing or empty"), remedy)
            }
        };
        let warning =
            Error::new(format_args!("{cause}, so the part is skipped")).at_line(line.line);
        self.findings.warn(warning.remedy(remedy).of_kind(ErrorKind::SkippedPart));
        Ok((Content::Frames(Arc::default()), None))
    }

    fn contents(&mut self, folder: &'a Folder) -> Result<Contents> {
        if let Some(contents) = self.seen.get(&*folder.name) {
            return Ok(contents.clone());
        }
        let contents = frames::of_part(folder, self.canvas, self.findings)?;
        self.seen.insert(&folder.name, contents.clone());
        Ok(contents)
    }

    fn single_file(&mut self, file: &Blob, line: &PartLine) -> Result<Option<Content>> {
        let head = file.head()?;
        let (content, what) = match Kind::of(&head) {
            Kind::Video => (Content::Video(file.clone()), "a video"),
            Kind::Image => (Content::of_image(file, &head).0, "an image"),
            _ => return Ok(None),
        };
        let cause = format!("{} is {what}, and Android plays only folders", quote(&line.path));
        let remark = Error::new(cause).at_line(line.line).of_kind(ErrorKind::PartIsFile);
        self.findings.remark(remark.remedy("for Android, `bootplay pack` turns it into frames"));
        Ok(Some(content))
    }

    fn resolve(&mut self, line: &PartLine) -> Result<Target<'a>> {
        let (mut folder, mut exact) = (self.folder, Vec::new());
        let mut steps = components(&line.path).peekable();
        while let Some(step) = steps.next() {
            let Some(inner) = folder.folder(step)? else {
                let file = if steps.peek().is_none() { folder.file(step)? } else { None };
                return Ok(file.map_or(Target::Missing(folder), Target::File));
            };
            exact.push(inner.folder_name());
            folder = inner;
        }
        let exact = exact.join("/");
        if exact != line.path {
            let (typed, exact) = (quote(&line.path), quote(&exact));
            let remark = Error::new(format_args!("Android does not take {typed} to mean {exact}"));
            self.findings.remark(remark.at_line(line.line));
        }
        Ok(Target::Folder(folder))
    }
}

enum Target<'a> {
    Folder(&'a Folder),
    File(&'a Blob),
    /// With the last folder on the way that does exist.
    Missing(&'a Folder),
}

/// Moves `transition` on to the part at `path`, and tells that part where it stands.
fn next_colours(line: &ColoursLine, path: &str, transition: &mut Transition) -> DynamicColours {
    let steps = |path| components(path).map(str::to_ascii_lowercase);
    if steps(path).eq(steps(&line.path)) {
        *transition = Transition::During { start: line.start, end: line.end };
    } else if *transition != Transition::Before {
        *transition = Transition::After;
    }
    DynamicColours { start: line.colours, transition: *transition }
}
