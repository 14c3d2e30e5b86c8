//! Makes syntax of values: those that `eval` is given, and those that a transformer returns.

use super::parse::number_constant;
use super::{Datum, Identifier, NOWHERE, Syntax, identifier_of};
use crate::bytecode::Constant;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::number::Number;
use tracejit_runtime::{Handle, Runtime, Value, numeric_vectors};

/// What [`Constant::Given`] indexes.
#[derive(Clone, Debug, Default)]
pub struct Objects {
    rooted: Vec<Handle>,
    /// Those after them, which are valid until the next collection.
    fresh: Vec<Value>,
}

impl Objects {
    pub fn is_empty(&self) -> bool {
        self.rooted.is_empty() && self.fresh.is_empty()
    }

    pub fn get(&self, index: u32) -> Value {
        let index = index as usize;
        self.rooted.get(index).map_or_else(|| self.fresh[index - self.rooted.len()], Handle::get)
    }

    pub(crate) fn add(&mut self, value: Value) -> u32 {
        self.fresh.push(value);
        (self.rooted.len() + self.fresh.len() - 1) as u32
    }

    /// Makes them all outlast collections.
    pub(crate) fn root(&mut self, root: impl FnMut(Value) -> Handle) {
        self.rooted.extend(self.fresh.drain(..).map(root));
    }

    /// Those that `constants` index, which are numbered anew.
    pub(crate) fn select(&self, constants: &mut [Constant]) -> Objects {
        let mut selected = Objects::default();
        for constant in constants {
            if let Constant::Given(index) = constant {
                *index = selected.add(self.get(*index));
            }
        }
        selected
    }
}

/// The objects behind the syntax of one request, so that quoting them gives the same objects back.
#[derive(Default)]
pub struct Given {
    pub objects: Objects,
    /// Indices into `objects`, by [`Datum::address`]. Holding the datum keeps its address from being used again.
    indices: FxHashMap<usize, (u32, Datum)>,
}

/// Of a walk through a value that meets each pair and vector again after its parts.
pub(super) enum Step {
    Enter(Value),
    Leave(Value),
}

impl Step {
    /// Schedules the parts of a pair or a vector, the first to be taken first.
    pub fn descend(value: Value, steps: &mut Vec<Step>) {
        steps.push(Step::Leave(value));
        let parts = if value.is_pair() { &[value.car(), value.cdr()] } else { value.elements() };
        steps.extend(parts.iter().rev().copied().map(Step::Enter));
    }
}

impl Given {
    pub fn index_of(&self, datum: &Datum) -> Option<u32> {
        self.indices.get(&datum.address()?).map(|&(index, _)| index)
    }

    pub fn syntax(&mut self, rt: &Runtime, form: Value) -> Syntax {
        // It holds a back reference while an object's parts are being converted.
        let mut converted = FxHashMap::<Value, Datum>::default();
        let mut steps = vec![Step::Enter(form)];
        let mut done = Vec::new();
        while let Some(step) = steps.pop() {
            let (value, datum) = match step {
                Step::Enter(value) if converted.contains_key(&value) => {
                    done.push(Syntax { datum: converted[&value].clone(), at: NOWHERE });
                    continue;
                }
                Step::Enter(value) if value.is_pair() || value.is(Kind::Vector) => {
                    converted.insert(value, Datum::BackReference(u32::MAX));
                    Step::descend(value, &mut steps);
                    continue;
                }
                Step::Enter(value) => (value, self.atom(rt, value)),
                Step::Leave(value) if value.is_pair() => {
                    let mut next = || done.pop().unwrap_or(Syntax::null(NOWHERE));
                    let cdr = next();
                    (value, Syntax::cons(next(), cdr, NOWHERE).datum)
                }
                Step::Leave(value) => {
                    (value, Syntax::vector(done.split_off(done.len() - value.length()), NOWHERE).datum)
                }
            };
            if let Some(address) = datum.address() {
                self.indices.insert(address, (self.objects.add(value), datum.clone()));
            }
            converted.insert(value, datum.clone());
            done.push(Syntax { datum, at: NOWHERE });
        }
        done.swap_remove(0)
    }

    /// The datum of anything but a pair or a vector.
    pub(super) fn atom(&mut self, rt: &Runtime, value: Value) -> Datum {
        if let Some(symbol) = value.as_symbol() {
            return Datum::Identifier(Identifier::new(rt.symbols.name(symbol).clone()));
        }
        Datum::Atom(Rc::new(match value {
            Value::NULL => return Datum::Null,
            Value::TRUE | Value::FALSE => Constant::Boolean(value.is_true()),
            Value::UNSPECIFIED => Constant::Unspecified,
            _ if value.is(Kind::String) => Constant::String(value.chars().iter().collect()),
            _ if let Some((element, bytes)) = numeric_vectors::open(value) => {
                Constant::Numbers(element.tag().into(), bytes.bytes().to_vec())
            }
            _ if let Some(identifier) = identifier_of(rt, value) => return Datum::Identifier(identifier),
            _ => (value.as_fixnum().map(Constant::Fixnum))
                .or_else(|| value.as_char().map(Constant::Char))
                .or_else(|| Number::from_value(value).as_ref().map(number_constant))
                .unwrap_or_else(|| Constant::Given(self.objects.add(value))),
        }))
    }
}
