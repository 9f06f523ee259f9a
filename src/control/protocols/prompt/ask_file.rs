//! One of systemd's requests for a password.

use std::path::PathBuf;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use rustix::time::ClockId;

use super::Echo;
use crate::base::read_clock;
use crate::config;

#[derive(Debug, PartialEq, Eq)]
pub struct AskFile {
    pub socket: PathBuf,
    pub message: String,
    pub echo: Echo,
    asker: Option<Pid>,
    /// On the monotonic clock.
    not_after: Option<Duration>,
}

impl AskFile {
    /// `None` if there is nowhere to send an answer.
    pub fn parse(text: &str) -> Option<Self> {
        let section = text.lines().map(str::trim).skip_while(|line| *line != "[Ask]").skip(1);
        let section = section.take_while(|line| !line.starts_with('['));
        let value = |key: &str| {
            let mut pairs = section.clone().filter_map(|line| line.split_once('='));
            pairs.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
        };
        let is_on = |key| value(key).is_some_and(|value| config::boolean(value) == Ok(true));
        let number = |key| value(key)?.parse::<u64>().ok().filter(|number| *number != 0);
        Some(Self {
            socket: value("Socket").filter(|path| path.starts_with('/'))?.into(),
            message: value("Message").unwrap_or_default().to_owned(),
            echo: match (is_on("Silent"), is_on("Echo")) {
                (true, _) => Echo::Nothing,
                (false, true) => Echo::Text,
                (false, false) => Echo::Bullets,
            },
            asker: number("PID").and_then(|pid| Pid::from_raw(pid.try_into().ok()?)),
            not_after: number("NotAfter").map(Duration::from_micros),
        })
    }

    /// An asker that is killed leaves its file behind.
    pub fn is_abandoned(&self) -> bool {
        self.not_after.is_some_and(|time| time < read_clock(ClockId::Monotonic))
            || self.asker.is_some_and(|pid| test_kill_process(pid) == Err(Errno::SRCH))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(lines: &str) -> AskFile {
        AskFile::parse(&format!("[Ask]\nSocket=/run/sck\n{lines}\n")).unwrap()
    }

    #[test]
    fn only_the_section_ask_counts() {
        let file = with("Icon=disk\nMessage = a=b \nEcho=1\n[Other]\nSilent=1");
        assert_eq!((&*file.message, file.echo), ("a=b", Echo::Text));
        assert_eq!([with("").echo, with("Echo=1\nSilent=1").echo], [Echo::Bullets, Echo::Nothing]);
        assert_eq!(AskFile::parse("Socket=/run/sck\n[Ask]\nMessage=lost"), None);
    }

    #[test]
    fn it_is_abandoned_when_its_time_has_passed_or_its_asker_is_dead() {
        let alive = format!("PID={}\nNotAfter={}", std::process::id(), u64::MAX);
        assert!(!with(&alive).is_abandoned() && !with("PID=0\nNotAfter=0").is_abandoned());
        assert!(with("NotAfter=1").is_abandoned() && with("PID=2147483647").is_abandoned());
    }
}
