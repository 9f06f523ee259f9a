//! The table of results, printed as they come.

use std::process::ExitCode;

#[derive(Clone, Copy)]
pub enum Unit {
    Milliseconds,
    Seconds,
    Mebibytes,
    Percent,
    Count,
}

impl Unit {
    fn show(self, value: f64) -> String {
        match self {
            Self::Milliseconds => format!("{value:.1} ms"),
            Self::Seconds => format!("{value:.2} s"),
            Self::Mebibytes => format!("{value:.1} MiB"),
            Self::Percent => format!("{value:.2}%"),
            Self::Count => format!("{value}"),
        }
    }
}

pub struct Report {
    missed: usize,
}

impl Report {
    pub fn start() -> Self {
        let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = processors.lines().find_map(|line| line.strip_prefix("model name\t: "));
        let cores = std::thread::available_parallelism().unwrap();
        println!("{}, {cores} cores\n", model.unwrap_or(std::env::consts::ARCH));
        println!("| Measure | bootplay | Peer | Ratio | Target |\n|---|---|---|---|---|");
        Self { missed: 0 }
    }

    /// Our figure beside a peer's, and the largest ratio that meets the target, if there is one.
    pub fn ratio(
        &mut self,
        what: &str,
        unit: Unit,
        ours: f64,
        peer: (&str, f64),
        most: Option<f64>,
    ) {
        let ratio = ours / peer.1;
        let target = most.map(|most| self.verdict(ratio <= most, &format!("{most:.2}x")));
        let (ours, name, theirs) = (unit.show(ours), peer.0, unit.show(peer.1));
        println!(
            "| {what} | {ours} | {name}: {theirs} | {ratio:.2}x | {} |",
            target.unwrap_or_default()
        );
    }

    /// A figure with a limit of its own.
    pub fn limit(&mut self, what: &str, unit: Unit, ours: f64, most: f64) {
        let target = self.verdict(ours <= most, &unit.show(most));
        println!("| {what} | {} | | | {target} |", unit.show(ours));
    }

    fn verdict(&mut self, met: bool, most: &str) -> String {
        self.missed += usize::from(!met);
        format!("at most {most}: {}", if met { "met" } else { "**missed**" })
    }

    pub fn finish(self) -> ExitCode {
        println!("\nTargets missed: {}", self.missed);
        if self.missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

/// Measures the contenders in turns, so that a drift of the machine's speed falls on all alike.
pub fn in_turns<C, T, const N: usize>(
    repeats: usize,
    contenders: [C; N],
    mut measure: impl FnMut(&C) -> T,
) -> [Vec<T>; N] {
    let mut results = [(); N].map(|()| Vec::new());
    for _ in 0..repeats {
        for (contender, results) in contenders.iter().zip(&mut results) {
            results.push(measure(contender));
        }
    }
    results
}
