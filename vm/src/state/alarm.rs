//! An interrupt at a later time. It leaves a wait alone, so an idle program stays idle.

use super::{Interrupts, Reason};
use crate::limits::ALARM_STACK_BYTES;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Instant;

/// Its thread ends when it is dropped.
pub struct Alarm {
    requests: Sender<Instant>,
}

impl Alarm {
    pub(crate) fn new(interrupts: Arc<Interrupts>, reason: Reason) -> std::io::Result<Alarm> {
        let (requests, received) = channel();
        let builder = std::thread::Builder::new().name("tracejit-alarm".into()).stack_size(ALARM_STACK_BYTES);
        builder.spawn(move || {
            while wait(&received).is_some() {
                interrupts.insist(reason);
            }
        })?;
        Ok(Alarm { requests })
    }

    /// It rings once, at the earliest time that has been asked for since it last did.
    pub(crate) fn ring_at(&self, time: Instant) {
        // The thread lives as long as this does.
        let _ = self.requests.send(time);
    }
}

fn wait(requests: &Receiver<Instant>) -> Option<()> {
    let mut time = requests.recv().ok()?;
    loop {
        match requests.recv_timeout(time.saturating_duration_since(Instant::now())) {
            Ok(other) => time = time.min(other),
            Err(error) => return (error == RecvTimeoutError::Timeout).then_some(()),
        }
    }
}
