//! Makes a program from a seed by filling in the grammar's templates. A template is Scheme with these additions:
//!
//! | in a template | becomes |
//! |---|---|
//! | `$name` | Any `name` of the grammar. A final `T` is the type being made, and `U` one other type. |
//! | `?name` | An identifier that is the same throughout this use of the template, and new |
//! | `@count` | A number of iterations that the budget allows, the same throughout this use |
//! | `(@number LOW HIGH)` | An integer |
//! | `(@all ITEM ...)` | The items |
//! | `(@nothing)` | No item |
//! | `(@some LOW HIGH ITEM ...)` | The items, so many times |
//! | `(@repeat LOW HIGH ITEM ...)` | The items, filled in once and copied so many times |
//! | `(@make ITEM)` | Like `$name`, for the name that the item becomes |
//! | `(@with (KIND NAME ...) ITEM ...)` | The items, with those variables in scope |
//! | `(@without KIND ITEM ...)` | The items, with no variable of that kind in scope |
//! | `(@declare KIND NAME)` | Nothing, but the global variable is in scope from here on |
//! | `(@variable KIND)` | A variable in scope |
//! | `(@inside KIND ITEM ...)` | The items, if such a variable is in scope |
//! | `(@late OPERATOR)` | A comparison of a `counter` with a number late in its range |
//! | `(@times N ITEM ...)` | The items, which will run N times as often |
//! | `(@within N ITEM ...)` | The items, if they will run at most N times |
//! | `(@called N ITEM ...)` | The items as a procedure's body that runs N times. Kinds that end in `!` are hidden. |
//! | `(@apart ITEM ...)` | The items as code for the top level, which sees only the global variables |
//! | `(@depth N ITEM ...)` | The items, nested N deep |
//!
//! A template that asks for what is not there is dropped, and another is tried. Programs end quickly because every
//! loop is counted against [`BUDGET`], and because the grammar bounds each value that it stores.

use crate::grammar::{Family, Grammar};
use crate::tree::Tree;
use fastrand::Rng;

/// How often the body of the innermost loop may run.
const BUDGET: u64 = 800;
/// The range assumed for a counter that a procedure is passed.
const USUAL_COUNT: u64 = 40;
const ATTEMPTS: usize = 8;

pub fn generate(grammar: &Grammar, rng: &mut Rng) -> Tree {
    // Each program leaves out some families and dwells on others, which reaches combinations that an even mix dilutes.
    let emphasis = (0..grammar.family_count).map(|_| [0, 1, 1, 5][rng.usize(..4)]).collect();
    let mut generator = Generator { grammar, rng, emphasis, scope: Vec::new(), hidden: Vec::new(), identifiers: 0 };
    let mut forms = Vec::new();
    generator
        .make("program", Place { depth: 1, repeats: 1, outer: 0, apart: 0 }, &mut forms)
        .expect("a program can be made");
    grammar.complete(forms)
}

struct Generator<'a> {
    grammar: &'a Grammar,
    rng: &'a mut Rng,
    emphasis: Vec<u32>,
    scope: Vec<Variable>,
    /// The kinds of the `@without`s around the place.
    hidden: Vec<String>,
    identifiers: usize,
}

struct Variable {
    kind: String,
    name: Tree,
    /// The range of a counter.
    count: u64,
    is_global: bool,
}

#[derive(Clone, Copy)]
struct Place {
    depth: u64,
    /// How often code here runs.
    repeats: u64,
    /// How many variables of the scope lie outside the nearest procedure.
    outer: usize,
    /// How many lie outside the nearest `@apart`.
    apart: usize,
}

/// The choices that hold throughout one use of a template.
struct Instance<'a> {
    made: &'a str,
    other: &'a str,
    identifier: usize,
    count: Option<u64>,
}

impl Instance<'_> {
    fn resolve(&self, name: &str) -> String {
        name.replace('T', self.made).replace('U', self.other)
    }
}

impl<'a> Generator<'a> {
    fn make(&mut self, name: &str, place: Place, out: &mut Vec<Tree>) -> Option<()> {
        let nests = place.depth > 0 && self.rng.u32(..6) > 0;
        let rules = if nests { ATTEMPTS } else { 0 };
        (0..rules + 4 * ATTEMPTS).find_map(|attempt| {
            let family = self.choose_family(name, attempt >= rules)?;
            let template = self.rng.choice(&family.templates)?;
            let other = self.rng.choice(&self.grammar.types)?;
            let variables = self.scope.len();
            let items = out.len();
            self.identifiers += 1;
            let mut instance = Instance { made: name, other, identifier: self.identifiers, count: None };
            let place = Place { depth: place.depth - u64::from(!family.is_base), ..place };
            self.expand(template, &mut instance, place, out).or_else(|| {
                self.scope.truncate(variables);
                out.truncate(items);
                None
            })
        })
    }

