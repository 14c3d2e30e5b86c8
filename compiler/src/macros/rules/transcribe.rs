//! Matches a use of a macro against its rules, and fills in the template.

use super::{Element, Expansion, Failure, Node, Rule, Rules};
use crate::bytecode::Position;
use crate::limits::{ELEMENTS_PER_STEP, with_stack};
use crate::syntax::{Datum, Identifier, Mark, Syntax};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What a pattern variable stands for.
#[derive(Clone)]
enum Match<'form> {
    One(&'form Syntax),
    /// A range of [`Transcription::repeated`].
    Many(Range<usize>),
    /// All the elements of a proper list, which an expansion can share rather than copy.
    Rest(&'form Syntax),
}

struct Transcription<'a, 'form, H> {
    rules: &'a Rules,
    rule: &'a Rule,
    host: &'a mut H,
    at: Position,
    mark: Mark,
    matches: Vec<Match<'form>>,
    repeated: Vec<Match<'form>>,
    aliases: FxHashMap<usize, Identifier>,
}

impl Rules {
    /// Expands one use. `operands` is the form without its keyword.
    pub fn expand(&self, operands: &Syntax, at: Position, host: &mut impl Expansion) -> Result<Syntax, Failure> {
        let mark = host.fresh_mark();
        for rule in &self.rules {
            let matches = vec![Match::Many(0..0); rule.sources.len()];
            let aliases = FxHashMap::default();
            let mut expansion =
                Transcription { rules: self, rule, host, at, mark, matches, repeated: Vec::new(), aliases };
            expansion.spend(1 + rule.sources.len() / ELEMENTS_PER_STEP)?;
            if expansion.matches(rule.pattern, operands)? {
                if let Some(fault) = &rule.fault {
                    return Err(Failure::Malformed(fault.clone()));
                }
                return expansion.transcribe(rule.template);
            }
        }
        Err(Failure::NoRule)
    }
}

impl<'form, H: Expansion> Transcription<'_, 'form, H> {
    fn spend(&mut self, steps: usize) -> Result<(), Failure> {
        if self.host.spend(steps) { Ok(()) } else { Err(Failure::TooMuchWork) }
    }

    fn matches(&mut self, pattern: usize, form: &'form Syntax) -> Result<bool, Failure> {
        let rules = self.rules;
        Ok(match (&rules.nodes[pattern], &form.datum) {
            (Node::Wildcard, _) => true,
            (&Node::Variable(variable), _) => {
                self.matches[variable] = Match::One(form);
                true
            }
            (Node::Literal(literal), Datum::Identifier(used)) => self.host.same_binding(used, literal, &rules.scope),
            (Node::Datum(datum), Datum::Null) => datum.is_null(),
            (Node::Datum(datum), Datum::Atom(atom)) => datum.atom() == Some(atom),
            (Node::List(elements, tail), _) => with_stack(|| self.matches_list(elements, *tail, form))?,
            (Node::Vector(elements), _) => {
                let Datum::Vector(parts) = form.read() else { return Ok(false) };
                with_stack(|| self.matches_elements(elements, &parts.0.iter().collect::<Vec<_>>()))?
            }
            _ => false,
        })
    }

    fn matches_list(
        &mut self,
        mut elements: &[Element],
        tail: usize,
        mut form: &'form Syntax,
    ) -> Result<bool, Failure> {
        self.spend(1 + elements.len() / ELEMENTS_PER_STEP)?;
        while let Some((element, others)) = elements.split_first().filter(|(first, _)| first.repeats.is_empty()) {
            match form.pair() {
                Some((item, rest)) if self.matches(element.node, item)? => (elements, form) = (others, rest),
                _ => return Ok(false),
            }
        }
        if elements.is_empty() {
            return self.matches(tail, form);
        }
        let (items, end) = form.elements();
        self.spend(items.len() / ELEMENTS_PER_STEP)?;
        if let Some(variable) = self.plain_repetition(elements).filter(|_| end.is_null()) {
            self.matches[variable] = Match::Rest(form);
            return self.matches(tail, end);
        }
        Ok(self.matches(tail, end)? && self.matches_elements(elements, &items)?)
    }

    /// The variable or cursor, if `elements` are just `x ...`.
    fn plain_repetition(&self, elements: &[Element]) -> Option<usize> {
        let [Element { node, repeats }] = elements else { return None };
        if let (&Node::Variable(variable), 1) = (&self.rules.nodes[*node], repeats.len()) {
            Some(variable)
        } else {
            None
        }
    }

    fn matches_elements(&mut self, elements: &[Element], mut items: &[&'form Syntax]) -> Result<bool, Failure> {
        self.spend(items.len())?;
        for (index, element) in elements.iter().enumerate() {
            let after = elements.len() - index - 1;
            if items.len() < after + usize::from(element.repeats.is_empty()) {
                return Ok(false);
            }
            let (taken, rest) = items.split_at(if element.repeats.is_empty() { 1 } else { items.len() - after });
            let matched = match element.repeats.first() {
                Some(variables) => self.matches_each(element.node, variables, taken)?,
                None => self.matches(element.node, taken[0])?,
            };
            if !matched {
                return Ok(false);
            }
            items = rest;
        }
        Ok(items.is_empty())
    }

    fn matches_each(&mut self, pattern: usize, variables: &[usize], items: &[&'form Syntax]) -> Result<bool, Failure> {
        self.spend(variables.len() * items.len())?;
        let first = self.repeated.len();
        let row = |index: usize| first + index * items.len()..first + (index + 1) * items.len();
        self.repeated.resize(row(variables.len()).start, Match::Many(0..0));
        for (column, item) in items.iter().enumerate() {
            if !self.matches(pattern, item)? {
                return Ok(false);
            }
            for (index, &variable) in variables.iter().enumerate() {
                self.repeated[row(index).start + column] = self.matches[variable].clone();
            }
        }
        variables.iter().enumerate().for_each(|(index, &variable)| self.matches[variable] = Match::Many(row(index)));
        Ok(true)
    }

    fn transcribe(&mut self, template: usize) -> Result<Syntax, Failure> {
        self.spend(1)?;
        let rules = self.rules;
        let at = self.at;
        Ok(match &rules.nodes[template] {
            &Node::Variable(variable) => match self.matches[variable] {
                Match::One(form) => form.clone(),
                _ => unreachable!("templates are checked to have enough ellipses"),
            },
            &Node::Introduced(index) => {
                let fresh = || rules.introduced[index].alias(self.mark, &rules.scope);
                Syntax { datum: Datum::Identifier(self.aliases.entry(index).or_insert_with(fresh).clone()), at }
            }
            Node::Datum(datum) => Syntax { datum: datum.datum.clone(), at },
            Node::List(elements, tail) => with_stack(|| self.list(elements, *tail))?,
            Node::Vector(elements) => Syntax::vector(with_stack(|| self.elements(elements))?, at),
            Node::Wildcard | Node::Literal(_) => unreachable!("only patterns have wildcards and literals"),
        })
    }

    fn list(&mut self, mut elements: &[Element], tail: usize) -> Result<Syntax, Failure> {
        let mut tail = self.transcribe(tail)?;
        let (others, last) = elements.split_at(elements.len() - 1);
        if let Some(cursor) = self.plain_repetition(last).filter(|_| tail.is_null() && !others.is_empty())
            && let Match::Rest(rest) = self.matches[self.rule.sources[cursor]]
        {
            elements = others;
            tail = rest.clone();
        }
        Ok(Syntax::list(self.elements(elements)?.into_iter(), tail, self.at))
    }

    fn elements(&mut self, elements: &[Element]) -> Result<Vec<Syntax>, Failure> {
        let mut made = Vec::with_capacity(elements.len());
        elements.iter().try_for_each(|element| self.repeat(element.node, &element.repeats, &mut made))?;
        Ok(made)
    }

    fn repeat(&mut self, template: usize, repeats: &[Vec<usize>], made: &mut Vec<Syntax>) -> Result<(), Failure> {
        let Some((cursors, inner)) = repeats.split_first() else {
            made.push(self.transcribe(template)?);
            return Ok(());
        };
        let mut rests: Vec<_> = cursors.iter().map(|&cursor| self.matches[self.rule.sources[cursor]].clone()).collect();
        loop {
            self.spend(usize::from(!inner.is_empty()))?;
            let mut stepped = 0;
            for (&cursor, rest) in cursors.iter().zip(&mut rests) {
                if let Some(next) = self.step(rest) {
                    self.matches[cursor] = next;
                    stepped += 1;
                }
            }
            if stepped < cursors.len() {
                return if stepped == 0 { Ok(()) } else { Err(Failure::UnequalLengths) };
            }
            with_stack(|| self.repeat(template, inner, made))?;
        }
    }

    fn step(&self, rest: &mut Match<'form>) -> Option<Match<'form>> {
        match rest {
            Match::Many(range) => Some(self.repeated[range.next()?].clone()),
            Match::Rest(list) => {
                let (item, others) = list.pair()?;
                *list = others;
                Some(Match::One(item))
            }
            Match::One(_) => None,
        }
    }
}
