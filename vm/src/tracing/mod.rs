//! What the VM keeps for the tracer, and what becomes of it when the program's world changes.

pub(crate) mod guests;
mod hooks;
mod objects;
mod options;
pub(crate) mod point;
mod recorder;
mod returns;
mod stress;

pub use options::{Feature, Options};

use crate::code::{Code, Fixed, Hotness, LoadedUnit, Site};
use crate::state::Change;
use guests::{Annotation, Guests};
use point::Point;
use recorder::Profile;
use rustc_hash::FxHashSet;
use tracejit_runtime::Value;
use tracejit_runtime::heap::{Collection, Collector};
use tracejit_tracer::journal::{History, Statistics, Whereabouts};
use tracejit_tracer::{Backend, Dependency, Tracer};

/// What every trace depends on. The other dependencies are addresses.
pub(crate) const EVERYTHING: Dependency = Dependency(1);

/// The default traces nothing.
#[derive(Default)]
pub struct Tracing {
    /// Keeps the interpreter out of traces.
    pub paused: bool,
    is_on: bool,
    pub(crate) options: Options,
    /// Waits here until the tracer is made, which is when the first site gets hot.
    backend: Option<Box<dyn Backend>>,
    /// Taken out while it runs.
    tracer: Option<Box<Tracer<Point>>>,
    /// The result of the top frame, between a restored [`point::Stage::Returning`] and its return.
    pub(crate) returning: Option<Value>,
    /// A buffer for what is passed to a trace.
    arguments: Vec<u64>,
    /// Whether traces have stopped relying on literals.
    pub(crate) literals_vary: bool,
    /// The units that the tracer has heard of.
    pub(crate) units: FxHashSet<Fixed<LoadedUnit>>,
    pub(crate) objects: objects::Objects,
    pub(crate) guests: Guests,
    pub(crate) copies: returns::SiteCopies,
    pub(crate) profile: Profile,
    pub(crate) stress: Option<stress::Stress>,
}

fn describe(guests: &Guests, point: &Point) -> Whereabouts {
    let label = guests.labels.get(&point.context.key).filter(|_| point.context.is_guest);
    point.describe(label.and_then(|label| label.text.as_deref()))
}

impl Tracing {
    /// Without a back end, traces run on the portable evaluator.
    pub fn new(options: Options, backend: Option<Box<dyn Backend>>) -> Tracing {
        let stress = options.tracer.stress.map(stress::Stress::new);
        Tracing { is_on: true, options, backend, stress, ..Tracing::default() }
    }

    /// What the interpreter has to know of the options.
    pub(crate) fn hotness(&self) -> Hotness {
        Hotness {
            hot: self.options.tracer.hot,
            counts_sites: self.is_on && self.options.has(Feature::AutoLoops),
            heeds_hints: self.is_on && self.options.has(Feature::Hints),
            dice: self.stress.as_ref().map(|stress| stress.dice.clone()),
            traps: Vec::new(),
        }
    }

    pub fn statistics(&self) -> Statistics {
        self.tracer.as_ref().map(|tracer| tracer.statistics()).unwrap_or_default()
    }

    /// Empty unless the tracer's options ask for it.
    pub fn history(&self) -> History {
        self.tracer.as_ref().map(|tracer| tracer.history(|point| describe(&self.guests, point))).unwrap_or_default()
    }

    /// Drops the traces that `changes` have made wrong, and empties the queue.
    #[inline]
    pub(crate) fn apply(&mut self, changes: &mut Vec<Change>) {
        if !changes.is_empty() {
            changes.drain(..).for_each(|change| self.drop_traces(change));
        }
    }

    #[cold]
    fn drop_traces(&mut self, change: Change) {
        let changed = match change {
            Change::Assigned(cell) => Dependency(cell.address()),
            Change::Relinked(unit, _) if !self.units.contains(&unit) => return,
            Change::Relinked(unit, _) => Dependency(unit.address()),
            Change::TooManyClosures(code) => Dependency(code.closures_made.as_ptr() as usize),
            Change::TooManyLabels(code, pc) => Annotation { code, pc }.dependency(),
            Change::ImportReplacedVariable
            | Change::QuotedData
            | Change::UpdateWaits
            | Change::UpdateStoppedWaiting
            | Change::UpdateFindsRecords
            | Change::UpdateChangedRecordType => EVERYTHING,
        };
        if let Some(tracer) = &mut self.tracer {
            let whereabouts = |point: &Point| describe(&self.guests, point);
            tracer.invalidate(&change.to_string(), |_| false, |other| other == changed, whereabouts);
        }
    }

    pub(crate) fn roots(&mut self, kind: Collection, collector: &mut Collector) {
        match kind {
            Collection::Minor => self.objects.visit_new(collector),
            Collection::Major => {
                self.objects.visit_kept(collector, self.tracer.iter().flat_map(|tracer| tracer.dependencies()));
            }
        }
    }

    /// Drops whatever names an object or a unit that has died. The units are not freed yet.
    pub(crate) fn sweep(&mut self, kind: Collection, forward: &dyn Fn(Value) -> Option<Value>) {
        if kind == Collection::Minor {
            return;
        }
        let is_gone = |code: Fixed<Code>| !code.unit.is_reached();
        let mut dead = self.objects.sweep(forward);
        dead.extend(self.units.extract_if(|unit| !unit.is_reached()).map(|unit| Dependency(unit.address())));
        if dead.is_empty() {
            return;
        }
        let copies = self.copies.take_dead(is_gone, |cell| dead.contains(&cell));
        dead.extend(copies.iter().map(|copy| Dependency(Fixed::new(&**copy).address())));
        let is_dead = |site: Fixed<Site>| dead.contains(&Dependency(site.address()));
        let has_gone = |point: &Point| {
            point.frames.iter().any(|frame| is_gone(frame.code)) || point.returned_to.is_some_and(is_dead)
        };
        if let Some(tracer) = &mut self.tracer {
            let reason = "its code or one of its constants was collected";
            tracer.invalidate(reason, has_gone, |other| dead.contains(&other), |point| describe(&self.guests, point));
        }
        self.guests.forget(is_gone);
        self.profile.forget(is_gone);
    }
}
