//! Where each value is, during the one pass over a trace.
//!
//! A value gets a register when it is made or used, and keeps it until its last use or until another needs it more.
//! It is written to a spill slot at most once.

use super::machine::{Location, Machine, Operand, Register};
use super::schedule::{Schedule, Step};
use crate::limits::{BARRIER_REGISTERS, SPILL_WORDS};
use tracejit_tracer::REGISTER_ARGS;
use tracejit_tracer::ir::{Constant, End, Inst, Ref, Type};

#[derive(Clone, Copy, Default)]
struct Value {
    /// An argument that is a double comes in a register for words.
    register: Option<Register>,
    home: Option<Location>,
    /// The register in which the trace's end passes it.
    hint: Option<Register>,
}

pub struct Registers<'a, M> {
    pub machine: &'a mut M,
    schedule: &'a Schedule<'a>,
    values: Vec<Value>,
    owners: [Ref; Register::COUNT],
    free: u64,
    /// Those that the current step uses.
    locked: u64,
    free_slots: Vec<u16>,
    slots: u16,
    /// Of the current step.
    pub position: u32,
    /// Whether the code may be skipped, so that no value which outlives it may move.
    pub is_conditional: bool,
    /// Whether there were too few registers or spill slots, so that the code is wrong.
    pub has_failed: bool,
}

fn members(mut set: u64) -> impl Iterator<Item = Register> {
    std::iter::from_fn(move || {
        let first = Register(set.trailing_zeros() as u8);
        (set != 0).then(|| {
            set &= set - 1;
            first
        })
    })
}

