//! What the player and the server's thread tell each other.

use std::sync::Mutex;
use std::time::Instant;

use crate::base::{Result, Waker, lock};
use crate::control::{Leave, Orders, Stage};

pub struct Link {
    /// One lock for both, or a client could be told that the display is free as it is taken again.
    state: Mutex<State>,
    pub player: Waker,
    pub server: Waker,
}

#[derive(Clone, Default)]
pub struct State {
    pub orders: Orders,
    pub stage: Stage,
    orders_unread_since: Option<Instant>,
}

impl Link {
    pub fn new() -> Result<Self> {
        Ok(Self { state: Mutex::default(), player: Waker::new()?, server: Waker::new()? })
    }

    pub fn state(&self) -> State {
        lock(&self.state).clone()
    }

    pub fn order(&self, change: impl FnOnce(&mut Orders)) {
        let mut state = lock(&self.state);
        let before = state.orders.clone();
        change(&mut state.orders);
        if state.orders != before {
            state.orders_unread_since.get_or_insert_with(Instant::now);
            self.player.wake();
        }
    }

    pub fn read_orders(&self) -> Orders {
        self.player.reset();
        let mut state = lock(&self.state);
        state.orders_unread_since = None;
        state.orders.clone()
    }

    pub fn order_to_leave(&self, leave: Leave) {
        self.order(|orders| orders.leave = orders.leave.max(Some(leave)));
    }

    pub fn report(&self, stage: Stage) {
        if std::mem::replace(&mut lock(&self.state).stage, stage) != stage {
            self.server.wake();
        }
    }

    pub fn take_reactivation(&self) -> bool {
        let mut state = lock(&self.state);
        let is_reactivated = state.orders.leave.is_none();
        if is_reactivated {
            state.stage = Stage::Dark;
            self.server.wake();
        }
        is_reactivated
    }
}

impl State {
    /// Whether the player has yet to get off the screen as it was told to.
    pub fn is_behind(&self) -> bool {
        match self.orders.leave {
            Some(Leave::StandBy) => self.stage != Stage::Released,
            Some(Leave::Linger | Leave::ToConsole) => true,
            None => self.orders.is_hidden && self.stage == Stage::Showing,
        }
    }

    /// Since when its picture has hidden a prompt that it does not show.
    pub fn hides_prompt_since(&self) -> Option<Instant> {
        let is_hiding = self.orders.prompt.is_some() && self.stage == Stage::Showing;
        self.orders_unread_since.filter(|_| is_hiding)
    }
}
