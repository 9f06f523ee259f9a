//! Debian's own Plymouth, unpacked and not installed.

use std::path::PathBuf;

use super::machine::image::made_by;

/// Its files, fetched at first use. `client/plymouth` is its command.
pub fn stock_plymouth() -> PathBuf {
    made_by("scripts/fetch-plymouth")
}
