//! Characters.

use super::arguments::{chain, character};
use crate::text::{digit_value, downcase, fold_char, upcase};
use crate::{Fallible, Fault, Value};

crate::primitives! {
    enum Characters;

    Pure "char?" (_, x) -> Boolean as IsChar => Value::boolean(x.as_char().is_some());
    Pure "char->integer" (_, c) as ToInteger => Value::fixnum(character(c)? as i64);
    Pure "integer->char" (_, n) as FromInteger => {
        let c = n.as_fixnum().and_then(|n| char::from_u32(n.try_into().ok()?));
        Value::char(c.ok_or_else(|| Fault::expected("a Unicode scalar value", n))?)
    };

    Pure "char=?" (_, first, ..rest) -> Boolean [pairwise] as Equal => chain(first, rest, character, |a, b| a == b)?;
    Pure "char<?" (_, first, ..rest) -> Boolean [pairwise] as Less => chain(first, rest, character, |a, b| a < b)?;
    Pure "char>?" (_, first, ..rest) -> Boolean [pairwise] as Greater => chain(first, rest, character, |a, b| a > b)?;
    Pure "char<=?" (_, first, ..rest) -> Boolean [pairwise] as AtMost => chain(first, rest, character, |a, b| a <= b)?;
    Pure "char>=?" (_, first, ..rest) -> Boolean [pairwise] as AtLeast => chain(first, rest, character, |a, b| a >= b)?;
    Pure "char-ci=?" (_, first, ..rest) -> Boolean => chain(first, rest, folded, |a, b| a == b)?;
    Pure "char-ci<?" (_, first, ..rest) -> Boolean => chain(first, rest, folded, |a, b| a < b)?;
    Pure "char-ci>?" (_, first, ..rest) -> Boolean => chain(first, rest, folded, |a, b| a > b)?;
    Pure "char-ci<=?" (_, first, ..rest) -> Boolean => chain(first, rest, folded, |a, b| a <= b)?;
    Pure "char-ci>=?" (_, first, ..rest) -> Boolean => chain(first, rest, folded, |a, b| a >= b)?;

    Pure "char-alphabetic?" (_, c) -> Boolean as IsAlphabetic => Value::boolean(character(c)?.is_alphabetic());
    Pure "char-numeric?" (_, c) -> Boolean as IsNumeric => Value::boolean(digit_value(character(c)?).is_some());
    Pure "char-whitespace?" (_, c) -> Boolean as IsWhitespace => Value::boolean(character(c)?.is_whitespace());
    Pure "char-upper-case?" (_, c) -> Boolean as IsUpperCase => Value::boolean(character(c)?.is_uppercase());
    Pure "char-lower-case?" (_, c) -> Boolean as IsLowerCase => Value::boolean(character(c)?.is_lowercase());
    Pure "digit-value" (_, c) => digit_value(character(c)?).map_or(Value::FALSE, |n| Value::fixnum(n.into()));
    Pure "char-upcase" (_, c) as Upcase => Value::char(upcase(character(c)?));
    Pure "char-downcase" (_, c) as Downcase => Value::char(downcase(character(c)?));
    Pure "char-foldcase" (_, c) as Foldcase => Value::char(folded(c)?);
}

fn folded(c: Value) -> Fallible<char> {
    character(c).map(fold_char)
}
