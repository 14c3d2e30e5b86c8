//! The VM as the tracer drives it, from one entry into traces until the interpreter takes over again.
#![allow(unsafe_code)]

use super::aborts::AbortReason;
use super::knowledge::Knowledge;
use super::point::{Point, Stage};
use super::recorder;
use crate::limits::RECORDED_INSTRUCTION_BYTES;
use crate::state::{Exposed, Halt, State};
use tracejit_tracer::history::Whereabouts;
use tracejit_tracer::ir::Ref;
use tracejit_tracer::{Abort, Ended, Interpreter, Recording};

/// It holds the owners of what traces touch, and makes references only while no trace runs.
pub struct Session<'a> {
    pub state: &'a mut Exposed<State>,
    pub known: &'a mut Exposed<Knowledge>,
    /// The stage of the point that was last restored, or at which a recording has left the interpreter.
    pub stage: Stage,
    pub halt: Option<Halt>,
}

// SAFETY: the recorder guards each type and index before it emits an access, and notes what else it relies on as a
// dependency. The addresses that traces are given are in the state, which never moves.
unsafe impl Interpreter for Session<'_> {
    type Point = Point;

    #[inline]
    fn restore(&mut self, point: &Point, values: &[u64]) {
        self.stage = point.stage;
        self.known.returning = point.restore(self.state, values);
        if point.misses > 0 {
            self.known.profile.note_miss(self.state);
        }
    }

    fn record(&mut self, recording: &mut Recording<Point>, point: &Point, values: &[Ref]) -> Result<Ended, Abort> {
        self.stage = Stage::Running;
        if self.halt.is_some() {
            return Err(AbortReason::ProgramIsEnding.into());
        }
        let ended = recorder::record(self.state, self.known, recording, point, values, &mut self.halt)?;
        self.state.rt.heap.note_external(recording.length() * RECORDED_INSTRUCTION_BYTES);
        self.stage = Stage::Counting;
        Ok(ended)
    }

    fn describe(&self, point: &Point) -> Whereabouts {
        self.known.describe(point)
    }
}
