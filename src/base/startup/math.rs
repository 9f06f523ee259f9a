//! Stands in for the C library's `libm`, which the standard library's `sin` and its like would have
//! the dynamic linker load before `main`. From cold flash that takes a tenth of the time to a picture.
//!
//! They are hidden, so that GStreamer gets the real ones. One that is missing here costs only time.

use std::arch::global_asm;
use std::mem::MaybeUninit;

macro_rules! forward {
    ($($name:ident($($argument:ident),+) -> $float:ty;)*) => {$(
        global_asm!(concat!(".hidden ", stringify!($name)));
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $float),+) -> $float {
            libm::$name($($argument),+)
        }
    )*};
}

forward! {
    acos(x) -> f64; acosf(x) -> f32;
    atan(x) -> f64; atanf(x) -> f32;
    atan2f(y, x) -> f32;
    cos(x) -> f64; cosf(x) -> f32;
    expf(x) -> f32;
    exp2(x) -> f64; exp2f(x) -> f32;
    hypot(x, y) -> f64; hypotf(x, y) -> f32;
    log2f(x) -> f32;
    pow(x, y) -> f64; powf(x, y) -> f32;
    sin(x) -> f64; sinf(x) -> f32;
    tan(x) -> f64; tanf(x) -> f32;
}

global_asm!(".hidden sincos, sincosf");

#[unsafe(no_mangle)]
extern "C" fn sincos(x: f64, sine: &mut MaybeUninit<f64>, cosine: &mut MaybeUninit<f64>) {
    (*sine, *cosine) = (MaybeUninit::new(libm::sin(x)), MaybeUninit::new(libm::cos(x)));
}

#[unsafe(no_mangle)]
extern "C" fn sincosf(x: f32, sine: &mut MaybeUninit<f32>, cosine: &mut MaybeUninit<f32>) {
    (*sine, *cosine) = (MaybeUninit::new(libm::sinf(x)), MaybeUninit::new(libm::cosf(x)));
}
