//! What loading has to say about media that it can play all the same.

use crate::base::{Error, Result};

/// A file of nothing but mistakes should not flood the console.
const MAX_KEPT: usize = 50;

#[derive(Debug, Default)]
pub struct Findings {
    /// Something is left out, or may not be what the author meant.
    pub warnings: Vec<Error>,
    /// All is well here, but stock Android would refuse it or play it differently.
    pub remarks: Vec<Error>,
}

impl Findings {
    pub fn warn(&mut self, warning: Error) {
        keep(&mut self.warnings, warning);
    }

    /// The remedy is `pack`, unless the remark brings its own.
    pub fn remark(&mut self, mut remark: Error) {
        remark.remedy.get_or_insert_with(|| "`bootplay pack` repairs this".into());
        keep(&mut self.remarks, remark);
    }

    /// Runs a parser that knows lines but not files, and names `file` in all that it says.
    pub fn about<T>(&mut self, file: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut found = Self::default();
        let parsed = read(&mut found);
        found.warnings.into_iter().for_each(|warning| self.warn(warning.in_file(file)));
        found.remarks.into_iter().for_each(|remark| self.remark(remark.in_file(file)));
        parsed.map_err(|error| error.in_file(file))
    }
}

fn keep(list: &mut Vec<Error>, finding: Error) {
    match list.len() {
        ..MAX_KEPT if !list.contains(&finding) => list.push(finding),
        MAX_KEPT => {
            let cause = format!("there are more problems than these {MAX_KEPT}");
            list.push(Error { file: finding.file, ..Error::new(cause) });
        }
        _ => {}
    }
}

/// Text from a file, quoted and cut to a length that suits a message.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// The first few names, quoted.
pub fn quote_some<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut quoted: Vec<_> = names.into_iter().take(6).map(quote).collect();
    if let Some(sixth) = quoted.get_mut(5) {
        *sixth = "and more".into();
    }
    quoted.join(", ")
}
