//! Input and output. The procedures that default to a current port take it as their last argument here.

use super::arguments::{byte, bytevector, character, count, range, slice, string};
use crate::layout::Kind;
use crate::port::Direction::{self, Input, Output};
use crate::port::Mode::{self, Binary, Textual};
use crate::port::Port;
use crate::printer::{self, Style};
use crate::{Fallible, Fault, Runtime, Value, text};

crate::primitives! {
    enum Ports;

    Pure "port?" (_, x) -> Boolean as IsPort => Value::boolean(x.is(Kind::Port));
    Pure "input-port?" (rt, x) -> Boolean => is_port(rt, x, |port| port.direction() == Input);
    Pure "output-port?" (rt, x) -> Boolean => is_port(rt, x, |port| port.direction() == Output);
    Pure "textual-port?" (rt, x) -> Boolean => is_port(rt, x, |port| port.serves(Textual));
    Pure "binary-port?" (rt, x) -> Boolean => is_port(rt, x, |port| port.serves(Binary));
    External "input-port-open?" (rt, port) -> Boolean => is_open_for(rt, port, Input)?;
    External "output-port-open?" (rt, port) -> Boolean => is_open_for(rt, port, Output)?;
    External "close-port" (rt, port) => close(rt, port, None)?;
    External "close-input-port" (rt, port) => close(rt, port, Some(Input))?;
    External "close-output-port" (rt, port) => close(rt, port, Some(Output))?;
    Pure "eof-object" (_) => Value::EOF;
    Pure "eof-object?" (_, x) -> Boolean as IsEof => Value::boolean(x == Value::EOF);
    External "%standard-port" (rt, n) => {
        rt.ports.standard(count(n)?).ok_or_else(|| Fault::expected("0, 1 or 2", n))?
    };

    External "open-input-string" (rt, s) => {
        let chars = string(s)?;
        rt.ports.open_memory(&mut rt.heap, Input, Textual, |to| text::encode_into(chars, to))
    };
    External "open-input-bytevector" (rt, bytes) => {
        let bytes = bytevector(bytes)?;
        rt.ports.open_memory(&mut rt.heap, Input, Binary, |to| to.extend_from_slice(bytes))
    };
    External "open-output-string" (rt) => rt.ports.open_memory(&mut rt.heap, Output, Textual, |_| {});
    External "open-output-bytevector" (rt) => rt.ports.open_memory(&mut rt.heap, Output, Binary, |_| {});
    External "get-output-string" (rt, port) => collected(rt, port, Textual)?;
    External "get-output-bytevector" (rt, port) => collected(rt, port, Binary)?;

    External "%peek-char" (rt, port) as PeekChar => {
        rt.ports.input(port, Textual)?.peek_char()?.map_or(Value::EOF, Value::char)
    };
    External "%read-char" (rt, port) as ReadChar => {
        let mut input = rt.ports.input(port, Textual)?;
        let c = input.next_char()?;
        input.commit();
        c.map_or(Value::EOF, Value::char)
    };
    External "%read-line" (rt, port) => rt.read_from(port, |rt| read_line(rt, port))?;
    External "%read-string" (rt, k, port) => rt.read_from(port, |rt| read_string(rt, count(k)?, port))?;
    External "%char-ready?" (rt, port) -> Boolean => Value::boolean(rt.ports.input(port, Textual)?.is_ready()?);
    External "%u8-ready?" (rt, port) -> Boolean => Value::boolean(rt.ports.input(port, Binary)?.is_ready()?);
    External "%peek-u8" (rt, port) as PeekByte => byte_or_eof(rt.ports.input(port, Binary)?.peek_byte()?);
    External "%read-u8" (rt, port) as ReadByte => {
        let mut input = rt.ports.input(port, Binary)?;
        let byte = input.peek_byte()?;
        input.advance(byte.is_some().into());
        input.commit();
        byte_or_eof(byte)
    };
    External "%read-bytevector" (rt, k, port) => read_bytes(rt, count(k)?, port, super::bytevectors::copy)?;
    Mutates "%read-bytevector!" (rt, to, start, end, port) => {
        let range = range(bytevector(to)?.len(), Some(start), Some(end))?;
        read_bytes(rt, range.len(), port, |heap, bytes| {
            heap.bytes_mut(to, range.start..range.start + bytes.len()).copy_from_slice(bytes);
            Ok(Value::fixnum(bytes.len() as i64))
        })?
    };

    External "%write-char" (rt, c, port) as WriteChar => {
        rt.write_to(port, Textual, |_, port| port.write_char(character(c)?))?
    };
    External "%newline" (rt, port) as Newline => rt.write_to(port, Textual, |_, port| port.write_char('\n'))?;
    External "%write-string" (rt, s, start, end, port) => {
        let chars = slice(string(s)?, Some(start), Some(end))?;
        rt.write_to(port, Textual, |_, port| port.write_chars(chars))?
    };
    External "%write-u8" (rt, b, port) as WriteByte => {
        rt.write_to(port, Binary, |_, port| port.write_bytes(&[byte(b)?]))?
    };
    External "%write-bytevector" (rt, bytes, start, end, port) => {
        let bytes = slice(bytevector(bytes)?, Some(start), Some(end))?;
        rt.write_to(port, Binary, |_, port| port.write_bytes(bytes))?
    };
    External "%display" (rt, x, port) => print(rt, x, Style::Display, port)?;
    External "%write" (rt, x, port) => print(rt, x, Style::Write, port)?;
    External "%write-shared" (rt, x, port) => print(rt, x, Style::Shared, port)?;
    External "%write-simple" (rt, x, port) => print(rt, x, Style::Simple, port)?;
    External "%flush-output-port" (rt, port) => {
        check_direction(rt, port, Output)?;
        rt.ports.flush(port)?;
        Value::UNSPECIFIED
    };
}

