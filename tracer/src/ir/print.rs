//! The IR as text, which [`parse`](super::parse) reads back. Constants stand where they are used, and results are
//! numbered in order.

use super::*;
use crate::shape::Item;
use std::fmt::{self, Display, Formatter};

impl Display for Constant {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Constant::Word(word) if (word as i64).unsigned_abs() < 1 << 24 => write!(f, "{}", word as i64),
            Constant::Word(word) => write!(f, "{word:#x}"),
            Constant::Float(bits) if f64::from_bits(bits).is_nan() => write!(f, "nan:{bits:#x}"),
            Constant::Float(bits) => write!(f, "f:{:?}", f64::from_bits(bits)),
            Constant::Object { cell, tag } => write!(f, "object:{cell:#x}:{tag}"),
        }
    }
}

impl Display for Layout {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", if self.identity { "new" } else { "box" }, self.tag, self.header)
    }
}

struct Printer<'a> {
    trace: &'a Trace,
    names: Vec<String>,
}

pub(super) fn name_in<T: PartialEq>(table: &[(T, &'static str)], item: T) -> &'static str {
    table.iter().find(|(other, _)| *other == item).map_or("?", |(_, name)| name)
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

impl Printer<'_> {
    fn name(&self, value: Ref) -> &str {
        &self.names[value.index()]
    }

    fn names(&self, values: &[Ref]) -> String {
        list(values.iter().map(|&value| self.name(value).to_owned()))
    }

    fn place(&self, Place { base, index, field }: &Place) -> String {
        let index = index.map_or(String::new(), |index| format!(", {}", self.name(index)));
        let width = name_in(&Width::ALL, field.width);
        format!("{width} [{}{index}] {:+} class {}", self.name(*base), field.offset, field.class.0)
    }

    fn exit(&self, exit: ExitId) -> String {
        let Exit { gate, shape, args } = self.trace.exit(exit);
        let items = |items: &[Item]| {
            list(items.iter().map(|item| match *item {
                Item::Param(index) => self.name(args[index as usize]).to_owned(),
                Item::Constant(constant) => constant.to_string(),
                Item::Object(index) => format!("#{index}"),
            }))
        };
        let objects = shape.objects.iter().map(|object| format!(" with {} {}", object.layout, items(&object.fields)));
        format!("port {} {}{}", gate.0, items(&shape.values), objects.collect::<String>())
    }

    fn inst(&self, inst: &Inst) -> String {
        match inst {
            Inst::Param(ty) => format!("param {}", if *ty == Type::Word { "word" } else { "float" }),
            Inst::Constant(constant) => constant.to_string(),
            Inst::Unary(op, a) => format!("{} {}", op.name(), self.name(*a)),
            Inst::Binary(op, a, b) => format!("{} {}, {}", op.name(), self.name(*a), self.name(*b)),
            Inst::Select(a, b, c) => format!("select {}, {}, {}", self.name(*a), self.name(*b), self.name(*c)),
            Inst::Checked(op, a, b, exit) => {
                format!("checked {} {}, {} else {}", op.name(), self.name(*a), self.name(*b), self.exit(*exit))
            }
            Inst::Load(place) => format!("load {}", self.place(place)),
            Inst::Store { place, value, barrier } => {
                format!("store {}, {}{}", self.place(place), self.name(*value), if *barrier { " barrier" } else { "" })
            }
            Inst::New(layout, fields) => format!("{layout} {}", self.names(fields)),
            Inst::Call(function, args) => {
                let kind = name_in(&CallKind::ALL, function.kind);
                format!("call {} {:#x} {kind} {}", function.name, function.address, self.names(args))
            }
            Inst::Guard { condition, expected, exit } => {
                let not = if *expected { "" } else { "not " };
                format!("guard {not}{} else {}", self.name(*condition), self.exit(*exit))
            }
            Inst::Poll(stack, exit) => format!("poll {} else {}", self.name(*stack), self.exit(*exit)),
            Inst::Loop => "loop".to_owned(),
            Inst::Phi(first) => format!("phi {}", self.name(*first)),
        }
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = Printer { trace: self, names: Vec::new() };
        let mut results = 0;
        for (index, inst) in self.insts.iter().enumerate() {
            let mut text = printer.inst(inst);
            if type_of(&self.insts, Ref(index as u32)).is_none() {
                writeln!(f, "{text}")?;
            } else if !matches!(inst, Inst::Constant(_)) {
                writeln!(f, "v{results} = {text}")?;
                text = format!("v{results}");
                results += 1;
            }
            printer.names.push(text);
        }
        match &self.end {
            End::Jump(exit) => writeln!(f, "jump {}", printer.exit(*exit)),
            End::Indirect { cell, args, otherwise } => {
                writeln!(
                    f,
                    "indirect {} {} else {}",
                    printer.name(*cell),
                    printer.names(args),
                    printer.exit(*otherwise)
                )
            }
        }
    }
}
