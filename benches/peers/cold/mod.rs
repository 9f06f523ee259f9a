//! Starts from nothing cached, on the emulated board with its root on a disk.

pub mod baseline;
pub mod boot;
mod device;
mod flash;
pub mod frame;
pub mod loader;
pub mod order;
pub mod still;

use std::time::Duration;

use self::device::DEVICE;
use crate::report::{Report, Unit, in_turns, median};
use crate::support::machine::Machine;

/// What is read for this long after the picture counts too, as a boot waits behind it all the same.
const AFTERMATH: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum Cache {
    Warm,
    Cold,
    /// Cold, from a cheap eMMC.
    Slow,
}

#[derive(Clone, Copy)]
struct Contender<'a> {
    /// Its folder in `/media`.
    media: &'a str,
    start: &'a str,
    stop: &'a str,
}

#[derive(Clone, Copy)]
struct Start {
    seconds: f64,
    mebibytes: f64,
}

/// The largest ratios to a peer's start that are met.
#[derive(Clone, Copy)]
struct Targets {
    time: f64,
    bytes: Option<f64>,
}

/// Runs a command in the background, and returns the seconds until its picture.
type Stopwatch = fn(&Machine, &str) -> f64;

impl Cache {
    fn name(self) -> &'static str {
        match self {
            Self::Warm => "warm",
            Self::Cold => "cold",
            Self::Slow => "cold, 20 MB/s",
        }
    }
}

impl Contender<'_> {
    fn run(&self, machine: &Machine, cache: Cache, stopwatch: Stopwatch) -> Start {
        device::choose_media(machine, self.media);
        machine.run("sync");
        if cache != Cache::Warm {
            machine.run("echo 3 >/proc/sys/vm/drop_caches");
        }
        DEVICE.flash.set_slow(cache == Cache::Slow);
        let before = DEVICE.flash.mebibytes_read();
        let seconds = stopwatch(machine, self.start);
        if cache != Cache::Warm {
            std::thread::sleep(AFTERMATH);
        }
        let mebibytes = DEVICE.flash.mebibytes_read() - before;
        DEVICE.flash.set_slow(false);
        machine.run(&format!("{}; wait; sleep 0.2", self.stop));
        Start { seconds, mebibytes }
    }
}

impl Targets {
    /// The bytes get one row, beside the time from slow storage.
    fn judge(
        self,
        report: &mut Report,
        what: &str,
        cache: Cache,
        ours: Start,
        (name, peer): (&str, Start),
    ) {
        let label = format!("{what}, {}", cache.name());
        report.ratio(&label, Unit::Seconds, ours.seconds, (name, peer.seconds), Some(self.time));
        if cache == Cache::Slow {
            let (label, bytes) = (format!("{what}: read"), (name, peer.mebibytes));
            report.ratio(&label, Unit::Mebibytes, ours.mebibytes, bytes, self.bytes);
        }
    }
}

/// The medians of each contender. A warm race begins with a round that fills the cache.
fn race<const N: usize>(
    machine: &Machine,
    (cache, repeats): (Cache, usize),
    stopwatch: Stopwatch,
    contenders: [Contender; N],
) -> [Start; N] {
    let unscored = usize::from(cache == Cache::Warm);
    in_turns(unscored + repeats, contenders, |it| it.run(machine, cache, stopwatch)).map(|runs| {
        let of = |field: fn(&Start) -> f64| median(runs[unscored..].iter().map(field));
        Start { seconds: of(|it| it.seconds), mebibytes: of(|it| it.mebibytes) }
    })
}
