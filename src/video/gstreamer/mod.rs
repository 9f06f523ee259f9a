//! The pipeline behind a [`VideoDecoder`](super::VideoDecoder).

mod autoplug;
mod demuxed;
mod elements;
mod frame;
mod loader;
mod pipeline;
mod sinks;
mod source;
#[cfg(test)]
mod tests;

pub use self::loader::init;
pub use self::pipeline::decode;
