//! Lists bytecode beside the source lines that it came from.

use crate::bytecode::{Callee, Constant, ConstantId, Op, Operand, Position, Procedure, Safepoint, Unit};
use std::fmt::{self, Display, Formatter, from_fn};
use tracejit_runtime::text::printable;

/// How many nodes of a constant, and how many characters of a source line, are shown.
const CONSTANT_NODES: usize = 12;
const LINE_WIDTH: usize = 100;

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
pub(crate) fn write_atom(f: &mut Formatter<'_>, constant: &Constant) -> fmt::Result {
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
        Constant::Bytevector(bytes) => write!(f, "#u8({})", spaced(bytes.iter())),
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

fn spaced(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

struct Listing<'a> {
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
        let (mut shown, mut safepoints) = (None, procedure.safepoints.iter().peekable());
        for (pc, (op, &at)) in procedure.code.iter().zip(&procedure.positions).enumerate() {
            if let Some(line @ (file, number, text)) = self.line(at).filter(|line| Some(*line) != shown) {
                let text: String = text.trim().replace('\t', " ").chars().take(LINE_WIDTH).collect();
                write_line(f, &format!("  ; {file}:{number}: {text}"))?;
                shown = Some(line);
            }
            match safepoints.next_if(|safepoint| safepoint.pc as usize == pc) {
                Some(safepoint) => {
                    write_line(f, &format!("{pc:6}  {:40} ; {}", self.instruction(op), live(procedure, safepoint)))?
                }
                None => write_line(f, &format!("{pc:6}  {}", self.instruction(op)))?,
            }
        }
        Ok(())
    }

    /// The file, number and text of the line at `at`.
    fn line(&self, at: Position) -> Option<(&str, usize, &str)> {
        let (source, starts) = (self.unit.sources.get(at.source as usize)?, &self.line_starts[at.source as usize]);
        let number = starts.partition_point(|&start| start <= at.start as usize);
        let end = starts.get(number).copied().unwrap_or(source.text.len());
        let text = &source.text[starts[number - 1]..end];
        (!text.is_empty()).then_some((&source.name, number, &text[..text.floor_char_boundary(4 * LINE_WIDTH)]))
    }

    fn instruction(&self, op: &Op) -> String {
        let global = |id: &u32| &self.unit.globals[*id as usize].name;
        let apply = |id: &u32, args: &[Operand]| {
            format!("({})", format!("{} {}", self.unit.primitives[*id as usize], self.operands(args)).trim_end())
        };
        let condition = |when: &bool| if *when { "if" } else { "unless" };
        match op {
            Op::Entry => "entry".into(),
            Op::Loop => "loop".into(),
            Op::Move { dst, src } => format!("s{dst} = {}", self.operands(&[*src])),
            Op::GetGlobal { dst, global: id } => format!("s{dst} = global {}", global(id)),
            Op::SetGlobal { global: id, src } => format!("set {} s{src}", global(id)),
            Op::DefineGlobal { global: id, src } => format!("define {} s{src}", global(id)),
            Op::GetCaptured { dst, index } => format!("s{dst} = captured {index}"),
            Op::MakeBox { dst, src } => format!("s{dst} = box {}", self.operands(&[*src])),
            Op::GetBox { dst, cell } => format!("s{dst} = unbox s{cell}"),
            Op::SetBox { cell, src } => format!("set-box s{cell} s{src}"),
            Op::CheckBound { src, name } => format!("check-bound s{src} {}", self.constant(*name)),
            Op::MakeClosure { dst, procedure, captures } => {
                format!("s{dst} = closure {procedure} [{}]", self.operands(captures))
            }
            Op::PatchClosure { closure, index, src } => format!("patch s{closure} {index} s{src}"),
            Op::Primitive { dst, primitive, args } => format!("s{dst} = {}", apply(primitive, args)),
            Op::Test { primitive, args, when, target } => {
                format!("jump {target} {} {}", condition(when), apply(primitive, args))
            }
            Op::Branch { src, when, target } => format!("jump {target} {} s{src}", condition(when)),
            Op::Jump { target } => format!("jump {target}"),
            Op::Call { dst, callee, base, argc } => format!("s{dst} = call {}", self.call(*callee, base + 1, *argc)),
            Op::TailCall { callee, first, argc } => format!("tail-call {}", self.call(*callee, *first, *argc)),
            Op::Return { src } => format!("return {}", self.operands(&[*src])),
            Op::Receive { src, rest, .. } => {
                let dots = if *rest { "..." } else { "" };
                format!("{}{dots} = receive s{src}", spaced(op.writes().map(|slot| format!("s{slot}"))))
            }
            Op::Hint { hint, args } => format!("hint {hint:?} [{}]", self.operands(args)),
        }
    }

    fn call(&self, callee: Callee, first: u16, argc: u16) -> String {
        let callee = match callee {
            Callee::Slot(slot) => format!("s{slot}"),
            Callee::Constant(constant) => self.constant(constant),
            Callee::Global(global) => self.unit.globals[global as usize].name.clone(),
        };
        format!("({})", spaced([callee].into_iter().chain((first..first + argc).map(|slot| format!("s{slot}")))))
    }

    fn operands(&self, operands: &[Operand]) -> String {
        spaced(operands.iter().map(|operand| match *operand {
            Operand::Slot(slot) => format!("s{slot}"),
            Operand::Constant(constant) => self.constant(constant),
        }))
    }

    fn constant(&self, id: ConstantId) -> String {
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
