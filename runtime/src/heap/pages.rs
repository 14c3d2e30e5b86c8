//! Which pages are brought in ahead of their use, so that neither the program nor a pause waits for them.

use super::Heap;
use super::prefault::{Prefaulter, Ticket, bring_in, is_resident};
use super::spaces::HUGE_PAGE;
use crate::limits::{OLD_MARGIN_BYTES, PREFAULTED_BYTES, SLOWEST_PAGE};
use std::time::Instant;

#[derive(Default)]
pub struct Pages {
    prefaulter: Prefaulter,
    /// How much of the nursery was in memory before it last grew, and the request for the rest.
    nursery_growth: (usize, Ticket),
    /// How much the next minor collection is likely to promote.
    expected: usize,
}

impl Heap {
    /// A minor collection has `promoted` so much of the `used` part of the nursery, and has chosen its next size.
    pub(super) fn expect_growth(&mut self, used: usize, promoted: usize) {
        self.pages.expected = promoted.saturating_mul(self.sizing.nursery) / used.max(promoted).max(1);
        let start = self.spaces.nursery.start;
        let touched = self.nursery_touched.max(start + used).next_multiple_of(HUGE_PAGE);
        let end = (start + self.sizing.nursery).next_multiple_of(HUGE_PAGE);
        if touched < end {
            self.pages.nursery_growth = (touched - start, self.pages.prefaulter.request(touched..end));
            self.nursery_touched = end;
        }
    }

    /// A nursery that has grown is used as far as it was, until its new pages are in.
    pub(super) fn usable_nursery(&self) -> usize {
        let (before, ticket) = self.pages.nursery_growth;
        let is_ready = !self.pace.is_timed() || self.pages.prefaulter.has_served(ticket);
        if is_ready { self.sizing.nursery } else { before.min(self.sizing.nursery) }
    }

    /// Looks ahead of promotion, but not beyond the end of the next cycle, which may free enough.
    pub(super) fn expect_promotion(&mut self) {
        let before_cycle_ends = self.sizing.goal().saturating_sub(self.tenured_bytes());
        let wanted = (2 * self.pages.expected + self.old.bytes.min(PREFAULTED_BYTES)).min(before_cycle_ends);
        if self.old.bytes > HUGE_PAGE / 2 {
            self.expect_copies(wanted);
        }
    }

    /// About `bytes` will soon be copied to the old space.
    pub(super) fn expect_copies(&mut self, bytes: usize) {
        let ahead = self.old.ahead(bytes);
        let start = ahead.start.max(self.old.resident_end) / HUGE_PAGE * HUGE_PAGE;
        let end = ahead.end.next_multiple_of(HUGE_PAGE).min(self.spaces.old.end - OLD_MARGIN_BYTES);
        if bytes >= HUGE_PAGE / 2 && self.old.resident_end < end {
            (self.old.touched, self.old.resident_end) = (self.old.touched.max(end), end);
            self.pages.prefaulter.request(start.max(self.old.start)..end);
        }
    }

    /// Brings in the pages that the next minor collection is likely to fill, unless the other core has. That can take
    /// many times as long as filling them. Tells whether it has taken this pause.
    pub(super) fn prepare_pages(&mut self, started: Instant) -> bool {
        let bytes = self.pages.expected.saturating_mul(self.nursery_bytes()) / self.sizing.nursery;
        let bytes = bytes.min(self.nursery_bytes());
        if bytes < HUGE_PAGE / 2 {
            return false;
        }
        self.expect_copies(bytes);
        let ahead = self.old.ahead(bytes);
        for page in (ahead.start.next_multiple_of(HUGE_PAGE)..ahead.end.min(self.old.touched)).step_by(HUGE_PAGE) {
            let mut is_missing = !is_resident(page);
            while is_missing {
                if self.pace.max_pause < SLOWEST_PAGE && self.can_put_off_minor() && self.pages.prefaulter.is_busy() {
                    std::thread::yield_now();
                    is_missing = !is_resident(page);
                } else {
                    bring_in(page);
                    is_missing = false;
                }
                if self.put_off_minor(started) {
                    return true;
                }
            }
        }
        false
    }
}
