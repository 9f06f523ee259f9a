//! The loops that touch every pixel, for each kind of processor. All give the same pixels.

#[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
pub mod neon;
mod portable;
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod x86;

pub use self::portable::Portable;
use super::filter::Filter;
use super::rows::{Rows, RowsMut};
use super::samples::Samples;

/// None of them reads `out`, or touches anything beside a row.
pub trait Kernels: Sync {
    /// `None` if a plane is too small.
    fn convert(&self, samples: &Samples<'_>, out: &mut RowsMut<'_>) -> Option<()>;

    /// `input` has the same columns as `out`.
    fn scale_down(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>);

    /// `input` has the same rows as `out`.
    fn scale_across(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>);
}

pub fn fastest() -> &'static dyn Kernels {
    #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
    if let Some(kernels) = neon::detect() {
        return kernels;
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(kernels) = x86::detect() {
        return kernels;
    }
    &Portable
}
