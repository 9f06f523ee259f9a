//! Turns entries into a [`Config`](super::Config) without clap. Building its definition of the
//! options is a sixth of a cold start, so that is left to flags, help and mistakes.

use std::path::PathBuf;

use clap::ValueEnum;

use super::values::{AtEnd, DisplayChoice, OnExit, ProtocolChoice, RendererChoice};
use super::{Entry, Origin};
use crate::base::{Scale, Size};

/// Defines `Config` from lines of `name: Type = "default", parser;`. An option without a default is
/// an `Option`, and one without a parser is a [`Value`].
macro_rules! options {
    ($($(#[$attribute:meta])* $name:ident: $type:ty $(= $default:literal)? $(, $parser:path)?;)*) => {
        #[derive(Clone, Debug, clap::Args)]
        pub struct Config {
            $(
                $(#[$attribute])*
                $(#[arg(default_value = $default)])?
                $(#[arg(value_parser = $parser)])?
                pub $name: $type,
            )*
            #[arg(skip)]
            pub(super) entries: Vec<Entry>,
        }

        impl Config {
            /// Each option's name and default.
            pub(super) const DEFAULTS: &[(&str, &str)] =
                &[$((stringify!($name), concat!($($default)?))),*];

            /// From an entry for each option, in that order. `None` if any has a bad value.
            pub(super) fn of(entries: &[Entry]) -> Option<Self> {
                let mut entries = entries.iter();
                Some(Self { $($name: read!(entries.next()? $(, $parser)?),)* entries: Vec::new() })
            }
        }
    };
}

macro_rules! read {
    ($entry:expr) => {
        Value::read($entry)?
    };
    ($entry:expr, $parser:path) => {
        $parser($entry.value.to_str()?).ok()?
    };
}

pub(super) use {options, read};

/// A type that clap knows how to parse. This must accept the same.
pub trait Value: Sized {
    fn read(entry: &Entry) -> Option<Self>;
}

impl<T: Value> Value for Option<T> {
    fn read(entry: &Entry) -> Option<Self> {
        if entry.origin == Origin::Default { Some(None) } else { T::read(entry).map(Some) }
    }
}

impl Value for PathBuf {
    fn read(entry: &Entry) -> Option<Self> {
        Some(Self::from(&entry.value))
    }
}

macro_rules! read_as_text {
    ($parse:expr; $($type:ty),*) => {
        $(impl Value for $type {
            fn read(entry: &Entry) -> Option<Self> {
                $parse(entry.value.to_str()?).ok()
            }
        })*
    };
}

read_as_text!(str::parse; String, Size, DisplayChoice, ProtocolChoice);
read_as_text!(in_any_case; RendererChoice, Scale, AtEnd, OnExit);

fn in_any_case<T: ValueEnum>(text: &str) -> Result<T, String> {
    T::from_str(text, true)
}
