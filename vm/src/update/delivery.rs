//! The queue of patches. They are applied one at a time, each at the first safepoint that suits it.
//!
//! While one waits, the limit check keeps failing, so the interpreter offers every entry and loop header, until
//! traps take over.

use super::checks::check_patch;
use super::deadline::Deadline;
use super::obstacles::{Needs, frames_in_the_way, is_between_operations, is_in_apply_update, meets, obstacle};
use super::transaction::{Applied, Running, replace_continuation, transact};
use super::traps::set_traps;
use super::{Kind, Patch, Program, Report, Ticket};
use crate::interpreter::step;
use crate::limits::OFFERS_BEFORE_TRAPS;
use crate::state::{Error, Failure, Halt, Interrupts, Reason, State, warn};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;
use tracejit_compiler::bytecode::Op;
use tracejit_compiler::{Diagnostic, EnvironmentId};

/// Why a patch that was sent has not committed.
#[derive(Debug)]
pub struct Refusal {
    /// The whole report of the error.
    pub error: String,
    /// What an entry of a REPL had written by then.
    pub output: String,
}

type Reply = Box<dyn FnOnce(Result<Report, Refusal>) + Send>;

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
    /// What the entry that is being answered has written.
    pub(super) transcript: Option<String>,
    /// How much quoted data reloads have put in the literal space.
    pub(super) literal_bytes: usize,
}

impl Default for Updates {
    fn default() -> Updates {
        let (sender, inbox) = channel();
        let (queue, offers, running, refusal, transcript, literal_bytes) = Default::default();
        Updates { sender, inbox, queue, offers, running, refusal, transcript, literal_bytes }
    }
}

impl Updates {
    pub fn updater(&self, interrupts: &Arc<Interrupts>) -> Updater {
        Updater { sender: self.sender.clone(), interrupts: interrupts.clone() }
    }

    pub(super) fn has_caller(&self) -> bool {
        self.queue.front().is_some_and(|pending| matches!(pending.origin, Origin::Caller))
    }

