//! The core tree to register bytecode, in one pass that also converts closures.
//!
//! Slots are allocated like a stack, and everything from `top` up is free. An expression is compiled for a
//! [`Context`]. Its destination may be `top` itself or the slot of a live variable, so it is written last on every
//! path. A variable that is never assigned shares the slot or constant of its value.

mod analysis;
mod assembler;
mod calls;
mod conditionals;
mod open_calls;
mod variables;

pub use open_calls::with_plain_calls;

use crate::bytecode::{
    Constant, Global, GlobalId, Hint, Import, Inherited, Op, Operand, Place, Position, PrimitiveId, Procedure, Slot,
    Unit,
};
use crate::environment::{Binding, Definition};
use crate::limits::{MAX_SLOTS, with_stack};
use crate::syntax::Name;
use crate::tree::Constants;
use crate::tree::{Expr, ExprId, Tree, VariableId};
use analysis::Analysis;
use assembler::{Assembler, Label};
use rustc_hash::FxHashMap;

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Effect,
    Value(Slot),
    /// Jump if its truth is `when`, and otherwise go on.
    Test {
        when: bool,
        target: Label,
    },
    Return,
}

struct Generator<'a> {
    tree: &'a Tree,
    analysis: &'a Analysis,
    system: bool,
    constants: Constants,
    procedures: Vec<Procedure>,
    /// A variable that inherits an import has a second entry, marked as such, through which it is read.
    globals: FxHashMap<(&'a Definition, bool), GlobalId>,
    primitives: FxHashMap<&'a Name, PrimitiveId>,
    /// Where each variable in scope is, as seen from the current procedure.
    places: Vec<Place>,
    /// The label of each loop or join, and its first slot.
    targets: FxHashMap<VariableId, (Label, Slot)>,
    asm: Assembler,
    top: Slot,
    /// The first limit that was exceeded. The code made after that is thrown away.
    failure: Option<(String, Position)>,
}

/// Compiles the lambda `main` and all within it into a unit without sources.
pub fn generate(mut tree: Tree, main: ExprId, system: bool) -> Result<Unit, (String, Position)> {
    tree.make_joins();
    let constants = std::mem::take(&mut tree.constants);
    let mut generator = Generator {
        tree: &tree,
        analysis: &analysis::analyse(&tree, main),
        system,
        constants,
        procedures: Vec::new(),
        globals: FxHashMap::default(),
        primitives: FxHashMap::default(),
        places: vec![Place::Slot(0); tree.variables.len()],
        targets: FxHashMap::default(),
        asm: Assembler::default(),
        top: 0,
        failure: None,
    };
    let id = generator.reserve_procedure();
    generator.procedure(id, main, &[], None);
    let inherited = generator.inherited();
    let Generator { constants, procedures, globals, primitives, failure, .. } = generator;
    let globals: Vec<Global> = by_index(globals).map(|(definition, _)| definition.to_global()).collect();
    let primitives = by_index(primitives).map(|name| name.to_string()).collect();
    let unit = Unit { procedures, main: id, constants: constants.all, globals, inherited, primitives, sources: vec![] };
    failure.map_or(Ok(unit), Err)
}

fn by_index<K>(indices: FxHashMap<K, u32>) -> impl Iterator<Item = K> {
    let mut entries: Vec<_> = indices.into_iter().collect();
    entries.sort_unstable_by_key(|(_, index)| *index);
    entries.into_iter().map(|(key, _)| key)
}

impl<'a> Generator<'a> {
    /// The entry through which a variable is read.
    fn global(&mut self, definition: &'a Definition) -> GlobalId {
        self.global_entry(definition, self.tree.inheritances.contains_key(definition))
    }

    /// The entry through which a variable is defined or assigned.
    fn own_global(&mut self, definition: &'a Definition) -> GlobalId {
        self.global_entry(definition, false)
    }

    fn global_entry(&mut self, definition: &'a Definition, is_inherited: bool) -> GlobalId {
        let next = self.globals.len() as GlobalId;
        *self.globals.entry((definition, is_inherited)).or_insert(next)
    }

