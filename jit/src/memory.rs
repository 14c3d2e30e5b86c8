//! Memory for native code: one reservation, handed out in whole pages.
//!
//! A page is writable or executable, never both. So regions, which another thread writes, cannot share pages. Each
//! starts at a different cache line instead, or all of them would compete for the same cache sets.

use crate::limits::{ADDRESS_SPACE_DIVISOR, CODE_SPACE_BYTES, STAGGER_LINES};
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use memmap2::MmapMut;
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const CACHE_LINE: usize = 64;

pub fn check_executable() -> io::Result<()> {
    MmapMut::map_anon(1)?.make_exec().map(drop)
}

/// Makes this thread see code that another has written. That thread has cleaned the caches already.
pub fn before_running_new_code() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: the barrier only discards instructions that were fetched ahead.
    unsafe {
        std::arch::asm!("isb", options(nostack, preserves_flags));
    }
}

/// Makes what was written to `code` visible to the instruction fetch of every core.
///
/// AArch64 needs the data cache cleaned as well as the instruction cache invalidated. Linux does that only when a page
/// first becomes executable, and pages are used again here.
fn publish(code: &Range<usize>) {
    #[cfg(target_arch = "aarch64")]
    {
        unsafe extern "C" {
            /// From the C compiler's runtime library.
            fn __clear_cache(start: *mut libc::c_char, end: *mut libc::c_char);
        }
        // SAFETY: the pages are mapped and readable.
        unsafe { __clear_cache(code.start as *mut libc::c_char, code.end as *mut libc::c_char) };
    }
    #[cfg(not(target_arch = "aarch64"))]
    let _ = code;
}

pub fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

fn reserved_bytes() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes only to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    CODE_SPACE_BYTES.min((limit.rlim_cur as usize / ADDRESS_SPACE_DIVISOR) >> 20 << 20)
}

/// Free pages cannot be touched, so no limit on committed memory counts them.
struct Pages {
    reservation: Range<usize>,
    /// The start and end of each free run of pages.
    free: BTreeMap<usize, usize>,
    allocations: usize,
}

#[derive(Clone)]
pub struct CodeSpace(Arc<Mutex<Pages>>);

impl CodeSpace {
    pub fn reserve() -> io::Result<CodeSpace> {
        let bytes = reserved_bytes();
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: this makes a new mapping, wherever the system likes.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let reservation = start as usize..start as usize + bytes;
        let free = BTreeMap::from([(reservation.start, reservation.end)]);
        Ok(CodeSpace(Arc::new(Mutex::new(Pages { reservation, free, allocations: 0 }))))
    }

    /// Memory for one module, which goes back to the space when the provider is dropped.
    pub fn provider(&self) -> Box<Provider> {
        Box::new(Provider { space: self.clone(), runs: Vec::new() })
    }

    /// Whole pages, which cannot be touched yet.
    pub fn take(&self, bytes: usize) -> io::Result<Range<usize>> {
        self.pages().take(bytes).ok_or_else(|| io::Error::other("the code space is full"))
    }

    /// The code in `run` will not run again.
    pub fn give_back(&self, run: Range<usize>) {
        // SAFETY: the pages were taken, and what they hold is not needed.
        unsafe { libc::madvise(run.start as *mut libc::c_void, run.len(), libc::MADV_DONTNEED) };
        if protect(&run, libc::PROT_NONE).is_ok() {
            self.pages().give_back(run);
        }
    }

    /// Puts `code` at `address`, and leaves its pages executable.
    ///
    /// # Safety
    /// The pages must have been taken, and no thread may be running code in them.
    pub unsafe fn write(&self, address: usize, code: &[u8]) -> io::Result<()> {
        let pages = address / page_size() * page_size()..(address + code.len()).next_multiple_of(page_size());
        protect(&pages, libc::PROT_READ | libc::PROT_WRITE)?;
        // SAFETY: the pages are the caller's, and writable.
        unsafe { (address as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len()) };
        publish(&(address..address + code.len()));
        protect(&pages, libc::PROT_READ | libc::PROT_EXEC)
    }

