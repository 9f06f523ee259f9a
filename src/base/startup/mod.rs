//! Keeps a cold start from reading what it does not need.

pub mod dylib;
#[cfg(all(target_env = "gnu", not(target_feature = "crt-static"), not(feature = "plain-loader")))]
mod math;
pub mod read_ahead;
