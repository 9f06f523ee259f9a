//! Joins the lines of `desc.txt` with the files that they name.

use std::collections::HashMap;
use std::sync::Arc;

use super::desc::{self, ColoursLine, Header, PartLine, Step};
use super::findings::{Findings, quote, quote_some};
use super::folder::Folder;
use super::frames::{self, Contents, companion};
use super::{
    Animation, Content, DynamicColours, MAX_PARTS, Part, Transition, code_page, components, qmg,
    too_many_parts,
};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::geometry::Size;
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
    let animation = findings.about(file.name(), |findings| {
        let description = desc::parse(&bytes, findings)?;
        let canvas = description.header.canvas;
        Assembler { folder, canvas, findings, seen: HashMap::new() }.assemble(description, include)
    });
    animation.map_err(|error| error.in_file(file.name()))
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
        let mut colours = desc.colours.as_ref().map(|line| Colouring { line, begun: false });
        let mut parts = Vec::new();
        for (step, place) in desc.steps.iter().zip(1..) {
            match step {
                Step::System(_) => parts.extend(system.iter().flat_map(|it| it.parts.clone())),
                Step::Part(line) => parts.push(Part {
                    shows_progress: desc.header.progress && place == desc.steps.len(),
                    colours: colours.as_mut().map(|colours| colours.of(&line.path)),
                    ..self.part(line, desc.header)?
                }),
            }
            if parts.len() > MAX_PARTS {
                return Err(too_many_parts());
            }
        }
        if let Some(Colouring { line, begun: false }) = colours {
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
        let line = steps.iter().find_map(|step| match step {
            Step::System(line) => Some(*line),
            Step::Part(_) => None,
        });
        let Some(line) = line else { return Ok(None) };
        let mut system = include(self.findings).map_err(|error| error.at_line(line))?;
        let mut parts = system.iter_mut().flat_map(|system| &mut system.parts);
        if let Some(last) = parts.rfind(|part| !part.is_empty()) {
            last.closes_include = true;
        }
        Ok(system)
    }

    fn no_frames(&self) -> Error {
        let first =
            self.findings.warnings.iter().rfind(|warning| warning.is(ErrorKind::SkippedPart));
        let error = Error::new("no part has any frames");
        match first {
            Some(first) => {
                Error { cause: format!("{}: {}", error.cause, first.cause), ..first.clone() }
            }
            None => error.remedy("put images into the folders that it names"),
        }
    }

    fn part(&mut self, line: &PartLine, header: Header) -> Result<Part> {
        let (content, audio) = self.content(line)?;
        Ok(Part {
            on_exit: line.on_exit,
            count: line.count,
            pause: line.pause,
            canvas: Some(header.canvas),
            background: line.background,
            clock: line.clock,
            audio,
            ..Part::plain(&line.path, content, header.fps)
        })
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

/// Tells each part in turn where it stands in the change of colours.
struct Colouring<'a> {
    line: &'a ColoursLine,
    begun: bool,
}

impl Colouring<'_> {
    fn of(&mut self, path: &str) -> DynamicColours {
        let ColoursLine { colours, start, end, .. } = *self.line;
        let steps = |path| components(path).map(str::to_ascii_lowercase);
        let transition = if steps(path).eq(steps(&self.line.path)) {
            self.begun = true;
            Transition::During { start, end }
        } else if self.begun {
            Transition::After
        } else {
            Transition::Before
        };
        DynamicColours { start: colours, transition }
    }
}