    fn inherited(&mut self) -> Vec<Inherited> {
        let mut all = Vec::new();
        for (definition, inheritance) in &self.tree.inheritances {
            let import = match &inheritance.import {
                Binding::Variable(variable, _) => Import::Variable(variable.to_global()),
                Binding::Primitive(primitive) => Import::Primitive(self.primitive(&primitive.name)),
                Binding::Macro(_) | Binding::Special(_) => unreachable!("syntax is not inherited"),
            };
            all.push(Inherited { global: self.global(definition), import, is_new: inheritance.is_new });
        }
        all
    }

    fn primitive(&mut self, name: &'a Name) -> PrimitiveId {
        let next = self.primitives.len() as PrimitiveId;
        *self.primitives.entry(name).or_insert(next)
    }

    fn constant(&mut self, constant: Constant) -> Operand {
        Operand::Constant(self.constants.add(constant))
    }

    /// Whether `count` slots are within the limit. If not, the compilation has failed.
    fn fits(&mut self, count: usize, at: Position) -> bool {
        if count > MAX_SLOTS {
            let message = format!("this needs more than the limit of {MAX_SLOTS} variables and arguments at once");
            self.failure.get_or_insert((message, at));
        }
        count <= MAX_SLOTS
    }

    /// Takes `count` slots from the top, and returns the first.
    fn reserve(&mut self, count: usize, at: Position) -> Slot {
        let first = self.top;
        if self.fits(usize::from(first) + count, at) {
            self.top += count as Slot;
        }
        first
    }

    fn expression(&mut self, id: ExprId, context: Context) {
        if self.asm.is_reachable() && self.failure.is_none() {
            let outer_top = self.top;
            let outer_scope = self.asm.scope;
            with_stack(|| match self.tree.speculations.get(&id) {
                Some(call) => self.open_call(id, call, context),
                None => self.node(id, context),
            });
            self.top = outer_top;
            self.asm.scope = outer_scope;
        }
    }

    fn node(&mut self, id: ExprId, context: Context) {
        let tree = self.tree;
        let at = self.tree.position(id);
        match &tree[id] {
            Expr::Constant(_) | Expr::Primitive(_) | Expr::Promote(_) => {
                let value = self.operand(id);
                self.deliver(value, context, at);
            }
            &Expr::Local(variable) => self.local(variable, context, at),
            Expr::Global(definition, _) | Expr::Undefined(definition) => {
                let global = self.global(definition);
                self.produce(|dst| Op::GetGlobal { dst, global }, context, at);
            }
            Expr::SetLocal(..) | Expr::SetGlobal(..) | Expr::DefineGlobal(..) | Expr::Hint(..) => {
                self.statement(&tree[id], at);
                let nothing = self.constant(Constant::Unspecified);
                self.deliver(nothing, context, at);
            }
            &Expr::If(test, yes, no) => self.conditional(test, yes, no, context, at),
            &Expr::Or(first, second) => self.or(first, second, context, at),
            Expr::Sequence(statements, value) => {
                statements.iter().for_each(|&statement| self.expression(statement, Context::Effect));
                self.expression(*value, context);
            }
            Expr::Lambda(_) => self.closure(id, context),
            Expr::Call(call) => self.call(call, context, at),
            Expr::Apply(name, args) => self.apply(id, name, args, context, at),
            Expr::Let(bindings, body) => {
                self.bind_all(bindings, at);
                self.expression(*body, context);
            }
            Expr::Fix(procedures, body) => {
                self.bind_procedures(procedures, at);
                self.expression(*body, context);
            }
            Expr::Receive(formals, values, body) => {
                self.receive(formals, *values, at);
                self.expression(*body, context);
            }
            Expr::Loop(name, bindings, body) => {
                self.enter_loop(*name, bindings, at);
                self.expression(*body, context);
            }
            Expr::Join(name, scope, variables, body) => {
                let (target, end, first) = (self.asm.label(), self.asm.label(), self.reserve(variables.len(), at));
                self.targets.insert(*name, (target, first));
                self.expression(*scope, context);
                self.asm.jump(end, at);
                self.asm.place(target);
                self.bind_row(variables, first, at);
                self.expression(*body, context);
                self.asm.place(end);
            }
            Expr::Continue(name, args) => {
                let (target, first) = self.targets[name];
                self.assign_in_parallel(args, first, at);
                self.asm.jump(target, at);
            }
        }
    }

