//! A progress bar for long work: on a terminal only, and only in builds with the `tools` feature.

pub struct Progress {
    #[cfg(feature = "tools")]
    bar: indicatif::ProgressBar,
}

#[cfg(feature = "tools")]
impl Progress {
    /// Without a `total`, it only counts.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg} {wide_bar} {pos}/{len}, {eta} left"),
            None => (ProgressBar::no_length(), "{msg} {spinner} {pos}"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
        Self { bar: bar.with_style(style).with_message(verb).with_finish(ProgressFinish::AndClear) }
    }

    pub fn advance(&self) {
        self.bar.inc(1);
    }

    /// Frees its line for the messages that follow.
    pub fn clear(self) {
        self.bar.finish_and_clear();
    }
}

#[cfg(not(feature = "tools"))]
impl Progress {
    pub fn new(_verb: &'static str, _total: Option<u64>) -> Self {
        Self {}
    }

    pub fn advance(&self) {}

    pub fn clear(self) {}
}
