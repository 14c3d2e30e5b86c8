//! Keywords: what they are defined as, and the expansion of their uses.

use super::transformers::Role;
use super::{Expanded, Expander, Special};
use crate::environment::Binding;
use crate::macros::{Expansion, Failure, Macro, rules};
use crate::source::{Diagnostic, Severity};
use crate::state::Meaning;
use crate::syntax::{Datum, Identifier, Mark, Scope, Syntax};
use std::borrow::Cow;
use std::rc::Rc;

impl Expander<'_> {
    pub(super) fn resolve(&self, identifier: &Identifier) -> Meaning {
        self.context.resolve(self.compiler, identifier)
    }

    /// The same, with what stands in for a name that is free.
    pub(super) fn meaning(&self, identifier: &Identifier) -> Meaning {
        let meaning = self.resolve(identifier);
        let Meaning::Unbound(top) = &meaning else { return meaning };
        self.context.fallback(self.compiler, top, identifier.name()).map_or(meaning, Meaning::TopLevel)
    }

    /// What `name` means in `top`, leaving its own definitions aside.
    pub(super) fn imported(&self, top: &str, name: &str) -> Option<Binding> {
        self.context.imported(self.compiler, top, name)
    }

    pub(super) fn special_named(&self, identifier: &Identifier) -> Option<Special> {
        if let Meaning::TopLevel(Binding::Special(special)) = self.meaning(identifier) { Some(special) } else { None }
    }

    pub(super) fn is_special(&self, syntax: &Syntax, special: Special) -> bool {
        syntax.identifier().is_some_and(|identifier| self.names_special(identifier, special))
    }

    /// An auxiliary keyword also works where it was not imported, as long as its name is free.
    fn names_special(&self, identifier: &Identifier, special: Special) -> bool {
        match self.resolve(identifier) {
            Meaning::TopLevel(binding) => binding == Binding::Special(special),
            Meaning::Unbound(_) => &**identifier.name() == special.name(),
            _ => false,
        }
    }

    /// Whether `identifier` is the standard `...` or `_` that `name` says.
    pub(super) fn is_keyword(&self, identifier: &Identifier, name: &str) -> bool {
        self.names_special(identifier, if name == "_" { Special::Underscore } else { Special::Ellipsis })
    }

    /// What `spec` defines `keyword` as: rules, a transformer or another keyword.
    pub(super) fn keyword_meaning(&mut self, keyword: &Identifier, spec: &Syntax, scope: Scope) -> Expanded<Meaning> {
        let (spec, special) = self.expand_head(Cow::Borrowed(spec))?;
        if let Some(meaning @ (Meaning::Macro(_) | Meaning::TopLevel(Binding::Macro(_) | Binding::Special(_)))) =
            spec.identifier().map(|other| self.meaning(other))
        {
            return Ok(self.compiler.as_macro(&meaning).map_or(meaning, Meaning::Macro));
        }
        if special != Some(Special::SyntaxRules) {
            return Ok(Meaning::Macro(Rc::new(self.compile_transformer(keyword, &spec, scope)?)));
        }
        let (rules, faults) = rules::compile(&spec, scope, &|identifier, name| self.is_keyword(identifier, name))
            .map_err(|(message, at)| self.error(message, at))?;
        for (message, at) in faults {
            let warning = Diagnostic { severity: Severity::Warning, ..*self.error(message, at) };
            self.session
                .warnings
                .push(warning.with_note(format!("a use of `{keyword}` that matches this rule is an error")));
        }
        Ok(Meaning::Macro(Rc::new(Macro::Rules(rules))))
    }

    /// Expands `form` until it is not a use of a macro, and tells which native syntax it then is.
    pub(super) fn expand_head<'s>(
        &mut self,
        mut form: Cow<'s, Syntax>,
    ) -> Expanded<(Cow<'s, Syntax>, Option<Special>)> {
        while let Some((Syntax { datum: Datum::Identifier(keyword), .. }, operands)) = form.pair() {
            let meaning = self.meaning(keyword);
            if let Meaning::TopLevel(Binding::Special(special)) = meaning {
                return Ok((form, Some(special)));
            }
            let Some(known) = self.compiler.as_macro(&meaning) else { break };
            form = Cow::Owned(match &*known {
                Macro::Rules(rules) => {
                    rules.expand(operands, form.at, self).map_err(|failure| self.unexpanded(failure, keyword, &form))?
                }
                Macro::Transformer(_) => {
                    self.transform(&known, keyword, &form, Role::Operator)?.expect("every macro is an operator")
                }
            });
        }
        Ok((form, None))
    }

    #[cold]
    fn unexpanded(&self, failure: Failure, keyword: &Identifier, form: &Syntax) -> Box<Diagnostic> {
        let message = match failure {
            Failure::NoRule => format!("no rule of the macro `{keyword}` matches {form}"),
            Failure::Malformed(fault) => {
                format!("the rule of the macro `{keyword}` that matches is malformed: {fault}")
            }
            Failure::UnequalLengths => format!("the macro `{keyword}` repeats lists of different lengths together"),
            Failure::TooMuchWork => return self.endless(&format!("the macro `{keyword}`"), form.at),
        };
        self.error(message, form.at)
    }

    /// `form` reads or assigns `name`, which is no variable.
    pub(super) fn keyword_use(&mut self, meaning: &Meaning, name: &Identifier, form: &Syntax, role: Role) -> Expanded {
        if let Some(known) = self.compiler.as_macro(meaning)
            && let Some(expansion) = self.transform(&known, name, form, role)?
        {
            return self.expression(&expansion);
        }
        Err(match (meaning, role) {
            (Meaning::Pattern(..), _) => {
                let message = format!("`{name}` is a pattern variable, and can be used only in a template");
                self.error_with_help(message, form.at, &format!("write #'{name}"))
            }
            (Meaning::Outside(..), _) => {
                let message = format!("`{name}` is a local variable, which has no value while a macro expands");
                self.error_with_help(
                    message,
                    form.at,
                    "define it inside the transformer, at the top level or in a library",
                )
            }
            (_, Role::Assigned) => self.error(format!("`{name}` is syntax, and cannot be assigned"), form.at),
            _ => self.error(format!("`{name}` is syntax, and cannot be used as a value"), form.at),
        })
    }
}

impl Expansion for Expander<'_> {
    fn same_binding(&self, used: &Identifier, literal: &Identifier, scope: &Scope) -> bool {
        self.context.same_binding(self.compiler, used, literal, scope)
    }

    fn fresh_mark(&mut self) -> Mark {
        self.compiler.fresh_mark()
    }

    fn spend(&mut self, steps: usize) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps);
        self.steps_left > 0
    }
}
