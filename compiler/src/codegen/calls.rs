//! Calls of procedures and primitives, and the passing of arguments to tail calls and loops.

use super::{Context, Generator};
use crate::bytecode::{Callee, Op, Operand, Place, Position, Slot};
use crate::limits::SEARCH_BUDGET;
use crate::syntax::Name;
use crate::tree::{Call, Expr, ExprId, Site, is_negation};

impl<'a> Generator<'a> {
    pub(super) fn apply(&mut self, id: ExprId, name: &'a Name, args: &[ExprId], context: Context, at: Position) {
        if let (Context::Test { when, target }, &[negated]) = (context, args)
            && is_negation(name)
        {
            if self.tree.is_final(id) {
                return self.expression(negated, Context::Test { when: !when, target });
            }
            let src = self.slot(negated);
            return self.asm.emit(Op::Branch { src, when: !when, target: target.0 }, at);
        }
        let top = self.top;
        let args = self.operands(args);
        let primitive = self.primitive(name);
        self.top = top;
        match context {
            Context::Test { when, target } => self.asm.emit(Op::Test { primitive, args, when, target: target.0 }, at),
            _ => self.produce(|dst| Op::Primitive { dst, primitive, args }, context, at),
        }
    }

    pub(super) fn call(&mut self, call: &'a Call, context: Context, at: Position) {
        if !self.fits(call.args.len(), at) {
            return;
        }
        if context == Context::Return && call.site.is_none() && !self.tree.keeps_caller(call.operator) {
            return self.tail_call(call, at);
        }
        let return_address = self.reserve(1, at);
        let base = self.top;
        let argc = call.args.len() as Slot;
        let callee = self.callee(call.operator);
        self.top = base;
        self.reserve(1, at);
        for &arg in call.args.iter() {
            self.temporary(arg);
        }
        let dst = Self::destination(context, return_address);
        let (kept, label) = call.site.as_ref().map(|site| (self.kept_slots(site), &site.label)).unzip();
        self.asm.safepoint(Op::Call { dst, callee, base, argc }, kept.unwrap_or_default(), label, at);
        self.deliver(Operand::Slot(dst), context, at);
    }

    fn kept_slots(&self, site: &Site) -> Vec<Slot> {
        let slot = |variable: &crate::tree::VariableId| match self.places[variable.index()] {
            Place::Slot(slot) => Some(slot),
            Place::Captured(_) => Some(0),
            Place::Constant(_) => None,
        };
        site.variables.iter().filter_map(slot).collect()
    }

    fn callee(&mut self, operator: ExprId) -> Callee {
        match &self.tree[operator] {
            Expr::Global(definition, _) => Callee::Global(self.global(definition)),
            _ => match self.stable_operand(operator) {
                Operand::Slot(slot) => Callee::Slot(slot),
                Operand::Constant(constant) => Callee::Constant(constant),
            },
        }
    }

    /// Computes the arguments straight into their final slots, unless a row above the frame takes fewer moves.
    fn tail_call(&mut self, call: &'a Call, at: Position) {
        let argc = call.args.len() as Slot;
        let top = self.top;
        let overwrites_callee = |slot: Slot| (1..=argc).contains(&slot);
        let in_place = !self.in_place(call.operator).and_then(Operand::slot).is_some_and(overwrites_callee)
            && !matches!(self.tree[call.operator], Expr::Promote(_))
            && self.is_cheaper_in_place(&call.args);
        if in_place {
            self.top = top.max(argc + 1);
        }
        let callee = self.callee(call.operator);
        let first = if in_place { 1 } else { self.top };
        if in_place {
            self.assign_in_parallel(&call.args, first, at);
        } else {
            for &arg in call.args.iter() {
                self.temporary(arg);
            }
        }
        self.asm.emit(Op::TailCall { callee, first, argc }, at);
    }

    fn is_cheaper_in_place(&mut self, args: &[ExprId]) -> bool {
        let mut saved = 0;
        let mut added = 0;
        for (slot, &arg) in (1..).zip(args) {
            match self.in_place(arg) {
                Some(value) => saved += usize::from(value == Operand::Slot(slot)),
                None => added += usize::from(self.is_needed(slot, args, usize::from(slot) - 1)),
            }
        }
        added <= saved && args.len() < SEARCH_BUDGET
    }

    /// Evaluates `args` from left to right, and leaves them in the slots from `first`, which are below the top.
    pub(super) fn assign_in_parallel(&mut self, args: &[ExprId], first: Slot, at: Position) {
        let mut moves: Vec<(Slot, Operand)> = Vec::new();
        for (index, (dst, &arg)) in (first..=Slot::MAX).zip(args).enumerate() {
            if self.in_place(arg).is_none() && !self.is_needed(dst, args, index) {
                self.expression(arg, Context::Value(dst));
            } else {
                moves.push((dst, self.stable_operand(arg)));
            }
        }
        moves.retain(|&(dst, src)| src != Operand::Slot(dst));
        while !moves.is_empty() {
            let is_read = |slot: Slot| moves.iter().any(|&(_, src)| src == Operand::Slot(slot));
            let ready =
                if moves.len() < SEARCH_BUDGET { moves.iter().position(|&(dst, _)| !is_read(dst)) } else { None };
            match ready.map(|index| moves.remove(index)) {
                Some((dst, src)) => self.asm.emit(Op::Move { dst, src }, at),
                None => self.move_through_temporaries(std::mem::take(&mut moves), first, at),
            }
        }
    }

    /// Makes moves that form cycles, or are too many to sort.
    fn move_through_temporaries(&mut self, mut moves: Vec<(Slot, Operand)>, first: Slot, at: Position) {
        for (dst, src) in &mut moves {
            // The moves are in ascending order, so only a source below its destination is overwritten too early.
            if src.slot().is_some_and(|slot| (first..*dst).contains(&slot)) {
                self.deliver(*src, Context::Value(self.top), at);
                *src = Operand::Slot(self.reserve(1, at));
            }
        }
        moves.into_iter().for_each(|(dst, src)| self.asm.emit(Op::Move { dst, src }, at));
    }

    /// Whether the old value of `slot` may be wanted once the argument at `index` has been evaluated.
    fn is_needed(&self, slot: Slot, args: &[ExprId], index: usize) -> bool {
        if args.len() >= SEARCH_BUDGET {
            return true;
        }
        let waiting =
            args[..index].iter().copied().filter(|&arg| matches!(self.tree[arg], Expr::Local(_) | Expr::Promote(_)));
        let mut pending: Vec<ExprId> = waiting.chain(args[index + 1..].iter().copied()).collect();
        for _ in 0..SEARCH_BUDGET {
            match pending.pop().map(|id| &self.tree[id]) {
                None => return false,
                Some(Expr::Constant(_) | Expr::Global(..) | Expr::Primitive(_)) => {}
                Some(&Expr::Local(variable)) if self.held(variable) != Some(Operand::Slot(slot)) => {}
                Some(Expr::Apply(_, args)) => pending.extend(args),
                Some(&Expr::If(test, yes, no)) => pending.extend([test, yes, no]),
                Some(_) => return true,
            }
        }
        true
    }
}
