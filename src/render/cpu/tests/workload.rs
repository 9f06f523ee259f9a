//! What `benches/neon.rs` counts. It is here because the library does not export its renderer.

use super::Scene;
use super::noise::Noise;
use crate::base::frame::Layout;
use crate::base::instruction_count::mark;
use crate::base::{Bitmap, Picture, Size};
use crate::render::cpu::Cpu;
use crate::render::cpu::kernels::{Portable, fastest};

const SCREEN: Size = Size::new(480, 270);

#[test]
#[ignore = "a benchmark's workload: run scripts/bench-neon"]
fn draws_between_marks() {
    let video = |layout, size| Noise::new(size, layout, 0).into();
    // Scaling does the same whatever the pixels are, and making noise would fill the log.
    let image = |size| Picture::from(Bitmap::filled(size, 0));
    let times = |up: u32, down: u32| Size::new(SCREEN.width * up / down, SCREEN.height * up / down);
    let mut screen = Bitmap::filled(SCREEN, 0);
    for (name, picture) in [
        ("I420", video(Layout::Yuv420, SCREEN)),
        ("NV12", video(Layout::Nv12, SCREEN)),
        ("4:2:2", video(Layout::Yuv422, SCREEN)),
        ("4:4:4", video(Layout::Yuv444, SCREEN)),
        ("An image, enlarged by 1.5", image(times(2, 3))),
        ("An image, shrunk by 1.5", image(times(3, 2))),
        ("An image, shrunk by 2.5", image(times(5, 2))),
        ("NV12, enlarged by 1.5", video(Layout::Nv12, times(2, 3))),
    ] {
        let scene = Scene::plain(picture, SCREEN.into(), SCREEN);
        for kernels in [&Portable, fastest()] {
            let mut cpu = Cpu::with(kernels);
            mark("start");
            cpu.update(&mut screen, &scene, None);
            mark(&format!("done {} {name}", SCREEN.area()));
        }
    }
}
