//! When the steps of a cycle come, and how much each does.
//!
//! Marking is paid for by allocation: each minor collection adds to a debt, which the steps before the next one pay off.
//! The clock ends a step early. It also begins a cycle in a large heap that has had none for a while, and asks for steps
//! that allocation does not bring, since a program may drop its data and then allocate little.

use super::Heap;
use super::cycle::Phase;
use super::stress::Stress;
use crate::limits::*;
use std::time::{Duration, Instant};

pub struct Pace {
    pub max_pause: Duration,
    stress: Option<Stress>,
    /// How much is to be marked before the next minor collection.
    debt: usize,
    /// How much of the nursery is in use at the next stop, and whether that is only a step.
    stop: usize,
    is_step: bool,
    is_put_off: bool,
    /// The size of the old generation at the last minor collection, and how much that had added.
    pub tenured: usize,
    growth: usize,
    /// That size when this cycle began, without the most that one minor collection has added since.
    tenured_at_start: usize,
    largest_growth: usize,
    /// Whether it was begun by the clock.
    pub is_idle: bool,
    /// What its marking has taken.
    cost: Duration,
    /// When the clock begins the next.
    idle_at: Instant,
    /// When the next pause is wanted at the latest.
    wanted_at: Option<Instant>,
    /// The most that a recent cycle has found alive, and when.
    peak: (usize, Instant),
}

/// What one pause may still do.
#[derive(Clone, Copy)]
pub struct Allowance {
    bytes: usize,
    deadline: Option<Instant>,
    /// A pause may always make some progress.
    has_begun: bool,
    /// How much it may mark whatever the time and the debt.
    assured: usize,
}

impl Allowance {
    pub fn unlimited() -> Allowance {
        Allowance { bytes: usize::MAX, deadline: None, has_begun: false, assured: 0 }
    }

    pub fn has_time(&mut self) -> bool {
        !std::mem::replace(&mut self.has_begun, true) || self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }

    /// How much to mark before asking again.
    pub fn portion(&mut self) -> Option<usize> {
        let bytes = if self.assured > 0 || self.has_time() { self.bytes.max(self.assured) } else { 0 };
        (bytes > 0).then_some(bytes.min(MARKED_PORTION))
    }

    pub fn assure(&mut self, bytes: usize) {
        self.assured = bytes;
    }

    pub fn spend(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.assured = self.assured.saturating_sub(bytes);
    }
}

impl Pace {
    pub fn new(max_pause: Duration, stress: Option<Stress>, nursery: usize) -> Pace {
        let now = Instant::now();
        Pace {
            max_pause,
            debt: 0,
            stop: stress.as_ref().map_or(nursery, |stress| stress.gap().min(nursery)),
            stress,
            is_step: false,
            is_put_off: false,
            tenured: 0,
            growth: 0,
            tenured_at_start: 0,
            largest_growth: 0,
            is_idle: false,
            cost: Duration::ZERO,
            idle_at: now + IDLE_PERIOD,
            wanted_at: None,
            peak: (ASSUMED_PEAK, now),
        }
    }

    /// A run under stress depends on its seed alone.
    pub fn is_timed(&self) -> bool {
        self.stress.is_none()
    }

    pub fn ageing_room(&self, usual: usize) -> usize {
        self.stress.as_ref().map_or(usual, |stress| stress.up_to(usual))
    }

    /// Names may have been dropped with the data, though no new ones were made.
    pub fn wants_census(&self) -> bool {
        self.is_idle || self.stress.as_ref().is_some_and(Stress::flip)
    }

    pub fn after_minor(&mut self, allocated: usize, tenured: usize) {
        self.growth = tenured.saturating_sub(std::mem::replace(&mut self.tenured, tenured));
        self.largest_growth = self.largest_growth.max(self.growth);
        self.debt = self.debt.saturating_add(self.growth.saturating_mul(MARKING_RATE)).saturating_add(allocated);
    }

    pub fn begin_cycle(&mut self, tenured: usize) {
        self.debt = self.growth.saturating_mul(MARKING_RATE).max(FIRST_DEBT);
        (self.tenured_at_start, self.largest_growth, self.cost) = (tenured, 0, Duration::ZERO);
    }

    pub fn after_marking(&mut self, left: &Allowance, started: Instant) {
        if self.is_timed() {
            self.debt = self.debt.min(left.bytes);
            self.cost += started.elapsed();
        }
    }

    /// Notes that `live` bytes are live, and returns the most that have been lately. Data whose size swings may go on
    /// using the memory that it has had.
    pub fn end_cycle(&mut self, live: usize) -> usize {
        let now = Instant::now();
        self.idle_at = now + (self.cost * IDLE_FACTOR).max(IDLE_PERIOD);
        if live >= self.peak.0 || now > self.peak.1 + IDLE_PERIOD || self.is_idle || !self.is_timed() {
            self.peak = (live, now);
        }
        self.peak.0
    }

