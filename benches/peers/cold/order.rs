//! Writes `link/startup.ld` from the functions that real starts run. `scripts/order-startup` calls it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use super::device::{BOARD, DEVICE, TRACE, VIDEO_ON_PLANE, choose_media};
use crate::support::machine::Machine;
use crate::support::{Process, repository};

const HEADER: &str = "\
/* Written by scripts/order-startup: what a start uses, which the linker is to put side by side.
   See src/base/startup/read_ahead.rs. A name that is out of date only costs time. */
";

const ANY_OBJECT: &str = "*";

/// A function's place, as patterns for the linker.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// Its crate's. The name of a generic function alone would bring every crate's instances.
    object: String,
    section: String,
}

#[derive(Clone, Copy)]
enum Until {
    Picture,
    Playing,
    Sound,
}

/// `binary` has its symbols, and lld's map of it is beside it.
pub fn write(binary: &Path) {
    let known = places_by_symbol(binary);
    let places = |machine: &Machine, media, until| {
        let functions = functions_run(machine, media, until);
        Vec::from_iter(functions.iter().filter_map(|it| known.get(it).cloned()))
    };
    let (mut picture, mut video) = (BTreeSet::new(), BTreeSet::new());
    // One screen takes only RGB, and the other has planes for video.
    let boards = [(&["-device", "virtio-gpu-pci"][..], "drivers=virtio_gpu"), (&[], BOARD)];
    for (hardware, drivers) in boards {
        let machine = DEVICE.boot(hardware, drivers);
        fs::copy(binary, machine.share.join("profiled")).unwrap();
        machine.run("cp /share/profiled /tmp/bootplay");
        machine.run("echo 'stall-timeout = 600' >/etc/bootplay.toml");
        picture.extend(places(&machine, "zip", Until::Playing));
        choose_media(&machine, "still");
        machine.run("/tmp/bootplay prepare");
        picture.extend(places(&machine, "still", Until::Picture));
        if drivers == BOARD {
            machine.run(&format!(": >{TRACE}"));
            video.extend(places(&machine, "still", Until::Sound));
        }
    }
    fs::write(repository("link/startup.ld"), script(&picture, &(&video - &picture))).unwrap();
}

fn script(picture: &BTreeSet<Place>, video: &BTreeSet<Place>) -> String {
    let mut script = format!("{HEADER}SECTIONS {{\nbootplay_constants : {{\n");
    script += "*(bootplay_constants .rodata.cst* .rodata.str*)\n";
    // A crate whose only part in a start is its copy of a generic function has no constants in it.
    let is_the_crates_own = |it: &&Place| {
        it.object != ANY_OBJECT && it.section.contains(it.object.trim_matches(['*', '.']))
    };
    for object in BTreeSet::from_iter(picture.iter().filter(is_the_crates_own).map(|it| &it.object))
    {
        writeln!(script, "{object}(.rodata .rodata.*)").unwrap();
    }
    script += "}\n} INSERT BEFORE .rodata;\nSECTIONS {\n";
    let sections =
        [("bootplay_picture", "*crt*.o(.text)\n", picture), ("bootplay_video", "", video)];
    for (name, entry, places) in sections {
        write!(script, "{name} : {{\n{entry}*({name})\n").unwrap();
        let mut by_object = BTreeMap::<_, Vec<_>>::new();
        places.iter().for_each(|it| by_object.entry(&it.object).or_default().push(&*it.section));
        for (object, sections) in by_object {
            writeln!(script, "{object}(\n{}\n)", sections.join("\n")).unwrap();
        }
        script += "}\n";
    }
    script + "} INSERT BEFORE .text;\n"
}

fn functions_run(machine: &Machine, media: &str, until: Until) -> BTreeSet<String> {
    choose_media(machine, media);
    // The first socket that the C library sets up is the one that tells systemd of the picture.
    let (wait, parts) = match until {
        Until::Picture => ("[ -s /tmp/calls.1 ]", "/tmp/calls.1"),
        Until::Playing => ("[ -s /tmp/calls.1 ] && sleep 3", "/tmp/calls*"),
        // The sound starts with the video's first picture.
        Until::Sound => (&*format!("grep -q {VIDEO_ON_PLANE} {TRACE} && sleep 20"), "/tmp/calls*"),
    };
    machine.run(
        "rm -f /tmp/calls*; NOTIFY_SOCKET=/nobody valgrind -q --fair-sched=yes \
         --tool=callgrind --demangle=no \
         --compress-strings=no --dump-before='*setsockopt*' --callgrind-out-file=/tmp/calls \
         /tmp/bootplay >/tmp/log 2>&1 &",
    );
    while machine.try_run(&format!("sleep 1; {wait}")).code != 0 {
        machine.run("kill -0 $! || { cat /tmp/log; false; }");
    }
    machine.run(&format!("sleep 2; kill -QUIT $!; wait; cat {parts} >/share/calls"));
    let calls = fs::read_to_string(machine.share.join("calls")).unwrap();
    // A quote marks a depth of recursion.
    let names = calls.lines().filter_map(|line| line.strip_prefix("fn=")?.split('\'').next());
    names.map(str::to_owned).collect()
}

/// Functions that were merged share the section of one of them.
fn places_by_symbol(binary: &Path) -> HashMap<String, Place> {
    let address = |line: &str| u64::from_str_radix(line.split_whitespace().next()?, 16).ok();
    let map = fs::read_to_string(binary.with_extension("map")).unwrap();
    let place = |line: &str| {
        let (file, name) = line.strip_suffix(')')?.split_once(":(.text.")?;
        // As in `png.0123456789abcdef-cgu.0.rcgu.o`.
        let of_crate = file.rsplit_once("-cgu.").and_then(|(it, _)| it.rsplit('.').nth(1));
        let object = of_crate.map_or(ANY_OBJECT.to_owned(), |name| format!("*.{name}.*"));
        Some((address(line)?, Place { object, section: pattern(&format!(".text.{name}")) }))
    };
    let places: HashMap<_, _> = map.lines().filter_map(place).collect();
    let symbols = Process::run(Command::new("nm").arg(binary)).succeeds().stdout;
    let symbol = |line: &str| {
        Some((line.rsplit(' ').next()?.to_owned(), places.get(&address(line)?)?.clone()))
    };
    let mut known = HashMap::new();
    for (name, place) in symbols.lines().filter_map(symbol) {
        // The profile does not say which crate's copy has run.
        let any_crate = |it: &mut Place| it.object = ANY_OBJECT.to_owned();
        known.entry(name).and_modify(any_crate).or_insert(place);
    }
    known
}

/// Without what changes from one compiler or processor to the next.
fn pattern(section: &str) -> String {
    let name = section.split(".llvm.").next().unwrap();
    if name.contains("._ZN") {
        return format!("{}*", name.rsplit_once("17h").map_or(name, |(path, _hash)| path));
    }
    if !name.contains("._R") {
        return name.to_owned();
    }
    // In the newer mangling, `Cs` begins a crate's hash and `B` an offset that depends on its length.
    let is_unstable = |at: usize| name[at..].starts_with("Cs") || name[at..].starts_with('B');
    let (mut pattern, mut at) = (String::new(), 0);
    while at < name.len() {
        let end = name[at..].find('_').filter(|length| is_unstable(at) && *length < 14);
        pattern += if end.is_some() { "*" } else { &name[at..=at] };
        at += end.unwrap_or(0) + 1;
    }
    pattern + "*"
}
