//! Where a picture comes from.

/// Which picture this is, for the trace and the window's title.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub source: Source,
    pub part: usize,
    pub index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Video,
    Frames,
    Poster,
    Logo,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Video => "video",
            Self::Frames => "frames",
            Self::Poster => "poster",
            Self::Logo => "logo",
        }
    }
}
