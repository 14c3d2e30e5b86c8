//! The time limit of one update. A thread watches the clock, so safepoints need not, and a wait for input ends too.

use crate::state::{Interrupts, Reason};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Weak};
use std::time::Duration;
use tracejit_compiler::Diagnostic;

/// The thread ends when the last clone is dropped.
#[derive(Clone)]
pub(super) struct Deadline {
    timeout: Duration,
    has_passed: Arc<AtomicBool>,
    _watcher: Arc<Sender<()>>,
}

/// Stands for a patch that was submitted.
pub struct Ticket(Weak<Sender<()>>);

impl Ticket {
    /// Makes the update time out now, unless it is over.
    pub fn withdraw(&self) {
        // Sending fails only if the time is up already.
        let _ = self.0.upgrade().map(|watcher| watcher.send(()));
    }
}

impl Deadline {
    /// Requests [`Reason::Update`] once `timeout` has passed.
    pub fn start(timeout: Duration, interrupts: &Arc<Interrupts>) -> Result<(Deadline, Ticket), Diagnostic> {
        let (watcher, withdrawals) = channel();
        let deadline = Deadline { timeout, has_passed: Arc::default(), _watcher: Arc::new(watcher) };
        let has_passed = deadline.has_passed.clone();
        let interrupts = interrupts.clone();
        let watch = move || {
            if withdrawals.recv_timeout(timeout) != Err(RecvTimeoutError::Disconnected) {
                has_passed.store(true, SeqCst);
                interrupts.request(Reason::Update);
            }
        };
        std::thread::Builder::new()
            .name("update deadline".into())
            .spawn(watch)
            .map_err(|error| Diagnostic::error(format!("cannot time the update: {error}")))?;
        let ticket = Ticket(Arc::downgrade(&deadline._watcher));
        Ok((deadline, ticket))
    }

    pub fn has_passed(&self) -> bool {
        self.has_passed.load(SeqCst)
    }

    pub fn message(&self) -> String {
        format!("the update timed out after {} s", self.timeout.as_secs_f64())
    }
}
