//! Pairs the forms of the source with those that were loaded, wherever they have moved.

use crate::environment::Definition;
use crate::expander::outlining::heading;
use crate::state::outline::{Defined, Facts, Form, Role};
use crate::syntax::{Fingerprint, Name, Syntax};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub(super) struct Comparison<'a> {
    loaded: &'a [Form],
    removed: FxHashMap<Fingerprint, &'a Rc<Facts>>,
    /// The indices of the loaded forms that have no partner so far, the first last.
    unpaired: FxHashMap<Fingerprint, Vec<usize>>,
    is_paired: Vec<bool>,
    ahead: FxHashSet<Fingerprint>,
    procedures: FxHashSet<&'a Definition>,
    /// Each with its partner.
    pub source: Vec<(Syntax, Option<Rc<Facts>>)>,
}

impl<'a> Comparison<'a> {
    pub fn new(loaded: &'a [Form], removed: &'a [Rc<Facts>], ahead: Vec<Fingerprint>) -> Comparison<'a> {
        let mut unpaired = FxHashMap::<_, Vec<_>>::default();
        for (index, form) in loaded.iter().enumerate().rev() {
            unpaired.entry(form.facts.fingerprint).or_default().push(index);
        }
        let ahead = ahead.into_iter().filter(|form| !unpaired.contains_key(form)).collect();
        let defined = loaded.iter().map(|form| &form.facts).chain(removed).flat_map(|facts| &facts.defines);
        let procedures =
            defined.filter(|defined| defined.role == Role::Procedure).filter_map(Defined::variable).collect();
        let removed = removed.iter().map(|facts| (facts.fingerprint, facts)).collect();
        Comparison {
            loaded,
            removed,
            unpaired,
            is_paired: vec![false; loaded.len()],
            ahead,
            procedures,
            source: Vec::new(),
        }
    }

    /// Whether the program will come to `form` by itself.
    pub fn is_ahead(&self, form: &Syntax) -> bool {
        !self.ahead.is_empty() && self.ahead.contains(&form.fingerprint())
    }

    pub fn add(&mut self, form: Syntax) {
        let partner = self.unpaired.get_mut(&form.fingerprint()).and_then(Vec::pop);
        partner.iter().for_each(|&index| self.is_paired[index] = true);
        self.source.push((form, partner.map(|index| self.loaded[index].facts.clone())));
    }

    pub fn unpaired_forms(&self) -> impl Iterator<Item = &'a Rc<Facts>> {
        self.loaded.iter().zip(&self.is_paired).filter(|(_, is_paired)| !**is_paired).map(|(form, _)| &form.facts)
    }

    /// What was defined by the forms that have been edited or removed.
    pub fn dropped(&self) -> impl Iterator<Item = &'a Defined> {
        self.unpaired_forms().flat_map(|facts| &facts.defines)
    }

    /// The form of which `form` is an edited version.
    pub fn former_of(&self, form: &Syntax) -> Option<Rc<Facts>> {
        let heading = heading(form);
        self.unpaired_forms().find(|facts| facts.heading == heading).cloned()
    }

    /// What `form` was before an earlier reload found it gone.
    pub fn returned(&self, form: &Syntax) -> Option<Rc<Facts>> {
        self.removed.get(&form.fingerprint()).copied().cloned()
    }

    pub fn was_procedure(&self, variable: &Definition) -> bool {
        self.procedures.contains(variable)
    }

    /// The keywords that have several definitions, if anything has been edited. What one means depends on the place.
    pub fn ambiguous_keywords(&self) -> Vec<Name> {
        let defined =
            || self.loaded.iter().flat_map(|form| &form.facts.defines).filter(|one| one.name.origin().is_none());
        let mut counts: FxHashMap<&Name, usize> =
            defined().filter(|one| one.role == Role::Keyword).map(|one| (one.name.name(), 0)).collect();
        defined().for_each(|one| counts.get_mut(one.name.name()).into_iter().for_each(|count| *count += 1));
        let is_edited = self.source.iter().any(|(_, partner)| partner.is_none());
        counts.into_iter().filter(|&(_, count)| is_edited && count > 1).map(|(name, _)| name.clone()).collect()
    }
}
