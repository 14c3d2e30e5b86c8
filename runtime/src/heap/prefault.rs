//! Has another core bring in the pages that the heap is about to use.
//!
//! The system clears a page at its first touch, which takes as long as copying into it, and far longer in a virtual
//! machine. A growing heap would wait for that half of the time.

use super::spaces::HUGE_PAGE;
use crate::limits::PREFAULT_STACK_BYTES;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

#[derive(Default)]
pub struct Prefaulter {
    is_started: bool,
    /// There is none without a core to spare.
    helper: Option<(Sender<Range<usize>>, JoinHandle<()>)>,
}

impl Prefaulter {
    /// Asks for the huge pages that lie wholly inside `range`, which must stay mapped as long as this lives.
    pub fn request(&mut self, range: Range<usize>) {
        let pages = range.start.next_multiple_of(HUGE_PAGE)..range.end / HUGE_PAGE * HUGE_PAGE;
        if pages.is_empty() {
            return;
        }
        if !std::mem::replace(&mut self.is_started, true) && thread::available_parallelism().is_ok_and(|n| n.get() > 1)
        {
            let (requests, queue) = channel();
            let builder = thread::Builder::new().name("tracejit-pages".to_owned()).stack_size(PREFAULT_STACK_BYTES);
            self.helper = builder.spawn(move || serve(&queue)).ok().map(|thread| (requests, thread));
        }
        if let Some((requests, _)) = &self.helper {
            _ = requests.send(pages);
        }
    }
}

impl Drop for Prefaulter {
    fn drop(&mut self) {
        if let Some((requests, thread)) = self.helper.take() {
            drop(requests);
            _ = thread.join();
        }
    }
}

/// Goes down each range while the heap's thread comes up it, so that they seldom clear the same page. A call for one
/// page soon lets the other threads change mappings again.
fn serve(queue: &Receiver<Range<usize>>) {
    for page in queue.iter().flat_map(|range| range.step_by(HUGE_PAGE).rev()) {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents. A kernel that refuses it only makes the heap slower.
        unsafe {
            libc::madvise(page as *mut libc::c_void, HUGE_PAGE, libc::MADV_POPULATE_WRITE)
        };
    }
}

#[test]
fn a_request_changes_no_contents() {
    let mut mapping = memmap2::MmapMut::map_anon(4 * HUGE_PAGE).unwrap();
    mapping.iter_mut().step_by(HUGE_PAGE / 2).for_each(|byte| *byte = 1);
    let start = mapping.as_ptr() as usize;
    let mut prefaulter = Prefaulter::default();
    prefaulter.request(start..start + HUGE_PAGE - 1);
    assert!(!prefaulter.is_started);
    prefaulter.request(start..start + mapping.len());
    assert!(prefaulter.is_started);
    drop(prefaulter);
    assert_eq!(mapping.iter().map(|&byte| usize::from(byte)).sum::<usize>(), 8);
}
