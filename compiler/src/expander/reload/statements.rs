//! Which statements of the forms that a reload expands are evaluated, and how.

use super::Revision;
use crate::bytecode::Constant;
use crate::environment::Definition;
use crate::expander::definitions::Value;
use crate::expander::plan::Renewal;
use crate::expander::top_level::TopStatement;
use crate::expander::{Expander, Special};
use crate::state::outline::{Defined, Purpose, Role};
use crate::syntax::Syntax;
use crate::tree::{Expr, ExprId};

impl Expander<'_> {
    fn revision_of(&self, statement: &TopStatement) -> Option<&Revision> {
        self.drafts.as_ref()?[statement.draft].revision.as_ref()
    }

    /// Whether `top` is a converter or a compensation that this reload has no use for. It may name what is gone, and so
    /// is not even expanded.
    ///
    /// A converter is applied once: when it is written, or else when the fields of its type first change.
    pub(in crate::expander) fn is_dormant(&mut self, top: &TopStatement) -> bool {
        let Some(is_edited) = self.revision_of(top).map(|revision| revision.is_edited) else { return false };
        match (self.special_of(&top.statement), &top.statement.value) {
            (Some(Special::Compensate), _) => !is_edited,
            (Some(Special::DefineConverter), Value::Expression(converter)) => {
                let was_unapplied = self
                    .revision_of(top)
                    .and_then(Revision::former)
                    .is_some_and(|former| former.purpose == Purpose::Converter);
                let is_due = match self.converted_type(converter) {
                    Some(Some(is_replaced)) => is_edited || (is_replaced && was_unapplied),
                    Some(None) => false,
                    None => true,
                };
                if is_due || !(is_edited || was_unapplied) {
                    self.drafts.iter_mut().for_each(|drafts| drafts[top.draft].facts.purpose = Purpose::Ordinary);
                }
                !is_due
            }
            _ => false,
        }
    }

    /// `None` if the converter is malformed. Otherwise whether its type is replaced, unless that is new.
    fn converted_type(&self, converter: &Syntax) -> Option<Option<bool>> {
        let name = converter.to_vec()?.get(1)?.to_vec()?.get(1)?.identifier()?.clone();
        let patch = self.session.patch.as_ref()?;
        let is_replaced = patch.replaced.iter().any(|(_, replaced)| *replaced == name);
        let was_defined = self
            .top_level_before(&self.context.top)
            .is_some_and(|before| before.definitions.contains(&name) || before.imports.get(name.name()).is_some());
        (was_defined || self.own_binding(&name).is_some()).then_some(was_defined.then_some(is_replaced))
    }

    /// What a statement with this `value` defines its variables as, unless it is not to be evaluated.
    pub(in crate::expander) fn revised_value(&mut self, top: &TopStatement, value: ExprId) -> Option<ExprId> {
        let Some(revision) = self.revision_of(top) else { return Some(value) };
        let TopStatement { statement, definitions, .. } = top;
        if self.is_for_updates(statement) {
            return Some(value);
        }
        if statement.is_expression() {
            let location = self.sources.location(statement.at).filter(|_| revision.is_edited);
            self.patching().plan.not_run.extend(location);
            return None;
        }
        if let [variable] = &definitions[..]
            && revision.renewed.contains(variable)
        {
            return Some(self.renewal(variable, value));
        }
        let former = revision.former().into_iter().flat_map(|former| &former.defines).filter_map(Defined::variable);
        let is_new = definitions.iter().any(|variable| !former.clone().any(|old| old == variable));
        let has_new_type = || {
            let mut defines = self.drafts.iter().flat_map(|drafts| &drafts[top.draft].facts.defines);
            defines.any(|defined| defined.role == Role::RecordType)
        };
        let is_alias = matches!(&statement.value, Value::Expression(name) if name.identifier().is_some());
        if revision.is_edited
            || is_new
            || self.role_of(&statement.value) != Role::Variable
            || (is_alias && has_new_type())
        {
            return Some(value);
        }
        let kept = definitions.iter().filter(|variable| variable.serial == 0 && !is_alias).map(Definition::to_global);
        self.patching().plan.kept.extend(kept);
        None
    }

    /// The procedure that `variable` has now, with the code of `value` in place of its own.
    fn renewal(&mut self, variable: &Definition, value: ExprId) -> ExprId {
        let formals = if let Expr::Lambda(lambda) = &self.tree[value] { Some(&lambda.formals) } else { None };
        let arity = formals.map(|formals| (formals.required(), formals.rest));
        self.patching().plan.renewed.push(Renewal { global: variable.to_global(), arity });
        let at = self.tree.position(value);
        let Definition { owner, name, serial } = variable;
        let serial = self.tree.constant(Constant::Fixnum((*serial).into()), at);
        let args = vec![value, self.tree.symbol(owner, at), self.tree.symbol(name, at), serial];
        self.tree.apply("%renew", args, at)
    }
}
