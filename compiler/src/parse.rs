//! Makes syntax of source text, and of the values that `eval` is given.

use crate::bytecode::{Constant, Position, Source};
use crate::limits::LARGE_DATUM_BYTES;
use crate::syntax::{Datum, Identifier, Parts, Syntax, Unread};
use crate::{Cause, Diagnostic};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::rc::Rc;
use std::vec::Drain;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::number::{Number, Real};
use tracejit_runtime::reader::{Atom, Builder, Outcome, Reader, Span, end_of_plain_datum};
use tracejit_runtime::{Runtime, Value};

/// The position of what has no source.
pub const NOWHERE: Position = Position { source: u32::MAX, start: 0, end: 0 };

/// A place between two forms of a text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    pub offset: usize,
    pub fold_case: bool,
}

/// Reads the forms of a source one at a time.
pub struct Parser {
    reader: Reader<Syntax>,
    builder: SyntaxBuilder,
}

impl Parser {
    /// Positions will call the source `index`.
    pub fn new(source: &Source, index: u32, from: Cursor) -> Parser {
        let mut reader = Reader::new(from.fold_case);
        reader.offset = from.offset;
        let builder = SyntaxBuilder { source: source.clone(), index, symbols: FxHashMap::default(), measured_until: 0 };
        Parser { reader, builder }
    }

    pub fn cursor(&self) -> Cursor {
        Cursor { offset: self.reader.offset, fold_case: self.reader.fold_case }
    }

    pub fn is_at_start(&self) -> bool {
        self.reader.offset == 0
    }

    /// Whether anything but comments is left.
    pub fn has_more(mut self) -> bool {
        let next = self.builder.source.text[self.reader.offset..].trim_start();
        next.starts_with('(') || !matches!(self.next_form(), Ok(None))
    }

    pub fn next_form(&mut self) -> Result<Option<Syntax>, Diagnostic> {
        let text = self.builder.source.text.clone();
        match self.reader.read(text.as_bytes(), true, &mut self.builder) {
            Ok(Outcome::Datum(form)) => Ok(Some(form)),
            Ok(Outcome::End | Outcome::NeedMore) => Ok(None),
            Err(error) => {
                let cause = if error.incomplete { Cause::Incomplete } else { Cause::Read };
                let span = error.span.start as u32..error.span.end as u32;
                let diagnostic = Diagnostic::error(&error.message).with_cause(cause).at(&self.builder.source, span);
                let guess = || likely_end(&self.builder.source, error.span.start).filter(|_| error.incomplete);
                Err(error.help.map(String::from).or_else(guess).into_iter().fold(diagnostic, Diagnostic::with_help))
            }
        }
    }
}

/// Something that opens at `opener` and never closes was probably meant to end before the next unindented list.
fn likely_end(source: &Source, opener: usize) -> Option<String> {
    let next = opener + source.text.get(opener..)?.find("\n(")?;
    let line = source.text[..next].matches('\n').count() + 2;
    Some(format!("line {line} seems to begin a new form, so look before it"))
}

pub fn read(unread: &Unread) -> Syntax {
    let start = Cursor { offset: unread.at.start as usize, fold_case: unread.fold_case };
    let mut parser = Parser::new(&unread.source, unread.at.source, start);
    parser.builder.measured_until = usize::MAX;
    parser.next_form().ok().flatten().expect("the reader has been through it before")
}

struct SyntaxBuilder {
    source: Source,
    index: u32,
    symbols: FxHashMap<Rc<str>, Identifier>,
    /// Nothing that begins before this offset is left unread.
    measured_until: usize,
}

impl SyntaxBuilder {
    fn position(&self, span: Span) -> Position {
        Position { source: self.index, start: span.start as u32, end: span.end as u32 }
    }

    fn identifier(&mut self, name: &str) -> Identifier {
        self.symbols.get(name).cloned().unwrap_or_else(|| {
            let identifier = Identifier::new(name);
            self.symbols.insert(identifier.name().clone(), identifier.clone());
            identifier
        })
    }
}

impl Builder for SyntaxBuilder {
    type Datum = Syntax;

    fn atom(&mut self, atom: Atom<'_>, span: Span) -> Syntax {
        let at = self.position(span);
        let constant = match atom {
            Atom::Symbol(name) => return Syntax { datum: Datum::Identifier(self.identifier(&name)), at },
            Atom::Boolean(truth) => Constant::Boolean(truth),
            Atom::Integer(n) => Constant::Fixnum(n),
            Atom::Number(number) => number_constant(&number),
            Atom::Char(c) => Constant::Char(c),
            Atom::String(text) => Constant::String(text.into_owned()),
            Atom::Bytevector(bytes) => Constant::Bytevector(bytes),
        };
        Syntax { datum: Datum::Atom(Rc::new(constant)), at }
    }

    fn list(&mut self, items: Drain<'_, Syntax>, tail: Option<Syntax>, span: Span) -> Syntax {
        let at = self.position(span);
        Syntax::list(items, tail.unwrap_or(Syntax::null(at)), at)
    }

