//! Conditionals. A test becomes jumps, and makes a boolean only where one is needed.

use super::assembler::Label;
use super::{Context, Generator};
use crate::bytecode::{Constant, Operand, Position};
use crate::tree::{Expr, ExprId};

impl Generator<'_> {
    fn test(&mut self, test: ExprId, when: bool, target: Label) {
        self.expression(test, Context::Test { when, target });
    }

    /// Where to go instead of an arm that would compile to no more than a jump.
    fn shortcut(&self, arm: ExprId, context: Context, end: Label) -> Option<Label> {
        match (&self.tree[arm], context) {
            (&Expr::Constant(value), Context::Test { when, target }) if self.constants.is_true(value) == when => {
                Some(target)
            }
            (Expr::Constant(_), Context::Effect | Context::Test { .. }) => Some(end),
            _ => None,
        }
    }

    pub(super) fn conditional(&mut self, test: ExprId, yes: ExprId, no: ExprId, context: Context, at: Position) {
        let end = self.asm.label();
        if let Some(target) = self.shortcut(no, context, end) {
            self.test(test, false, target);
            self.expression(yes, context);
        } else if let Some(target) = self.shortcut(yes, context, end) {
            self.test(test, true, target);
            self.expression(no, context);
        } else {
            let otherwise = self.asm.label();
            self.test(test, false, otherwise);
            self.expression(yes, context);
            self.asm.jump(end, at);
            self.asm.place(otherwise);
            self.expression(no, context);
        }
        self.asm.place(end);
    }

    pub(super) fn or(&mut self, first: ExprId, second: ExprId, context: Context, at: Position) {
        let end = self.asm.label();
        let top = self.top;
        match context {
            Context::Test { when: true, target } => self.test(first, true, target),
            Context::Test { when: false, .. } | Context::Effect => self.test(first, true, end),
            Context::Value(dst) if dst == top && !self.tree.is_boolean(first) => {
                self.expression(first, context);
                self.deliver(Operand::Slot(dst), Context::Test { when: true, target: end }, at);
            }
            Context::Value(_) | Context::Return => {
                let otherwise = self.asm.label();
                let value = if self.tree.is_boolean(first) {
                    self.test(first, false, otherwise);
                    self.constant(Constant::Boolean(true))
                } else {
                    let value = self.operand(first);
                    self.deliver(value, Context::Test { when: false, target: otherwise }, at);
                    value
                };
                self.deliver(value, context, at);
                self.asm.jump(end, at);
                self.asm.place(otherwise);
            }
        }
        self.top = top;
        self.expression(second, context);
        self.asm.place(end);
    }
}