    fn choose_family(&mut self, name: &str, is_base: bool) -> Option<&'a Family> {
        let weight = |family: &Family| family.weight * self.emphasis[family.id].max(u32::from(is_base));
        let mut families = self.grammar.families(name).iter().filter(|family| family.is_base == is_base);
        let mut ticket = self.rng.u32(..families.clone().map(weight).sum::<u32>().max(1));
        families.find(|family| ticket.checked_sub(weight(family)).map(|rest| ticket = rest).is_none())
    }

    fn expand(&mut self, template: &Tree, instance: &mut Instance, place: Place, out: &mut Vec<Tree>) -> Option<()> {
        match template {
            Tree::Atom(text) => match text.split_at_checked(1) {
                Some(("$", name)) => self.make(&instance.resolve(name), place, out)?,
                Some(("?", name)) => out.push(Tree::atom(format!("{name}{}", instance.identifier))),
                Some(("@", "count")) => out.push(Tree::atom(self.count(instance, place)?)),
                _ => out.push(template.clone()),
            },
            Tree::List(items) => match items.first().and_then(Tree::as_atom).and_then(|head| head.strip_prefix('@')) {
                Some(directive) => self.obey(directive, &items[1..], instance, place, out)?,
                None => out.push(Tree::List(self.collect(items, instance, place)?)),
            },
        }
        Some(())
    }

    fn collect(&mut self, templates: &[Tree], instance: &mut Instance, place: Place) -> Option<Vec<Tree>> {
        let mut items = Vec::new();
        templates.iter().try_for_each(|template| self.expand(template, instance, place, &mut items))?;
        Some(items)
    }

    fn obey(
        &mut self,
        directive: &str,
        arguments: &[Tree],
        instance: &mut Instance,
        place: Place,
        out: &mut Vec<Tree>,
    ) -> Option<()> {
        if directive == "nothing" {
            return Some(());
        }
        let (first, rest) = arguments.split_first().expect("a directive has arguments");
        match directive {
            "number" => out.push(Tree::atom(self.rng.i64(number::<i64>(first)..=number(&rest[0])))),
            "all" => out.extend(self.collect(arguments, instance, place)?),
            "some" => {
                for _ in 0..self.rng.i64(number::<i64>(first)..=number(&rest[0])) {
                    out.extend(self.collect(&rest[1..], instance, place)?);
                }
            }
            "repeat" => {
                let items = self.collect(&rest[1..], instance, place)?;
                for _ in 0..self.rng.i64(number::<i64>(first)..=number(&rest[0])) {
                    out.extend_from_slice(&items);
                }
            }
            "make" => {
                let name = self.collect(arguments, instance, place)?.pop()?;
                self.make(name.as_atom()?, place, out)?;
            }
            "apart" => out.extend(self.collect(arguments, instance, Place { apart: self.scope.len(), ..place })?),
            "with" => {
                let variables = self.scope.len();
                self.declare(first.items(), false, instance, place)?;
                out.extend(self.collect(rest, instance, place)?);
                self.scope.truncate(variables);
            }
            "without" => {
                self.hidden.push(first.to_string());
                let items = self.collect(rest, instance, place);
                self.hidden.pop();
                out.extend(items?);
            }
            "declare" => self.declare(arguments, true, instance, place)?,
            "variable" => out.push(self.variable(&instance.resolve(first.as_atom()?), place)?.name.clone()),
            "late" => {
                let Variable { name, count, .. } = self.variable("counter", place)?;
                let (name, count) = (name.clone(), *count);
                out.push(Tree::List(vec![first.clone(), name, Tree::atom(self.rng.u64(count / 2..count))]));
            }
            _ => {
                let place = self.enter(directive, first, instance, place)?;
                out.extend(self.collect(rest, instance, place)?);
            }
        }
        Some(())
    }

    /// The place inside a directive that only limits or changes the place.
    fn enter(&mut self, directive: &str, argument: &Tree, instance: &mut Instance, place: Place) -> Option<Place> {
        match directive {
            "inside" => self.variable(argument.as_atom()?, place).map(|_| place),
            "times" => {
                let times = if argument.mentions("@count") { self.count(instance, place)? } else { number(argument) };
                Some(Place { repeats: place.repeats * times, ..place }).filter(|place| place.repeats <= BUDGET)
            }
            "within" => Some(place).filter(|place| place.repeats <= number(argument)),
            "called" => Some(Place { repeats: number(argument), outer: self.scope.len(), ..place }),
            "depth" => Some(Place { depth: number(argument), ..place }),
            _ => panic!("the grammar uses the unknown directive @{directive}"),
        }
    }

    fn count(&mut self, instance: &mut Instance, place: Place) -> Option<u64> {
        let range = if place.repeats == 1 { 12..=120 } else { 2..=(BUDGET / place.repeats).min(USUAL_COUNT) };
        if instance.count.is_none() && !range.is_empty() {
            instance.count = Some(self.rng.u64(range));
        }
        instance.count
    }

    fn declare(
        &mut self,
        kinds_and_names: &[Tree],
        is_global: bool,
        instance: &mut Instance,
        place: Place,
    ) -> Option<()> {
        for pair in self.collect(kinds_and_names, instance, place)?.chunks(2) {
            let kind = instance.resolve(pair[0].as_atom()?);
            let name = pair[1].clone();
            self.scope.push(Variable { kind, name, count: instance.count.unwrap_or(USUAL_COUNT), is_global });
        }
        Some(())
    }

    /// Prefers the variables that were bound last.
    fn variable(&mut self, kind: &str, place: Place) -> Option<&Variable> {
        if self.hidden.iter().any(|hidden| hidden == kind) {
            return None;
        }
        let first_local = if kind.ends_with('!') { place.outer.max(place.apart) } else { place.apart };
        let visible = self.scope.iter().enumerate().filter(|(at, variable)| variable.is_global || *at >= first_local);
        let matching: Vec<_> = visible.map(|(_, variable)| variable).filter(|variable| variable.kind == kind).collect();
        let mut draw = || self.rng.usize(..matching.len().max(1));
        matching.get(draw().max(draw())).copied()
    }
}

fn number<N: std::str::FromStr>(tree: &Tree) -> N {
    tree.as_atom().and_then(|text| text.parse().ok()).unwrap_or_else(|| panic!("{tree} is no number"))
}