    /// An expression without a value of its own.
    fn statement(&mut self, expr: &'a Expr, at: Position) {
        let op = match expr {
            &Expr::SetLocal(variable, value) => return self.assign(variable, value, at),
            Expr::SetGlobal(name, value) => Op::SetGlobal { src: self.slot(*value), global: self.own_global(name) },
            Expr::DefineGlobal(name, value) => {
                Op::DefineGlobal { src: self.slot(*value), global: self.own_global(name) }
            }
            Expr::Hint(hint, args) => Op::Hint { hint: *hint, args: self.operands(args) },
            _ => return,
        };
        self.asm.emit(op, at);
    }

    /// Hands a value that is already somewhere to its context.
    fn deliver(&mut self, src: Operand, context: Context, at: Position) {
        let op = match (context, src) {
            (Context::Value(dst), _) if src != Operand::Slot(dst) => Op::Move { dst, src },
            (Context::Return, _) => Op::Return { src },
            (Context::Test { when, target }, Operand::Slot(src)) => Op::Branch { src, when, target: target.0 },
            (Context::Test { when, target }, Operand::Constant(value)) if self.constants.is_true(value) == when => {
                Op::Jump { target: target.0 }
            }
            _ => return,
        };
        self.asm.emit(op, at);
    }

    /// The slot in which to compute a value for `context`, if `free` and those above it may be overwritten.
    fn destination(context: Context, free: Slot) -> Slot {
        if let Context::Value(dst) = context { dst } else { free }
    }

    /// Emits the instruction that computes a value, and hands that to its context.
    fn produce(&mut self, op: impl FnOnce(Slot) -> Op, context: Context, at: Position) {
        let dst = Self::destination(context, self.top);
        self.asm.emit(op(dst), at);
        self.deliver(Operand::Slot(dst), context, at);
    }

    /// Computes `id` into a new slot.
    fn temporary(&mut self, id: ExprId) -> Slot {
        self.expression(id, Context::Value(self.top));
        self.reserve(1, self.tree.position(id))
    }

    /// The value of `id`, if it is somewhere without any code.
    fn in_place(&mut self, id: ExprId) -> Option<Operand> {
        match &self.tree[id] {
            &Expr::Constant(constant) => Some(Operand::Constant(constant)),
            Expr::Primitive(primitive) => {
                let primitive = self.primitive(&primitive.name);
                Some(self.constant(Constant::Primitive(primitive)))
            }
            &Expr::Local(variable) if !self.is_boxed(variable) && !self.tree[variable].checked => self.held(variable),
            _ => None,
        }
    }

    /// Evaluates `id`. The result may be the slot of a variable that is assigned later.
    fn operand(&mut self, id: ExprId) -> Operand {
        match self.tree[id] {
            Expr::Promote(value) => {
                let value = with_stack(|| self.operand(value));
                self.asm.emit(Op::Hint { hint: Hint::Promote, args: [value].into() }, self.tree.position(id));
                value
            }
            Expr::Lambda(_) if self.captures(id, None).is_empty() => self.constant_closure(id),
            _ => self.in_place(id).unwrap_or_else(|| Operand::Slot(self.temporary(id))),
        }
    }

    /// Evaluates `id` to an operand that no assignment changes.
    fn stable_operand(&mut self, id: ExprId) -> Operand {
        let mut inner = id;
        while let Expr::Promote(value) = self.tree[inner] {
            inner = value;
        }
        match self.tree[inner] {
            Expr::Local(variable) if self.tree[variable].assigned => Operand::Slot(self.temporary(id)),
            _ => self.operand(id),
        }
    }

    fn operands(&mut self, args: &[ExprId]) -> Box<[Operand]> {
        let may_assign =
            |&arg: &ExprId| !matches!(self.tree[arg], Expr::Constant(_) | Expr::Local(_) | Expr::Global(..));
        let exposed = args.iter().rposition(may_assign).unwrap_or(0);
        let operand = |(index, &arg)| if index < exposed { self.stable_operand(arg) } else { self.operand(arg) };
        args.iter().enumerate().map(operand).collect()
    }

    /// Evaluates `id` to a slot.
    fn slot(&mut self, id: ExprId) -> Slot {
        let src = self.operand(id);
        src.slot().unwrap_or_else(|| {
            let at = self.tree.position(id);
            self.deliver(src, Context::Value(self.top), at);
            self.reserve(1, at)
        })
    }
}
