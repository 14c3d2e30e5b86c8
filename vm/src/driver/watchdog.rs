//! Interrupts a transformer that takes too long. One thread watches all that follow each other closely.

use crate::limits::TRANSFORMER_TIMEOUT;
use crate::state::{Interrupts, Reason};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use tracejit_compiler::Diagnostic;

#[derive(Clone, Default)]
pub(super) struct Watchdog(Arc<Mutex<Watch>>);

#[derive(Default)]
struct Watch {
    deadline: Option<Instant>,
    has_thread: bool,
}

impl Watchdog {
    fn watch(&self) -> MutexGuard<'_, Watch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Requests [`Reason::Overdue`] in time. Returns false if that is arranged already.
    pub fn begin(&self, interrupts: &Arc<Interrupts>) -> Result<bool, Diagnostic> {
        let mut watch = self.watch();
        if !watch.has_thread {
            let (watchdog, interrupts) = (self.clone(), interrupts.clone());
            let thread = std::thread::Builder::new().name("macro watchdog".into());
            let started = thread.spawn(move || watchdog.wait(&interrupts));
            started.map_err(|error| Diagnostic::error(format!("cannot time the transformer: {error}")))?;
            watch.has_thread = true;
        }
        let is_first = watch.deadline.is_none();
        watch.deadline.get_or_insert_with(|| Instant::now() + TRANSFORMER_TIMEOUT);
        Ok(is_first)
    }

    pub fn end(&self, interrupts: &Interrupts) {
        self.watch().deadline = None;
        interrupts.take(Reason::Overdue);
    }

    /// It insists now and then, since a transformer may catch the error of an `eval` that was interrupted.
    fn wait(&self, interrupts: &Interrupts) {
        let mut pause = TRANSFORMER_TIMEOUT;
        loop {
            std::thread::sleep(pause);
            let mut watch = self.watch();
            let Some(deadline) = watch.deadline else {
                watch.has_thread = false;
                return;
            };
            pause = deadline.checked_duration_since(Instant::now()).unwrap_or_else(|| {
                interrupts.request(Reason::Overdue);
                TRANSFORMER_TIMEOUT / 100
            });
        }
    }
}
