//! Lowers `letrec*` and bodies to `Let` and `Fix`.
//!
//! Making a closure has no effect, so procedures are bound as late as possible: each strongly connected group just
//! before the first other item that can reach it. A variable needs an assignment and checks only if such an item
//! can reach it before it has its value.

use super::{Expr, ExprId, Formals, Tree, VariableId};
use crate::bytecode::{Constant, Position};
use crate::limits::with_stack;

/// Which items of an open `letrec*` refer to which.
#[derive(Default)]
pub(super) struct Dependencies {
    /// One list for each item begun so far.
    edges: Vec<Vec<VariableId>>,
    in_procedure: bool,
}

pub enum Init {
    Statement(ExprId),
    Variables(Vec<(VariableId, ExprId)>),
    Values(Formals, ExprId),
}

/// One step of the lowered form.
enum Item {
    Procedures(Vec<(VariableId, ExprId)>),
    Other(Init),
}

impl Tree {
    /// Opens a `letrec*`, given the variables of each of its items.
    pub fn open_letrec<'a>(&mut self, items: impl Iterator<Item = &'a [VariableId]>) {
        for (index, variables) in items.enumerate() {
            variables.iter().for_each(|&variable| self[variable].item = Some((self.letrecs.len(), index)));
        }
        self.letrecs.push(Dependencies::default());
    }

    /// From now on, references belong to the next item of the innermost `letrec*`.
    pub fn begin_item(&mut self, is_procedure: bool) {
        if let Some(letrec) = self.letrecs.last_mut() {
            letrec.edges.push(Vec::new());
            letrec.in_procedure = is_procedure;
        }
    }

    pub(super) fn refer_to(&mut self, variable: VariableId) {
        self[variable].references += 1;
        if let Some(edges) = self[variable].item.and_then(|(letrec, _)| self.letrecs.get_mut(letrec)?.edges.last_mut())
        {
            edges.push(variable);
        }
    }

    /// Whether the code being made runs before `variable` is initialised.
    pub(super) fn is_uninitialised(&self, variable: VariableId) -> bool {
        self[variable].item.is_some_and(|(letrec, item)| {
            !self.letrecs[letrec].in_procedure && item + 1 >= self.letrecs[letrec].edges.len()
        })
    }

    /// Closes the innermost `letrec*`, whose last item is `body`. If `parallel`, as in `letrec`, no variable gets
    /// its value before all the values are known.
    pub fn close_letrec(&mut self, inits: Vec<Init>, body: ExprId, parallel: bool, at: Position) -> ExprId {
        let edges = self.letrecs.pop().unwrap_or_default().edges;
        let (items, early) = Schedule::new(self, &edges, &inits).run(inits, parallel);
        for &variable in &early {
            self[variable].assigned = true;
            self[variable].checked = true;
        }
        let mut body = body;
        let mut statements = Vec::new();
        for item in items.into_iter().rev() {
            if let Item::Other(Init::Statement(statement)) = item {
                statements.push(statement);
                continue;
            }
            body = self.after(statements.drain(..).rev().collect(), body);
            body = self.lower(item, body, at);
        }
        body = self.after(statements.into_iter().rev().collect(), body);
        let unbound = early.into_iter().map(|variable| (variable, self.constant(Constant::Unbound, at))).collect();
        self.bind(unbound, body, at)
    }

    fn lower(&mut self, item: Item, body: ExprId, at: Position) -> ExprId {
        match item {
            Item::Procedures(procedures) => self.fix(procedures, body, at),
            Item::Other(Init::Statement(statement)) => self.after(vec![statement], body),
            Item::Other(Init::Variables(mut bindings)) => {
                let body = self.assign_early(bindings.iter_mut().map(|(variable, _)| variable), body, at);
                self.bind(bindings, body, at)
            }
            Item::Other(Init::Values(mut formals, values)) => {
                let body = self.assign_early(formals.variables.iter_mut(), body, at);
                self.receive(formals, values, body, self.position(values))
            }
        }
    }

    /// Puts temporaries in place of the variables that are bound already, and assigns them before `body`.
    fn assign_early<'a>(
        &mut self,
        bound: impl Iterator<Item = &'a mut VariableId>,
        body: ExprId,
        at: Position,
    ) -> ExprId {
        let mut assignments = Vec::new();
        for variable in bound {
            if self[*variable].checked {
                let early = std::mem::replace(variable, self.variable(None));
                let value = self.local(*variable, at);
                assignments.push(self.add(Expr::SetLocal(early, value), at));
            }
        }
        self.after(assignments, body)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Waiting,
    /// A procedure at this height of the search stack.
    Searching(usize),
    Bound,
}

