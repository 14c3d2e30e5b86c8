//! Chooses the fast loop's instruction for each bytecode instruction.

use super::instruction::{Opcode, specialised_primitives};
use super::{Code, Fixed, Instruction, LoadedUnit, Primitive};
use crate::limits::MAX_OPERANDS;
use tracejit_compiler::bytecode::{Callee, Op, Operand, Pc, PrimitiveId, Slot};
use tracejit_runtime::Value;
use tracejit_runtime::primitives::{
    Characters, Intrinsic, Letter, Lists, Numbers, Predicates, Records, Strings, Vectors,
};

/// The instructions at `detours` are left to the interpreter's `step`.
pub(crate) fn translate(code: &Code, detours: &[Pc]) -> Box<[Instruction]> {
    let select = |(pc, op)| Translator { code, unit: &code.unit, pc, op }.select().unwrap_or(plain(Opcode::Step));
    let mut instructions: Box<[Instruction]> = (0..).zip(&code.procedure.code).map(select).collect();
    detours.iter().for_each(|&pc| instructions[pc as usize] = plain(Opcode::Step));
    for next in 1..instructions.len() {
        if instructions[next - 1].opcode == Opcode::Move && instructions[next].opcode == Opcode::Move {
            instructions[next - 1].opcode = Opcode::MoveTwice;
        }
    }
    instructions
}

fn plain(opcode: Opcode) -> Instruction {
    with_slots(opcode, 0, 0, 0)
}

fn with_slots(opcode: Opcode, a: Slot, b: Slot, c: Slot) -> Instruction {
    Instruction { opcode, when: false, a, b, c, wide: 0 }
}

impl Instruction {
    fn with(self, wide: u64) -> Instruction {
        Instruction { wide, ..self }
    }

    fn pointing_to<T>(self, target: &T) -> Instruction {
        self.with(Fixed::new(target).address() as u64)
    }
}

macro_rules! opcode_tables {
    ($($family:ident { $($intrinsic:pat => $_function:ident $($opcode:ident)+;)* })*) => {
        $(fn $family(intrinsic: Intrinsic) -> Option<&'static [Opcode]> {
            match intrinsic {
                $($intrinsic => Some(&[$(Opcode::$opcode),+]),)*
                _ => None,
            }
        })*
    };
}
specialised_primitives!(opcode_tables);

