//! The queue of patches. They are applied one at a time, each at the first safepoint that suits it.
//!
//! While one waits, the limit check keeps failing, so the interpreter offers every entry and loop header, until
//! traps take over.

use super::deadline::Deadline;
use super::obstacles::Needs;
use super::transaction::{Applied, Running};
use super::{Patch, Report, Ticket};
use crate::state::{Error, Failure, Halt, Interrupts, Reason, Vm};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;
use tracejit_compiler::Diagnostic;
use tracejit_compiler::bytecode::Op;

/// How many safepoints a patch that waits for an entry is offered before traps are set.
const PATIENCE: usize = 100_000;

/// Takes the report of an update, or the text of its error.
type Reply = Box<dyn FnOnce(Result<Report, String>) + Send>;

/// Who hears how an update went.
enum Origin {
    Thread(Reply),
    /// A call of `apply-update`, which waits.
    Caller,
    /// One that has returned, so a failure can only be a warning.
    FormerCaller,
}

struct Pending {
    patch: Patch,
    deadline: Deadline,
    origin: Origin,
    /// Known once the patch has been checked.
    needs: Option<Needs>,
}

/// The VM's state for updates.
pub struct Updates {
    sender: Sender<(Patch, Deadline, Reply)>,
    inbox: Receiver<(Patch, Deadline, Reply)>,
    queue: VecDeque<Pending>,
    /// How many safepoints the first of the queue has passed over.
    offers: usize,
    pub(super) running: Option<Running>,
    /// Why the patch of the waiting `apply-update` did not commit.
    pub(super) refusal: Option<Diagnostic>,
}

impl Default for Updates {
    fn default() -> Updates {
        let (sender, inbox) = channel();
        Updates { sender, inbox, queue: VecDeque::new(), offers: 0, running: None, refusal: None }
    }
}

impl Updates {
    pub(super) fn has_caller(&self) -> bool {
        self.queue.front().is_some_and(|pending| matches!(pending.origin, Origin::Caller))
    }

    pub(super) fn is_waiting(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The entries that have been waited for long enough to set traps.
    fn overdue_entries(&self) -> Vec<String> {
        let needs = self.queue.front().and_then(|pending| pending.needs.as_ref());
        needs.filter(|_| self.offers > PATIENCE).map_or(Vec::new(), |needs| needs.entries.clone())
    }

    fn receive(&mut self) {
        let pending =
            |(patch, deadline, reply)| Pending { patch, deadline, origin: Origin::Thread(reply), needs: None };
        self.queue.extend(self.inbox.try_iter().map(pending));
    }
}

/// Sends patches to a VM from any thread.
#[derive(Clone)]
pub struct Updater {
    sender: Sender<(Patch, Deadline, Reply)>,
    interrupts: Arc<Interrupts>,
}

impl Updater {
    /// Queues `patch`, which is applied while the VM runs Scheme code. The VM's thread calls `reply` with the
    /// outcome, before the program goes on. If the VM is dropped first, so is `reply`.
    pub fn submit(
        &self,
        patch: Patch,
        reply: impl FnOnce(Result<Report, String>) + Send + 'static,
    ) -> Result<Ticket, Diagnostic> {
        let (deadline, ticket) = Deadline::start(patch.timeout, &self.interrupts)?;
        self.sender.send((patch, deadline, Box::new(reply))).map_err(|_| Diagnostic::error("the program has ended"))?;
        self.interrupts.request(Reason::Update);
        Ok(ticket)
    }
}

/// Serves [`Reason::Update`], at an entry or a loop header.
pub fn serve(vm: &mut Vm) -> Result<(), Halt> {
    if let Some(running) = &vm.updates.running {
        if !running.deadline.has_passed() || !vm.rt.heap.in_transaction() {
            return Ok(());
        }
        // A host function between here and the transaction may swallow the error.
        vm.interrupts.insist(Reason::Update);
        return Err(vm.fatal_error(running.deadline.message()).into());
    }
    let outcome = vm.work_through_queue();
    vm.set_traps(vm.updates.overdue_entries());
    vm.tracing.paused = vm.updates.is_waiting() && vm.hotness.traps.is_empty();
    if vm.tracing.paused {
        vm.interrupts.insist(Reason::Update);
    }
    if vm.updates.is_waiting() && outcome.is_ok() && matches!(vm.op(), Op::Entry | Op::Loop) {
        // The program would stop at this same place again.
        vm.step()?;
    }
    outcome
}

impl Vm {
    pub fn updater(&self) -> Updater {
        Updater { sender: self.updates.sender.clone(), interrupts: self.interrupts.clone() }
    }

