//! The core language between the expander and the code generator.
//!
//! Nodes live in one vector, in the order in which they were made, so a tree of any depth drops at once. Every
//! variable is bound once, so a subtree can be moved anywhere within the scope of its free variables.

mod calls;
mod constants;
mod joins;
mod letrec;
mod loops;

pub use calls::is_negation;
pub use constants::Constants;
pub use letrec::Init;

use crate::bytecode::{Constant, ConstantId, Hint, Position};
use crate::environment::{Binding, Calls, Definition, Primitive};
use crate::syntax::{Identifier, Name};
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(u32);

impl VariableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub enum Expr {
    Constant(ConstantId),
    Local(VariableId),
    SetLocal(VariableId, ExprId),
    Global(Definition, Calls),
    /// A global that nothing has defined so far. As an operator it is read first, so that it gets the blame.
    Undefined(Definition),
    SetGlobal(Definition, ExprId),
    DefineGlobal(Definition, ExprId),
    Primitive(Primitive),
    If(ExprId, ExprId, ExprId),
    Or(ExprId, ExprId),
    /// Statements, and the expression that gives the value.
    Sequence(Vec<ExprId>, ExprId),
    Lambda(Box<Lambda>),
    Call(Call),
    /// A primitive with a number of arguments that it accepts.
    Apply(Name, Vec<ExprId>),
    Let(Vec<(VariableId, ExprId)>, ExprId),
    /// Binds unassigned variables to lambdas that may refer to each other.
    Fix(Vec<(VariableId, ExprId)>, ExprId),
    /// Binds the values of the first expression in the second.
    Receive(Formals, ExprId, ExprId),
    /// A `Let` whose body may start again, by a `Continue` in tail position that names the same variable.
    Loop(VariableId, Vec<(VariableId, ExprId)>, ExprId),
    /// Evaluates the first expression. A `Continue` in its tail position that names the same variable binds the others,
    /// and goes on with the second.
    Join(VariableId, ExprId, Vec<VariableId>, ExprId),
    Continue(VariableId, Vec<ExprId>),
    Hint(Hint, Vec<ExprId>),
    Promote(ExprId),
}

impl Expr {
    /// The expression for the value of `binding`, unless that is syntax.
    pub fn value_of(binding: Binding) -> Option<Expr> {
        match binding {
            Binding::Variable(definition, calls) => Some(Expr::Global(definition, calls)),
            Binding::Primitive(primitive) => Some(Expr::Primitive(primitive)),
            Binding::Macro(_) | Binding::Special(_) => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Formals {
    /// With `rest`, the last of them takes the remaining values.
    pub variables: Vec<VariableId>,
    pub rest: bool,
}

impl Formals {
    pub fn fixed(variables: Vec<VariableId>) -> Formals {
        Formals { variables, rest: false }
    }

    pub fn required(&self) -> usize {
        self.variables.len() - usize::from(self.rest)
    }

    fn takes_exactly(&self, count: usize) -> bool {
        !self.rest && self.variables.len() == count
    }
}

#[derive(Debug)]
pub struct Lambda {
    pub name: Option<Name>,
    pub formals: Formals,
    pub body: ExprId,
    pub elidable: bool,
    /// The expander wrote it, so its errors point at its caller.
    pub generated: bool,
    /// The first node of its body.
    first: ExprId,
}

#[derive(Debug)]
pub struct Call {
    pub operator: ExprId,
    pub args: Vec<ExprId>,
    pub site: Option<Rc<Site>>,
}

/// The label of a `call-site`, and the variables that it keeps readable.
#[derive(Debug)]
pub struct Site {
    pub label: Name,
    pub variables: Vec<VariableId>,
}

#[derive(Debug, Default)]
pub struct Variable {
    /// `None` for a temporary.
    pub identifier: Option<Identifier>,
    pub assigned: bool,
    /// It may be read before it is initialised.
    pub checked: bool,
    /// It holds a generated procedure.
    pub keeps_caller: bool,
    /// It is the name of a named `let`.
    pub names_loop: bool,
    references: usize,
    /// The references that are operators.
    calls: Vec<ExprId>,
    /// Its open `letrec`, and its item there.
    item: Option<(usize, usize)>,
}

/// What a global stands for until it is defined.
#[derive(Debug)]
pub struct Inheritance {
    pub import: Binding,
    /// See [`Inherited::is_new`](crate::bytecode::Inherited::is_new).
    pub is_new: bool,
    /// Calls of it are not worth compiling for the import.
    pub will_be_defined: bool,
}

/// A call that was compiled for the import that `callee` inherits.
#[derive(Debug)]
pub struct Speculation {
    pub callee: Definition,
    /// The arguments, where the node finds them evaluated.
    pub evaluated: Option<Vec<ExprId>>,
}

#[derive(Default)]
pub struct Tree {
    exprs: Vec<(Expr, Position)>,
    pub variables: Vec<Variable>,
    pub constants: Constants,
    pub inheritances: FxHashMap<Definition, Inheritance>,
    /// By the node that does the call's work.
    pub speculations: FxHashMap<ExprId, Speculation>,
    /// Whether an inherited `not`, `call-with-values` or predicate may be compiled in ways that no redefinition undoes.
    pub folds_imports: bool,
    letrecs: Vec<letrec::Dependencies>,
}

impl Index<ExprId> for Tree {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize].0
    }
}

impl IndexMut<ExprId> for Tree {
    fn index_mut(&mut self, id: ExprId) -> &mut Expr {
        &mut self.exprs[id.0 as usize].0
    }
}

impl Index<VariableId> for Tree {
    type Output = Variable;

    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id.index()]
    }
}