fn is_port(rt: &Runtime, x: Value, test: impl FnOnce(&Port) -> bool) -> Value {
    Value::boolean(rt.ports.get(x).is_some_and(test))
}

fn is_open_for(rt: &mut Runtime, port: Value, direction: Direction) -> Fallible {
    let port = rt.ports.get_mut(port)?;
    Ok(Value::boolean(port.is_open() && port.direction() == direction))
}

fn check_direction(rt: &mut Runtime, value: Value, direction: Direction) -> Fallible<()> {
    let port = rt.ports.get_mut(value)?;
    let what = if direction == Input { "an input port" } else { "an output port" };
    if port.direction() == direction { Ok(()) } else { Err(Fault::expected(what, value)) }
}

fn close(rt: &mut Runtime, port: Value, direction: Option<Direction>) -> Fallible {
    direction.map_or(Ok(()), |direction| check_direction(rt, port, direction))?;
    rt.ports.close(port)?;
    Ok(Value::UNSPECIFIED)
}

fn collected(rt: &mut Runtime, port: Value, mode: Mode) -> Fallible {
    match (rt.ports.get(port).and_then(|port| port.collected(mode)), mode) {
        (Some(bytes), Textual) => text::decode(&mut rt.heap, bytes),
        (Some(bytes), Binary) => super::bytevectors::copy(&mut rt.heap, bytes),
        (None, Textual) => Err(Fault::expected("a port made by open-output-string", port)),
        (None, Binary) => Err(Fault::expected("a port made by open-output-bytevector", port)),
    }
}

fn byte_or_eof(byte: Option<u8>) -> Value {
    byte.map_or(Value::EOF, |byte| Value::fixnum(byte.into()))
}

#[inline]
fn read_line(rt: &mut Runtime, port: Value) -> Fallible {
    let mut input = rt.ports.input(port, Textual)?;
    let line = input.next_line()?.map_or(Ok(Value::EOF), |line| text::decode(&mut rt.heap, line))?;
    input.commit();
    Ok(line)
}

fn read_string(rt: &mut Runtime, wanted: usize, port: Value) -> Fallible {
    let mut input = rt.ports.input(port, Textual)?;
    let mut found = 0;
    while found < wanted && input.next_char()?.is_some() {
        found += 1;
    }
    let result = if found == 0 && wanted > 0 { Value::EOF } else { text::decode(&mut rt.heap, input.passed())? };
    input.commit();
    Ok(result)
}

/// Reads up to `wanted` bytes and hands them to `deliver`, unless the port is at its end.
fn read_bytes(
    rt: &mut Runtime,
    wanted: usize,
    port: Value,
    deliver: impl FnOnce(&mut crate::heap::Heap, &[u8]) -> Fallible,
) -> Fallible {
    rt.read_from(port, |rt| {
        let mut input = rt.ports.input(port, Binary)?;
        input.skip_bytes(wanted)?;
        let bytes = input.passed();
        let result = if bytes.is_empty() && wanted > 0 { Value::EOF } else { deliver(&mut rt.heap, bytes)? };
        input.commit();
        Ok(result)
    })
}

fn print(rt: &mut Runtime, x: Value, style: Style, port: Value) -> Fallible {
    rt.write_to(port, Textual, |rt, port| printer::print(rt, x, style, port))
}