/// The specialised opcodes for one operand and for two, then the general ones for one slot, two slots and the rest.
type Family = ([fn(Intrinsic) -> Option<&'static [Opcode]>; 2], [Opcode; 3]);
const VALUES: Family = ([unary, binary], [Opcode::Apply1, Opcode::Apply2, Opcode::Apply]);
const TESTS: Family = ([predicates, relations], [Opcode::Test1, Opcode::Test2, Opcode::Test]);

struct Translator<'code> {
    code: &'code Code,
    unit: &'code LoadedUnit,
    pc: Pc,
    op: &'code Op,
}

impl Translator<'_> {
    /// `None` if the instruction is left to the interpreter's `step`.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn select(&self) -> Option<Instruction> {
        use Opcode::*;
        let global = |id: u32| self.unit.global(id).get();
        Some(match *self.op {
            Op::Entry | Op::Loop => plain(Safepoint).pointing_to(self.code.site_at(self.pc)?.get()),
            Op::Hint { .. } => plain(Hint),
            Op::Move { dst, src: Operand::Slot(src) } => with_slots(Move, dst, src, 0),
            Op::Move { dst, src: src @ Operand::Constant(id) } => match self.unmoving(src) {
                Some(value) => with_slots(LoadValue, dst, 0, 0).with(value),
                None => with_slots(LoadConstant, dst, 0, 0).pointing_to(&self.unit.constants[id as usize]),
            },
            Op::GetGlobal { dst, global: id } => with_slots(GetGlobal, dst, 0, 0).pointing_to(global(id)),
            Op::SetGlobal { global: id, src } => with_slots(SetGlobal, 0, src, 0).pointing_to(global(id)),
            Op::GetCaptured { dst, index } => with_slots(GetCaptured, dst, index, 0),
            Op::GetBox { dst, cell } => with_slots(GetBox, dst, cell, 0),
            Op::SetBox { cell, src } => with_slots(SetBox, 0, cell, src),
            Op::CheckBound { src, .. } => with_slots(CheckBound, 0, src, 0),
            Op::MakeClosure { dst, .. } => with_slots(MakeClosure, dst, 0, 0).pointing_to(self.op),
            Op::Primitive { dst, primitive, ref args } => {
                Instruction { a: dst, ..self.primitive(primitive, args, VALUES)? }
            }
            Op::Test { primitive, ref args, when, target } => {
                self.test(self.primitive(primitive, args, TESTS)?, when, target)?
            }
            Op::Branch { src, when, target } => self.test(with_slots(Branch, 0, src, 0), when, target)?,
            Op::Jump { target } if target > self.pc => plain(Jump).with((target - self.pc).into()),
            Op::Jump { target } => plain(Repeat).pointing_to(self.code.site_at(target)?.get()),
            Op::Call { callee, argc, .. } => {
                let opcode = if callee.slot().is_some() { Call } else { CallCell };
                with_slots(opcode, 0, callee.slot().unwrap_or(0), argc).pointing_to(self.code.site_at(self.pc)?.get())
            }
            Op::TailCall { callee: Callee::Slot(callee), first, argc } => with_slots(TailCall, first, callee, argc),
            Op::TailCall { callee, first, argc } => {
                with_slots(TailCallCell, first, 0, argc).pointing_to(self.unit.callee_cell(callee)?.get())
            }
            Op::Return { src: Operand::Slot(src) } => with_slots(Return, 0, src, 0),
            Op::Return { src } => plain(ReturnValue).with(self.unmoving(src)?),
            Op::DefineGlobal { .. } | Op::MakeBox { .. } | Op::PatchClosure { .. } | Op::Receive { .. } => return None,
        })
    }

    /// The bits of a constant that no collection will change.
    fn unmoving(&self, operand: Operand) -> Option<u64> {
        self.unit.constant(operand).filter(|&value| self.unit.is_unmoving(value)).map(Value::bits)
    }

    fn test(&self, instruction: Instruction, when: bool, target: Pc) -> Option<Instruction> {
        Some(Instruction { when, a: (target - self.pc).try_into().ok()?, ..instruction })
    }

    /// The instruction for a primitive, but for the field `a`.
    fn primitive(&self, id: PrimitiveId, operands: &[Operand], (tables, general): Family) -> Option<Instruction> {
        let Primitive::Runtime(primitive) = self.unit.primitives[id as usize] else { return None };
        let specialised = primitive.intrinsic.and_then(|intrinsic| match *operands {
            [x] => tables[0](intrinsic).and_then(|opcodes| Some(with_slots(opcodes[0], 0, x.slot()?, 0))),
            [x, y] => tables[1](intrinsic).and_then(|opcodes| self.two_operands(opcodes, x, y)),
            _ if matches!(self.op, Op::Primitive { .. }) => self.access(intrinsic, operands),
            _ => None,
        });
        let body = primitive.body as usize as u64;
        specialised.or_else(|| match *operands {
            [Operand::Slot(x)] => Some(with_slots(general[0], 0, x, 0).with(body)),
            [Operand::Slot(x), Operand::Slot(y)] => Some(with_slots(general[1], 0, x, y).with(body)),
            _ => (operands.len() <= MAX_OPERANDS).then(|| plain(general[2]).pointing_to(self.op)),
        })
    }

    fn two_operands(&self, opcodes: &[Opcode], x: Operand, y: Operand) -> Option<Instruction> {
        Some(match (x.slot(), y.slot()) {
            (Some(x), Some(y)) => with_slots(opcodes[0], 0, x, y),
            (Some(x), None) => with_slots(opcodes[1], 0, x, 0).with(self.unmoving(y)?),
            (None, y) => with_slots(opcodes[2], 0, y?, 0).with(self.unmoving(x)?),
        })
    }

    /// The loads and stores that have more than two operands.
    fn access(&self, intrinsic: Intrinsic, operands: &[Operand]) -> Option<Instruction> {
        use Opcode::*;
        use Operand::Slot;
        let field = |at| u32::try_from(self.unit.constant(at)?.as_fixnum()?).ok().map(u64::from);
        Some(match (intrinsic, operands) {
            (Intrinsic::Vectors(Vectors::Set), &[Slot(vector), Slot(at), Slot(x)]) => {
                with_slots(VectorSet, 0, vector, at).with(x.into())
            }
            (Intrinsic::Vectors(Vectors::Set), &[Slot(vector), at, Slot(x)]) => {
                with_slots(VectorSetAt, 0, vector, x).with(self.unmoving(at)?)
            }
            (Intrinsic::Vectors(Vectors::Set), &[Slot(vector), Slot(at), x]) => {
                with_slots(VectorSetTo, 0, vector, at).with(self.unmoving(x)?)
            }
            (Intrinsic::Records(Records::Ref | Records::Get), &[Slot(record), Slot(record_type), at, _]) => {
                with_slots(RecordRef, 0, record, record_type).with(field(at)?)
            }
            (Intrinsic::Records(Records::Set), &[Slot(record), Slot(x), Slot(record_type), at, _]) => {
                with_slots(RecordSet, 0, record, record_type).with(u64::from(x) << 32 | field(at)?)
            }
            _ => return None,
        })
    }
}
