//! `define-record-type`, as definitions of the type and of small procedures over the record primitives.
//!
//! The type is first bound to an alias of its name, which the procedures read. So they keep working when the name
//! is used again for something else, as in `(define stack (make-stack))`.

use super::definitions::{Statement, Value};
use super::{Expanded, Expander, Special};
use crate::bytecode::{Constant, Position};
use crate::environment::Field;
use crate::syntax::{Datum, Identifier, Syntax};
use crate::tree::{Expr, ExprId, Formals};
use rustc_hash::FxHashMap;

const SPECIAL: Special = Special::DefineRecordType;

pub struct RecordProcedure {
    record_type: Identifier,
    role: Role,
}

enum Role {
    /// For each field, the parameter that fills it.
    Constructor {
        parameters: usize,
        fields: Vec<Option<usize>>,
    },
    Predicate,
    Accessor {
        field: usize,
        mutable: bool,
    },
    Modifier {
        field: usize,
    },
}

fn is_false(syntax: &Syntax) -> bool {
    syntax.atom() == Some(&Constant::Boolean(false))
}

impl Expander<'_> {
    pub(super) fn record_definitions(&mut self, form: &Syntax) -> Expanded<Vec<Statement>> {
        let [_, name, constructor, predicate, specs @ ..] = &self.list(SPECIAL, form)?[..] else {
            return Err(self.malformed(SPECIAL, form));
        };
        let mut fields = Vec::new();
        let mut indices = FxHashMap::default();
        let mut roles = Vec::new();
        let mut layout = Vec::new();
        for (field, &spec) in specs.iter().enumerate() {
            let parts = if spec.identifier().is_some() { vec![spec] } else { self.list(SPECIAL, spec)? };
            if !(1..=3).contains(&parts.len()) {
                return Err(self.malformed(SPECIAL, spec));
            }
            if indices.insert(self.name(SPECIAL, parts[0])?, field).is_some() {
                return Err(self.error(format!("the field `{}` appears twice", parts[0]), parts[0].at));
            }
            fields.push(parts[0].clone());
            layout.push(Field { name: self.name(SPECIAL, parts[0])?.name().clone(), is_mutable: parts.len() == 3 });
            let procedures = [Role::Accessor { field, mutable: parts.len() == 3 }, Role::Modifier { field }];
            roles.extend(parts[1..].iter().copied().zip(procedures));
        }
        if !is_false(constructor) {
            roles.insert(0, self.constructor(constructor, &indices)?);
        }
        if !is_false(predicate) {
            roles.insert(0, (predicate, Role::Predicate));
        }

        let type_name = self.name(SPECIAL, name)?;
        let at = form.at;
        let (record_type, is_new) = self.record_type_variable(type_name, layout, at);
        let fields = Syntax::list(fields.into_iter(), Syntax::null(at), at);
        let value = Value::RecordType { name: bare_name(&record_type, at), fields };
        let mut statements = Vec::from_iter(is_new.then(|| Statement { names: vec![record_type.clone()], value, at }));
        if !roles.iter().any(|(procedure, _)| procedure.identifier() == Some(type_name)) {
            let value = Value::Expression(Syntax { datum: Datum::Identifier(record_type.clone()), at });
            statements.push(Statement { names: vec![type_name.clone()], value, at });
        }
        for (name, role) in roles {
            let value = Value::RecordProcedure(RecordProcedure { record_type: record_type.clone(), role });
            statements.push(Statement { names: vec![self.name(SPECIAL, name)?.clone()], value, at: name.at });
        }
        Ok(statements)
    }

    /// A bare name makes a constructor that takes every field.
    fn constructor<'s>(
        &self,
        spec: &'s Syntax,
        indices: &FxHashMap<&Identifier, usize>,
    ) -> Expanded<(&'s Syntax, Role)> {
        let count = indices.len();
        if spec.pair().is_none() {
            return Ok((spec, Role::Constructor { parameters: count, fields: (0..count).map(Some).collect() }));
        }
        let parts = self.list(SPECIAL, spec)?;
        let mut fields = vec![None; count];
        for (parameter, name) in parts[1..].iter().enumerate() {
            let Some(&field) = indices.get(self.name(SPECIAL, name)?) else {
                return Err(self.error(format!("the record type has no field `{name}`"), name.at));
            };
            if fields[field].replace(parameter).is_some() {
                return Err(self.error(format!("the constructor takes the field `{name}` twice"), name.at));
            }
        }
        Ok((parts[0], Role::Constructor { parameters: parts.len() - 1, fields }))
    }

    pub(super) fn record_procedure(
        &mut self,
        procedure: &RecordProcedure,
        name: &Identifier,
        at: Position,
    ) -> Expanded {
        let first = self.tree.next();
        let record_type = self.expression(&Syntax { datum: Datum::Identifier(procedure.record_type.clone()), at })?;
        let tree = &mut self.tree;
        let count = match procedure.role {
            Role::Constructor { parameters, .. } => parameters,
            Role::Predicate | Role::Accessor { .. } => 1,
            Role::Modifier { .. } => 2,
        };
        let parameters: Vec<_> = (0..count).map(|_| tree.variable(None)).collect();
        let values: Vec<ExprId> = parameters.iter().map(|&parameter| tree.local(parameter, at)).collect();
        let mut on_field = |field: usize| {
            let index = tree.constant(Constant::Fixnum(field as i64), at);
            [&values[..], &[record_type, index, tree.symbol(name.name(), at)]].concat()
        };
        let (primitive, args) = match &procedure.role {
            Role::Predicate => ("%record?", vec![values[0], record_type]),
            Role::Accessor { field, mutable: true } => ("%record-ref", on_field(*field)),
            Role::Accessor { field, mutable: false } => ("%record-get", on_field(*field)),
            Role::Modifier { field } => ("%record-set!", on_field(*field)),
            Role::Constructor { fields, .. } => {
                let unset = tree.constant(Constant::Boolean(false), at);
                let fields = fields.iter().map(|parameter| parameter.map_or(unset, |index| values[index]));
                ("%record", std::iter::once(record_type).chain(fields).collect())
            }
        };
        let body = tree.apply(primitive, args, at);
        let lambda = tree.lambda(Formals::fixed(parameters), first, body, at);
        if let Expr::Lambda(lambda) = &mut tree[lambda] {
            lambda.generated = true;
        }
        Ok(lambda)
    }
}

/// `point` for `<point>`.
fn bare_name(name: &Identifier, at: Position) -> Syntax {
    let bare = name.name().strip_prefix('<').and_then(|name| name.strip_suffix('>')).filter(|name| !name.is_empty());
    Syntax { datum: Datum::Identifier(Identifier::new(bare.unwrap_or(name.name()))), at }
}
