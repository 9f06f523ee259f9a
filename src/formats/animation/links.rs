//! Symbolic links in a zip, as `git archive` and `zip -y` store them.
//!
//! They are followed among the zip's own names, so none can lead out of it.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::findings::{Findings, quote};
use super::{MAX_ENTRIES, components};
use crate::base::Error;
use crate::formats::blob::zip_entry::Entry;

/// As the kernel has them.
const LONGEST_TARGET: u64 = 4096;
const MOST_HOPS: usize = 40;
/// Of links to folders, inside each other.
const DEEPEST: usize = 4;
/// The bytes of all the names that are looked up. Long links in a circle would take minutes.
const MOST_LOOKED_UP: usize = 64 << 20;

enum Node {
    File(Entry),
    Link(String),
}

struct Tree {
    nodes: BTreeMap<String, Node>,
    /// What links may still add, as a few of them can stand for very many names.
    names_left: usize,
    bytes_left: usize,
    looked_up: Cell<usize>,
}

/// Gives each link's name the entries that it leads to. `most_bytes` is for all the new names.
#[cold]
pub fn resolve(
    entries: Vec<(String, Entry)>,
    zip: &str,
    most_bytes: usize,
    findings: &mut Findings,
) -> Vec<(String, Entry)> {
    findings.remark(Error::new("it holds links, which Android does not follow").in_file(zip));
    let node = |entry: &Entry| match entry.is_link {
        true => Node::Link(
            String::from_utf8_lossy(&entry.read(LONGEST_TARGET).unwrap_or_default()).into(),
        ),
        false => Node::File(entry.clone()),
    };
    let nodes = entries.iter().map(|(path, entry)| (path.clone(), node(entry))).collect();
    let mut tree =
        Tree { nodes, names_left: MAX_ENTRIES, bytes_left: most_bytes, looked_up: Cell::new(0) };
    let mut resolved = Vec::new();
    for (path, entry) in entries {
        let count = resolved.len();
        if !entry.is_link {
            resolved.push((path, entry));
            continue;
        }
        tree.expand(&path, &path, 0, &mut resolved);
        if let Some(Node::Link(target)) = tree.nodes.get(&path).filter(|_| resolved.len() == count)
        {
            let cause =
                format!("this link is left out, as {} is nothing in the zip", quote(target));
            let remedy = "make the zip with `zip -0 -r`, which stores the files that links lead to";
            findings.warn(Error::new(cause).in_file(format!("{zip}/{path}")).remedy(remedy));
        }
    }
    resolved
}

impl Tree {
    /// Adds the file at `path`, or all that is in the folder there, under `name`.
    fn expand(&mut self, name: &str, path: &str, depth: usize, found: &mut Vec<(String, Entry)>) {
        if self.names_left == 0 || self.bytes_left < name.len() {
            return;
        }
        (self.names_left, self.bytes_left) = (self.names_left - 1, self.bytes_left - name.len());
        let Some(real) = self.real_path(path) else { return };
        if let Some(Node::File(entry)) = self.nodes.get(&real) {
            return found.push((name.to_owned(), entry.clone()));
        }
        let folder = if real.is_empty() { real } else { format!("{real}/") };
        // A link to a folder around itself would have no end, so it gets only that folder's files.
        let is_around = path.starts_with(&folder);
        if depth == DEEPEST || (is_around && depth > 0) {
            return;
        }
        let inside = self.nodes.range(folder.clone()..).map(|(path, _)| path);
        let inside = inside.take_while(|path| path.starts_with(&folder)).take(self.names_left);
        let inside =
            inside.inspect(|path| self.looked_up.update(|it| it.saturating_add(path.len())));
        let inside = inside.filter(|path| !is_around || !path[folder.len()..].contains('/'));
        for path in Vec::from_iter(inside.cloned()) {
            self.expand(&format!("{name}/{}", &path[folder.len()..]), &path, depth + 1, found);
        }
    }

    /// The same place with no link on the way. `None` if that would be outside, or never come.
    fn real_path(&self, path: &str) -> Option<String> {
        let (mut real, mut ahead) = (Vec::new(), Vec::from_iter(components(path).rev()));
        let mut hops = 0..MOST_HOPS;
        while let Some(step) = ahead.pop() {
            if step == ".." {
                real.pop()?;
                continue;
            }
            real.push(step);
            let name = real.join("/");
            self.looked_up.update(|bytes| bytes.saturating_add(name.len()));
            if self.looked_up.get() > MOST_LOOKED_UP {
                return None;
            }
            if let Some(Node::Link(target)) = self.nodes.get(&name) {
                hops.next().filter(|_| !target.starts_with('/'))?;
                real.pop();
                ahead.extend(components(target).rev());
            }
        }
        Some(real.join("/"))
    }
}
