//! `render --expect`: compares each tick with its expected picture, and reports the first to differ.

use std::path::{Path, PathBuf};

use super::difference::{self, Difference, Tolerance};
use super::expected::Expected;
use crate::base::{Bitmap, Error, Rect, Result, counted};
use crate::formats::image;
use crate::tools::output::{self, Inputs};

pub struct Expectation {
    pub folder: PathBuf,
    pub tolerance: Tolerance,
    /// With `None`, the image of the difference goes beside the folder.
    pub diff: Option<PathBuf>,
}

pub struct Comparison {
    expected: Expected,
    tolerance: Tolerance,
    diff: PathBuf,
    ticks: u64,
    /// Of the ticks that have an expected picture.
    differing: usize,
    first: Option<Mismatch>,
}

struct Mismatch {
    tick: u64,
    cause: String,
    image: Bitmap,
}

impl Comparison {
    /// Adds the expected pictures to `inputs`, so that no output replaces one under another name.
    pub fn open(
        expectation: &Expectation,
        out: Option<&Path>,
        inputs: &mut Inputs,
    ) -> Result<Self> {
        let Expectation { folder, tolerance, diff } = expectation;
        let expected = Expected::open(folder)?;
        let diff = diff.clone().unwrap_or_else(|| beside(folder));
        for (path, flag) in [(out, "--out"), (Some(&diff), "--diff")] {
            if let Some(path) = path.filter(|path| output::is_within(path, folder)) {
                let error = Error::new("it would be written among the expected pictures");
                let remedy = format!("choose a {flag} outside {}", folder.display());
                return Err(error.in_file(path.display()).remedy(remedy));
            }
        }
        if out.is_some_and(|out| output::is_within(&diff, out)) {
            let error = Error::new("it would be written over the output, or into it");
            return Err(error.in_file(diff.display()).remedy("choose another --diff"));
        }
        for tick in 0..expected.count {
            inputs.add_if_there(&expected.path(tick));
        }
        Ok(Self { expected, tolerance: *tolerance, diff, ticks: 0, differing: 0, first: None })
    }

    pub fn push(&mut self, rendered: &Bitmap) -> Result<()> {
        let tick = self.ticks;
        self.ticks += 1;
        if tick >= self.expected.count {
            let cause = "it was rendered, but is not expected".to_owned();
            self.note(tick, cause, rendered, &Bitmap::default());
            return Ok(());
        }
        let expected = self.expected.read(tick)?;
        let cause = if rendered.size != expected.size {
            format!("it is {}, but was rendered at {}", expected.size, rendered.size)
        } else if let Some(found) = difference::measure(rendered, &expected, self.tolerance) {
            let Difference { pixels, area: Rect { x, y, width, height }, worst } = found;
            format!(
                "it differs in {} within {width}x{height} at {x},{y}, by up to {worst} where {} is tolerated",
                counted(pixels, "pixel"),
                self.tolerance.usual
            )
        } else {
            return Ok(());
        };
        self.differing += 1;
        self.note(tick, cause, rendered, &expected);
        Ok(())
    }

    pub fn finish(mut self, inputs: &Inputs) -> Result<()> {
        let (rendered, expected) = (self.ticks, self.expected.count);
        if rendered < expected && self.first.is_none() {
            let cause = "it is expected, but was not rendered".to_owned();
            self.note(rendered, cause, &Bitmap::default(), &self.expected.read(rendered)?);
        }
        let pictures = counted(rendered as usize, "picture");
        let Some(Mismatch { tick, mut cause, image }) = self.first.take() else {
            log::info!("{}: {pictures} compared, all as expected", self.expected.folder.display());
            return Ok(());
        };
        if self.differing > 1 {
            cause += &format!(", and is the first of {} that differ", self.differing);
        }
        if rendered != expected {
            cause += &format!(" ({pictures} rendered, {expected} expected)");
        }
        let mut remedy = format!("if the change is meant, {}", self.expected.how_to_write());
        match self.save(&image, inputs) {
            Ok(()) => {
                remedy = format!("{} shows the difference in red; {remedy}", self.diff.display())
            }
            Err(error) => log::warn!("{}", error.remedy("choose another --diff")),
        }
        Err(Error::new(cause).in_file(self.expected.path(tick).display()).remedy(remedy))
    }

    fn note(&mut self, tick: u64, cause: String, rendered: &Bitmap, expected: &Bitmap) {
        if self.first.is_none() {
            let image = difference::draw(rendered, expected, self.tolerance);
            self.first = Some(Mismatch { tick, cause, image });
        }
    }

    fn save(&self, image: &Bitmap, inputs: &Inputs) -> Result<()> {
        output::require_own_picture(&self.diff, image::encode_png)?;
        output::write(&self.diff, &image::encode_png(image)?, inputs)
    }
}

/// `frames/` gives `frames.diff.png`. A folder such as `.` has its name only in its real path.
fn beside(folder: &Path) -> PathBuf {
    let named = match folder.file_name() {
        Some(_) => folder.components().collect(),
        None => output::resolved(folder),
    };
    let mut path = named.into_os_string();
    path.push(".diff.png");
    path.into()
}
