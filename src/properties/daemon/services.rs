//! Keeps each service in the state that was asked for, and publishes that state.

use std::process::Child;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

use super::launch::Launcher;
use super::rc::Service;
use crate::base::{Error, Result};
use crate::properties::{Properties, Property};

/// From SIGTERM to SIGKILL.
const GRACE: Duration = Duration::from_millis(200);
/// The least time from one start of a service to an automatic one.
const RESTART_PERIOD: Duration = Duration::from_secs(5);

pub struct Services {
    slots: Vec<Slot>,
    /// Players that count as stopped but still keep their last picture up.
    lingering: Vec<Child>,
    launcher: Launcher,
    properties: Properties,
}

struct Slot {
    service: Service,
    state: State,
}

/// `then_start` holds the extra arguments of a start that waits for the old process to end.
enum State {
    Stopped,
    Running { child: Child, since: Instant },
    Stopping { child: Child, kill_at: Option<Instant>, then_start: Option<Vec<String>> },
    Restarting { at: Instant },
}

impl Services {
    /// Starts those that are not `disabled`.
    pub fn start(services: Vec<Service>, launcher: Launcher, properties: &Properties) -> Self {
        let slots = services.into_iter().map(|service| Slot { service, state: State::Stopped });
        let properties = properties.clone();
        let mut this = Self { slots: slots.collect(), lingering: vec![], launcher, properties };
        for index in 0..this.slots.len() {
            let service = &this.slots[index].service;
            if !service.disabled {
                this.launch_or_warn(index, &[]);
            } else if this.properties.get(&service.state_property()).is_some() {
                // A daemon that was killed could not correct what it had published.
                this.enter(index, State::Stopped);
            }
        }
        this
    }

    /// Carries out `ctl.COMMAND=TARGET`.
    pub fn control(&mut self, command: &str, target: &str) -> Result<()> {
        let (index, extra) = self.target(target)?;
        match command {
            "start" => self.launch(index, &extra),
            "stop" => {
                self.stop(index);
                Ok(())
            }
            "restart" => {
                self.restart_dependants(index);
                self.stop(index);
                self.launch(index, &extra)
            }
            _ => Err(Error::new(format_args!("there is no command ctl.{command}"))
                .remedy("use ctl.start, ctl.stop or ctl.restart")),
        }
    }

    pub fn stop_all(&mut self) {
        (0..self.slots.len()).for_each(|index| self.stop(index));
    }

    /// A player that has let go of the display counts as stopped, because its successor waits for
    /// `init.svc.NAME` to say so while the player lingers for that successor.
    pub fn note_release(&mut self, player: Pid) {
        let is_player = |Slot { service, state }: &Slot| match state {
            State::Running { child, .. } => service.oneshot && Pid::from_child(child) == player,
            _ => false,
        };
        if let Some(index) = self.slots.iter().position(is_player)
            && let State::Running { child, .. } = self.enter(index, State::Stopped)
        {
            self.lingering.push(child);
        }
    }

    /// When [`Self::tend`] is next due, if no child ends before.
    pub fn deadline(&self) -> Option<Instant> {
        let deadline = |slot: &Slot| match slot.state {
            State::Stopping { kill_at, .. } => kill_at,
            State::Restarting { at } => Some(at),
            State::Stopped | State::Running { .. } => None,
        };
        self.slots.iter().filter_map(deadline).min()
    }

    /// Notices the children that have ended, and does what has fallen due.
    pub fn tend(&mut self, now: Instant) {
        self.lingering.retain_mut(|child| matches!(child.try_wait(), Ok(None)));
        (0..self.slots.len()).for_each(|index| self.tend_one(index, now));
    }

    fn tend_one(&mut self, index: usize, now: Instant) {
        let Slot { service, state } = &mut self.slots[index];
        match state {
            State::Running { child, since } => {
                if !has_ended(child, &service.name) {
                    return;
                }
                let at = *since + RESTART_PERIOD;
                if service.oneshot {
                    self.enter(index, State::Stopped);
                } else {
                    self.enter(index, State::Restarting { at });
                    self.restart_dependants(index);
                }
            }
            State::Stopping { child, kill_at, then_start } => {
                if kill_at.take_if(|at| *at <= now).is_some() {
                    signal(child, Signal::KILL);
                }
                if !has_ended(child, &service.name) {
                    return;
                }
                if let Some(extra) = then_start.take() {
                    // Unpublished, since whoever waits for "stopped" would go on too soon.
                    *state = State::Stopped;
                    self.launch_or_warn(index, &extra);
                } else {
                    self.enter(index, State::Stopped);
                }
            }
            State::Restarting { at } if *at <= now => self.launch_or_warn(index, &[]),
            State::Restarting { .. } | State::Stopped => {}
        }
    }

