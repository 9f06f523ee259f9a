//! The grammar of `desc.txt`. It knows nothing of the files that the lines name.

mod header;
mod part;

pub use self::header::Header;
pub use self::part::{ColoursLine, PartLine};
use super::findings::Findings;
use super::lines::{self, Line};
use super::too_many_parts;
use crate::base::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub header: Header,
    pub steps: Vec<Step>,
    pub colours: Option<ColoursLine>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Part(PartLine),
    /// `$SYSTEM`, on this line.
    System(usize),
}

pub fn parse(bytes: &[u8], findings: &mut Findings) -> Result<Description> {
    let text = lines::decode(bytes, findings)?;
    let (mut reader, mut first_unknown, mut last_known) = (Reader::default(), None, 0);
    for line in lines::of(&text) {
        match reader.read(line, findings) {
            Ok(()) => last_known = line.number,
            Err(warning) => {
                first_unknown.get_or_insert(line.number);
                findings.warn(warning);
            }
        }
        if reader.steps.len() > super::MAX_PARTS {
            return Err(too_many_parts().at_line(line.number));
        }
    }
    let Reader { header, steps, colours } = reader;

    let Some(header) = header else {
        let cause = if text.trim().is_empty() { "it is empty" } else { "it has no header line" };
        let error = Error::new(cause).remedy(header::REMEDY);
        return Err(Error { line: first_unknown, ..error });
    };
    let header = header::parse(header, findings)?;
    if steps.is_empty() {
        let skipped = findings.warnings.first().map(|warning| format!(" ({})", warning.cause));
        let error = Error::new(format_args!("it lists no parts{}", skipped.unwrap_or_default()));
        return Err(Error { line: first_unknown, ..error.remedy(part::REMEDY) });
    }
    if last_known > text.matches('\n').count() {
        let cause = "the last line has no newline, so Android drops it";
        findings.remark(Error::new(cause).at_line(last_known).remedy("end it with a newline"));
    }
    Ok(Description { header, steps, colours })
}

#[derive(Default)]
struct Reader<'a> {
    header: Option<Line<'a>>,
    steps: Vec<Step>,
    colours: Option<ColoursLine>,
}

impl<'a> Reader<'a> {
    /// An error means that the line is left out.
    fn read(&mut self, line: Line<'a>, findings: &mut Findings) -> Result<()> {
        let fields = line.fields();
        let keyword = fields.first().copied().unwrap_or_default().to_ascii_lowercase();
        if keyword == "$system" {
            if line.text != "$SYSTEM" {
                findings.remark(line.error("Android reads only `$SYSTEM`, with nothing around it"));
            }
            self.steps.push(Step::System(line.number));
        } else if matches!(&*keyword, "dynamic_colors" | "dynamic_colours") {
            self.colours = Some(part::parse_colours(line, findings)?);
        } else if header::is_one(&fields, self.header.is_some()) {
            if let Some(earlier) = self.header.replace(line) {
                let why = format!("line {} is a header too, and the last counts", line.number);
                findings.warn(earlier.ignored(why).remedy("remove one of them"));
            }
        } else if part::is_one(&keyword) {
            self.steps.push(Step::Part(part::parse(line, findings)?));
        } else {
            let warning = line.ignored("it is neither a header nor a part");
            return Err(warning.remedy("remove it, or start it with `#`"));
        }
        Ok(())
    }
}