    /// Queues the patch of `apply-update` ahead of the others, which cannot go on while its caller stands still.
    pub(super) fn submit_own(&mut self, patch: Patch) -> Result<(), Diagnostic> {
        let (deadline, _) = Deadline::start(patch.timeout, &self.interrupts)?;
        self.updates.refusal = None;
        self.updates.queue.push_front(Pending { patch, deadline, origin: Origin::Caller, needs: None });
        self.tracing.paused = true;
        self.interrupts.insist(Reason::Update);
        Ok(())
    }

    fn work_through_queue(&mut self) -> Result<(), Halt> {
        loop {
            self.updates.receive();
            self.refuse_overdue();
            let Some(mut pending) = self.updates.queue.pop_front() else { return Ok(()) };
            match self.attempt(&mut pending) {
                None => {
                    self.hold(pending);
                    return Ok(());
                }
                Some(Ok(Applied { report, thunk })) => {
                    self.answer(pending.origin, Ok(report));
                    thunk.map_or(Ok(()), |thunk| self.replace_continuation(thunk.get()))?;
                }
                Some(Err(Failure::Error(error))) => self.answer(pending.origin, Err(*error)),
                Some(Err(failure)) => {
                    self.answer(pending.origin, Err(Diagnostic::error("the program was interrupted").into()));
                    return Err(failure.into());
                }
            }
        }
    }

    /// A patch whose caller has returned goes behind those that were there before it.
    fn hold(&mut self, pending: Pending) {
        self.updates.offers += 1;
        if matches!(pending.origin, Origin::FormerCaller) && self.is_in_apply_update() {
            self.updates.queue.push_back(pending);
        } else {
            self.updates.queue.push_front(pending);
        }
    }

    fn refuse_overdue(&mut self) {
        while let Some(index) = self.updates.queue.iter().position(|pending| pending.deadline.has_passed())
            && let Some(Pending { deadline, origin, needs, .. }) = self.updates.queue.remove(index)
        {
            let mut refusal = match needs {
                Some(needs) => self.obstacle(&needs),
                None if index > 0 => Diagnostic::error("an earlier update was waiting"),
                None => Diagnostic::error("the program passed no safepoint in its own code"),
            };
            refusal.message = format!("{}: {}", deadline.message(), refusal.message);
            self.answer(origin, Err(refusal.into()));
        }
    }

    /// The outcome of `pending`, unless it has to wait.
    fn attempt(&mut self, pending: &mut Pending) -> Option<Result<Applied, Failure>> {
        let is_callers = matches!(pending.origin, Origin::Caller);
        let suits = if is_callers { self.is_in_apply_update() } else { self.is_between_operations() };
        if !suits || pending.needs.as_mut().is_some_and(|needs| !self.meets(needs)) {
            return None;
        }
        let started = Instant::now();
        let mut checked = match self.check_patch(&pending.patch) {
            Ok(checked) => checked,
            Err(diagnostic) => return Some(Err(diagnostic.into())),
        };
        if is_callers && checked.needs.entries.is_empty() {
            if let Some(frames) = self.frames_in_the_way(&checked.needs) {
                return Some(Err(frames.into()));
            }
        } else if !self.meets(&mut checked.needs) {
            pending.needs = Some(checked.needs);
            if is_callers {
                pending.origin = Origin::FormerCaller;
            }
            return None;
        }
        Some(self.transact(checked, pending.patch.check_only, &pending.deadline, started))
    }

    fn answer(&mut self, origin: Origin, outcome: Result<Report, Error>) {
        self.updates.offers = 0;
        match (origin, outcome) {
            (Origin::Thread(reply), outcome) => reply(outcome.map_err(|error| error.to_string())),
            (_, Ok(report)) => report.warnings.iter().for_each(&mut self.warn),
            (Origin::Caller, Err(error)) => self.updates.refusal = Some(error.diagnostic),
            (Origin::FormerCaller, Err(Error { diagnostic, .. })) => {
                let warning = Diagnostic::warning(format!("an update did not commit: {}", diagnostic.message));
                (self.warn)(&Diagnostic { location: diagnostic.location, notes: diagnostic.notes, ..warning });
            }
        }
    }
}
