//! Holds the shape of `src/` that `docs/architecture.md` describes.

mod imports;
mod remedies;
mod source;
mod startup_order;