    /// The service that `NAME` or `NAME:ARGS` means, and those arguments.
    fn target(&self, target: &str) -> Result<(usize, Vec<String>)> {
        if let Some(index) = self.find(target) {
            return Ok((index, Vec::new()));
        }
        let (name, extra) = target.split_once(':').unwrap_or((target, ""));
        match self.find(name) {
            Some(index) if self.slots[index].service.oneshot => {
                Ok((index, extra.split_whitespace().map(str::to_owned).collect()))
            }
            Some(_) => Err(Error::new(format_args!("{name} takes no arguments"))
                .remedy("only a oneshot service does")),
            None => Err(Error::new(format_args!("there is no service \"{name}\""))
                .remedy("define it in a file given with --rc")),
        }
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.slots.iter().position(|slot| slot.service.name == name)
    }

    fn launch(&mut self, index: usize, extra: &[String]) -> Result<()> {
        let Slot { service, state } = &mut self.slots[index];
        match state {
            State::Running { .. } => {}
            State::Stopping { then_start, .. } => *then_start = Some(extra.to_vec()),
            State::Stopped | State::Restarting { .. } => {
                let child = self.launcher.launch(service, extra).inspect_err(|_| {
                    self.enter(index, State::Stopped);
                })?;
                self.enter(index, State::Running { child, since: Instant::now() });
            }
        }
        Ok(())
    }

    fn launch_or_warn(&mut self, index: usize, extra: &[String]) {
        if let Err(error) = self.launch(index, extra) {
            log::warn!("{error}");
        }
    }

    fn stop(&mut self, index: usize) {
        let state = match std::mem::replace(&mut self.slots[index].state, State::Stopped) {
            State::Stopped => return,
            State::Restarting { .. } => State::Stopped,
            State::Running { child, .. } => {
                signal(&child, Signal::TERM);
                State::Stopping { child, kill_at: Some(Instant::now() + GRACE), then_start: None }
            }
            State::Stopping { child, kill_at, .. } => {
                State::Stopping { child, kill_at, then_start: None }
            }
        };
        self.enter(index, state);
    }

    /// Restarts what `onrestart` leads to from a service, each once, so that a cycle ends.
    fn restart_dependants(&mut self, origin: usize) {
        let mut reached = vec![origin];
        let mut next = 0;
        while let Some(&index) = reached.get(next) {
            next += 1;
            for name in self.slots[index].service.onrestart.clone() {
                match self.find(&name) {
                    Some(dependant) if reached.contains(&dependant) => {}
                    Some(dependant) => {
                        reached.push(dependant);
                        self.stop(dependant);
                        self.launch_or_warn(dependant, &[]);
                    }
                    None => log::warn!("there is no service \"{name}\" for onrestart to restart"),
                }
            }
        }
    }

    /// Publishes the new state and returns the old one.
    fn enter(&mut self, index: usize, state: State) -> State {
        let slot = &mut self.slots[index];
        let word = match state {
            State::Stopped => "stopped",
            State::Running { .. } => "running",
            State::Stopping { .. } => "stopping",
            State::Restarting { .. } => "restarting",
        };
        let name = slot.service.state_property();
        let property = Property::new(name.as_bytes(), word.as_bytes());
        if let Err(refusal) = property.and_then(|property| self.properties.store(property)) {
            log::warn!("{}", refusal.error);
        }
        std::mem::replace(&mut slot.state, state)
    }
}

/// Reaps a service's process if it has ended, and kills what it left in its group.
fn has_ended(child: &mut Child, name: &str) -> bool {
    let Ok(Some(status)) = child.try_wait() else { return false };
    log::info!("{name} ended with {status}");
    signal(child, Signal::KILL);
    true
}

fn signal(child: &Child, signal: Signal) {
    // It fails only when nothing is left in the group.
    let _ = kill_process_group(Pid::from_child(child), signal);
}
