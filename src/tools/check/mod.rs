//! What media holds, and what is wrong with it.

mod delay;
mod inspect;
mod report;
mod row;

pub use self::inspect::media;