/// Orders the items, with Tarjan's search for the groups of procedures.
struct Schedule<'a> {
    tree: &'a Tree,
    edges: &'a [Vec<VariableId>],
    /// For each item that is an unassigned procedure, its binding.
    procedures: Vec<Option<(VariableId, ExprId)>>,
    states: Vec<State>,
    stack: Vec<usize>,
    items: Vec<Item>,
    early: Vec<VariableId>,
}

impl<'a> Schedule<'a> {
    fn new(tree: &'a Tree, edges: &'a [Vec<VariableId>], inits: &[Init]) -> Schedule<'a> {
        let procedure = |init: &Init| match init {
            Init::Variables(bindings) => (bindings.first().copied())
                .filter(|&(variable, value)| !tree[variable].assigned && tree.as_lambda(value).is_some()),
            _ => None,
        };
        let procedures = inits.iter().map(procedure).collect();
        let states = vec![State::Waiting; inits.len()];
        Schedule { tree, edges, procedures, states, stack: Vec::new(), items: Vec::new(), early: Vec::new() }
    }

    /// The items in order, and the variables that may be read too early.
    fn run(mut self, inits: Vec<Init>, parallel: bool) -> (Vec<Item>, Vec<VariableId>) {
        let body = inits.len();
        let mut together = Vec::new();
        for (index, init) in inits.into_iter().enumerate() {
            if self.procedures[index].is_some() {
                continue;
            }
            self.bind_needs_of(index);
            match init {
                Init::Variables(bindings) if parallel => together.extend(bindings),
                init => {
                    self.items.push(Item::Other(init));
                    self.states[index] = State::Bound;
                }
            }
        }
        self.items.push(Item::Other(Init::Variables(together)));
        for (state, procedure) in self.states.iter_mut().zip(&self.procedures) {
            *state = if procedure.is_none() { State::Bound } else { *state };
        }
        self.bind_needs_of(body);
        self.early.sort_by_key(|variable| variable.0);
        self.early.dedup();
        (self.items, self.early)
    }

    /// Binds the procedures that an item refers to. Returns the lowest height on the stack that it reaches.
    fn bind_needs_of(&mut self, item: usize) -> usize {
        let mut lowest = usize::MAX;
        for &variable in &self.edges[item] {
            let Some((_, needed)) = self.tree[variable].item else { continue };
            match self.states[needed] {
                State::Bound => {}
                State::Searching(height) => lowest = lowest.min(height),
                State::Waiting if self.procedures[needed].is_none() => self.early.push(variable),
                State::Waiting => lowest = lowest.min(with_stack(|| self.search(needed))),
            }
        }
        lowest
    }

    fn search(&mut self, procedure: usize) -> usize {
        let height = self.stack.len();
        self.states[procedure] = State::Searching(height);
        self.stack.push(procedure);
        let lowest = self.bind_needs_of(procedure);
        if lowest >= height {
            let group = self.stack.split_off(height);
            group.iter().for_each(|&member| self.states[member] = State::Bound);
            self.items.push(Item::Procedures(group.iter().filter_map(|&member| self.procedures[member]).collect()));
        }
        lowest
    }
}
