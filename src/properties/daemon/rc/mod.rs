//! The services of Android's `.rc` files.

#[cfg(test)]
mod tests;
mod words;

use std::io::ErrorKind;
use std::path::PathBuf;

use self::words::Line;
use super::accounts::{Accounts, User, is_built_into_android};
use crate::base::os::file;
use crate::base::{Error, Result};
use crate::formats::text_file;
use crate::properties::Property;

const KNOWN_OPTIONS: &str = "propd has disabled, oneshot, user, group, onrestart, writepid";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Service {
    pub name: String,
    pub program: PathBuf,
    pub arguments: Vec<String>,
    pub disabled: bool,
    pub oneshot: bool,
    /// The daemon's own, if none.
    pub user: Option<User>,
    /// The first is the gid, and the others are supplementary.
    pub groups: Vec<u32>,
    /// The services that are restarted with this one.
    pub onrestart: Vec<String>,
    pub writepid: Vec<PathBuf>,
}

impl Service {
    pub fn state_property(&self) -> String {
        format!("init.svc.{}", self.name)
    }
}

/// Reads the files in order. A bad line is a warning; a file that cannot be read is an error.
pub fn read(paths: &[PathBuf], accounts: &Accounts) -> Result<Vec<Service>> {
    let mut parser = Parser::new(accounts);
    for path in paths {
        let absent = || file::unreadable(ErrorKind::NotFound.into()).in_file(path.display());
        parser.parse(&text_file::read(path)?.ok_or_else(absent)?);
        for warning in parser.warnings.drain(..) {
            log::warn!("{}", warning.in_file(path.display()));
        }
    }
    Ok(parser.services)
}

struct Parser<'a> {
    accounts: &'a Accounts,
    services: Vec<Service>,
    warnings: Vec<Error>,
}

impl<'a> Parser<'a> {
    fn new(accounts: &'a Accounts) -> Self {
        Self { accounts, services: Vec::new(), warnings: Vec::new() }
    }

    fn parse(&mut self, text: &str) {
        let begins_section = |line: &Line| matches!(&*keyword(line), "service" | "on" | "import");
        let lines = words::lines(text);
        for section in lines.chunk_by(|_, line| !begins_section(line)) {
            let head = &section[0];
            match keyword(head).as_str() {
                "service" => match self.service(head, &section[1..]) {
                    Ok(service) => self.services.push(service),
                    Err(mut error) => {
                        error.cause += ", so this service is left out";
                        self.warnings.push(error);
                    }
                },
                "on" => self.ignore(head, "propd has no triggers: set ctl.start instead"),
                "import" => self.ignore(head, "give that file with another --rc"),
                _ => section.iter().for_each(|line| {
                    self.ignore(line, "begin with service NAME PROGRAM, or a comment with #");
                }),
            }
        }
    }

    /// Fails where going on might run the wrong program, or run it with the wrong rights.
    fn service(&mut self, head: &Line, options: &[Line]) -> Result<Service> {
        if let Some(line) = [head].into_iter().chain(options).find(|line| line.has_open_quote) {
            return Err(fault(line, "a quote is not closed", r#"close it, or write it as \""#));
        }
        let mut service = self.heading(head)?;
        let mut stays_as_daemon = false;
        for line in options {
            match (keyword(line).as_str(), &line.words[1..]) {
                ("user", [name]) => {
                    service.user = self.user(name, line)?;
                    stays_as_daemon = service.user.is_none();
                }
                ("user", _) => return Err(fault(line, "not one user is named", "write user NAME")),
                ("group", []) => return Err(fault(line, "no group is named", "write group NAME")),
                ("group", names) => service.groups = self.groups(names, line)?,
                ("disabled", []) => service.disabled = true,
                ("oneshot", []) => service.oneshot = true,
                ("disabled" | "oneshot", _) => self.ignore(line, "put it on a line of its own"),
                ("onrestart", [verb, name]) if verb.eq_ignore_ascii_case("restart") => {
                    service.onrestart.push(name.clone());
                }
                ("onrestart", _) => self.ignore(line, "propd has only onrestart restart NAME"),
                ("writepid", []) => self.ignore(line, "write writepid FILE..."),
                ("writepid", files) => service.writepid.extend(files.iter().map(PathBuf::from)),
                ("class" | "ioprio" | "task_profiles", _) => {}
                _ => self.ignore(line, KNOWN_OPTIONS),
            }
        }
        if stays_as_daemon {
            service.groups.clear();
        }
        Ok(service)
    }

    fn heading(&self, line: &Line) -> Result<Service> {
        let [_, name, program, arguments @ ..] = &line.words[..] else {
            return Err(fault(line, "a name or program is missing", "write service NAME PROGRAM"));
        };
        let (name, program, arguments) = (name.clone(), program.into(), arguments.to_vec());
        let service = Service { name, program, arguments, ..Service::default() };
        if Property::new(service.state_property().as_bytes(), b"").is_err() {
            return Err(fault(line, "the name is not allowed", "use letters, digits, _ and -"));
        }
        if self.services.iter().any(|earlier| earlier.name == service.name) {
            return Err(fault(line, "an earlier service has the same name", "rename one of them"));
        }
        Ok(service)
    }

    /// Android's own files name accounts that few other systems have, and must work all the same.
    fn user(&mut self, name: &str, line: &Line) -> Result<Option<User>> {
        match self.accounts.user(name).map_err(|error| error.at_line(line.number)) {
            Err(mut error) if is_built_into_android(name) => {
                error.cause += ", so this service runs as propd's own user";
                self.warnings.push(error);
                Ok(None)
            }
            user => user.map(Some),
        }
    }

    fn groups(&self, names: &[String], line: &Line) -> Result<Vec<u32>> {
        let group = |name: &String| match self.accounts.group(name) {
            Err(_) if is_built_into_android(name) => None,
            group => Some(group.map_err(|error| error.at_line(line.number))),
        };
        names.iter().filter_map(group).collect()
    }

    fn ignore(&mut self, line: &Line, remedy: &str) {
        self.warnings.push(fault(line, &format!("ignoring \"{}\"", line.words.join(" ")), remedy));
    }
}

fn keyword(line: &Line) -> String {
    line.words[0].to_ascii_lowercase()
}

fn fault(line: &Line, cause: &str, remedy: &str) -> Error {
    Error::new(cause).remedy(remedy).at_line(line.number)
}
