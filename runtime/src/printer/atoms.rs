//! The text of values that hold no other values.

use super::Style;
use crate::layout::Kind;
use crate::number::{self, Number};
use crate::port::{Direction, Mode};
use crate::records::IDENTIFIER_TYPE;
use crate::text::{CHARACTER_NAMES, is_graphic, printable};
use crate::{Runtime, Value, numeric_vectors};
use std::borrow::Cow;
use std::fmt::{Result, Write};

pub fn write_atom(out: &mut impl Write, rt: &Runtime, value: Value, style: Style) -> Result {
    let is_bare = style == Style::Display;
    if let Some(n) = value.as_fixnum() {
        out.write_str(itoa::Buffer::new().format(n))
    } else if let Some(id) = value.as_symbol() {
        let name = rt.symbols.name(id);
        if is_bare || is_plain_symbol(name) { out.write_str(name) } else { write_quoted(out, name.chars(), '|') }
    } else if let Some(c) = value.as_char() {
        if is_bare { out.write_char(c) } else { write_character(out, c) }
    } else if let Some(number) = Number::from_value(value) {
        write!(out, "{number}")
    } else if value.as_record_type().is_some() {
        write!(out, "#<record-type {}>", shown_name(type_name(rt, value), style))
    } else {
        match value.kind() {
            Some(Kind::String) if is_bare => value.chars().iter().try_for_each(|&c| out.write_char(c)),
            Some(Kind::String) => write_quoted(out, value.chars().iter().copied(), '"'),
            _ if let Some((element, bytes)) = numeric_vectors::open(value) => element.write(out, bytes.bytes()),
            Some(Kind::Record) => {
                let bases = std::iter::successors(Some(value), |base| base.is(Kind::Record).then(|| base.field(0)));
                let name = bases.last().and_then(Value::as_symbol).map_or("", |name| rt.symbols.name(name));
                write!(out, "#<identifier {}>", shown_name(name, style))
            }
            Some(Kind::Port) => write_port(out, rt, value, style),
            Some(Kind::Procedure) => match (rt.procedure_name)(rt, value) {
                Some(name) => write!(out, "#<procedure {}>", shown_name(&name, style)),
                None => out.write_str("#<procedure>"),
            },
            Some(kind) => write!(out, "#<{}>", format!("{kind:?}").to_lowercase()),
            None => out.write_str(constant_name(value)),
        }
    }
}

/// A name between `#<` and `>`. Only `display` lets control characters through, as it does in a symbol.
pub fn shown_name(name: &str, style: Style) -> Cow<'_, str> {
    if style == Style::Display { name.into() } else { printable(name) }
}

fn constant_name(value: Value) -> &'static str {
    match value {
        Value::TRUE => "#t",
        Value::FALSE => "#f",
        Value::NULL => "()",
        Value::EOF => "#<eof>",
        Value::UNSPECIFIED => "#<unspecified>",
        _ => "#<unbound>",
    }
}

/// The name of a record type, without the angle brackets that it has by convention.
pub fn type_name(rt: &Runtime, record_type: Value) -> &str {
    let symbol = record_type.as_record_type().and_then(|id| rt.record_types.get(id).name.as_symbol());
    let name = symbol.map_or("record", |id| rt.symbols.name(id));
    name.strip_prefix('<').and_then(|name| name.strip_suffix('>')).unwrap_or(name)
}

/// Whether `name` reads back as a symbol without bars, here and in other implementations.
fn is_plain_symbol(name: &str) -> bool {
    let is_constituent = |c: char| match c {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '-' => true,
        '‘' | '’' | '“' | '”' | '„' => false,
        _ if c.is_ascii() => "!$%&*/:<=>?^_~+.@".contains(c),
        _ => is_graphic(c),
    };
    let starts_like_number = match name.as_bytes() {
        [] | [b'.'] | [b'0'..=b'9', ..] => true,
        [b'+' | b'-' | b'.', b'0'..=b'9', ..] | [b'+' | b'-', b'.', b'0'..=b'9', ..] => true,
        [b'+' | b'-', ..] => number::parse(name.get(..6).unwrap_or(name), 10).is_some(),
        _ => false,
    };
    !starts_like_number && name.chars().all(is_constituent) && number::parse(name, 10).is_none()
}

fn write_quoted(out: &mut impl Write, chars: impl Iterator<Item = char>, quote: char) -> Result {
    out.write_char(quote)?;
    for c in chars {
        match c {
            '\n' => out.write_str("\\n"),
            '\t' => out.write_str("\\t"),
            '\r' => out.write_str("\\r"),
            '\x07' => out.write_str("\\a"),
            '\x08' => out.write_str("\\b"),
            _ if c == quote || c == '\\' => write!(out, "\\{c}"),
            _ if matches!(c, ' '..='~') || is_graphic(c) => out.write_char(c),
            _ => write!(out, "\\x{:x};", c as u32),
        }?;
    }
    out.write_char(quote)
}

fn write_character(out: &mut impl Write, c: char) -> Result {
    match CHARACTER_NAMES.iter().find(|(_, named)| *named == c) {
        Some((name, _)) => write!(out, "#\\{name}"),
        None if is_graphic(c) => write!(out, "#\\{c}"),
        None => write!(out, "#\\x{:x}", c as u32),
    }
}

/// Whether `record` is of a built-in type that is not shown by its fields.
pub fn is_opaque(record: Value) -> bool {
    record.is_record_of(IDENTIFIER_TYPE) || numeric_vectors::open(record).is_some()
}

fn write_port(out: &mut impl Write, rt: &Runtime, value: Value, style: Style) -> Result {
    // The one port that is not in the table is the one being written to.
    let Some(port) = rt.ports.get(value) else { return out.write_str("#<output-port>") };
    let state = if port.is_open() { "" } else { "closed " };
    let mode = if port.serves(Mode::Textual) { "" } else { "binary " };
    let direction = if port.direction() == Direction::Input { "input" } else { "output" };
    write!(out, "#<{state}{mode}{direction}-port")?;
    port.name().map_or(Ok(()), |name| write!(out, " {}", shown_name(name, style)))?;
    out.write_char('>')
}
