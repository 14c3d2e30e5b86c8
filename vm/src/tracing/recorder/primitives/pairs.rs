//! Pairs and lists.

use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::{CAR, CDR, Traced};
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_tracer::ir::{Binary, Ref};

/// The most pairs of a known list that a rule walks.
const MAX_WALKED: usize = 8;

impl Recorder<'_, '_> {
    pub(super) fn pair_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        Some(match (name, arguments) {
            ("cons", &[car, cdr]) => self.cons(car.ir, cdr.ir),
            ("list", _) => self.list(arguments, None),
            ("set-car!" | "set-cdr!", &[pair, value]) => {
                self.check_tag(pair);
                self.check_not_literal(pair.ir);
                self.store(if name == "set-car!" { pair.place(0, CAR) } else { pair.place(1, CDR) }, value.ir)
            }
            ("length", &[list]) => {
                let length = self.known_list(list)?.len();
                self.immediate(Value::fixnum(length as i64))
            }
            ("reverse", &[list]) => {
                let items: Vec<Traced> = self.known_list(list)?.into_iter().rev().collect();
                self.list(&items, None)
            }
            ("append", &[list, tail]) => {
                let items = self.known_list(list)?;
                self.list(&items, Some(tail.ir))
            }
            ("list-ref" | "list-tail", &[list, index]) if self.is_constant(index.ir) => {
                let steps = usize::try_from(index.now.as_fixnum()?).ok().filter(|&steps| steps <= MAX_WALKED)?;
                let tail = (0..steps).fold(list, |pair, _| self.follow(pair, b'd'));
                if name == "list-ref" { self.follow(tail, b'a').ir } else { tail.ir }
            }
            ("memq" | "memv" | "%member", &[item, list]) if self.is_fixed(list) => self.member(item, list)?,
            ("values", &[only]) => only.ir,
            ("values", _) => self.object(Kind::Values, &arguments.iter().map(|value| value.ir).collect::<Vec<_>>()),
            ("%values->list", &[result]) if !result.now.is(Kind::Values) || result.now.length() <= MAX_WALKED => {
                let values = self.spread_values(result);
                self.list(&values, None)
            }
            (_, &[pair]) => {
                let path = name
                    .strip_prefix('c')?
                    .strip_suffix('r')
                    .filter(|path| path.bytes().all(|step| b"ad".contains(&step)))?;
                path.bytes().rev().fold(pair, |pair, step| self.follow(pair, step)).ir
            }
            _ => return None,
        })
    }

    /// The car for `a`, and the cdr for `d`.
    fn follow(&mut self, pair: Traced, step: u8) -> Traced {
        self.check_tag(pair);
        if step == b'a' { self.mutable(pair, 0, CAR) } else { self.mutable(pair, 1, CDR) }
    }

    /// The elements of a short list, if the trace knows all its pairs without looking.
    fn known_list(&mut self, mut list: Traced) -> Option<Vec<Traced>> {
        let mut items = Vec::new();
        while list.now.is_pair() && items.len() < MAX_WALKED && (self.out.is_virtual(list.ir) || self.is_fixed(list)) {
            items.push(self.follow(list, b'a'));
            list = self.follow(list, b'd');
        }
        (list.now == Value::NULL && self.is_constant(list.ir)).then_some(items)
    }

    /// A search in a short literal list of immediates, without branches.
    fn member(&mut self, item: Traced, list: Traced) -> Option<Ref> {
        self.known_list(list).filter(|items| items.iter().all(|item| !item.now.is_pointer()))?;
        let tails: Vec<Value> =
            std::iter::successors(Some(list.now), |pair| Some(pair.cdr()).filter(|rest| rest.is_pair())).collect();
        let none = self.immediate(Value::FALSE);
        Some(tails.into_iter().rev().fold(none, |otherwise, tail| {
            let (is_it, tail) = (self.out.with_word(Binary::Eq, item.ir, tail.car().bits()), self.constant(tail));
            self.select(is_it, tail.ir, otherwise)
        }))
    }
}
