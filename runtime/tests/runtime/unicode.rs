//! Every character, against each source of Unicode's data that the procedures use.

use tracejit_runtime::text::{digit_value, downcase, fold, fold_char, is_graphic, upcase};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

fn folded(chars: impl IntoIterator<Item = char>) -> String {
    fold(chars).collect()
}

/// The first few characters that break `rule`.
fn exceptions(rule: impl Fn(char) -> bool) -> Vec<char> {
    ('\0'..=char::MAX).filter(|&c| !rule(c)).take(20).collect()
}

#[test]
fn the_general_categories_know_the_same_characters_as_the_standard_library() {
    let agrees = |c: char| {
        let (category, group) = (c.general_category(), c.general_category_group());
        c.is_numeric() == (group == GeneralCategoryGroup::Number)
            && digit_value(c).is_some() == (category == GeneralCategory::DecimalNumber)
            && (c.is_alphabetic() || group != GeneralCategoryGroup::Letter)
            && (is_graphic(c) || !c.is_alphanumeric())
    };
    assert_eq!(exceptions(agrees), []);
}

#[test]
fn a_character_folds_as_its_other_cases_do() {
    let agrees = |c: char| {
        let (full, simple) = (folded([c]), fold_char(c));
        [upcase(c), downcase(c), simple].iter().all(|&other| folded([other]) == full && fold_char(other) == simple)
            && folded(c.to_uppercase()) == full
            && folded(c.to_lowercase()) == full
            && folded(full.chars()) == full
    };
    assert_eq!(exceptions(agrees), ['İ', 'ı']);
}

#[test]
fn the_irregular_foldings() {
    assert_eq!(folded("İıẞᾼſǰᏸꭰᎠ".chars()), "i\u{307}ıssαιsj\u{30c}ᏰᎠᎠ");
    assert_eq!(['İ', 'ᾼ', '\u{1fd3}', 'ﬅ'].map(fold_char), ['İ', 'ᾳ', '\u{390}', 'ﬆ']);
}
