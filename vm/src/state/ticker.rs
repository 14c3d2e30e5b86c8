//! The clock that preempts threads. It sends a tick only once the last has been served, so an idle program stays idle.

use super::{Interrupts, Reason};
use crate::limits::TICK;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

/// Its thread ends when it is dropped.
pub struct Ticker {
    requests: SyncSender<()>,
    is_running: Cell<bool>,
}

impl Ticker {
    pub(super) fn new(interrupts: Arc<Interrupts>) -> std::io::Result<Ticker> {
        let (requests, received) = sync_channel(1);
        let tick = move |()| {
            std::thread::sleep(TICK);
            interrupts.insist(Reason::Tick);
        };
        std::thread::Builder::new().name("ticker".into()).spawn(move || received.into_iter().for_each(tick))?;
        Ok(Ticker { requests, is_running: Cell::new(false) })
    }

    pub(super) fn start(&self) {
        if !self.is_running.replace(true) {
            self.ask_again();
        }
    }

    pub(super) fn stop(&self) {
        self.is_running.set(false);
    }

    pub fn ask_again(&self) {
        if self.is_running.get() {
            // It fails only if a tick has been asked for already.
            let _ = self.requests.try_send(());
        }
    }
}
