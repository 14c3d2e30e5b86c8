//! Gives the collector time while a program runs without allocating, so that a cycle ends and memory goes back.

use crate::state::{Alarm, Reason, State};
use std::time::Instant;

#[derive(Default)]
pub struct Reminder {
    /// Most programs never need one. One that cannot have it is collected as it allocates.
    alarm: Option<Alarm>,
    set_for: Option<Instant>,
}

impl Reminder {
    /// Follows each collection.
    pub fn renew(&mut self, state: &State) {
        let Some(time) = state.rt.heap.wants_pause_at() else { return };
        if self.set_for.is_none_or(|set_for| time < set_for) {
            self.set_for = Some(time);
            self.alarm = self.alarm.take().or_else(|| Alarm::new(state.interrupts.clone(), Reason::Collector).ok());
            self.alarm.iter().for_each(|alarm| alarm.ring_at(time));
        }
    }

    /// Whether the alarm has rung, and no collection has made that needless.
    pub fn is_due(&mut self, state: &State) -> bool {
        if !state.interrupts.take(Reason::Collector) {
            return false;
        }
        self.set_for = None;
        let is_due = state.rt.heap.wants_pause_at().is_some_and(|time| time <= Instant::now());
        if !is_due {
            self.renew(state);
        }
        is_due
    }
}
