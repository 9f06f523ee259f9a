use std::fs::{self, File};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use rsproperties::{PropertyInfoEntry, SystemProperties};
use tempfile::TempDir;

use super::claim::{CONTEXT, Claim};
use super::prop_area::{DIRTY, header, info, node};
use super::*;
use crate::base::{Waker, sync};

const PATIENCE: Duration = Duration::from_secs(90);

/// Each rule has a context of its own, so a value is found only by the right rule.
const RULES: [(&str, bool); 6] = [
    ("ro.", false),
    ("ro.boot.", false),
    ("ro.boot.the", false),
    ("ro.boot.them", false),
    ("ro.boot.theme", true),
    ("sys", false),
];
const NAMES: [&str; 10] = [
    "ro.a",
    "ro.boot",
    "ro.boot.a.b",
    "ro.boot.thermal",
    "ro.boot.themes",
    "ro.boot.theme",
    "ro.boot.theme.dark",
    "ro.bootloader",
    "system.a",
    "other",
];

/// An area that rsproperties has made, in which each property has its name as its value.
fn foreign_area(dir: &Path) -> SystemProperties {
    let rule = |(name, is_exact): (&str, bool)| {
        PropertyInfoEntry::new(name.into(), format!("u:object_r:{name}:s0"), "string", is_exact)
    };
    let rules = RULES.map(|it| rule(it).unwrap());
    let trie = rsproperties::build_trie(&rules, "u:object_r:default_prop:s0", "string").unwrap();
    fs::create_dir_all(dir).unwrap();
    fs::write(dir.join(INFO_FILE), trie).unwrap();
    fs::set_permissions(dir.join(INFO_FILE), PermissionsExt::from_mode(0o444)).unwrap();
    let mut area = SystemProperties::new_area(dir).unwrap();
    NAMES.iter().for_each(|name| area.add(name, name).unwrap());
    area
}

fn value_in(dir: &Path, name: &str) -> Option<String> {
    Reader::new(dir).unwrap().get(name).map(|found| found.value)
}

fn writable(path: PathBuf) -> File {
    fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
    File::options().write(true).open(path).unwrap()
}

#[test]
fn every_kind_of_rule_leads_to_the_file_that_another_writer_chose() {
    let dir = TempDir::new().unwrap();
    let mut area = foreign_area(dir.path());
    for name in NAMES {
        assert_eq!(value_in(dir.path(), name).as_deref(), Some(name));
    }
    let mut names = Reader::new(dir.path()).unwrap().names();
    names.sort_by_key(|name| NAMES.iter().position(|it| it == name));
    assert_eq!(names, NAMES);
    assert_eq!(value_in(dir.path(), "ro.boot.a"), None);

    area.add("ro.long", &"é".repeat(500)).unwrap();
    assert_eq!(value_in(dir.path(), "ro.long"), Some("é".repeat(500)));
    // This many changes set the bit that marks an ro.* value as long.
    (0..0x8000).for_each(|_| area.set("other", "short").unwrap());
    assert_eq!(value_in(dir.path(), "other").as_deref(), Some("short"));
}

#[test]
fn a_change_wakes_a_reader_that_would_sleep_for_ten_minutes() {
    let dir = TempDir::new().unwrap();
    let mut area = foreign_area(dir.path());
    let (reader, waker) = (Reader::new(dir.path()).unwrap(), Waker::new().unwrap());
    let (asleep, (sender, woken)) = (waker.clone(), mpsc::channel());
    let sleep = move || reader.await_change(&mut None, &waker, Duration::from_secs(600));
    thread::spawn(move || sender.send(sleep()));
    sync::sleep(&[asleep.as_fd()], Some(Instant::now() + PATIENCE));
    assert!(woken.recv_timeout(Duration::from_millis(100)).is_err());
    area.set("other", "1").unwrap();
    assert_eq!(woken.recv_timeout(PATIENCE), Ok(Some(())));
}

#[test]
fn an_area_is_found_after_its_parent_has_moved() {
    let root = TempDir::new().unwrap();
    fs::create_dir(root.path().join("dev")).unwrap();
    let reader = Reader::new(&root.path().join("dev/area")).unwrap();
    fs::rename(root.path().join("dev"), root.path().join("moved")).unwrap();
    let _area = foreign_area(&root.path().join("moved/area"));
    assert!(reader.get("other").is_some());
}

#[test]
fn a_value_that_is_being_changed_is_never_read_in_part() {
    let dir = TempDir::new().unwrap();
    let (writer, _) = Claim::of(dir.path()).unwrap().open().unwrap();
    let values = ["a".repeat(91), "b".repeat(40)];
    writer.set("a", &values[0]).unwrap();
    let area = prop_area::PropArea::new(File::open(dir.path().join(CONTEXT)).unwrap()).unwrap();
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let reads = std::iter::repeat_with(|| area.get("a"));
            let reads = reads.take_while(|_| !is_done.load(Ordering::Relaxed));
            reads.filter_map(|read| read.ok()?).find(|(value, _)| !values.contains(value))
        });
        let written = values.iter().cycle().take(5000).try_for_each(|it| writer.set("a", it));
        is_done.store(true, Ordering::Relaxed);
        written.unwrap();
        assert_eq!(reader.join().unwrap(), None);
    });
}

