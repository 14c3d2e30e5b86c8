//! `read`: data from a port, as heap values.

use super::{Atom, Builder, Outcome, Reader, Span};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::limits::READ_STRIDE;
use crate::port::Mode;
use crate::symbols::Symbols;
use crate::{Fallible, Fault, Runtime, Value};
use rustc_hash::FxHashMap;
use std::vec::Drain;

const PAIR_BYTES: usize = 2 * size_of::<Value>();

crate::primitives! {
    External "%read" (rt, port) => rt.read_from(port, |rt| rt.making_names(|rt| read(rt, port)))?;
}

/// A read error consumes the text up to the fault, so that the next `read` gets further.
fn read(rt: &mut Runtime, port: Value) -> Fallible {
    let mut input = rt.ports.input(port, Mode::Textual)?;
    let mut builder = ValueBuilder::new(&mut rt.heap, &mut rt.symbols);
    let mut reader = Reader::new(*input.folds_case());
    let mut window = READ_STRIDE;
    let mut whole = false;
    let result = loop {
        let shown = input.buffered().len().min(window);
        let outcome = reader.read(&input.buffered()[..shown], whole, &mut builder);
        if builder.is_full {
            return Err(Fault::no_room());
        }
        match outcome {
            Ok(Outcome::Datum(datum)) => break Ok(builder.tie_cycles(datum)),
            Ok(Outcome::End) => break Ok(Value::EOF),
            Ok(Outcome::NeedMore) => {
                builder.heap.room(reader.held_bytes(), 1)?;
                // The reader starts its last token again, so the text grows in proportion to that.
                let unfinished = shown - reader.offset;
                window = shown + unfinished.max(READ_STRIDE);
                whole = shown == input.buffered().len() && !input.fill_to_rescan(unfinished)?;
            }
            Err(error) => break Err(error),
        }
    };
    let start = result.as_ref().err().map_or(0, |error| error.span.start);
    input.advance(start);
    let result = result.map_err(|error| {
        Fault::of_kind("read", &format!("line {} of the input: {}", input.line(), error.message), &[port])
    });
    input.advance(reader.offset - start);
    *input.folds_case() = reader.fold_case;
    input.commit();
    result
}

/// The datum that `text` is known to hold. `None` if it does not fit in `bytes`.
pub fn read_constant(rt: &mut Runtime, text: &str, fold_case: bool, bytes: usize) -> Option<Value> {
    rt.making_names(|rt| {
        let mut builder = ValueBuilder { allowance: Some(bytes), ..ValueBuilder::new(&mut rt.heap, &mut rt.symbols) };
        match Reader::new(fold_case).read(text.as_bytes(), true, &mut builder) {
            Ok(Outcome::Datum(datum)) if !builder.is_full => Some(datum),
            _ => None,
        }
    })
}

pub(super) struct ValueBuilder<'a> {
    heap: &'a mut Heap,
    symbols: &'a mut Symbols,
    /// The size of the table of symbols at the start. What the datum adds needs room too.
    symbol_bytes: usize,
    /// What may still be allocated, where that is not the room that a primitive has.
    allowance: Option<usize>,
    cycles: Option<Cycles>,
    /// Something did not fit in the heap and was left out, so the datum is of no use.
    is_full: bool,
}

/// A back reference is a pair of the unbound mark and the cycle's number, until the whole datum has been read.
#[derive(Default)]
struct Cycles {
    targets: FxHashMap<Value, Value>,
    /// The pairs and vectors that may hold one.
    holders: Vec<Value>,
}

impl<'a> ValueBuilder<'a> {
    pub fn new(heap: &'a mut Heap, symbols: &'a mut Symbols) -> ValueBuilder<'a> {
        ValueBuilder { heap, symbol_bytes: symbols.bytes(), symbols, allowance: None, cycles: None, is_full: false }
    }

    #[inline(always)]
    fn has_room(&mut self, bytes: usize) -> bool {
        match &mut self.allowance {
            Some(left) => {
                *left = left.saturating_sub(bytes + PAIR_BYTES);
                self.is_full |= *left == 0;
            }
            None => self.is_full |= !self.heap.has_room(bytes + self.symbols.bytes() - self.symbol_bytes),
        }
        !self.is_full
    }

    /// Only a new name takes room.
    #[inline]
    fn symbol(&mut self, name: &str) -> Value {
        let before = self.symbols.bytes();
        let symbol = self.symbols.intern_collectable(name);
        if self.symbols.bytes() > before && !self.has_room(0) { Value::UNSPECIFIED } else { symbol }
    }

    #[inline]
    fn made(&mut self, object: Value) -> Value {
        if let Some(cycles) = &mut self.cycles {
            cycles.holders.push(object);
        }
        object
    }

    pub fn tie_cycles(&mut self, datum: Value) -> Value {
        let Some(Cycles { targets, holders }) = self.cycles.take() else { return datum };
        let tie = |part: Value| {
            let target = (part.is_pair() && part.car() == Value::UNBOUND).then(|| targets.get(&part.cdr()));
            target.map_or(part, |target| target.copied().unwrap_or(Value::UNSPECIFIED))
        };
        for holder in holders {
            if holder.is_pair() {
                self.heap.set_car(holder, tie(holder.car()));
                self.heap.set_cdr(holder, tie(holder.cdr()));
            } else {
                (0..holder.length()).for_each(|index| self.heap.set_field(holder, index, tie(holder.field(index))));
            }
        }
        datum
    }
}

impl Builder for ValueBuilder<'_> {
    type Datum = Value;

    #[inline]
    fn atom(&mut self, atom: Atom<'_>, _: Span) -> Value {
        let size = match &atom {
            Atom::String(text) => text.chars().count() * size_of::<char>(),
            Atom::Numbers(_, bytes) => bytes.len(),
            Atom::Number(_) => size_of::<f64>(),
            _ => 0,
        };
        if size > 0 && !self.has_room(size) {
            return Value::UNSPECIFIED;
        }
        match atom {
            Atom::Boolean(truth) => Value::boolean(truth),
            Atom::Integer(n) => Value::fixnum(n),
            Atom::Number(number) => number.to_value(self.heap).unwrap_or_else(|_| {
                self.is_full = true;
                Value::UNSPECIFIED
            }),
            Atom::Char(c) => Value::char(c),
            Atom::Symbol(name) => self.symbol(&name),
            Atom::String(text) => self.heap.string(&text),
            Atom::Numbers(element, bytes) => element.vector(self.heap, &bytes),
        }
    }

    #[inline]
    fn list(&mut self, items: Drain<'_, Value>, tail: Option<Value>, _: Span) -> Value {
        if !self.has_room(items.len() * PAIR_BYTES) {
            return Value::UNSPECIFIED;
        }
        items.as_slice().iter().rfold(tail.unwrap_or(Value::NULL), |tail, &item| {
            let pair = self.heap.cons(item, tail);
            self.made(pair)
        })
    }

    fn vector(&mut self, items: Drain<'_, Value>, _: Span) -> Value {
        if !self.has_room(size_of_val(items.as_slice())) {
            return Value::UNSPECIFIED;
        }
        let vector = self.heap.object(Kind::Vector, items.as_slice());
        self.made(vector)
    }

    fn back_reference(&mut self, cycle: usize, _: Span) -> Value {
        self.cycles.get_or_insert_default();
        self.heap.cons(Value::UNBOUND, Value::fixnum(cycle as i64))
    }

    fn close_cycle(&mut self, cycle: usize, datum: Value) -> Value {
        self.cycles.get_or_insert_default().targets.insert(Value::fixnum(cycle as i64), datum);
        datum
    }
}
