//! Finds the culprit of a crash. It is pure.

use super::barred::Culprit;
use super::evidence::{self, Evidence, Work};
use super::notes::{Note, Recalled, Topic};

/// Pieces of the names of GL's libraries. A driver has threads of its own, which we cannot mark.
const GL_LIBRARIES: [&str; 11] = [
    "libegl",
    "libgles",
    "libgbm",
    "_dri.so",
    "libgallium",
    "libllvm",
    "libmali",
    "libgal.",
    "libnvidia-",
    "libgstgl-",
    "libgstopengl",
];
/// A crash passes through these on its way to the handler.
const SYSTEM_LIBRARIES: [&str; 5] = ["libc.", "libc-", "libpthread", "libgcc_s", "libglib-"];

/// An element of a pipeline that is running.
#[derive(Clone, Debug)]
pub struct Suspect {
    pub name: String,
    pub role: Role,
    /// The file name of its plugin, unless it is one of ours.
    pub library: String,
    /// That on which its stream arrives, once it does.
    thread: Option<u64>,
}

/// The likeliest to crash comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    PictureDecoder,
    SoundDecoder,
    Demuxer,
    Other,
}

#[derive(Debug, PartialEq)]
pub struct Verdict {
    pub culprit: Option<Culprit>,
    pub cause: String,
}

impl Suspect {
    pub fn new(name: &str, role: Role, library: &str) -> Self {
        Self { name: name.to_owned(), role, library: library.to_owned(), thread: None }
    }

    pub fn runs_on_this_thread(&mut self) {
        self.thread = Some(evidence::thread_id());
    }

    pub fn to_note(&self) -> Note {
        let numbers = [self.role as u64].into_iter().chain(self.thread);
        Note::on(Topic::Suspect).numbers(numbers).bytes(format!("{}/{}", self.name, self.library))
    }

    pub(super) fn from_note(note: &Recalled) -> Option<Self> {
        let roles = [Role::PictureDecoder, Role::SoundDecoder, Role::Demuxer, Role::Other];
        let (role, text) = (*roles.get(note.number(0) as usize)?, note.text());
        let (name, library) = text.split_once('/')?;
        Some(Self { thread: note.numbers.get(1).copied(), ..Self::new(name, role, library) })
    }
}

/// What is barred already has not been the cause, so each crash gives up something more.
pub fn judge(
    evidence: &Evidence,
    suspects: &[Suspect],
    media: Option<&str>,
    is_barred: impl Fn(&Culprit) -> bool,
) -> Verdict {
    let libraries = Vec::from_iter(evidence.libraries.iter().map(|path| file_name(path)));
    let is_on_thread = |suspect: &&Suspect| suspect.thread == Some(evidence.thread);
    let likeliest = |among: &dyn Fn(&&Suspect) -> bool| {
        let all = suspects.iter().filter(among);
        let best = all.min_by_key(|suspect| (!is_on_thread(suspect), suspect.role));
        best.map(|suspect| Culprit::Element(suspect.name.clone()))
    };
    let of_work = evidence.work.map(|work| match work {
        Work::Gl => Culprit::Gl,
        Work::Sound => Culprit::Sound,
    });
    // A plugin comes before GL, because Mesa also has the drivers of VA-API.
    let on_stack = libraries.iter().find_map(|name| likeliest(&|it| it.library == *name));
    let in_gl = libraries.iter().any(|name| is_among(name, &GL_LIBRARIES)).then_some(Culprit::Gl);
    let proven = of_work.or(on_stack).or(in_gl);
    // A decoder has threads of its own, and what it does to the heap shows on any other.
    let guessed = || likeliest(&|it| is_on_thread(it) || it.role == Role::PictureDecoder);

    let signal = signal_hook::low_level::signal_name(evidence.signal).unwrap_or("a signal");
    let details = match libraries.iter().find(|name| !is_among(name, &SYSTEM_LIBRARIES)) {
        Some(library) => format!("{signal} in {library}"),
        None => signal.to_owned(),
    };
    match (proven.is_some(), proven.or_else(guessed).filter(|culprit| !is_barred(culprit))) {
        (true, Some(culprit)) => {
            Verdict { cause: format!("{culprit} has crashed ({details})"), culprit: Some(culprit) }
        }
        (false, Some(culprit)) => {
            let cause = format!("{culprit} seems to have crashed ({details})");
            Verdict { culprit: Some(culprit), cause }
        }
        (_, None) => Verdict {
            culprit: media.map(|name| Culprit::Media(name.to_owned())),
            cause: format!("bootplay has crashed ({details})"),
        },
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

fn is_among(library: &str, pieces: &[&str]) -> bool {
    let library = library.to_ascii_lowercase();
    pieces.iter().any(|piece| library.contains(piece))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stack_decides_and_failing_that_the_thread_and_then_the_likeliest() {
        let on = |thread, suspect| Suspect { thread: Some(thread), ..suspect };
        let suspects = [
            on(1, Suspect::new("qtdemux", Role::Demuxer, "libgstisomp4.so")),
            on(2, Suspect::new("h264parse", Role::Other, "libgstvideoparsersbad.so")),
            on(2, Suspect::new("avdec_h264", Role::PictureDecoder, "libgstlibav.so")),
            on(3, Suspect::new("avdec_aac", Role::SoundDecoder, "libgstlibav.so")),
        ];
        let cases = [
            (
                2,
                None,
                "libc.so.6 libavcodec.so.59 libgstlibav.so libgstvideoparsersbad.so",
                "avdec_h264 has crashed (SIGSEGV in libavcodec.so.59)",
            ),
            (3, None, "libavcodec.so.59 libgstlibav.so", "avdec_aac has"),
            (2, None, "libgstvideoparsersbad.so libgstisomp4.so", "h264parse has"),
            (2, None, "radeonsi_dri.so libgstlibav.so", "avdec_h264 has"),
            (9, None, "libavcodec.so.59", "avdec_h264 seems"),
            (9, None, "libMali.so", "the GL driver has"),
            (9, Some(Work::Gl), "", "the GL driver has"),
            (9, Some(Work::Sound), "libasound.so.2", "the sound has"),
            (1, None, "", "qtdemux seems"),
            (2, None, "", "avdec_h264 seems"),
        ];
        for (thread, work, stack, expected) in cases {
            let libraries = stack.split_whitespace().map(|name| format!("/lib/{name}")).collect();
            let evidence = Evidence { signal: libc::SIGSEGV, thread, work, libraries };
            let Verdict { cause, .. } = judge(&evidence, &suspects, Some("a.mp4"), |_| false);
            assert!(cause.starts_with(expected), "{stack}: {cause}");

            let again = judge(&evidence, &suspects, Some("a.mp4"), |_| true);
            assert_eq!(again.culprit, Some(Culprit::Media("a.mp4".into())), "{stack}");
        }
        assert_eq!(judge(&Evidence::default(), &[], None, |_| false).culprit, None);
    }
}
