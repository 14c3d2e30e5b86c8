//! Syntax as a transformer sees it: plain data, in which identifiers are symbols or records.
//!
//! The record of an identifier holds all that the identifier does, so a transformer may keep it for a later use.
//! `vm/lib/tracejit/internal/syntax.sld` has the procedures on them.

use super::given::Step;
use super::{Datum, Given, Identifier, Mark, Name, Parts, Scope, Syntax};
use crate::bytecode::{Constant, Position};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::records::IDENTIFIER_TYPE;
use tracejit_runtime::{Runtime, Value};

/// How a kind of transformer takes identifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// `syntax-case`: each is a record.
    Wrapped,
    /// The same, and it also takes a `set!` of its keyword.
    Variable,
    /// Explicit renaming: an alias is a record, and what the user wrote is a symbol.
    Renaming,
    /// `define-macro`: each is a symbol, with a made-up name if another identifier has its own.
    Plain,
}

impl Convention {
    pub fn named(name: &str) -> Convention {
        match name {
            "variable" => Convention::Variable,
            "renaming" => Convention::Renaming,
            "plain" => Convention::Plain,
            _ => Convention::Wrapped,
        }
    }

    /// Whether the keyword may stand alone, and is then the whole use.
    pub fn wraps(self) -> bool {
        matches!(self, Convention::Wrapped | Convention::Variable)
    }
}

/// The identifier that a symbol or the record of an identifier stands for.
pub fn identifier_of(rt: &Runtime, mut value: Value) -> Option<Identifier> {
    let name = |symbol: Value| Some(rt.symbols.name(symbol.as_symbol()?).clone());
    let mut marks = Vec::new();
    while value.is_record_of(IDENTIFIER_TYPE) {
        let [base, mark, top, depth] = [0, 1, 2, 3].map(|index| value.field(index));
        if mark != Value::fixnum(0) {
            marks.push((mark.as_fixnum()? as Mark, Scope { top: name(top)?, depth: depth.as_fixnum()? as usize }));
        }
        value = base;
    }
    Some(marks.iter().rfold(Identifier::new(name(value)?), |base, (mark, scope)| base.alias(*mark, scope)))
}

fn record_of(rt: &mut Runtime, identifier: &Identifier) -> Value {
    let written = Scope { top: identifier.name().clone(), depth: 0 };
    let mut marks: Vec<_> = identifier.marks().collect();
    if marks.is_empty() {
        marks.push((0, &written));
    }
    marks.into_iter().rfold(rt.symbol(identifier.name()), |base, (mark, scope)| {
        let fields = [base, Value::fixnum(mark as i64), rt.symbol(&scope.top), Value::fixnum(scope.depth as i64)];
        rt.heap.record(IDENTIFIER_TYPE, &fields)
    })
}

/// One use of a macro on its way to a transformer and back. What comes back unchanged keeps its position.
pub struct Exchange {
    convention: Convention,
    keyword: Identifier,
    at: Position,
    /// The syntax of each object that was made.
    originals: Vec<Syntax>,
    /// The first identifier that each symbol was made for, by the symbol's name.
    symbols: FxHashMap<Name, Syntax>,
    /// How many nodes have been converted.
    pub nodes: usize,
}

/// What lasts only while one form is turned into values.
#[derive(Default)]
struct Making<'form> {
    objects: Vec<Value>,
    by_address: FxHashMap<usize, Value>,
    by_identifier: FxHashMap<Identifier, Value>,
    /// What stands beside the keyword has the first claim to its symbol. These came too late for it.
    displaced: Vec<(Identifier, Position)>,
    cycles: FxHashMap<u32, Value>,
    unfilled: Vec<(Value, &'form [Syntax])>,
}

impl Exchange {
    pub fn new(convention: Convention, keyword: &Identifier, at: Position) -> Exchange {
        let symbols = FxHashMap::default();
        Exchange { convention, keyword: keyword.clone(), at, originals: Vec::new(), symbols, nodes: 0 }
    }

