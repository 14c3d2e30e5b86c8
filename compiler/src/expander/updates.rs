//! The forms of `(tracejit update)`, and what else the expander does differently in a patch.
//!
//! Each `(previous name)` becomes a variable of the unit's top-level code, which reads it from the VM first thing.
//! So a superseded value lives only as long as a closure that mentions it.

use super::plan::{FramePattern, Mention, Patching, Previous};
use super::{Expanded, Expander, Form, Special};
use crate::bytecode::{Constant, Position};
use crate::environment::{Binding, Calls, Definition, Exports, Field, RecordType, TopLevel};
use crate::state::Stage;
use crate::syntax::{Identifier, Name, Syntax};
use crate::tree::{Expr, ExprId};
use std::rc::Rc;

impl Expander<'_> {
    pub(super) fn update_form(&mut self, form: &Form) -> Expanded {
        let is_patch = self.session.patch.is_some() && self.transformer_scope.is_none();
        match (form.special, form.operands) {
            (Special::FramePattern, [place, variables @ ..]) => self.frame_pattern(place, variables),
            // These may stay in a source file, for a reload.
            (Special::Previous, [_, default]) if !is_patch => self.expression(default),
            (Special::DefineConverter | Special::Compensate, [_, _]) if !is_patch => Ok(self.tree.unspecified(form.at)),
            (special, _) if !is_patch => Err(self.error(format!("`{}` belongs in a patch", special.name()), form.at)),
            (Special::Previous, [name]) => self.previous(name),
            (Special::Previous, [name, default]) => {
                let defines =
                    |before: &TopLevel, _: &Name, name: &Identifier| before.definitions.contains(name).then_some(());
                match self.find_before(self.name(Special::Previous, name)?, defines) {
                    Some(()) => self.previous(name),
                    None => self.expression(default),
                }
            }
            (Special::DefineConverter, [old, converter]) => self.define_converter(old, converter, form.at),
            (Special::Compensate, [names, compensation]) => self.compensate(names, compensation, form.at),
            _ => Err(self.malformed(form.special, form.whole)),
        }
    }

    pub(super) fn patching(&mut self) -> &mut Patching {
        self.session.patch.as_mut().expect("only a patch gets here")
    }

    fn mention(&self, name: &Identifier, at: Position) -> Mention {
        Mention { name: name.to_string(), location: self.sources.location(at) }
    }

    /// What `top` was before the patch. A library whose body has never run was nothing.
    pub(super) fn top_level_before(&self, top: &str) -> Option<&TopLevel> {
        let before = &self.session.patch.as_ref()?.before;
        let has_not_run = before.libraries.get(top).is_some_and(|library| library.stage == Stage::Dormant);
        (!has_not_run).then(|| before.top_level(top))
    }

    /// What `find` says of `name` before the patch, where it is used or else where its macro was defined.
    fn find_before<T>(
        &self,
        name: &Identifier,
        find: impl Fn(&TopLevel, &Name, &Identifier) -> Option<T>,
    ) -> Option<T> {
        let mut places = std::iter::successors(Some((name, &self.context.top)), |(name, _)| {
            name.origin().map(|(base, scope)| (base, &scope.top))
        });
        places.find_map(|(name, top)| find(self.top_level_before(top)?, top, name))
    }

    fn binding_before(&self, name: &Identifier, at: Position) -> Expanded<Binding> {
        let imported = |before: &TopLevel, top: &Name, name: &Identifier| {
            let image = &self.compiler.image;
            let default = || {
                (top.is_empty()).then(|| image.default(name.name()).or_else(|| image.fallbacks().get(name.name())))?
            };
            before.imports.get(name.name()).or_else(default).filter(|_| name.origin().is_none()).cloned()
        };
        self.find_before(name, |before, top, name| {
            before.definitions.get(name).cloned().or_else(|| imported(before, top, name))
        })
        .ok_or_else(|| self.error(format!("`{name}` was not defined here before this update"), at))
    }

    /// The index of `definition` among the previous values.
    fn previous_index(&mut self, definition: &Definition, name: &Identifier, at: Position) -> usize {
        let global = definition.to_global();
        let mention = self.mention(name, at);
        let previous = &mut self.patching().plan.previous;
        previous.iter().position(|known| known.global == global).unwrap_or_else(|| {
            previous.push(Previous { global, mention });
            previous.len() - 1
        })
    }

    fn previous(&mut self, operand: &Syntax) -> Expanded {
        let name = self.name(Special::Previous, operand)?;
        let at = operand.at;
        let (index, calls) = match self.binding_before(name, at)? {
            Binding::Variable(definition, calls) => (self.previous_index(&definition, name, at), calls),
            Binding::Primitive(primitive) => return Ok(self.tree.add(Expr::Primitive(primitive), at)),
            _ => return Err(self.error(format!("`{name}` was syntax, and has no previous value"), at)),
        };
        let index = self.tree.constant(Constant::Fixnum(index as i64), at);
        let variable = self.tree.variable(None);
        self.tree[variable].keeps_caller = calls == Calls::KeepCaller;
        self.previous_values.push((variable, self.tree.apply("%previous", vec![index], at)));
        Ok(self.tree.local(variable, at))
    }

    fn define_converter(&mut self, old: &Syntax, converter: &Syntax, at: Position) -> Expanded {
        let operand = match old.to_vec().as_deref() {
            Some(&[head, operand]) if self.is_special(head, Special::Previous) => operand,
            _ => return Err(self.malformed(Special::DefineConverter, old)),
        };
        let name = self.name(Special::DefineConverter, operand)?;
        let binding = self.record_type_before(name).map(|(_, binding)| Ok(binding));
        let Binding::Variable(definition, _) = binding.unwrap_or_else(|| self.binding_before(name, operand.at))? else {
            return Err(self.error(format!("`{name}` was not a record type"), operand.at));
        };
        let index = self.previous_index(&definition, name, operand.at);
        self.patching().plan.converted_types.push(index);
        let args = vec![self.tree.constant(Constant::Fixnum(index as i64), at), self.expression(converter)?];
        Ok(self.tree.apply("%define-converter", args, at))
    }

    fn compensate(&mut self, names: &Syntax, compensation: &Syntax, at: Position) -> Expanded {
        let mention = |name: &Syntax| Ok(self.mention(self.name(Special::Compensate, name)?, name.at));
        let names = self.list(Special::Compensate, names)?.into_iter().map(mention).collect::<Expanded<_>>()?;
        self.patching().plan.awaited = names;
        let form = self.mention(&Identifier::new(Special::Compensate.name()), at);
        if self.patching().plan.compensation.replace(form).is_some() {
            return Err(self.error("a patch may have only one `compensate`", at));
        }
        let compensation = self.expression(compensation)?;
        Ok(self.tree.apply("%compensate", vec![compensation], at))
    }

    /// Checks the pattern of a `match-cont` clause, and quotes its place.
    fn frame_pattern(&mut self, place: &Syntax, variables: &[&Syntax]) -> Expanded<ExprId> {
        let (name, is_entry) = match place.to_vec().as_deref() {
            Some(&[entry, name]) if entry.symbol() == Some("entry") => (name, true),
            _ => (place, false),
        };
        let mention = |syntax: &Syntax, what: &str| match syntax.identifier() {
            Some(name) => Ok(self.mention(name, syntax.at)),
            None => Err(self.error(format!("malformed `match-cont`: expected {what}, not {syntax}"), syntax.at)),
        };
        let pattern = FramePattern {
            place: mention(name, "a label or (entry name)")?,
            is_entry,
            variables: variables.iter().map(|variable| mention(variable, "a variable")).collect::<Expanded<_>>()?,
        };
        self.session.patch.iter_mut().for_each(|patch| patch.plan.patterns.push(pattern.clone()));
        self.quote(place)
    }

    /// A patch must define every variable that is free where it is used.
    pub(super) fn note_free_in_patch(&mut self, definition: &Definition, name: &Identifier, at: Position) {
        if self.session.patch.is_some() {
            let free = (definition.to_global(), self.mention(name, at));
            self.patching().free.push(free);
        }
    }

    /// A patch that repeats an import of the program does not bring back a variable that the program has redefined.
    pub(super) fn without_repeated_imports(&self, mut imports: Rc<Exports>) -> Rc<Exports> {
        if self.session.patch.is_some() && self.context.top.is_empty() {
            Rc::make_mut(&mut imports).retain(|name, binding| {
                let is_value = matches!(binding, Binding::Variable(..) | Binding::Primitive(_));
                !is_value || self.imported(&self.context.top, name).as_ref() != Some(binding)
            });
        }
        imports
    }

    /// The record type that was called `name`, with the binding of its variable.
    fn record_type_before(&self, name: &Identifier) -> Option<(RecordType, Binding)> {
        let before = self.top_level_before(&self.context.top)?;
        if let Some(record_type) = before.record_types.get(name)
            && let Some(binding) = before.definitions.get(&record_type.variable)
        {
            return Some((record_type.clone(), binding.clone()));
        }
        let former = self.drafts.as_ref()?.last()?.revision.as_ref()?.former();
        let is_alike = |hidden: &Identifier| name.origin().is_some() && hidden.name() == name.name();
        let hidden = former.and_then(|former| former.record_types.iter().find(|(hidden, ..)| is_alike(hidden)));
        let outline = self.session.patch.as_ref()?.before.outlines.get(&*self.context.top)?;
        let mut removed = outline.removed.iter().flat_map(|facts| &facts.record_types);
        let (_, record_type, binding) = hidden.or_else(|| removed.find(|(removed, ..)| removed == name))?;
        Some((record_type.clone(), binding.clone()))
    }

    /// The hidden variable for the record type that is being defined, and whether the type has yet to be made. In
    /// a patch, a type with the same name and fields as before is the same type.
    pub(super) fn record_type_variable(
        &mut self,
        name: &Identifier,
        fields: Vec<Field>,
        at: Position,
    ) -> (Identifier, bool) {
        let is_patchable = self.context.scopes.depth() == 0 && !self.compiler.system;
        let kept = is_patchable.then(|| self.keep_record_type(name, &fields, at)).flatten();
        let is_new = kept.is_none();
        let variable = kept.unwrap_or_else(|| name.alias(self.compiler.fresh_mark(), &self.context.scope()));
        if is_patchable {
            self.own_top_level().record_types.insert(name.clone(), RecordType { variable: variable.clone(), fields });
        }
        (variable, is_new)
    }

    /// The variable of the previous type of this name, if that stays.
    fn keep_record_type(&mut self, name: &Identifier, fields: &[Field], at: Position) -> Option<Identifier> {
        let (old, binding) = self.record_type_before(name)?;
        let Binding::Variable(definition, _) = &binding else { return None };
        let index = self.previous_index(definition, name, at);
        let plan = &mut self.patching().plan;
        if !old.fields.iter().map(|field| &field.name).eq(fields.iter().map(|field| &field.name)) {
            plan.replaced_types.push(index);
            let replaced = (self.context.top.clone(), name.clone());
            self.patching().replaced.push(replaced);
            return None;
        }
        if old.fields.iter().zip(fields).any(|(old, new)| new.is_mutable && !old.is_mutable) {
            plan.thawed_types.push(index);
        }
        self.own_top_level().definitions.insert(old.variable.clone(), binding);
        Some(old.variable)
    }
}