impl<'a, M: Machine> Registers<'a, M> {
    pub fn new(machine: &'a mut M, schedule: &'a Schedule<'a>) -> Registers<'a, M> {
        let home = |index: usize| match schedule.inst(Ref(index as u32)) {
            Inst::Constant(constant) => Some(Location::Constant(*constant)),
            Inst::Param(_) if index >= REGISTER_ARGS => Some(Location::Buffer(index as u16)),
            _ => None,
        };
        let mut registers = Registers {
            machine,
            schedule,
            values: (0..schedule.uses.len()).map(|index| Value { home: home(index), ..Value::default() }).collect(),
            owners: [Ref(0); Register::COUNT],
            free: M::WORDS | M::FLOATS,
            locked: 0,
            free_slots: Vec::new(),
            slots: 0,
            position: 0,
            is_conditional: false,
            has_failed: false,
        };
        for (index, (register, _)) in M::ARGUMENTS.into_iter().zip(schedule.trace.params()).enumerate() {
            if schedule.uses[index].last != 0 {
                registers.assign(Ref(index as u32), register);
            }
        }
        let passed = if let End::Indirect { args, .. } = &schedule.trace.end { args } else { &schedule.jump.1 };
        passed.iter().zip(M::ARGUMENTS).for_each(|(value, hint)| registers.values[value.index()].hint = Some(hint));
        registers
    }

    fn kind(ty: Type) -> u64 {
        if ty == Type::Float { M::FLOATS } else { M::WORDS }
    }

    pub fn assign(&mut self, value: Ref, register: Register) {
        self.values[value.index()].register = Some(register);
        self.owners[usize::from(register.0)] = value;
        self.free &= !register.bit();
    }

    fn unassign(&mut self, value: Ref) {
        self.free |= self.values[value.index()].register.take().map_or(0, Register::bit);
    }

    pub fn location(&self, value: Ref) -> Location {
        let Value { register, home, .. } = self.values[value.index()];
        register.map(Location::Register).or(home).expect("a value is somewhere until its last use")
    }

    /// Frees `register` for another value.
    fn evict(&mut self, register: Register) {
        let value = self.owners[usize::from(register.0)];
        self.has_failed |= self.is_conditional;
        if self.values[value.index()].home.is_none() {
            let slot = self.free_slots.pop().unwrap_or(self.slots);
            self.has_failed |= usize::from(slot) == SPILL_WORDS;
            self.slots = self.slots.max(slot + 1).min(SPILL_WORDS as u16);
            self.machine.copy(Location::Spill(slot), Location::Register(register));
            self.values[value.index()].home = Some(Location::Spill(slot));
        }
        self.unassign(value);
    }

    /// Evicts what is missed least: a value that only exits need, then one that has a home, then the longest lived.
    fn make_room(&mut self, kind: u64) {
        let rank = |register: &Register| {
            let value = self.owners[usize::from(register.0)].index();
            let uses = self.schedule.uses[value];
            (uses.last_operand < self.position, self.values[value].home.is_some(), uses.last)
        };
        let victim = members(kind & !self.free & !self.locked).max_by_key(rank);
        self.evict(victim.expect("no instruction needs every register"));
    }

    /// A free register, for the rest of this step.
    pub fn vacant(&mut self, ty: Type, preferred: [Option<Register>; 2]) -> Register {
        let kind = Self::kind(ty);
        if self.free & kind == 0 {
            self.make_room(kind);
        }
        let free = self.free & kind;
        let arguments = M::ARGUMENTS.iter().fold(0, |set, register| set | register.bit());
        let mut choices = preferred.into_iter().flatten().chain(members(free & !arguments)).chain(members(free));
        let register = choices.find(|register| free & register.bit() != 0).expect("room was made");
        self.locked |= register.bit();
        register
    }

    /// Puts `value` in a register of its type, for the rest of this step.
    pub fn fetch(&mut self, value: Ref, ty: Type) -> Register {
        let Value { register, hint, .. } = self.values[value.index()];
        self.locked |= register.map_or(0, Register::bit);
        register.filter(|register| register.is_float() == (ty == Type::Float)).unwrap_or_else(|| {
            let to = self.vacant(ty, [hint, None]);
            self.machine.copy(Location::Register(to), self.location(value));
            self.unassign(value);
            self.assign(value, to);
            to
        })
    }

    pub fn operand(&mut self, value: Ref, ty: Type) -> Operand {
        match self.values[value.index()].home {
            Some(Location::Constant(Constant::Word(word))) => Operand::Word(word as i64),
            _ => Operand::Register(self.fetch(value, ty)),
        }
    }

    /// A register for the result `value`. It may be that of an operand which has been released, and `like` is best.
    pub fn result(&mut self, value: Ref, ty: Type, like: Option<Register>) -> Register {
        let register = self.vacant(ty, [self.values[value.index()].hint, like]);
        self.assign(value, register);
        register
    }

    /// Frees what `value` has, if nothing after this step needs it.
    pub fn release(&mut self, value: Ref) {
        if self.schedule.uses[value.index()].last <= self.position {
            self.unassign(value);
            let home = &mut self.values[value.index()].home;
            if let Some(Location::Spill(slot)) = home.take_if(|home| matches!(home, Location::Spill(_))) {
                self.free_slots.push(slot);
            }
        }
    }

    pub fn finish_step(&mut self, step: Step) {
        let schedule = self.schedule;
        schedule.visit_operands(step, |value| self.release(value));
        schedule.passed(step).iter().for_each(|&value| self.release(value));
        if let Step::Inst(value) = step {
            self.release(value);
        }
        self.locked = 0;
    }

    pub fn reserve_for_barrier(&mut self) {
        while (self.free & M::WORDS).count_ones() < BARRIER_REGISTERS {
            self.make_room(M::WORDS);
        }
    }

    /// Takes the values that outlive this step out of the registers that a call overwrites. Those stay as they are.
    pub fn save_for_call(&mut self) {
        for register in members((M::WORDS | M::FLOATS) & !M::PRESERVED & !self.free) {
            let value = self.owners[usize::from(register.0)];
            if self.schedule.uses[value.index()].last <= self.position {
                continue;
            }
            let has_home = self.values[value.index()].home.is_some();
            match members(self.free & M::PRESERVED).next().filter(|_| !has_home && !register.is_float()) {
                Some(safe) => {
                    self.machine.copy(Location::Register(safe), Location::Register(register));
                    self.unassign(value);
                    self.assign(value, safe);
                }
                None => self.evict(register),
            }
        }
    }
}
