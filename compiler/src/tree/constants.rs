//! The constants of a unit. Equal immediates share an entry, and quoted data keeps its sharing and cycles.

use crate::bytecode::{Constant, ConstantId};
use crate::syntax::Given;
use crate::syntax::{Datum, Name, Syntax};
use rustc_hash::FxHashMap;
use std::mem::{Discriminant, discriminant};

#[derive(Default)]
pub struct Constants {
    pub all: Vec<Constant>,
    immediates: FxHashMap<(Discriminant<Constant>, u64), ConstantId>,
    symbols: FxHashMap<Name, ConstantId>,
    /// By address. Holding the datum keeps its address from being used again.
    objects: FxHashMap<usize, (ConstantId, Datum)>,
}

/// The state of one quotation.
struct Quotation<'a> {
    given: &'a Given,
    /// Pairs and vectors that have an entry, but not yet their parts.
    unfilled: Vec<(ConstantId, &'a Datum)>,
    cycles: FxHashMap<u32, ConstantId>,
}

impl Constants {
    pub fn add(&mut self, constant: Constant) -> ConstantId {
        let bits = match constant {
            Constant::Null | Constant::Unspecified | Constant::Unbound => 0,
            Constant::Boolean(truth) => truth.into(),
            Constant::Fixnum(n) => n as u64,
            Constant::Flonum(x) => x.to_bits(),
            Constant::Char(c) => c.into(),
            Constant::Closure(index) | Constant::Primitive(index) | Constant::Given(index) => index.into(),
            _ => return push(&mut self.all, constant),
        };
        *self.immediates.entry((discriminant(&constant), bits)).or_insert_with(|| push(&mut self.all, constant))
    }

    pub fn symbol(&mut self, name: &Name) -> ConstantId {
        *self.symbols.entry(name.clone()).or_insert_with(|| push(&mut self.all, Constant::Symbol(name.to_string())))
    }

    pub fn get(&self, id: ConstantId) -> &Constant {
        &self.all[id as usize]
    }

    pub fn is_true(&self, id: ConstantId) -> bool {
        *self.get(id) != Constant::Boolean(false)
    }

    /// The value of `(quote syntax)`, or `None` if it is only a part of a cycle.
    pub fn quote(&mut self, syntax: &Syntax, given: &Given) -> Option<ConstantId> {
        let mut quotation = Quotation { given, unfilled: Vec::new(), cycles: FxHashMap::default() };
        let whole = self.reserve(&syntax.datum, &mut quotation)?;
        while let Some((id, datum)) = quotation.unfilled.pop() {
            let first_part = quotation.unfilled.len();
            let mut reserve = |part| self.reserve(part, &mut quotation);
            let filled = match datum {
                Datum::Pair(parts) => Constant::Pair(reserve(&parts.0[0].datum)?, reserve(&parts.0[1].datum)?),
                Datum::Vector(parts) => {
                    Constant::Vector(parts.0.iter().map(|part| reserve(&part.datum)).collect::<Option<_>>()?)
                }
                _ => continue,
            };
            self.all[id as usize] = filled;
            quotation.unfilled[first_part..].reverse();
        }
        Some(whole)
    }

    fn reserve<'a>(&mut self, mut datum: &'a Datum, quotation: &mut Quotation<'a>) -> Option<ConstantId> {
        if let Datum::Unread(unread) = datum {
            datum = unread.syntax.get().map_or(datum, |syntax| &syntax.datum);
        }
        let mut cycles = Vec::new();
        while let Datum::Cycle(cycle, parts) = datum {
            cycles.push(*cycle);
            datum = &parts.0[0].datum;
        }
        let id = self.reserve_unlabelled(datum, quotation)?;
        quotation.cycles.extend(cycles.into_iter().map(|cycle| (cycle, id)));
        Some(id)
    }

    fn reserve_unlabelled<'a>(&mut self, datum: &'a Datum, quotation: &mut Quotation<'a>) -> Option<ConstantId> {
        if let Some(index) = quotation.given.index_of(datum) {
            return Some(self.add(Constant::Given(index)));
        }
        if let Some((id, _)) = datum.address().and_then(|address| self.objects.get(&address)) {
            return Some(*id);
        }
        let id = match datum {
            Datum::Null => self.add(Constant::Null),
            Datum::Identifier(identifier) => self.symbol(identifier.name()),
            Datum::Atom(atom) => self.add(Constant::clone(atom)),
            Datum::Unread(unread) => {
                self.add(Constant::Text { text: unread.text().into(), fold_case: unread.fold_case })
            }
            Datum::BackReference(cycle) => *quotation.cycles.get(cycle)?,
            Datum::Pair(_) | Datum::Vector(_) | Datum::Cycle(..) => {
                quotation.unfilled.push((self.all.len() as ConstantId, datum));
                push(&mut self.all, Constant::Null)
            }
        };
        self.objects.extend(datum.address().map(|address| (address, (id, datum.clone()))));
        Some(id)
    }
}

fn push(all: &mut Vec<Constant>, constant: Constant) -> ConstantId {
    all.push(constant);
    all.len() as ConstantId - 1
}