    fn vector(&mut self, items: Drain<'_, Syntax>, span: Span) -> Syntax {
        Syntax::vector(items.collect(), self.position(span))
    }

    fn whole(&mut self, start: usize, fold_case: bool, previous: Option<&Syntax>) -> Option<(Syntax, usize)> {
        let text = self.source.text.as_bytes();
        let is_quoted = text[start] != b'#' && previous.and_then(Syntax::symbol) == Some("quote");
        if start < self.measured_until || !(is_quoted || text[start..].starts_with(b"#(")) {
            return None;
        }
        let end = end_of_plain_datum(text, start, fold_case);
        self.measured_until = end.unwrap_or_else(|reached| reached);
        let end = end.ok().filter(|end| end - start >= LARGE_DATUM_BYTES)?;
        let at = self.position(start..end);
        let unread = Unread { source: self.source.clone(), at, fold_case, syntax: OnceCell::new() };
        Some((Syntax { datum: Datum::Unread(Rc::new(unread)), at }, end))
    }

    fn back_reference(&mut self, cycle: usize, span: Span) -> Syntax {
        Syntax { datum: Datum::BackReference(cycle as u32), at: self.position(span) }
    }

    fn close_cycle(&mut self, cycle: usize, datum: Syntax) -> Syntax {
        Syntax { at: datum.at, datum: Datum::Cycle(cycle as u32, Rc::new(Parts([datum]))) }
    }
}

fn number_constant(number: &Number) -> Constant {
    match number {
        Number::Real(Real::Flonum(x)) => Constant::Flonum(*x),
        _ => Constant::Number(number.in_radix(10).to_string()),
    }
}

/// The objects behind the syntax of one `eval`, so that quoting them gives the same objects back.
#[derive(Default)]
pub struct Given {
    pub values: Vec<Value>,
    /// Indices into `values`, by [`Datum::address`].
    indices: FxHashMap<usize, u32>,
    /// By object. It holds a back reference while the object's parts are being converted.
    converted: FxHashMap<Value, Datum>,
}

enum Step {
    Enter(Value),
    Leave(Value),
}

impl Given {
    pub fn index_of(&self, datum: &Datum) -> Option<u32> {
        self.indices.get(&datum.address()?).copied()
    }

    pub fn syntax(&mut self, rt: &Runtime, form: Value) -> Syntax {
        let mut steps = vec![Step::Enter(form)];
        let mut done = Vec::new();
        while let Some(step) = steps.pop() {
            let datum = match step {
                Step::Enter(value) if self.converted.contains_key(&value) => self.converted[&value].clone(),
                Step::Enter(value) if value.is_pair() || value.is(Kind::Vector) => {
                    self.converted.insert(value, Datum::BackReference(u32::MAX));
                    steps.push(Step::Leave(value));
                    let parts = if value.is_pair() { &[value.car(), value.cdr()] } else { value.elements() };
                    steps.extend(parts.iter().rev().copied().map(Step::Enter));
                    continue;
                }
                Step::Enter(value) => {
                    let datum = self.atom(rt, value);
                    self.remember(value, datum)
                }
                Step::Leave(value) if value.is_pair() => {
                    let mut next = || done.pop().unwrap_or(Syntax::null(NOWHERE));
                    let cdr = next();
                    let car = next();
                    self.remember(value, Syntax::cons(car, cdr, NOWHERE).datum)
                }
                Step::Leave(value) => {
                    self.remember(value, Syntax::vector(done.split_off(done.len() - value.length()), NOWHERE).datum)
                }
            };
            done.push(Syntax { datum, at: NOWHERE });
        }
        done.swap_remove(0)
    }

    fn remember(&mut self, value: Value, datum: Datum) -> Datum {
        if let Some(address) = datum.address() {
            let index = self.add(value);
            self.indices.insert(address, index);
        }
        self.converted.insert(value, datum.clone());
        datum
    }

    fn add(&mut self, value: Value) -> u32 {
        self.values.push(value);
        self.values.len() as u32 - 1
    }

    fn atom(&mut self, rt: &Runtime, value: Value) -> Datum {
        if let Some(symbol) = value.as_symbol() {
            return Datum::Identifier(Identifier::new(rt.symbols.name(symbol).clone()));
        }
        Datum::Atom(Rc::new(match value {
            Value::NULL => return Datum::Null,
            Value::TRUE | Value::FALSE => Constant::Boolean(value.is_true()),
            Value::UNSPECIFIED => Constant::Unspecified,
            _ if value.is(Kind::String) => Constant::String(value.chars().iter().collect()),
            _ if value.is(Kind::Bytevector) => Constant::Bytevector(value.bytes().to_vec()),
            _ => (value.as_fixnum().map(Constant::Fixnum))
                .or_else(|| value.as_char().map(Constant::Char))
                .or_else(|| Number::from_value(value).as_ref().map(number_constant))
                .unwrap_or_else(|| Constant::Given(self.add(value))),
        }))
    }
}
