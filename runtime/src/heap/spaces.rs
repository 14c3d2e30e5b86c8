//! The address space of the heap: one reservation, whose pages exist only once they are touched.
//!
//! Its order is literals, first old space, young spaces, second old space, marks. The young spaces are the nursery
//! between the two in which objects age. So what a copy empties is always one range, which takes one comparison to test.
//! The nursery ends in pages that cannot be touched, so that an overrun could only stop the process and never change data.

use super::LITERAL_SPACE_BITS;
use super::bitmap::{Bitmap, SCALE};
use crate::limits::{
    AGEING_ROOM, LARGEST_RESERVATION, LEFT_TO_OTHERS, NURSERY_SLACK, SMALL_PAGE_PREFIX, SMALLEST_SLACK,
};
use memmap2::{MmapMut, MmapOptions};
use std::ops::Range;

pub const HUGE_PAGE: usize = 2 << 20;
pub const LITERAL_SIZE: usize = 1 << LITERAL_SPACE_BITS;
/// The spaces together are this many times as large as the nursery.
const NURSERIES: usize = 5;
/// Large objects have mappings of their own, of up to this many times the limit: the live ones and a new one.
const LARGE_SHARES: usize = 2;

pub struct Spaces {
    pub literal_base: usize,
    pub young: Range<usize>,
    pub nursery: Range<usize>,
    /// The space of the objects that have aged, and the empty one.
    pub ageing: [Range<usize>; 2],
    /// The old space in use.
    pub old: Range<usize>,
    /// The empty old space, which the next copy fills.
    pub spare: Range<usize>,
    /// The limit on live data that these spaces have room for.
    pub max_bytes: usize,
    marks: [usize; 3],
    reservation: MmapMut,
}

/// The limit on live data and the nursery's slack that fit in `address_space`.
fn fit(max_bytes: usize, address_space: usize) -> (usize, usize) {
    let own = (address_space - address_space / 8).saturating_sub(LEFT_TO_OTHERS + 2 * LITERAL_SIZE);
    let with_least_slack = own / (3 * NURSERIES + 2 * LARGE_SHARES) * 2;
    let with_all_slack = own.saturating_sub(NURSERIES * NURSERY_SLACK) / (NURSERIES + LARGE_SHARES);
    let max_bytes = max_bytes.min((with_least_slack.max(with_all_slack) >> 20 << 20).max(SMALLEST_SLACK));
    let young = own.saturating_sub(LARGE_SHARES * max_bytes) / NURSERIES;
    (max_bytes, young.saturating_sub(max_bytes).clamp(SMALLEST_SLACK, NURSERY_SLACK))
}

impl Spaces {
    /// Reserves room for `max_bytes` of live data, or for less if `address_space` is short or the system refuses.
    pub fn reserve(max_bytes: usize, address_space: Option<usize>) -> std::io::Result<Spaces> {
        let mut address_space = address_space.unwrap_or(usize::MAX).min(LARGEST_RESERVATION);
        loop {
            let (max_bytes, slack) = fit(max_bytes, address_space);
            match Spaces::reserve_exactly(max_bytes, slack) {
                Err(_) if address_space > LEFT_TO_OTHERS => address_space /= 2,
                outcome => return outcome,
            }
        }
    }

    fn reserve_exactly(max_bytes: usize, slack: usize) -> std::io::Result<Spaces> {
        let young_size = (max_bytes + slack).next_multiple_of(HUGE_PAGE);
        let old_size = 2 * young_size;
        let marks_size = (old_size / SCALE + 1).next_multiple_of(HUGE_PAGE);
        // Marking takes whatever is near an old object for an old one, so both old spaces begin after a gap.
        let (ageing, gap) = (AGEING_ROOM.1, HUGE_PAGE);
        let sizes = [old_size, ageing, young_size, gap, ageing, gap, old_size, marks_size, marks_size, marks_size];
        let size = 2 * LITERAL_SIZE + gap + sizes.iter().sum::<usize>();
        let reservation = MmapOptions::new().len(size).no_reserve_swap().map_anon()?;
        let literal_base = (reservation.as_ptr() as usize).next_multiple_of(LITERAL_SIZE);
        let old_base = literal_base + LITERAL_SIZE + gap - SMALL_PAGE_PREFIX;
        let mut end = old_base;
        let [old, low, nursery, gap, high, _, spare, marks @ ..] = sizes.map(|size| {
            end += size;
            end - size..end
        });
        // SAFETY: the gap is in the reservation and in no space. Both its ends are multiples of any page size.
        if unsafe { libc::mprotect(gap.start as *mut libc::c_void, gap.len(), libc::PROT_NONE) } != 0 {
            return Err(std::io::Error::last_os_error());
        }
        for space in [&old, &low, &nursery, &high, &spare] {
            prefer_huge_pages(space.clone());
        }
        let (young, marks) = (low.start..high.end, marks.map(|marks| marks.start));
        Ok(Spaces { literal_base, young, nursery, ageing: [low, high], old, spare, max_bytes, marks, reservation })
    }

    /// One of the bitmaps for the old space in use: two sets of marks that take turns, and the grey objects.
    pub fn marks(&self, which: usize) -> Bitmap {
        Bitmap::new(self.marks[which], self.old.start)
    }

    /// Every address but those of large objects.
    pub fn whole(&self) -> Range<usize> {
        let Range { start, end } = self.reservation.as_ptr_range();
        start as usize..end as usize
    }

    /// The young spaces together with the old space in use.
    pub fn young_and_old(&self) -> Range<usize> {
        self.young.start.min(self.old.start)..self.young.end.max(self.old.end)
    }
}

/// Asks for huge pages where they fit wholly inside `range`.
pub fn prefer_huge_pages(range: Range<usize>) {
    let start = range.start.next_multiple_of(HUGE_PAGE);
    let end = range.end / HUGE_PAGE * HUGE_PAGE;
    if start < end {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents. A kernel that refuses it only makes the heap slower.
        unsafe {
            libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_HUGEPAGE)
        };
    }
}

/// Gives the pages of `range` back to the system. It must start at a page, and its end is rounded up to one.
///
/// # Safety
/// The rounded range must be reserved by the heap and hold nothing that is still needed.
pub unsafe fn release(range: Range<usize>) {
    let Range { start, end } = range;
    if start < end {
        // SAFETY: the caller vouches for the range.
        unsafe { libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_DONTNEED) };
    }
}

#[test]
fn a_limited_address_space_keeps_room_for_everything_else() {
    for gigabytes in [1, 2, 4, 7, 16, 100] {
        for wanted in [1 << 20, 100 << 20, 12 << 30] {
            let (max_bytes, slack) = fit(wanted, gigabytes << 30);
            let taken = 2 * LITERAL_SIZE + NURSERIES * (max_bytes + slack) + LARGE_SHARES * max_bytes;
            assert!(gigabytes == 1 || taken + LEFT_TO_OTHERS <= gigabytes << 30, "{gigabytes} {wanted}");
            assert!(max_bytes >= wanted.min((gigabytes - 1) << 26) && max_bytes <= wanted, "{gigabytes} {wanted}");
            assert!(slack >= (max_bytes / 2).min(NURSERY_SLACK), "{gigabytes} {wanted}");
        }
    }
    assert_eq!(fit(12 << 30, LARGEST_RESERVATION), (12 << 30, NURSERY_SLACK));
}
