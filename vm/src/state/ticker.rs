//! The clock that preempts threads. It sends a tick only once the last has been served, so an idle program stays idle.

use super::{Alarm, Interrupts, Reason};
use crate::limits::TICK;
use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

pub struct Ticker {
    alarm: Alarm,
    is_running: Cell<bool>,
}

impl Ticker {
    pub(super) fn new(interrupts: Arc<Interrupts>) -> std::io::Result<Ticker> {
        Ok(Ticker { alarm: Alarm::new(interrupts, Reason::Tick)?, is_running: Cell::new(false) })
    }

    pub(super) fn start(&self) {
        if !self.is_running.replace(true) {
            self.ask_again();
        }
    }

    pub(super) fn stop(&self) {
        self.is_running.set(false);
    }

    pub fn ask_again(&self) {
        if self.is_running.get() {
            self.alarm.ring_at(Instant::now() + TICK);
        }
    }
}