impl IndexMut<VariableId> for Tree {
    fn index_mut(&mut self, id: VariableId) -> &mut Variable {
        &mut self.variables[id.index()]
    }
}

impl Tree {
    /// The id that the next node will get.
    pub fn next(&self) -> ExprId {
        ExprId(self.exprs.len() as u32)
    }

    /// The nodes from `first` on.
    pub fn since(&self, first: ExprId) -> impl Iterator<Item = ExprId> + use<> {
        (first.0..self.next().0).map(ExprId)
    }

    pub fn add(&mut self, expr: Expr, at: Position) -> ExprId {
        let id = self.next();
        self.exprs.push((expr, at));
        id
    }

    pub fn position(&self, id: ExprId) -> Position {
        self.exprs[id.0 as usize].1
    }

    pub fn variable(&mut self, identifier: Option<&Identifier>) -> VariableId {
        self.variables.push(Variable { identifier: identifier.cloned(), ..Variable::default() });
        VariableId(self.variables.len() as u32 - 1)
    }

    pub fn constant(&mut self, constant: Constant, at: Position) -> ExprId {
        let id = self.constants.add(constant);
        self.add(Expr::Constant(id), at)
    }

    pub fn symbol(&mut self, name: &Name, at: Position) -> ExprId {
        let id = self.constants.symbol(name);
        self.add(Expr::Constant(id), at)
    }

    pub fn unspecified(&mut self, at: Position) -> ExprId {
        self.constant(Constant::Unspecified, at)
    }

    pub fn inherit(&mut self, own: &Definition, inheritance: Inheritance) {
        if !self.inheritances.contains_key(own) {
            self.inheritances.insert(own.clone(), inheritance);
        }
    }

    pub fn local(&mut self, variable: VariableId, at: Position) -> ExprId {
        self.refer_to(variable);
        self.add(Expr::Local(variable), at)
    }

    pub fn set_local(&mut self, variable: VariableId, value: ExprId, at: Position) -> ExprId {
        self.refer_to(variable);
        self[variable].assigned = true;
        self.add(Expr::SetLocal(variable, value), at)
    }

    /// `first` is what [`Tree::next`] gave before the body was made.
    pub fn lambda(&mut self, formals: Formals, first: ExprId, body: ExprId, at: Position) -> ExprId {
        let lambda = Lambda { name: None, formals, body, elidable: false, generated: false, first };
        self.add(Expr::Lambda(Box::new(lambda)), at)
    }

    pub fn as_lambda(&self, id: ExprId) -> Option<&Lambda> {
        if let Expr::Lambda(lambda) = &self[id] { Some(lambda) } else { None }
    }

    /// Takes the parameters and the body out of a lambda, which is one no longer.
    fn dissolve(&mut self, id: ExprId) -> Option<(Formals, ExprId)> {
        let Expr::Lambda(lambda) = &mut self[id] else { return None };
        let (formals, body) = (std::mem::take(&mut lambda.formals), lambda.body);
        self[id] = Expr::Sequence(Vec::new(), body);
        Some((formals, body))
    }

    /// Names the procedure that `value` makes, if it plainly makes one.
    pub fn name_procedure(&mut self, value: ExprId, name: &Name) {
        match &mut self[value] {
            Expr::Lambda(lambda) => _ = lambda.name.get_or_insert_with(|| name.clone()),
            Expr::Apply(primitive, clauses) if &**primitive == "%case-lambda" => {
                clauses.clone().into_iter().for_each(|clause| self.name_procedure(clause, name));
            }
            _ => {}
        }
    }

    /// Evaluates `exprs` in order. The value is that of the last which is not a hint.
    pub fn sequence(&mut self, mut exprs: Vec<ExprId>, at: Position) -> ExprId {
        let Some(last) = exprs.iter().rposition(|&expr| !matches!(self[expr], Expr::Hint(..))) else {
            let value = self.unspecified(at);
            return self.after(exprs, value);
        };
        let hints = exprs.split_off(last + 1);
        let mut value = exprs.remove(last);
        if !hints.is_empty() {
            value = self.with_temporary(value, |tree, kept| {
                let value = tree.local(kept, at);
                tree.after(hints, value)
            });
        }
        self.after(exprs, value)
    }

    pub fn after(&mut self, statements: Vec<ExprId>, value: ExprId) -> ExprId {
        if statements.is_empty() { value } else { self.add(Expr::Sequence(statements, value), self.position(value)) }
    }

    pub fn bind(&mut self, bindings: Vec<(VariableId, ExprId)>, body: ExprId, at: Position) -> ExprId {
        if bindings.is_empty() { body } else { self.add(Expr::Let(bindings, body), at) }
    }

    pub fn with_temporary(&mut self, value: ExprId, body: impl FnOnce(&mut Tree, VariableId) -> ExprId) -> ExprId {
        let temporary = self.variable(None);
        let body = body(self, temporary);
        self.bind(vec![(temporary, value)], body, self.position(value))
    }
}
