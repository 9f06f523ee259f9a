//! The inputs on `pack`'s command line, and which option each belongs to.
//!
//! An option takes one value, so that `--loop spin/ intro.mp4` has an intro. The further images of
//! `--loop spin/*.png` therefore arrive as plain inputs, and only their places tell them apart.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::tools::pack::{Role, images};

#[derive(Args)]
struct Words {
    /// Videos, GIFs, images, folders of images, or animations (zipped or not), in playing order.
    /// Without --loop, the last one repeats until the boot ends. After an option, images such as
    /// spin/*.png are one input
    #[arg(value_name = "INPUT", group = "media")]
    inputs: Vec<PathBuf>,
    /// Plays once, at the start
    #[arg(long, value_name = "INPUT", group = "media")]
    intro: Vec<PathBuf>,
    /// Repeats until the boot ends [default: before an outro, the intro's last picture]
    #[arg(long = "loop", value_name = "INPUT", group = "media")]
    repeated: Vec<PathBuf>,
    /// Plays once, when the boot has ended
    #[arg(long, value_name = "INPUT", group = "media")]
    outro: Vec<PathBuf>,
}

pub struct Media {
    /// The words that follow no option directly.
    pub plain: Vec<PathBuf>,
    /// In playing order.
    pub inputs: Vec<(Vec<PathBuf>, Role)>,
}

impl Args for Media {
    fn augment_args(command: Command) -> Command {
        Words::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Words::augment_args_for_update(command)
    }
}

impl FromArgMatches for Media {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let Words { inputs: plain, intro, repeated, outro } = Words::from_arg_matches(matches)?;
        let options = [
            ("inputs", &plain, None),
            ("intro", &intro, Some(Role::Intro)),
            ("repeated", &repeated, Some(Role::Loop)),
            ("outro", &outro, Some(Role::Outro)),
        ];
        let mut words = Vec::new();
        for (id, paths, role) in options {
            let places = matches.indices_of(id).into_iter().flatten();
            words.extend(places.zip(paths).map(|(place, path)| (place, path, role)));
        }
        words.sort_by_key(|(place, ..)| *place);

        let mut inputs = Vec::new();
        for run in words.chunk_by(|before, word| word.0 == before.0 + 1 && word.2.is_none()) {
            let paths: Vec<_> = run.iter().map(|(_, path, _)| PathBuf::clone(path)).collect();
            let mut rest = &paths[..];
            if let role @ Some(_) = run[0].2 {
                let own;
                (own, rest) = images::split_pattern(&paths);
                inputs.push((own, role));
            }
            inputs.extend(rest.iter().map(|path| (vec![path.clone()], None)));
        }
        Ok(Self { plain, inputs: in_playing_order(&inputs)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|media| *self = media)
    }
}

fn in_playing_order(
    inputs: &[(Vec<PathBuf>, Option<Role>)],
) -> Result<Vec<(Vec<PathBuf>, Role)>, clap::Error> {
    let [intro, mut plain, repeated, outro] =
        [Some(Role::Intro), None, Some(Role::Loop), Some(Role::Outro)].map(|role| {
            Vec::from_iter(inputs.iter().filter(|it| it.1 == role).map(|it| it.0.clone()))
        });
    if repeated.len() > 1 && !repeated.iter().flatten().all(|path| images::is_still(path)) {
        let message = "only one part can repeat, so --loop may be given again only for images";
        return Err(clap::Error::raw(ErrorKind::ArgumentConflict, message));
    }
    let repeated = if repeated.is_empty() { plain.pop() } else { Some(repeated.concat()) };
    let once = intro.into_iter().chain(plain).map(|paths| (paths, Role::Intro));
    let outro = outro.into_iter().map(|paths| (paths, Role::Outro));
    Ok(once.chain(repeated.map(|paths| (paths, Role::Loop))).chain(outro).collect())
}
