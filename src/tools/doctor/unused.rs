//! Every file in `/etc/bootplay` that is not used, and why.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Report;
use crate::base::Error;
use crate::base::os::leaves_root;
use crate::config::{self, Config};
use crate::player::search::{Found, Unused};

pub fn examine(report: &mut Report, config: &Config, found: &Found) {
    let mistakes = found.folder_fault().into_iter().chain(found.oversights(config));
    mistakes.for_each(|mistake| report.problem(mistake));
    let mut tried = std::mem::take(&mut report.tried);
    tried.push((config.root.join(config::FILE), None));
    for (path, _) in tried.iter().filter(|(path, _)| leaves_root(&config.root, path)) {
        let cause = "a link leads out of the root, so on the device it would dangle";
        let remedy = format!("put what it leads to under {}", config.root.display());
        report.problem(Error::new(cause).in_file(path.display()).remedy(remedy));
    }
    tried.extend(config.pipeline.iter().map(|pipeline| (pipeline.into(), None)));
    let tried: Vec<_> =
        tried.into_iter().filter_map(|(path, why)| Some((found.identity(&path)?, why))).collect();

    let mut entries = Vec::new();
    for entry in found.own_files() {
        let verdict = found.identity(&entry.path).and_then(|file| verdict_on(&file, &tried));
        let verdict = verdict.filter(|_| found.misplaced(entry).is_none());
        let Unused { why, is_mistake } = match verdict {
            Some(None) => continue,
            Some(Some(cause)) => {
                Unused { why: Error::new(cause).in_file(entry.path.display()), is_mistake: false }
            }
            None => found.why_unused(entry, config),
        };
        if entries.is_empty() {
            report.heading("Not used");
        }
        report.line(&why);
        entries.push(json!({"file": why.file, "reason": why.cause, "remedy": why.remedy}));
        if is_mistake {
            report.problem(why);
        }
    }
    report.field("unused", entries);
}

/// That of the file, of a folder that holds it, or of a file that it holds. Any use counts.
fn verdict_on<'a>(file: &Path, tried: &'a [(PathBuf, Option<String>)]) -> Option<Option<&'a str>> {
    let related = tried.iter().filter(|(it, _)| it.starts_with(file) || file.starts_with(it));
    related.map(|(_, why)| why.as_deref()).min_by_key(Option::is_some)
}
