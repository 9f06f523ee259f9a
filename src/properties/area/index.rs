//! The writer's own record of the nodes in a file of values.
//!
//! The file's trees are not balanced, so names that come in order make them lists. Searching those
//! for every change would take a time that grows with the square of their number.

use std::collections::{BTreeMap, HashSet};
use std::io;

use super::cut_short;
use super::prop_area::{PropArea, Slot, header, node};
use crate::properties::rules::MAX_NAME_BYTES;

/// A node's parent, and its word in the order of its siblings: shorter words come first.
type Key = (u64, usize, String);

#[derive(Default)]
pub struct Index(BTreeMap<Key, u64>);

fn key(parent: u64, word: &str) -> Key {
    (parent, word.len(), word.to_owned())
}

impl Index {
    /// Fails unless a search of the file would find every node.
    pub fn of(area: &PropArea) -> io::Result<Self> {
        let (mut index, mut visited) = (Self::default(), HashSet::new());
        // A link, the parent of its node, and the keys that this must lie between.
        let mut ahead =
            vec![(header::DATA + node::CHILDREN, header::DATA, None::<Key>, None::<Key>)];
        while let Some((link, parent, after, before)) = ahead.pop() {
            let Some(at) = area.visit(link, &mut visited)? else { continue };
            let own = key(parent, &area.text(at + node::WORD, MAX_NAME_BYTES)?);
            let is_in_order = after.iter().all(|it| *it < own) && before.iter().all(|it| own < *it);
            if !is_in_order || area.compare(&own.2, at)?.is_ne() {
                return Err(cut_short());
            }
            ahead.push((at + node::LEFT, parent, after, Some(own.clone())));
            ahead.push((at + node::RIGHT, parent, Some(own.clone()), before));
            ahead.push((at + node::CHILDREN, at, None, None));
            index.0.insert(own, at);
        }
        Ok(index)
    }

    pub fn add(&mut self, parent: u64, word: &str, node: u64) {
        self.0.insert(key(parent, word), node);
    }

    /// Gives what [`PropArea::find`] would, and the last node on the way.
    pub fn find<'a>(&self, area: &PropArea, name: &'a str) -> io::Result<(Slot<'a>, u64)> {
        let mut parent = header::DATA;
        for (depth, word) in name.split('.').enumerate() {
            let wanted = key(parent, word);
            let Some(&found) = self.0.get(&wanted) else {
                let missing = name.split('.').skip(depth).collect();
                return Ok((
                    Slot { link: self.free_link(area, &wanted)?, missing, info: None },
                    parent,
                ));
            };
            if area.compare(word, found)?.is_ne() {
                return Err(cut_short());
            }
            parent = found;
        }
        let link = parent + node::INFO;
        Ok((Slot { link, missing: Vec::new(), info: area.follow(link)? }, parent))
    }

    /// A new node of a binary tree hangs from one of its two neighbours in order.
    fn free_link(&self, area: &PropArea, new: &Key) -> io::Result<u64> {
        let is_sibling = |(key, _): &(&Key, &u64)| key.0 == new.0;
        let before = self.0.range::<Key, _>(..new).next_back().filter(is_sibling);
        let after = self.0.range::<Key, _>(new..).next().filter(is_sibling);
        let links = [before.map(|(_, at)| at + node::RIGHT), after.map(|(_, at)| at + node::LEFT)];
        for link in links.into_iter().flatten().chain([new.0 + node::CHILDREN]) {
            if area.follow(link)?.is_none() {
                return Ok(link);
            }
        }
        Err(cut_short())
    }
}
