//! The signals that stop a command. One that was ignored at the start, as under `nohup`, stays ignored.

use super::status::INTERRUPTED;
use crate::limits::SAME_INTERRUPT;
use crate::updates::SocketFile;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{ptr, thread};
use tracejit_vm::{Interrupts, Reason};

const STOPPING: [c_int; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];

/// A flag that any of the signals sets, in place of ending the process.
pub fn stop_flag() -> Arc<AtomicBool> {
    flag_for(&STOPPING)
}

/// The same for Ctrl-C alone.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    flag_for(&[SIGINT])
}

fn flag_for(signals: &[c_int]) -> Arc<AtomicBool> {
    let is_stopped = Arc::<AtomicBool>::default();
    for signal in heeded(signals) {
        // Without a handler, the signal ends the process.
        let _ = flag::register(signal, is_stopped.clone());
    }
    is_stopped
}

/// Linux discards the status of a child while `SIGCHLD` is ignored. A handler that does nothing keeps it.
pub fn keep_statuses_of_children() {
    if is_ignored(SIGCHLD) {
        // Without it, each wait for a child reports the failure.
        let _ = flag::register(SIGCHLD, Arc::default());
    }
}

/// Signals for a running program. Where there will be a socket to remove, they wait from [`Watch::begin`] until
/// [`Watch::serve`], and a thread serves them. Otherwise only Ctrl-C needs a handler, and a thread would delay the start.
pub struct Watch {
    /// If no handler can be set, a signal still ends the process, though without tidying up.
    pending: Option<Signals>,
}

impl Watch {
    pub fn begin(has_socket: bool) -> Watch {
        Watch { pending: if has_socket { Signals::new(heeded(&STOPPING)).ok() } else { None } }
    }

    pub fn serve(self, interrupts: Arc<Interrupts>, socket: Option<SocketFile>) {
        let ctrl_c = CtrlC { interrupts, started: Instant::now(), requested: AtomicU64::new(0) };
        if let Some(pending) = self.pending {
            if thread::Builder::new().name("signals".into()).spawn(move || serve(pending, &ctrl_c, socket)).is_err() {
                for signal in heeded(&STOPPING) {
                    let _ = flag::register_conditional_default(signal, Arc::new(true.into()));
                }
            }
        } else if !is_ignored(SIGINT) {
            ctrl_c.handle();
        }
    }
}

/// Ctrl-C stops the program at its next safepoint. A second one ends the process in a long primitive, which has none.
struct CtrlC {
    interrupts: Arc<Interrupts>,
    started: Instant,
    /// When the request that waits was made, in milliseconds after `started`.
    requested: AtomicU64,
}

impl CtrlC {
    /// Asks the program to stop, and tells whether to wait for that.
    fn request(&self) -> bool {
        let now = self.started.elapsed().as_millis() as u64;
        if !self.interrupts.take(Reason::Cancel) {
            self.requested.store(now, Relaxed);
        }
        self.interrupts.request(Reason::Cancel);
        Duration::from_millis(now.saturating_sub(self.requested.load(Relaxed))) <= SAME_INTERRUPT
    }

    #[expect(unsafe_code, reason = "the safe handlers can only set a flag or wake a thread")]
    fn handle(self) {
        let action = move || {
            if !self.request() {
                low_level::exit(INTERRUPTED.into());
            }
        };
        // SAFETY: the action uses only atomics, `clock_gettime`, `write` and `_exit`, all of which a handler may.
        let _ = unsafe { low_level::register(SIGINT, action) };
    }
}

fn serve(mut pending: Signals, ctrl_c: &CtrlC, socket: Option<SocketFile>) {
    for signal in pending.forever() {
        if signal == SIGINT && ctrl_c.request() {
            continue;
        }
        socket.iter().for_each(SocketFile::remove);
        if signal == SIGINT {
            low_level::exit(INTERRUPTED.into());
        }
        // It fails only for a signal that it does not know.
        let _ = low_level::emulate_default_handler(signal);
    }
}

fn heeded(signals: &[c_int]) -> Vec<c_int> {
    signals.iter().copied().filter(|&signal| !is_ignored(signal)).collect()
}

#[expect(unsafe_code, reason = "the crates for signals can only tell an action by replacing it")]
fn is_ignored(signal: c_int) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: without a new action the call only writes to `action`, and all zeros are a valid `sigaction` too.
    let action = unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init()
    };
    action.sa_sigaction == libc::SIG_IGN
}
