//! Which DMA-BUFs the displays can show uncopied. A frame in memory can always be shown.

use std::sync::Arc;
use std::time::Duration;

use super::dma_buf::PixelFormat;
use crate::base::sync::Watched;

/// For each screen, what its planes scan out and what its GPU imports.
#[derive(Clone, Default, PartialEq)]
pub struct OutputCaps(Vec<(Vec<PixelFormat>, Option<GpuFormats>)>);

/// What a GPU imports, which is known only once its renderer has started on a side thread.
#[derive(Clone, Default)]
pub struct GpuFormats(Arc<Watched<Option<Vec<PixelFormat>>>>);

impl PartialEq for GpuFormats {
    /// Whether they are those of the same renderer.
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl OutputCaps {
    pub fn of_screen(scanout: Vec<PixelFormat>, gpu: Option<GpuFormats>) -> Self {
        Self(vec![(scanout, gpu)])
    }

    /// Those that every screen takes. It waits for any renderer that is still starting.
    pub fn formats(&self, patience: Duration) -> Vec<PixelFormat> {
        let of_screen = |(scanout, gpu): &(Vec<_>, Option<GpuFormats>)| {
            let mut formats = gpu.as_ref().map(|gpu| gpu.wait(patience)).unwrap_or_default();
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
}

impl FromIterator<Self> for OutputCaps {
    fn from_iter<T: IntoIterator<Item = Self>>(all: T) -> Self {
        Self(all.into_iter().flat_map(|caps| caps.0).collect())
    }
}

impl GpuFormats {
    /// A renderer that has failed publishes none.
    pub fn publish(&self, formats: Vec<PixelFormat>) {
        self.0.update(|known| *known = Some(formats));
    }

    fn wait(&self, patience: Duration) -> Vec<PixelFormat> {
        self.0.wait_at_most(patience, Option::is_some).clone().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_counts_if_each_screen_has_a_plane_or_a_gpu_for_it() {
        let [nv12, p010, yuyv] = [*b"NV12", *b"P010", *b"YUYV"].map(PixelFormat::linear);
        let gpu = GpuFormats::default();
        gpu.publish(vec![p010]);
        let screens = [
            OutputCaps::of_screen(vec![nv12], Some(gpu)),
            OutputCaps::of_screen(vec![p010, yuyv], None),
        ];
        assert_eq!(OutputCaps::from_iter(screens).formats(Duration::ZERO), [p010]);
    }
}
