//! `systemd-fsckd` words its reports for Plymouth's themes to take apart.

/// Its two lines: how far the check is, and the key that cancels it.
#[derive(Default)]
pub struct FsckReport {
    hint: String,
    /// The message that was last made of them.
    pub shown: String,
}

impl FsckReport {
    /// The message that a predecessor has left may be a report, which has to go when the check ends.
    pub fn after(message: &str) -> Self {
        Self { hint: String::new(), shown: message.to_owned() }
    }

    /// Returns whether a message is its hint, and not one to show as it is.
    pub fn take_hint(&mut self, message: &str) -> bool {
        let hint = message.strip_prefix("fsckd-cancel-msg:");
        hint.inspect(|hint| self.hint = (*hint).to_owned()).is_some()
    }

    /// The message for a status `fsckd:DISKS:PERCENT:TEXT`. It is empty when the check is over.
    pub fn message_for(&self, status: &str) -> Option<String> {
        let (disks, rest) = status.strip_prefix("fsckd:")?.split_once(':')?;
        let (percent, text) = rest.split_once(':')?;
        let is_over = disks == "0" || percent.starts_with("100");
        Some(if is_over { String::new() } else { format!("{text}\n{}", self.hint).trim().into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_words_for_people_are_shown() {
        let mut report = FsckReport::default();
        assert!(!report.take_hint("Updating") && report.take_hint("fsckd-cancel-msg:Ctrl+C stops"));
        let message = |status| report.message_for(status);
        assert_eq!(message("fsckd:1:12.5:Checking: 12%").unwrap(), "Checking: 12%\nCtrl+C stops");
        assert_eq!(message("fsckd:0:100.0:Checking: 100%").unwrap(), "");
        assert_eq!(message("udev.service"), None);
    }
}
