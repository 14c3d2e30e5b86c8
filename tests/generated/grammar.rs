//! The grammar of generated programs, read from the files in `grammar/`.
//!
//! | form | meaning |
//! |---|---|
//! | `(types NAME ...)` | The value types, which `T` and `U` range over. A repeated name is more likely. |
//! | `(rule NAME WEIGHT TEMPLATE ...)` | Ways to make a `NAME` that use up one level of depth. `T` names every type. |
//! | `(base NAME WEIGHT TEMPLATE ...)` | Ways that use no depth. They may not lead back to themselves. |
//! | anything else | A definition or an import, which goes into the programs that mention what it binds |
//!
//! A definition may use only the ones before it.
//!
//! [`crate::generator`] explains templates.

use crate::tree::{Tree, parse};
use std::collections::{HashMap, HashSet};

/// In the order of their definitions.
const FILES: &[&str] = &[
    "support",
    "numbers",
    "words",
    "data",
    "control",
    "loops",
    "hints",
    "stores",
    "narrow",
    "identity",
    "evaluation",
    "updates",
    "memory",
    "program",
];

/// The templates of one `rule` or `base` form.
#[derive(Clone)]
pub struct Family {
    pub id: usize,
    pub is_base: bool,
    pub weight: u32,
    pub templates: Vec<Tree>,
}

#[derive(Default)]
pub struct Grammar {
    pub types: Vec<String>,
    pub family_count: usize,
    families: HashMap<String, Vec<Family>>,
    definitions: Vec<Tree>,
}

impl Grammar {
    pub fn load() -> Grammar {
        let mut grammar = Grammar::default();
        for file in FILES {
            let path = format!("{}/tests/generated/grammar/{file}.scm", env!("CARGO_MANIFEST_DIR"));
            let text = std::fs::read_to_string(path).expect("the grammar is readable");
            parse(&text).items().iter().for_each(|form| grammar.add(form));
        }
        grammar
    }

    fn add(&mut self, form: &Tree) {
        let items = form.items();
        match items[0].as_atom() {
            Some("types") => self.types = items[1..].iter().map(Tree::to_string).collect(),
            Some(kind @ ("rule" | "base")) => {
                let weight = items[2].to_string().parse().expect("a weight is a number");
                let templates = items[3..].to_vec();
                let family = Family { id: self.family_count, is_base: kind == "base", weight, templates };
                self.family_count += 1;
                let mut names = if items[1].mentions("T") { self.types.clone() } else { vec![items[1].to_string()] };
                names.dedup();
                names.into_iter().for_each(|name| self.families.entry(name).or_default().push(family.clone()));
            }
            _ => self.definitions.push(form.clone()),
        }
    }

    pub fn families(&self, name: &str) -> &[Family] {
        self.families.get(name).unwrap_or_else(|| panic!("the grammar has no rule for {name}"))
    }

    /// Puts the imports and the definitions that `forms` need in front of them.
    pub fn complete(&self, mut forms: Vec<Tree>) -> Tree {
        let mut mentioned = HashSet::new();
        forms.iter().for_each(|form| add_atoms(form, &mut mentioned));
        let mut needed = Vec::new();
        for definition in self.definitions.iter().rev() {
            let is_mentioned = |name: &Tree| name.as_atom().is_some_and(|name| mentioned.contains(name));
            if bound_names(definition).is_none_or(|names| names.iter().any(is_mentioned)) {
                add_atoms(definition, &mut mentioned);
                needed.push(definition.clone());
            }
        }
        forms.splice(..0, needed.into_iter().rev());
        Tree::List(forms)
    }
}

fn add_atoms<'a>(tree: &'a Tree, atoms: &mut HashSet<&'a str>) {
    atoms.extend(tree.as_atom());
    tree.items().iter().for_each(|item| add_atoms(item, atoms));
}

/// The names for which a program needs `definition`, or `None` if every program gets it. A library is named after
/// its one export.
fn bound_names(definition: &Tree) -> Option<&[Tree]> {
    let [keyword, subject, ..] = definition.items() else { return None };
    match (keyword.as_atom()?, subject.items()) {
        ("define", []) => Some(std::slice::from_ref(subject)),
        ("define" | "define-library", [name, ..]) => Some(std::slice::from_ref(name)),
        ("import", [only, _library, names @ ..]) if only.as_atom() == Some("only") => Some(names),
        _ => None,
    }
}