    /// Whether steps have fallen so far behind that memory matters more than the pause. One huge object is no sign.
    fn is_behind(&self) -> bool {
        let growth = self.tenured.saturating_sub(self.tenured_at_start.saturating_add(self.largest_growth));
        growth > (self.tenured_at_start / BEHIND_DIVISOR).max(ROOMY_HEAP)
    }
}

impl Heap {
    /// How many bytes of nursery and stack the program may use before it should stop again.
    pub fn nursery_budget(&self) -> usize {
        self.pace.stop
    }

    fn nursery_used(&self) -> usize {
        self.top - self.spaces.nursery.start
    }

    pub(super) fn is_step_next(&self) -> bool {
        self.pace.is_step && self.nursery_used() < self.usable_nursery()
    }

    pub(super) fn can_put_off_minor(&self) -> bool {
        self.pace.is_timed() && self.nursery_used() < self.sizing.nursery + BUDGET_ERROR / 2
    }

    /// Whether the pause that began at `started` has gone on too long to add a minor collection, which can wait a little.
    pub(super) fn put_off_minor(&mut self, started: Instant) -> bool {
        self.pace.is_put_off = self.can_put_off_minor() && started.elapsed() > self.pace.max_pause / PREPARING_DIVISOR;
        self.pace.is_put_off
    }

    /// When the program should stop for the collector, even if it has not used up its budget.
    pub fn wants_pause_at(&self) -> Option<Instant> {
        self.pace.wanted_at
    }

    pub(super) fn plan_next_stop(&mut self) {
        self.pace.wanted_at = match self.phase {
            _ if !self.pace.is_timed() => None,
            Phase::Resting { is_sparse } if !is_sparse || !self.fits_in_a_pause() => {
                (self.resident_bytes() > IDLE_BYTES).then_some(self.pace.idle_at)
            }
            _ => Some(Instant::now() + self.pace.max_pause.clamp(STEP_INTERVAL.0, STEP_INTERVAL.1)),
        };
        if std::mem::take(&mut self.pace.is_put_off) {
            (self.pace.stop, self.pace.is_step) = (self.nursery_used() + PUT_OFF_BYTES, false);
            return;
        }
        let (wants_step, wants_minor) = match &self.phase {
            Phase::Resting { is_sparse } => (false, *is_sparse && self.fits_in_a_pause()),
            Phase::Marking(marking) => (self.pace.debt > 0 && !marking.may_end, marking.may_end),
            Phase::Sweeping | Phase::Releasing(_) => (true, false),
        };
        let (used, whole) = (self.nursery_used(), self.sizing.nursery);
        (self.pace.stop, self.pace.is_step) = match &self.pace.stress {
            Some(stress) => (used + stress.gap(), stress.flip()),
            None if wants_step || wants_minor => (used + whole / STEPS_IN_A_NURSERY, wants_step),
            None => (whole, false),
        };
        let usable = self.usable_nursery();
        if self.pace.stop >= usable {
            (self.pace.stop, self.pace.is_step) = (usable, usable < whole);
        }
    }

    pub(super) fn is_cycle_due(&mut self) -> bool {
        let wasted = self.old.wasted_bytes().min(self.sizing.allowance() / WASTE_DIVISOR);
        if self.tenured_bytes().saturating_add(wasted + self.pace.growth / 2) >= self.sizing.cycle_at {
            return true;
        }
        match &self.pace.stress {
            Some(stress) => stress.is_early() && stress.flip(),
            None => {
                self.pace.is_idle = self.resident_bytes() > IDLE_BYTES && Instant::now() >= self.pace.idle_at;
                self.pace.is_idle
            }
        }
    }

    /// For the steps of a pause that began at `started`.
    pub(super) fn allowance(&self, started: Instant) -> Allowance {
        let Pace { max_pause, stress, debt, .. } = &self.pace;
        match stress {
            _ if self.is_marking() && self.pace.is_behind() => Allowance::unlimited(),
            Some(stress) => Allowance { bytes: stress.step(self.old_bytes()), ..Allowance::unlimited() },
            None => Allowance {
                bytes: if self.pace.wanted_at.is_some_and(|time| time <= started) { usize::MAX } else { *debt },
                deadline: started.checked_add(*max_pause / STEP_DIVISOR),
                ..Allowance::unlimited()
            },
        }
    }

    /// The same for a cycle that this pause has begun.
    pub(super) fn renew(&self, allowance: Allowance) -> Allowance {
        if self.pace.is_timed() { Allowance { bytes: self.pace.debt, ..allowance } } else { allowance }
    }

    /// Twice what a minor collection that comes early can promote. With that much to spend, marking is sure to end.
    pub(super) fn work_of_ending(&self) -> usize {
        if self.pace.is_timed() { MARKED_PORTION + 2 * self.sizing.nursery / STEPS_IN_A_NURSERY } else { 0 }
    }

    pub(super) fn is_verification_due(&mut self) -> bool {
        let (allocated, size) = (self.statistics().allocated_bytes, self.old_bytes());
        self.pace.stress.as_mut().is_some_and(|stress| stress.begin_pause(allocated, size))
    }
}