    fn pages(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pages {
    fn take(&mut self, bytes: usize) -> Option<Range<usize>> {
        let bytes = bytes.max(1).next_multiple_of(page_size());
        let (&start, &end) = self.free.iter().find(|&(start, end)| end - start >= bytes)?;
        self.free.remove(&start);
        self.free.extend((start + bytes < end).then_some((start + bytes, end)));
        self.allocations += 1;
        Some(start..start + bytes)
    }

    fn give_back(&mut self, run: Range<usize>) {
        let end = self.free.remove(&run.end).unwrap_or(run.end);
        let before = self.free.range(..run.start).next_back().filter(|&(_, &end)| end == run.start);
        self.free.insert(before.map_or(run.start, |(&start, _)| start), end);
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: every owner of pages holds the space, so none of its code is left.
        unsafe { libc::munmap(self.reservation.start as *mut libc::c_void, self.reservation.len()) };
    }
}

pub struct Provider {
    space: CodeSpace,
    runs: Vec<Range<usize>>,
}

fn protect(run: &Range<usize>, protection: libc::c_int) -> io::Result<()> {
    // SAFETY: the pages have one owner, whose code is not running.
    let status = unsafe { libc::mprotect(run.start as *mut libc::c_void, run.len(), protection) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

impl JITMemoryProvider for Provider {
    /// Regions have no data, so all memory is code.
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let run = self.space.take(size)?;
        let step = CACHE_LINE.max(align as usize);
        let start = run.start + self.space.pages().allocations * STAGGER_LINES % ((run.len() - size) / step + 1) * step;
        self.runs.push(run.clone());
        protect(&run, libc::PROT_READ | libc::PROT_WRITE)?;
        Ok(start as *mut u8)
    }

    unsafe fn free_memory(&mut self) {
        self.runs.drain(..).for_each(|run| self.space.give_back(run));
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let finish = |run: &Range<usize>| {
            publish(run);
            protect(run, libc::PROT_READ | libc::PROT_EXEC)
        };
        self.runs.iter().try_for_each(finish).map_err(|err| ModuleError::Allocation { err })
    }
}

impl Drop for Provider {
    fn drop(&mut self) {
        // SAFETY: a module is dropped only when its code will not run again.
        unsafe { self.free_memory() }
    }
}

#[test]
fn pages_of_dropped_modules_are_used_again() {
    let space = CodeSpace::reserve().unwrap();
    for _ in 0..8 {
        let mut halves = [space.provider(), space.provider()];
        for half in &mut halves {
            half.allocate(reserved_bytes() / 2, 16, JITMemoryKind::Executable).unwrap();
        }
        assert!(space.provider().allocate(1, 16, JITMemoryKind::Executable).is_err());
    }
    assert_eq!(space.pages().free.len(), 1);
}

/// Only a real AArch64 processor can fail this: an emulator sees every write to code.
#[test]
fn a_page_that_is_used_again_runs_its_new_code() {
    let space = CodeSpace::reserve().unwrap();
    for number in 0..2000u32 {
        let code = if cfg!(target_arch = "aarch64") {
            [0x5280_0000 | number << 5, 0xd65f_03c0].map(u32::to_le_bytes).concat()
        } else {
            [&[0xb8][..], &number.to_le_bytes(), &[0xc3]].concat()
        };
        let mut provider = space.provider();
        let start = provider.allocate(code.len(), 16, JITMemoryKind::Executable).unwrap();
        // SAFETY: that many bytes were just allocated.
        unsafe { start.copy_from(code.as_ptr(), code.len()) };
        provider.finalize(BranchProtection::None).unwrap();
        before_running_new_code();
        // SAFETY: the code is a function that returns `number`.
        assert_eq!(unsafe { std::mem::transmute::<*mut u8, extern "C" fn() -> u32>(start)() }, number);
    }
}
