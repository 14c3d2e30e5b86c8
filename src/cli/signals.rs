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
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use std::{ptr, thread};
use tracejit_vm::{Interrupts, Reason};

const STOPPING: [c_int; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];

/// A flag that any of the signals sets, in place of ending the process.
pub fn stop_flag() -> Arc<AtomicBool> {
    let is_stopped = Arc::<AtomicBool>::default();
    for signal in heeded(&STOPPING) {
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

/// Signals for a running program, which wait from [`Watch::begin`] until [`Watch::serve`].
pub struct Watch {
    signals: Vec<c_int>,
    /// If no handler can be set, a signal still ends the process, though without tidying up.
    pending: Option<Signals>,
}

impl Watch {
    /// Only Ctrl-C needs a handler, unless there will be a socket to remove.
    pub fn begin(has_socket: bool) -> Watch {
        let signals = heeded(if has_socket { &STOPPING } else { &[SIGINT] });
        Watch { pending: Signals::new(&signals).ok(), signals }
    }

    pub fn serve(self, interrupts: Arc<Interrupts>, socket: Option<SocketFile>) {
        let Some(pending) = self.pending else { return };
        if thread::Builder::new().name("signals".into()).spawn(move || serve(pending, &interrupts, socket)).is_err() {
            for signal in self.signals {
                let _ = flag::register_conditional_default(signal, Arc::new(true.into()));
            }
        }
    }
}

/// Ctrl-C stops the program at its next safepoint. A second one ends the process in a long primitive, which has none.
fn serve(mut pending: Signals, interrupts: &Interrupts, socket: Option<SocketFile>) {
    let mut requested = Instant::now();
    for signal in pending.forever() {
        if signal == SIGINT {
            if !interrupts.take(Reason::Cancel) {
                requested = Instant::now();
            }
            interrupts.request(Reason::Cancel);
            if requested.elapsed() <= SAME_INTERRUPT {
                continue;
            }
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
