//! Guards: dropping those that cannot fail, and learning from both outcomes of the others.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::*;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

impl Optimiser {
    pub(super) fn guard(&mut self, condition: Ref, expected: bool, snapshot: ExitId) -> Ref {
        if self.as_word(condition) == Some(expected.into()) {
            return condition;
        }
        if let Some((Binary::Xor, negated, 1)) = self.operation(condition) {
            return self.guard(negated, !expected, snapshot);
        }
        let is_shared = self.snapshots[snapshot.index()].is_shared;
        let otherwise = if is_shared { SmallVec::new() } else { self.lessons(condition, !expected) };
        let exit = self.exit(snapshot, &otherwise);
        let guard = self.emit(Inst::Guard { condition, expected, exit }, Facts::ANY);
        let equality = self.inst(condition).clone();
        for (value, facts) in self.lessons(condition, expected) {
            self.refine(value, facts);
        }
        if let (Inst::Binary(Binary::Eq, a, b), true) = (equality, expected)
            && self.as_constant(b).is_some()
        {
            self.replace(a, b);
        }
        guard
    }

    /// What follows if `condition` has this outcome.
    fn lessons(&self, condition: Ref, outcome: bool) -> SmallVec<[(Ref, Facts); 4]> {
        let mut lessons = SmallVec::new();
        lessons.push((condition, Facts::exactly(outcome.into())));
        if let Inst::Binary(op, a, b) = *self.inst(condition) {
            let (a_facts, b_facts) = Facts::after_comparison(op, outcome, self.facts(a), self.facts(b));
            lessons.extend([(self.resolve(a), a_facts), (self.resolve(b), b_facts)]);
            if let Some((Binary::And, whole, mask)) = self.operation(a) {
                lessons.push((whole, Facts::with_bits(a_facts.mask & mask, a_facts.bits)));
            }
        }
        lessons
    }

    pub fn refine(&mut self, value: Ref, facts: Facts) {
        let value = self.resolve(value);
        if self.as_constant(value).is_none() {
            let facts = self.facts(value).and(facts);
            self.known[value.index()].facts = facts;
            if let Some(word) = facts.constant() {
                let constant = self.word(word);
                self.replace(value, constant);
            }
            // The range of an exact sum bounds its other part, and so that part's other sums.
            if let Inst::Checked(Binary::Add, part, step, _) = *self.inst(value)
                && let Some(step) = self.as_word(step).filter(|_| self.passes.fold)
            {
                let [min, max] = [facts.min, facts.max].map(|bound| bound.saturating_sub(step as i64));
                self.refine(part, Facts::between(min, max));
            }
        }
    }

    fn replace(&mut self, value: Ref, other: Ref) {
        let (value, other) = (self.resolve(value), self.resolve(other));
        if self.as_constant(value).is_none() {
            self.known[value.index()].replacement = other;
            if let Inst::Load(place) = self.insts[value.index()] {
                self.memory.note(place);
            }
        }
    }

    fn is_computed_from(&self, value: Ref, source: Ref) -> bool {
        let (mut pending, mut seen) = (vec![value], FxHashSet::default());
        while let Some(part) = pending.pop().map(|part| self.resolve(part)) {
            if part == source {
                return true;
            }
            if seen.insert(part) {
                self.inst(part).clone().visit_operands(|operand| pending.push(*operand));
            }
        }
        false
    }

    /// Uses `other` for `value` from here on, unless that would define it by itself. A guard has found them equal.
    pub fn identify(&mut self, value: Ref, other: Ref) {
        let (value, other) = (self.resolve(value), self.resolve(other));
        if self.as_constant(value).is_none() && !self.is_computed_from(other, value) {
            self.refine(other, self.facts(value));
            self.replace(value, other);
        }
    }
}
