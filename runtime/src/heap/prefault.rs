//! Has another core bring in the pages that the heap is about to use.
//!
//! The system clears a page at its first touch, which takes as long as copying into it, and far longer in a virtual
//! machine. A growing heap would wait for that half of the time, and one huge page can take longer than a pause may.

use super::spaces::HUGE_PAGE;
use crate::limits::PREFAULT_STACK_BYTES;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

const SMALL_PAGE: usize = 4096;

#[derive(Default)]
pub struct Prefaulter {
    is_started: bool,
    /// There is none without a core to spare.
    helper: Option<Helper>,
}

struct Helper {
    requests: Sender<Range<usize>>,
    thread: JoinHandle<()>,
    /// How many requests have been made, and served.
    made: u64,
    served: Arc<AtomicU64>,
}

/// Stands for a request, and all before it.
#[derive(Clone, Copy, Default)]
pub struct Ticket(u64);

impl Prefaulter {
    /// Asks for the huge pages that lie wholly inside `range`, which must stay writable as long as this lives.
    pub fn request(&mut self, range: Range<usize>) -> Ticket {
        let pages = range.start.next_multiple_of(HUGE_PAGE)..range.end / HUGE_PAGE * HUGE_PAGE;
        if pages.is_empty() {
            return Ticket::default();
        }
        if !std::mem::replace(&mut self.is_started, true) && thread::available_parallelism().is_ok_and(|n| n.get() > 1)
        {
            let ((requests, queue), served) = (channel(), Arc::<AtomicU64>::default());
            let count = served.clone();
            let builder = thread::Builder::new().name("tracejit-pages".to_owned()).stack_size(PREFAULT_STACK_BYTES);
            let thread = builder.spawn(move || serve(&queue, &count)).ok();
            self.helper = thread.map(|thread| Helper { requests, thread, made: 0, served });
        }
        let Some(helper) = &mut self.helper else { return Ticket::default() };
        helper.made += u64::from(helper.requests.send(pages).is_ok());
        Ticket(helper.made)
    }

    pub fn is_busy(&self) -> bool {
        self.helper.as_ref().is_some_and(|helper| !self.has_served(Ticket(helper.made)))
    }

    pub fn has_served(&self, ticket: Ticket) -> bool {
        self.helper.as_ref().is_none_or(|helper| helper.served.load(Relaxed) >= ticket.0)
    }
}

impl Drop for Prefaulter {
    fn drop(&mut self) {
        if let Some(Helper { requests, thread, served, .. }) = self.helper.take() {
            served.store(u64::MAX, Relaxed);
            drop(requests);
            _ = thread.join();
        }
    }
}

/// Goes down each range while the heap's thread comes up it, so that they seldom clear the same page. It touches the
/// pages, since a system call for them would keep the other threads from changing any mapping meanwhile.
fn serve(queue: &Receiver<Range<usize>>, served: &AtomicU64) {
    for (count, range) in (0..).zip(queue) {
        for page in range.step_by(SMALL_PAGE).rev().take_while(|_| served.load(Relaxed) == count) {
            // SAFETY: the word is writable, and this leaves it as it is, whatever another thread does to it.
            _ = unsafe { AtomicU64::from_ptr(page as *mut u64) }.compare_exchange(0, 0, Relaxed, Relaxed);
        }
        _ = served.compare_exchange(count, count + 1, Relaxed, Relaxed);
    }
}

pub fn is_resident(page: usize) -> bool {
    let mut status = [1];
    // SAFETY: it writes one byte for the one page that it is asked about.
    unsafe { libc::mincore(page as *mut libc::c_void, 1, status.as_mut_ptr()) };
    status[0] & 1 == 1
}

/// Brings in a huge `page` on this thread.
pub fn bring_in(page: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes no contents. A kernel that refuses it only makes the heap slower.
    unsafe {
        libc::madvise(page as *mut libc::c_void, HUGE_PAGE, libc::MADV_POPULATE_WRITE)
    };
}

#[test]
fn a_request_changes_no_contents() {
    let mut mapping = memmap2::MmapMut::map_anon(4 * HUGE_PAGE).unwrap();
    mapping.iter_mut().step_by(HUGE_PAGE / 2).for_each(|byte| *byte = 1);
    let start = mapping.as_ptr() as usize;
    let mut prefaulter = Prefaulter::default();
    prefaulter.request(start..start + HUGE_PAGE - 1);
    assert!(!prefaulter.is_started);
    let ticket = prefaulter.request(start..start + mapping.len());
    assert!(prefaulter.is_started);
    while !prefaulter.has_served(ticket) {
        thread::yield_now();
    }
    assert_eq!(mapping.iter().map(|&byte| usize::from(byte)).sum::<usize>(), 8);
}
