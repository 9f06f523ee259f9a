//! Imports run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::source::{ItemPath, Source, repository};

/// A folder may import only those that follow it.
const FOLDERS: [&str; 12] = [
    "cli",
    "tools",
    "player",
    "control",
    "display",
    "render",
    "video",
    "audio",
    "properties",
    "config",
    "formats",
    "base",
];

type Graph = BTreeMap<ItemPath, BTreeSet<ItemPath>>;

#[test]
fn the_top_of_src_has_the_known_folders_and_two_files() {
    let entries = fs::read_dir(repository("src")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let expected = FOLDERS.into_iter().chain(["lib.rs", "main.rs"]).map(str::to_owned);
    assert_eq!(BTreeSet::from_iter(names), BTreeSet::from_iter(expected));
}

#[test]
fn a_folder_imports_only_those_below_it() {
    let upward = upward_imports(&imports(&Source::read()));
    assert!(upward.is_empty(), "move what they share further down: {upward:#?}");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circle = circle_in(imports(&Source::read()));
    assert!(circle.is_empty(), "give what they share a file of its own: {circle:#?}");
}

#[test]
fn both_faults_are_found_however_the_import_is_written() {
    let files = [
        ("base", "pub use self::clock::Clock; // crate::cli is only named here"),
        ("base::clock", "fn now() { log!(super::sync::lock()) }"),
        ("base::sync", "use super::{Clock, Other};"),
        ("base::error", "mod tests { use crate::{base::sync, video::{self, Frame}}; }"),
        ("video", "use crate::base::Clock;"),
        ("cli", ""),
    ];
    let path = |module: &str| module.split("::").map(str::to_owned).collect();
    let graph = imports(&Source(files.map(|(module, text)| (path(module), text.into())).into()));
    assert_eq!(upward_imports(&graph), ["base::error imports video"]);
    assert_eq!(circle_in(graph), ["base::clock", "base::sync"]);
}

fn upward_imports(graph: &Graph) -> Vec<String> {
    let level =
        |module: &ItemPath| FOLDERS.iter().position(|name| module.starts_with(&[(*name).into()]));
    let mut found = Vec::new();
    for (module, imported) in graph {
        for higher in imported.iter().filter(|other| level(other) < level(module)) {
            found.push(format!("{} imports {}", module.join("::"), higher.join("::")));
        }
    }
    found
}

/// Each file of the result imports the next, and the last one the first.
fn circle_in(mut graph: Graph) -> Vec<String> {
    let mut trail = Vec::new();
    while let Some(last) = trail.last().or(graph.keys().next()).cloned() {
        let Some(next) = graph[&last].iter().find(|other| graph.contains_key(*other)) else {
            // No circle goes through a dead end.
            graph.remove(&last);
            trail.pop();
            continue;
        };
        if let Some(start) = trail.iter().position(|module| module == next) {
            return trail[start..].iter().map(|module| module.join("::")).collect();
        }
        trail.push(next.clone());
    }
    Vec::new()
}

/// A folder's `mod.rs` imports each of its files. That they use what it defines is not counted.
fn imports(source: &Source) -> Graph {
    let mut named = BTreeMap::<_, Vec<ItemPath>>::new();
    for (module, text) in &source.0 {
        collect_paths(text.parse().unwrap(), module, named.entry(module.as_slice()).or_default());
    }
    // A name that a module only passes on belongs to the file that it comes from.
    let origin = |path: &ItemPath| {
        let module = source.module_of(path);
        let mut passed_on = named.get(module).into_iter().flatten();
        let first = passed_on.find(|other| other.last() == path.get(module.len()));
        source.module_of(first.unwrap_or(path)).to_vec()
    };
    let mut graph = Graph::new();
    for (module, paths) in &named {
        let children = source.0.keys().filter(|other| other.starts_with(module)).cloned();
        let imported = paths.iter().map(origin).chain(children);
        graph
            .insert(module.to_vec(), imported.filter(|other| !module.starts_with(other)).collect());
    }
    graph
}

/// Finds the paths that start with `crate`, `super` or `self`, also in the arguments of macros.
fn collect_paths(tokens: TokenStream, module: &[String], paths: &mut Vec<ItemPath>) {
    let tokens = Vec::from_iter(tokens);
    for (index, token) in tokens.iter().enumerate() {
        let follows_colon =
            matches!(&tokens[..index], [.., one, two] if is(one, ':') && is(two, ':'));
        match token {
            _ if follows_colon => {}
            TokenTree::Group(group) => {
                let mut inner = module.to_vec();
                if let [.., TokenTree::Ident(keyword), name] = &tokens[..index]
                    && keyword == "mod"
                {
                    inner.push(name.to_string());
                }
                collect_paths(group.stream(), &inner, paths);
            }
            TokenTree::Ident(word)
                if (word == "crate" || word == "super" || word == "self")
                    && tokens.get(index + 1).is_some_and(|next| is(next, ':')) =>
            {
                follow(&tokens[index..], module.to_vec(), paths);
            }
            _ => {}
        }
    }
}

/// Reads the path at the start of `tokens`, which may fork as in `a::{b, c::d}`.
fn follow(tokens: &[TokenTree], mut path: ItemPath, paths: &mut Vec<ItemPath>) {
    match tokens.first() {
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => {
            for branch in Vec::from_iter(group.stream()).split(|token| is(token, ',')) {
                follow(branch, path.clone(), paths);
            }
            return;
        }
        Some(TokenTree::Ident(word)) if word == "crate" => path.clear(),
        Some(TokenTree::Ident(word)) if word == "super" => _ = path.pop(),
        Some(TokenTree::Ident(word)) if word != "self" => path.push(word.to_string()),
        Some(_) => {}
        None => return,
    }
    match &tokens[1..] {
        [one, two, rest @ ..] if is(one, ':') && is(two, ':') => follow(rest, path, paths),
        _ => paths.push(path),
    }
}

fn is(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}
