//! Writes the tables of Unicode's classes, which would take milliseconds to find while a program runs.

use std::path::Path;
use unicode_properties::{GeneralCategory as Category, GeneralCategoryGroup as Group, UnicodeGeneralCategory};

/// In the order of `class-names` in `(tracejit internal char-sets)`.
const CLASSES: [fn(char) -> bool; 11] = [
    char::is_lowercase,
    char::is_uppercase,
    |c| c.general_category() == Category::TitlecaseLetter,
    char::is_alphabetic,
    |c| c.general_category() == Category::DecimalNumber,
    |c| c.general_category_group() == Group::Punctuation,
    |c| c.general_category_group() == Group::Symbol,
    char::is_whitespace,
    |c| c == '\t' || c.general_category() == Category::SpaceSeparator,
    |c| c.general_category_group() == Group::Mark,
    |c| c.general_category_group() != Group::Other,
];

/// The code points at which the class begins or ceases to hold.
fn bounds(holds: fn(char) -> bool) -> Vec<u32> {
    let is_member = |code: u32| char::from_u32(code).is_some_and(holds);
    (0..=u32::from(char::MAX) + 1)
        .filter(|&code| is_member(code) != code.checked_sub(1).is_some_and(is_member))
        .collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let tables = CLASSES.map(|holds| format!("&{:?}", bounds(holds))).join(", ");
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("classes.rs"), format!("&[{tables}]"))?)
}