    pub(super) fn is_waiting(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The entries that have been waited for long enough to set traps.
    fn overdue_entries(&self) -> Vec<String> {
        let needs = self.queue.front().and_then(|pending| pending.needs.as_ref());
        needs.filter(|_| self.offers > OFFERS_BEFORE_TRAPS).map_or(Vec::new(), |needs| needs.entries.clone())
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
        reply: impl FnOnce(Result<Report, Refusal>) + Send + 'static,
    ) -> Result<Ticket, Diagnostic> {
        let (deadline, ticket) = Deadline::start(patch.timeout, &self.interrupts)?;
        self.sender.send((patch, deadline, Box::new(reply))).map_err(|_| Diagnostic::error("the program has ended"))?;
        self.interrupts.request(Reason::Update);
        Ok(ticket)
    }
}

/// Serves [`Reason::Update`], at an entry or a loop header.
pub(crate) fn serve(program: &mut dyn Program) -> Result<(), Halt> {
    if let Some(running) = &program.updates().running {
        let deadline = running.deadline.clone();
        return enforce(program.state(), &deadline);
    }
    let outcome = work_through_queue(program);
    let traps = program.updates().overdue_entries();
    let is_waiting = program.updates().is_waiting();
    let offers_every_safepoint = is_waiting && traps.is_empty();
    program.tracing().set_paused(offers_every_safepoint);
    let state = program.state();
    set_traps(state, traps);
    if offers_every_safepoint {
        state.interrupts.insist(Reason::Update);
    }
    if is_waiting && outcome.is_ok() && matches!(state.op(), Op::Entry | Op::Loop) {
        // The program would stop at this same place again.
        step(state)?;
    }
    outcome
}

/// Fails the transaction that is running, if its time is up.
fn enforce(state: &State, deadline: &Deadline) -> Result<(), Halt> {
    if !deadline.has_passed() || !state.rt.heap.in_transaction() {
        return Ok(());
    }
    // A host function between here and the transaction may swallow the error.
    state.interrupts.insist(Reason::Update);
    Err(state.fatal_error(deadline.message()).into())
}

/// Queues the patch of `apply-update` ahead of the others, which cannot go on while its caller stands still.
pub(super) fn submit_own(program: &mut dyn Program, patch: Patch) -> Result<(), Diagnostic> {
    let (deadline, _) = Deadline::start(patch.timeout, &program.state().interrupts)?;
    program.updates().refusal = None;
    program.updates().queue.push_front(Pending { patch, deadline, origin: Origin::Caller, needs: None });
    program.tracing().set_paused(true);
    program.state().interrupts.insist(Reason::Update);
    Ok(())
}

fn work_through_queue(program: &mut dyn Program) -> Result<(), Halt> {
    loop {
        program.updates().receive();
        refuse_overdue(program);
        let Some(mut pending) = program.updates().queue.pop_front() else { return Ok(()) };
        match attempt(program, &mut pending) {
            None => {
                hold(program, pending);
                return Ok(());
            }
            Some(Ok(Applied { report, thunk })) => {
                answer(program, pending.origin, Ok(report));
                thunk.map_or(Ok(()), |thunk| replace_continuation(program.state(), thunk.get()))?;
            }
            Some(Err(Failure::Error(error))) => answer(program, pending.origin, Err(*error)),
            Some(Err(failure)) => {
                answer(program, pending.origin, Err(Diagnostic::error("the program was interrupted").into()));
                return Err(failure.into());
            }
        }
    }
}

/// A patch whose caller has returned goes behind those that were there before it.
fn hold(program: &mut dyn Program, pending: Pending) {
    program.updates().offers += 1;
    if matches!(pending.origin, Origin::FormerCaller) && is_in_apply_update(program.state()) {
        program.updates().queue.push_back(pending);
    } else {
        program.updates().queue.push_front(pending);
    }
}

fn refuse_overdue(program: &mut dyn Program) {
    while let Some(index) = program.updates().queue.iter().position(|pending| pending.deadline.has_passed())
        && let Some(Pending { deadline, origin, needs, .. }) = program.updates().queue.remove(index)
    {
        let mut refusal = match needs {
            Some(needs) => obstacle(program.state(), &needs),
            None if index > 0 => Diagnostic::error("an earlier update was waiting"),
            None => Diagnostic::error("the program passed no safepoint in its own code"),
        };
        refusal.message = format!("{}: {}", deadline.message(), refusal.message);
        answer(program, origin, Err(refusal.into()));
    }
}

/// The outcome of `pending`, unless it has to wait.
fn attempt(program: &mut dyn Program, pending: &mut Pending) -> Option<Result<Applied, Failure>> {
    let is_callers = matches!(pending.origin, Origin::Caller);
    let suits = if is_callers { is_in_apply_update(program.state()) } else { is_between_operations(program.state()) };
    if !suits || pending.needs.as_mut().is_some_and(|needs| !meets(program.state(), needs)) {
        return None;
    }
    if pending.patch.kind == Kind::Names {
        program.updates().transcript =
            Some(program.state().compiler.bound_names(EnvironmentId::INTERACTION).join("\n"));
        return Some(Ok(Applied { report: Report::default(), thunk: None }));
    }
    let started = Instant::now();
    let mut checked = match check_patch(program, &pending.patch) {
        Ok(checked) => checked,
        Err(diagnostic) => return Some(Err(diagnostic.into())),
    };
    if is_callers && checked.needs.entries.is_empty() {
        if let Some(frames) = frames_in_the_way(program.state(), &checked.needs) {
            return Some(Err(frames.into()));
        }
    } else if !meets(program.state(), &mut checked.needs) {
        pending.needs = Some(checked.needs);
        if is_callers {
            pending.origin = Origin::FormerCaller;
        }
        return None;
    }
    let is_sent = matches!(pending.origin, Origin::Thread(_));
    Some(transact(program, checked, &pending.patch, is_sent, &pending.deadline, started))
}

fn answer(program: &mut dyn Program, origin: Origin, outcome: Result<Report, Error>) {
    program.updates().offers = 0;
    let output = std::mem::take(&mut program.updates().transcript);
    match (origin, outcome) {
        (Origin::Thread(reply), Ok(report)) => reply(Ok(Report { output, ..report })),
        (Origin::Thread(reply), Err(error)) => {
            reply(Err(Refusal { error: error.to_string(), output: output.unwrap_or_default() }))
        }
        (_, Ok(report)) => report.warnings.iter().for_each(warn),
        (Origin::Caller, Err(error)) => program.updates().refusal = Some(error.diagnostic),
        (Origin::FormerCaller, Err(Error { diagnostic, .. })) => {
            let warning = Diagnostic::warning(format!("an update did not commit: {}", diagnostic.message));
            warn(&Diagnostic { location: diagnostic.location, notes: diagnostic.notes, ..warning });
        }
    }
}