#[test]
fn a_change_that_a_killed_writer_began_is_unseen_and_then_undone() {
    let dir = TempDir::new().unwrap();
    let claim = Claim::of(dir.path()).unwrap();
    let (writer, _) = claim.open().unwrap();
    writer.set("a", "old").unwrap();
    let reader = Reader::new(dir.path()).unwrap();
    let before = reader.get("a").unwrap();
    let at = writer.area.find("a").unwrap().info.unwrap();
    let file = &writer.area.file;
    file.write_all_at(b"old\0", header::BACKUP).unwrap();
    file.write_all_at(&(3 << 24 | DIRTY).to_ne_bytes(), at).unwrap();
    file.write_all_at(b"ne", at + info::VALUE).unwrap();
    let during = reader.get("a").unwrap();
    assert_eq!((during.value, during.stamp), (before.value, before.stamp));

    let (writer, _) = claim.open().unwrap();
    for value in ["one", "two"] {
        writer.set("b", value).unwrap();
    }
    assert_eq!(reader.get("a").unwrap().value, "old");
}

#[test]
fn links_in_a_circle_and_a_file_that_others_may_write_are_refused() {
    let dir = TempDir::new().unwrap();
    let (writer, _) = Claim::of(dir.path()).unwrap().open().unwrap();
    writer.set("a", "1").unwrap();
    let to_itself = ((header::END - header::DATA) as u32).to_ne_bytes();
    writer.area.file.write_all_at(&to_itself, header::END + node::RIGHT).unwrap();
    assert!(writer.area.get("b").is_err() && writer.area.list().is_err());

    assert!(value_in(dir.path(), "a").is_some());
    fs::set_permissions(dir.path().join(CONTEXT), PermissionsExt::from_mode(0o664)).unwrap();
    assert_eq!(value_in(dir.path(), "a"), None);
}

fn word() -> impl Strategy<Value = u32> {
    prop_oneof![any::<u32>(), (0..256u32).prop_map(|it| it * 4), u32::MAX - 200..]
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn no_damage_stops_a_reader(
        file in prop::sample::select(&[INFO_FILE, SERIAL_FILE, "u:object_r:ro.:s0"][..]),
        words in prop::collection::vec((0..260u64, word()), 0..12),
        length in prop::option::weighted(0.2, 0..1000u64),
    ) {
        let dir = TempDir::new().unwrap();
        foreign_area(dir.path()).add("ro.long", &"x".repeat(200)).unwrap();
        let damaged = writable(dir.path().join(file));
        for (index, word) in words {
            damaged.write_all_at(&word.to_ne_bytes(), index * 4).unwrap();
        }
        length.into_iter().for_each(|length| damaged.set_len(length).unwrap());
        let reader = Reader::new(dir.path()).unwrap();
        reader.names().iter().map(String::as_str).chain(NAMES).for_each(|it| _ = reader.get(it));
        if file.starts_with("u:") {
            prop_assert!(reader.get("other").is_some());
        }
    }

    #[test]
    fn the_writers_index_finds_what_a_search_of_the_file_does(
        names in prop::collection::vec("[ab]{1,3}(\\.[ab]{1,2}){0,2}", 1..40),
    ) {
        let dir = TempDir::new().unwrap();
        let claim = Claim::of(dir.path()).unwrap();
        let (writer, _) = claim.open().unwrap();
        let (stored, others) = names.split_at(names.len() / 2);
        stored.iter().for_each(|name| writer.set(name, name).unwrap());
        let index = index::Index::of(&writer.area).unwrap();
        for name in stored.iter().chain(others) {
            let (ours, _) = index.find(&writer.area, name).unwrap();
            let theirs = writer.area.find(name).unwrap();
            prop_assert_eq!((ours.link, ours.missing), (theirs.link, theirs.missing));
            prop_assert_eq!(ours.info.is_some(), stored.contains(name));
        }
    }

    #[test]
    fn a_writer_goes_on_after_any_damage(
        words in prop::collection::vec((0..200u64, word()), 1..6),
    ) {
        let dir = TempDir::new().unwrap();
        let claim = Claim::of(dir.path()).unwrap();
        let (writer, _) = claim.open().unwrap();
        NAMES[5..].iter().for_each(|name| writer.set(name, name).unwrap());
        for (index, word) in words {
            writer.area.file.write_all_at(&word.to_ne_bytes(), index * 4).unwrap();
        }
        NAMES.iter().for_each(|name| _ = writer.set(name, "1"));
        claim.open().unwrap().0.set("other", "2").unwrap();
        prop_assert_eq!(value_in(dir.path(), "other"), Some("2".to_owned()));
    }
}
