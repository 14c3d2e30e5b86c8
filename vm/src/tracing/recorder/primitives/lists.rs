//! Pairs and lists.

use super::exactly;
use crate::limits::MAX_WALKED;
use crate::tracing::classes::{CAR, CDR};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::PAIR_TAG;
use tracejit_runtime::list::elements;
use tracejit_runtime::primitives::{Letter, Lists};
use tracejit_tracer::ir::{Binary, Class, Ref};

impl Recorder<'_, '_> {
    pub(super) fn list_rule(&mut self, id: Lists, arguments: &[Traced]) -> Option<Ref> {
        Some(match id {
            Lists::IsPair => self.has_tag(arguments[0], PAIR_TAG),
            Lists::IsNull => self.is_immediate(arguments[0], Value::NULL),
            Lists::Cons => self.cons(arguments[0].ir, arguments[1].ir),
            Lists::List => self.list(arguments, None),
            Lists::SetCar => self.set_part(exactly(arguments)?, 0, CAR),
            Lists::SetCdr => self.set_part(exactly(arguments)?, 1, CDR),
            Lists::Length => {
                let length = self.known_list(arguments[0])?.len();
                self.immediate(Value::fixnum(length as i64))
            }
            Lists::Reverse => {
                let items: Vec<Traced> = self.known_list(arguments[0])?.into_iter().rev().collect();
                self.list(&items, None)
            }
            Lists::Append => {
                let [list, tail] = exactly(arguments)?;
                let items = self.known_list(list)?;
                self.list(&items, Some(tail.ir))
            }
            Lists::Tail => self.tail(exactly(arguments)?)?.ir,
            Lists::Ref => {
                let tail = self.tail(exactly(arguments)?)?;
                self.follow(tail, Letter::A).ir
            }
            Lists::Memq | Lists::Memv | Lists::Member => self.member(exactly(arguments)?)?,
            Lists::Assq if arguments[0].now.is_flonum() => return None,
            Lists::Assv | Lists::Assoc if arguments[0].now.is_pointer() => return None,
            Lists::Assq | Lists::Assv | Lists::Assoc => self.look_up(exactly(arguments)?)?,
        })
    }

    pub(super) fn follow_path(&mut self, pair: Traced, path: &[Letter]) -> Ref {
        path.iter().rev().fold(pair, |pair, &letter| self.follow(pair, letter)).ir
    }

    fn set_part(&mut self, [pair, value]: [Traced; 2], word: usize, class: Class) -> Ref {
        self.check_tag(pair);
        self.check_not_literal(pair.ir);
        self.store(pair, pair.place(word, class), value.ir)
    }

    fn tail(&mut self, [list, index]: [Traced; 2]) -> Option<Traced> {
        let steps = usize::try_from(index.now.as_fixnum()?).ok()?;
        let is_near = self.is_constant(index.ir) && steps <= MAX_WALKED;
        is_near.then(|| (0..steps).fold(list, |pair, _| self.follow(pair, Letter::D)))
    }

    fn follow(&mut self, pair: Traced, letter: Letter) -> Traced {
        self.check_tag(pair);
        match letter {
            Letter::A => self.mutable(pair, 0, CAR),
            Letter::D => self.mutable(pair, 1, CDR),
        }
    }

    /// Whether a short list is guessed to have the length that it has now. At one place in a guest program it mostly
    /// does, as a list of arguments.
    pub(in crate::tracing::recorder) fn guesses_lengths(&self) -> bool {
        self.policy().promotes && self.misses() == 0
    }

    /// The elements of a short list, if the trace knows or guesses all its pairs.
    fn known_list(&mut self, mut list: Traced) -> Option<Vec<Traced>> {
        let mut items = Vec::new();
        let is_guessed = self.guesses_lengths() && elements(list.now).nth(MAX_WALKED).is_none();
        if is_guessed {
            self.shared_miss();
        }
        while list.now.is_pair()
            && items.len() < MAX_WALKED
            && (is_guessed || self.out.is_virtual(list.ir) || self.is_fixed(list))
        {
            items.push(self.follow(list, Letter::A));
            list = self.follow(list, Letter::D);
        }
        if is_guessed {
            let is_end = self.is(list.ir, Value::NULL);
            self.check(is_end, list.now == Value::NULL);
        }
        (list.now == Value::NULL && self.is_constant(list.ir)).then_some(items)
    }

    /// A search in a short literal list of immediates, without branches.
    fn member(&mut self, [item, list]: [Traced; 2]) -> Option<Ref> {
        if !self.is_fixed(list) {
            return None;
        }
        self.known_list(list).filter(|items| items.iter().all(|item| !item.now.is_pointer()))?;
        let tails: Vec<Value> =
            std::iter::successors(Some(list.now), |pair| Some(pair.cdr()).filter(|rest| rest.is_pair())).collect();
        let none = self.immediate(Value::FALSE);
        Some(tails.into_iter().rev().fold(none, |otherwise, tail| {
            let is_it = self.out.with_word(Binary::Eq, item.ir, tail.car().bits());
            let tail = self.constant(tail);
            self.select(is_it, tail.ir, otherwise)
        }))
    }
}