    /// The value of `form`, and a vector of its objects for [`Exchange::syntax`]. `None` if the heap has no room, or
    /// the form is only a part of a cycle.
    pub fn value(&mut self, rt: &mut Runtime, form: &Syntax, given: &Given) -> Option<[Value; 2]> {
        let mut making = Making::default();
        let mut whole = self.filled(rt, form, given, &mut making)?;
        if !making.displaced.is_empty() {
            let displaced = std::mem::take(&mut making).displaced;
            self.symbols.clear();
            self.originals.clear();
            displaced.iter().for_each(|(identifier, at)| _ = self.identifier(rt, identifier, *at, &mut making));
            whole = self.filled(rt, form, given, &mut making)?;
        }
        rt.room(making.objects.len(), size_of::<Value>()).ok()?;
        Some([whole, rt.heap.object(Kind::Vector, &making.objects)])
    }

    fn filled<'form>(
        &mut self,
        rt: &mut Runtime,
        form: &'form Syntax,
        given: &Given,
        making: &mut Making<'form>,
    ) -> Option<Value> {
        let whole = self.shell(rt, form, given, making)?;
        while let Some((object, parts)) = making.unfilled.pop() {
            for (index, part) in parts.iter().enumerate() {
                let value = self.shell(rt, part, given, making)?;
                match (object.is_pair(), index) {
                    (true, 0) => rt.heap.set_car(object, value),
                    (true, _) => rt.heap.set_cdr(object, value),
                    (false, _) => rt.heap.set_field(object, index, value),
                }
            }
        }
        Some(whole)
    }

    /// A pair or a vector gets its parts later.
    fn shell<'form>(
        &mut self,
        rt: &mut Runtime,
        syntax: &'form Syntax,
        given: &Given,
        making: &mut Making<'form>,
    ) -> Option<Value> {
        self.nodes += 1;
        let address = syntax.datum.address();
        if let Some(&made) = address.and_then(|address| making.by_address.get(&address)) {
            return Some(made);
        }
        let room = rt.heap.room_left();
        let value = match syntax.read() {
            Datum::Null | Datum::Unread(_) => Value::NULL,
            Datum::Identifier(identifier) => self.identifier(rt, identifier, syntax.at, making),
            Datum::Atom(atom) => atom.shell(rt, |index| given.objects.get(index), room)?,
            Datum::BackReference(cycle) => return making.cycles.get(cycle).copied(),
            Datum::Cycle(cycle, parts) => {
                let inner = crate::limits::with_stack(|| self.shell(rt, &parts.0[0], given, making))?;
                making.cycles.insert(*cycle, inner);
                return Some(inner);
            }
            Datum::Pair(parts) => {
                let pair = Constant::Pair(0, 0).shell(rt, |_| Value::NULL, room)?;
                making.unfilled.push((pair, &parts.0));
                pair
            }
            Datum::Vector(parts) => {
                let vector = Constant::Vector(vec![0; parts.0.len()]).shell(rt, |_| Value::NULL, room)?;
                making.unfilled.push((vector, &parts.0));
                vector
            }
        };
        making.by_address.extend(address.map(|address| (address, value)));
        if value.is_pointer() {
            making.objects.push(value);
            self.originals.push(syntax.clone());
        }
        Some(value)
    }

    fn identifier(&mut self, rt: &mut Runtime, identifier: &Identifier, at: Position, making: &mut Making) -> Value {
        if self.convention.wraps() {
            return record_of(rt, identifier);
        }
        *making.by_identifier.entry(identifier.clone()).or_insert_with(|| {
            if self.convention == Convention::Renaming && identifier.origin().is_some() {
                return record_of(rt, identifier);
            }
            let mut name = identifier.name().clone();
            if self.symbols.contains_key(&name) && *identifier == self.keyword.with_name(name.clone()) {
                making.displaced.push((identifier.clone(), at));
            }
            while self.symbols.contains_key(&name) {
                name = format!("{name}%{}", self.symbols.len()).into();
            }
            self.symbols.insert(name.clone(), Syntax { datum: Datum::Identifier(identifier.clone()), at });
            rt.symbol(&name)
        })
    }

    /// The syntax of a transformer's `result`. `objects` is the vector that came with the form.
    pub fn syntax(&mut self, rt: &Runtime, result: Value, objects: Value, given: &mut Given) -> Syntax {
        let originals = std::mem::take(&mut self.originals);
        let originals: FxHashMap<Value, &Syntax> = objects.elements().iter().copied().zip(&originals).collect();
        let mut converted = FxHashMap::<Value, Syntax>::default();
        // The objects whose parts are being converted, each with its number as a cycle once it is known to be one.
        let mut open = FxHashMap::<Value, Option<u32>>::default();
        let mut steps = vec![Step::Enter(result)];
        let mut done = Vec::new();
        while let Some(step) = steps.pop() {
            self.nodes += 1;
            let syntax = match step {
                Step::Enter(value) if converted.contains_key(&value) => converted[&value].clone(),
                Step::Enter(value) if let Some(cycle) = open.get_mut(&value) => {
                    // The reader numbers its cycles by their offsets, which are lower.
                    let cycle = *cycle.get_or_insert_with(|| u32::MAX - 1 - given.objects.add(Value::FALSE));
                    Syntax { datum: Datum::BackReference(cycle), at: self.at }
                }
                Step::Enter(value) if value.is_pair() || value.is(Kind::Vector) => {
                    open.insert(value, None);
                    Step::descend(value, &mut steps);
                    continue;
                }
                Step::Enter(value) => self.atom(rt, value, originals.get(&value).copied(), given),
                Step::Leave(value) => {
                    let parts = done.split_off(done.len() - if value.is_pair() { 2 } else { value.length() });
                    let mut syntax = self.compound(value.is_pair(), parts, originals.get(&value).copied());
                    if let Some(Some(cycle)) = open.remove(&value) {
                        syntax = Syntax { at: syntax.at, datum: Datum::Cycle(cycle, Rc::new(Parts([syntax]))) };
                    }
                    converted.insert(value, syntax.clone());
                    syntax
                }
            };
            done.push(syntax);
        }
        done.swap_remove(0)
    }

    fn atom(&self, rt: &Runtime, value: Value, original: Option<&Syntax>, given: &mut Given) -> Syntax {
        if let Some(original) = original.filter(|original| original.datum.address().is_none()) {
            return original.clone();
        }
        let datum = match value.as_symbol().map(|symbol| rt.symbols.name(symbol)) {
            Some(name) if let Some(known) = self.symbols.get(name) => return known.clone(),
            Some(name) if self.convention == Convention::Plain => {
                Datum::Identifier(self.keyword.with_name(name.clone()))
            }
            _ => given.atom(rt, value),
        };
        original.filter(|original| is_same(&original.datum, &datum)).cloned().unwrap_or(Syntax { datum, at: self.at })
    }

    fn compound(&self, is_pair: bool, mut parts: Vec<Syntax>, original: Option<&Syntax>) -> Syntax {
        let former = match original.map(Syntax::read) {
            Some(Datum::Pair(parts)) => &parts.0[..],
            Some(Datum::Vector(parts)) => &parts.0[..],
            _ => &[],
        };
        if let Some(original) = original
            && former.iter().zip(&parts).all(|(former, part)| is_same(&former.datum, &part.datum))
        {
            return original.clone();
        }
        let at = original.map_or(self.at, |original| original.at);
        match parts.pop_if(|_| is_pair) {
            Some(cdr) => Syntax::cons(parts.swap_remove(0), cdr, at),
            None => Syntax::vector(parts, at),
        }
    }
}

/// Whether one may stand for the other. Their parts are not looked at.
fn is_same(one: &Datum, other: &Datum) -> bool {
    match (one, other) {
        (Datum::Null, Datum::Null) => true,
        (Datum::Identifier(one), Datum::Identifier(other)) => one == other && one.tops().eq(other.tops()),
        (Datum::Atom(one), Datum::Atom(other)) => {
            Rc::ptr_eq(one, other) || (one == other && !matches!(**one, Constant::Flonum(_)))
        }
        _ => one.address().is_some() && one.address() == other.address(),
    }
}
