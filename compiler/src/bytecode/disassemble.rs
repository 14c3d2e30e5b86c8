//! Lists bytecode beside the source lines that it came from.

use crate::bytecode::{
    Callee, Constant, ConstantId, GlobalId, Operand, Position, PrimitiveId, Procedure, Safepoint, Slot, Unit,
};
use crate::limits::{CONSTANT_NODES, LINE_WIDTH};
use std::fmt::{self, Display, Formatter, from_fn};
use std::ops::Range;
use tracejit_runtime::numeric_vectors::Element;
use tracejit_runtime::text::printable;

/// Lists the bytecode of `unit` beside its source lines.
pub fn disassemble(unit: &Unit) -> String {
    let starts = |text: &str| [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let listing = Listing { unit, line_starts: unit.sources.iter().map(|source| starts(&source.text)).collect() };
    let procedures = unit.procedures.iter().enumerate();
    procedures
        .map(|(id, procedure)| from_fn(|f| listing.procedure(f, id, procedure)).to_string())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Writes a constant that has no parts.
pub fn write_atom(f: &mut Formatter<'_>, constant: &Constant) -> fmt::Result {
    match constant {
        Constant::Null => f.write_str("()"),
        Constant::Unspecified => f.write_str("#<unspecified>"),
        Constant::Unbound => f.write_str("#<unbound>"),
        Constant::Boolean(truth) => f.write_str(if *truth { "#t" } else { "#f" }),
        Constant::Fixnum(n) => write!(f, "{n}"),
        Constant::Flonum(x) => write!(f, "{x:?}"),
        Constant::Number(text) | Constant::Symbol(text) => f.write_str(text),
        Constant::Char(c) if c.is_whitespace() || c.is_control() => write!(f, "#\\x{:x}", u32::from(*c)),
        Constant::Char(c) => write!(f, "#\\{c}"),
        Constant::String(text) => write!(f, "{text:?}"),
        Constant::Numbers(tag, bytes) => Element::tagged(tag).map_or(Ok(()), |element| element.write(f, bytes)),
        Constant::Text { text, .. } => write!(f, "#<data of {} bytes>", text.len()),
        Constant::Closure(procedure) => write!(f, "#<procedure {procedure}>"),
        Constant::Pair(..) | Constant::Vector(_) | Constant::Primitive(_) | Constant::Given(_) => {
            f.write_str("#<object>")
        }
    }
}

/// Every line goes through here, because names and source may hold control characters.
fn write_line(f: &mut Formatter<'_>, line: &str) -> fmt::Result {
    writeln!(f, "{}", printable(line))
}

pub(crate) fn slots(slots: Range<Slot>) -> String {
    spaced(slots.map(|slot| format!("s{slot}")))
}

fn spaced(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

pub(crate) struct Listing<'a> {
    unit: &'a Unit,
    /// For each source.
    line_starts: Vec<Vec<usize>>,
}

impl Listing<'_> {
    fn procedure(&self, f: &mut Formatter<'_>, id: usize, procedure: &Procedure) -> fmt::Result {
        let Procedure { required, captured, frame_size, .. } = procedure;
        let name =
            procedure.name.as_deref().unwrap_or(if id == self.unit.main as usize { "top level" } else { "lambda" });
        let rest = if procedure.rest { " or more" } else { "" };
        let sizes = format!("{required}{rest} arguments, {captured} captured, {frame_size} slots");
        write_line(f, &format!("procedure {id}, {name}: {sizes}"))?;
        let mut shown = None;
        let mut safepoints = procedure.safepoints.iter().peekable();
        for (pc, (op, &at)) in procedure.code.iter().zip(&procedure.positions).enumerate() {
            if let Some(line @ (file, number, text)) = self.line(at).filter(|line| Some(*line) != shown) {
                let text: String = text.trim().replace('\t', " ").chars().take(LINE_WIDTH).collect();
                write_line(f, &format!("  ; {file}:{number}: {text}"))?;
                shown = Some(line);
            }
            match safepoints.next_if(|safepoint| safepoint.pc as usize == pc) {
                Some(safepoint) => {
                    write_line(f, &format!("{pc:6}  {:40} ; {}", op.text(self), live(procedure, safepoint)))?
                }
                None => write_line(f, &format!("{pc:6}  {}", op.text(self)))?,
            }
        }
        Ok(())
    }

    /// The file, number and text of the line at `at`.
    fn line(&self, at: Position) -> Option<(&str, usize, &str)> {
        let source = self.unit.sources.get(at.source as usize)?;
        let starts = &self.line_starts[at.source as usize];
        let number = starts.partition_point(|&start| start <= at.start as usize);
        let end = starts.get(number).copied().unwrap_or(source.text.len());
        let text = &source.text[starts[number - 1]..end];
        (!text.is_empty()).then_some((&source.name, number, &text[..text.floor_char_boundary(4 * LINE_WIDTH)]))
    }

    pub fn global(&self, global: GlobalId) -> &str {
        &self.unit.globals[global as usize].name
    }

    pub fn application(&self, primitive: PrimitiveId, args: &[Operand]) -> String {
        format!("({})", format!("{} {}", self.unit.primitives[primitive as usize], self.operands(args)).trim_end())
    }

    pub fn call(&self, callee: Callee, arguments: Range<Slot>) -> String {
        let callee = match callee {
            Callee::Slot(slot) => format!("s{slot}"),
            Callee::Constant(constant) => self.constant(constant),
            Callee::Global(global) => self.global(global).to_owned(),
        };
        format!("({})", format!("{callee} {}", slots(arguments)).trim_end_matches(' '))
    }

    pub fn operands(&self, operands: &[Operand]) -> String {
        spaced(operands.iter().map(|operand| match *operand {
            Operand::Slot(slot) => format!("s{slot}"),
            Operand::Constant(constant) => self.constant(constant),
        }))
    }

    pub fn constant(&self, id: ConstantId) -> String {
        let quoted =
            matches!(self.unit.constants[id as usize], Constant::Null | Constant::Symbol(_) | Constant::Pair(..));
        format!("{}{}", if quoted { "'" } else { "" }, self.datum(id, &mut { CONSTANT_NODES }))
    }

    fn datum(&self, id: ConstantId, budget: &mut usize) -> String {
        let Some(left) = budget.checked_sub(1) else { return "...".into() };
        *budget = left;
        match &self.unit.constants[id as usize] {
            &Constant::Pair(car, cdr) => match (self.datum(car, budget), self.datum(cdr, budget)) {
                (car, cdr) if cdr == "()" => format!("({car})"),
                (car, cdr) if cdr.starts_with('(') => format!("({car} {}", &cdr[1..]),
                (car, cdr) => format!("({car} . {cdr})"),
            },
            Constant::Vector(items) => {
                format!("#({})", spaced(items.iter().take(left + 1).map(|&item| self.datum(item, budget))))
            }
            &Constant::Primitive(primitive) => format!("#<procedure {}>", self.unit.primitives[primitive as usize]),
            atom => from_fn(|f| write_atom(f, atom)).to_string(),
        }
    }
}

fn live(procedure: &Procedure, safepoint: &Safepoint) -> impl Display {
    from_fn(|f| {
        safepoint.label.iter().try_for_each(|label| write!(f, "{label}: "))?;
        f.write_str("live")?;
        let variables = procedure.variables_at(safepoint);
        safepoint.live.iter().try_for_each(|slot| {
            let holds = |place| matches!(place, crate::bytecode::Place::Slot(held) if held == slot);
            match variables.iter().rfind(|variable| holds(variable.place)) {
                Some(variable) => write!(f, " s{slot}={}", variable.name),
                None => write!(f, " s{slot}"),
            }
        })
    })
}
