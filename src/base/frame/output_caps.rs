//! Which DMA-BUFs and textures the displays can show uncopied. A frame in memory can always be shown.

use std::sync::Arc;
use std::time::Duration;

use super::dma_buf::PixelFormat;
use super::texture::SharedContext;
use crate::base::sync::Watched;

/// For each screen, what its planes scan out and what its GPU takes.
#[derive(Clone, Default, PartialEq)]
pub struct OutputCaps(Vec<(Vec<PixelFormat>, Option<GpuCaps>)>);

/// What a GPU takes, which is known only once its renderer has started on a side thread.
#[derive(Clone, Default)]
pub struct GpuCaps(Arc<Watched<GpuState>>);

#[derive(Clone, Debug, Default, PartialEq)]
pub enum GpuState {
    #[default]
    Starting,
    /// The device has a GPU whose driver has not loaded yet.
    AwaitsDriver,
    /// It imports these DMA-BUFs, and draws the textures of whoever shares its context.
    Ready(Vec<PixelFormat>, SharedContext),
    Off,
}

impl PartialEq for GpuCaps {
    /// Whether they are those of the same renderer.
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl OutputCaps {
    pub fn of_screen(scanout: Vec<PixelFormat>, gpu: Option<GpuCaps>) -> Self {
        Self(vec![(scanout, gpu)])
    }

    /// Those that every screen takes. It waits for any renderer that is still starting.
    pub fn formats(&self, patience: Duration) -> Vec<PixelFormat> {
        let of_screen = |(scanout, gpu): &(Vec<_>, Option<GpuCaps>)| {
            let mut formats = match gpu.as_ref().map(|gpu| gpu.wait(patience)) {
                Some(GpuState::Ready(imported, _)) => imported,
                _ => Vec::new(),
            };
            formats.extend(scanout);
            formats.sort_unstable();
            formats.dedup();
            formats
        };
        let common = self.0.iter().map(of_screen).reduce(|mut common, formats| {
            common.retain(|format| formats.contains(format));
            common
        });
        common.unwrap_or_default()
    }

    /// The GPU that draws on every screen. Two cards have a renderer each, which share no textures.
    pub fn only_gpu(&self) -> Option<&GpuCaps> {
        let (_, first) = self.0.first()?;
        first.as_ref().filter(|_| self.0.iter().all(|(_, gpu)| gpu == first))
    }
}

impl FromIterator<Self> for OutputCaps {
    fn from_iter<T: IntoIterator<Item = Self>>(all: T) -> Self {
        Self(all.into_iter().flat_map(|caps| caps.0).collect())
    }
}

impl GpuCaps {
    pub fn publish(&self, state: GpuState) {
        self.0.update(|known| *known = state);
    }

    /// Returns as soon as the renderer is no longer starting.
    pub fn wait(&self, patience: Duration) -> GpuState {
        self.0.wait_at_most(patience, |state| *state != GpuState::Starting).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_counts_if_each_screen_has_a_plane_or_a_gpu_for_it() {
        let [nv12, p010, yuyv] = [*b"NV12", *b"P010", *b"YUYV"].map(PixelFormat::linear);
        let gpu = GpuCaps::default();
        // SAFETY: nothing here calls EGL.
        gpu.publish(GpuState::Ready(vec![p010], unsafe { SharedContext::new(0, 0) }));
        let screens = [
            OutputCaps::of_screen(vec![nv12], Some(gpu)),
            OutputCaps::of_screen(vec![p010, yuyv], None),
        ];
        assert_eq!(OutputCaps::from_iter(screens).formats(Duration::ZERO), [p010]);
    }

    #[test]
    fn textures_are_of_use_only_if_one_gpu_draws_on_every_screen() {
        let (one, other) = (Some(GpuCaps::default()), Some(GpuCaps::default()));
        let has_only_gpu = |gpus: [&Option<GpuCaps>; 2]| {
            let screens = gpus.map(|gpu| OutputCaps::of_screen(Vec::new(), gpu.clone()));
            OutputCaps::from_iter(screens).only_gpu().is_some()
        };
        let cases = [[&one, &one], [&one, &other], [&one, &None], [&None, &one]];
        assert_eq!(cases.map(has_only_gpu), [true, false, false, false]);
    }
}
