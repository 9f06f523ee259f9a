//! The kernel's reserve of contiguous memory, which decoders and displays without an IOMMU draw on.
//! It is often 64 MiB, and runs out on a board that has gigabytes unused.

use std::fmt::Display;
use std::fs;

use super::field;
use crate::base::error::Error;
use crate::base::geometry::Size;

const MIB: u64 = 1 << 20;
const BYTES_PER_PIXEL: u64 = 4;

/// What a driver has been asked for, in bytes.
#[derive(Clone, Copy)]
pub struct Need {
    /// The request that has failed.
    pub now: u64,
    /// All that playing will ask for.
    pub in_all: u64,
}

/// For buffers that a driver has refused: says so if the reserve is the likely reason.
pub fn lack_for(what: impl Display, need: Need) -> Option<Error> {
    judge(&fs::read_to_string("/proc/meminfo").ok()?, what, need)
}

/// For the buffers of a screen, or of copies for a plane: GL's three, and the processor's two.
pub fn lack_for_screen(size: Size) -> Option<Error> {
    let now = size.area() as u64 * BYTES_PER_PIXEL;
    lack_for(format_args!("buffers of {size}"), Need { now, in_all: 5 * now })
}

fn judge(accounts: &str, what: impl Display, need: Need) -> Option<Error> {
    let bytes = |name| field(accounts, name).map(|kib| kib << 10);
    let (reserve, free) = (bytes("CmaTotal:")?, bytes("CmaFree:")?);
    // A PC has none, and needs none.
    if reserve == 0 || free >= need.now || bytes("MemAvailable:")? < need.now {
        return None;
    }
    // Others may hold all of the present reserve, so our whole need comes on top of it.
    let enough = (reserve + need.in_all).next_multiple_of(32 * MIB);
    let cause = format!("the {} MiB of contiguous memory are too few for {what}", reserve / MIB);
    let remedy = match enough <= bytes("MemTotal:")? / 2 {
        true => format!("add cma={}M to the kernel's command line", enough / MIB),
        false => "make it smaller, as a larger cma= would take most of the memory".to_owned(),
    };
    Some(Error::new(cause).remedy(remedy))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reserve_is_blamed_only_when_it_alone_is_short() {
        // In MiB: all the memory, what is unused, the reserve, and what is free of that.
        let cases = [
            ([2048, 1800, 64, 20], Some("add cma=192M")),
            ([2048, 1800, 128, 20], Some("add cma=256M")),
            ([256, 150, 64, 20], Some("make it smaller")),
            ([2048, 1800, 128, 100], None),
            ([2048, 30, 64, 20], None),
            ([2048, 1800, 0, 0], None),
        ];
        for (mebibytes, expected) in cases {
            let names = ["MemTotal", "MemAvailable", "CmaTotal", "CmaFree"];
            let line = |(name, mebibytes): (_, u64)| format!("{name}: {} kB\n", mebibytes << 10);
            let accounts = String::from_iter(names.into_iter().zip(mebibytes).map(line));
            let lack = judge(&accounts, "it", Need { now: 50 * MIB, in_all: 100 * MIB });
            let remedy = lack.and_then(|lack| lack.remedy);
            let start =
                remedy.as_deref().zip(expected).map(|(remedy, start)| &remedy[..start.len()]);
            assert_eq!((remedy.is_some(), start), (expected.is_some(), expected), "{mebibytes:?}");
        }
    }
}
