//! Files, the process and the clock. All but the clock and `features` need [`Runtime::system_access`].

use super::arguments::text;
use crate::port::Direction::{self, Input, Output};
use crate::port::Mode::{self, Binary, Textual};
use crate::port::Port;
use crate::{Fallible, Fault, Runtime, Stop, Value, error::describe};
use std::fs::File;
use std::time::SystemTime;
use std::{env, io};

const JIFFIES_PER_SECOND: i64 = 1_000_000;

crate::primitives! {
    External "open-input-file" (rt, path) => open(rt, path, Input, Textual)?;
    External "open-binary-input-file" (rt, path) => open(rt, path, Input, Binary)?;
    External "open-output-file" (rt, path) => open(rt, path, Output, Textual)?;
    External "open-binary-output-file" (rt, path) => open(rt, path, Output, Binary)?;
    External "file-exists?" (rt, path) -> Boolean => {
        check_access(rt, "file")?;
        Value::boolean(std::fs::exists(text(path)?).unwrap_or(false))
    };
    External "delete-file" (rt, path) => {
        check_access(rt, "file")?;
        std::fs::remove_file(text(path)?).map_err(|error| file_error(&error, path))?;
        Value::UNSPECIFIED
    };

    External "%exit" (rt; status) => exit(rt, status)?;
    External "emergency-exit" (rt; status) => exit(rt, status)?;
    External "command-line" (rt) => {
        check_access(rt, "error")?;
        let arguments: Vec<_> = rt.command_line.iter().map(|argument| rt.heap.string(argument)).collect();
        rt.heap.list(&arguments)
    };
    External "get-environment-variable" (rt, name) => {
        check_access(rt, "error")?;
        env::var_os(text(name)?).map_or(Value::FALSE, |value| rt.heap.string(&value.to_string_lossy()))
    };
    External "get-environment-variables" (rt) => environment(rt)?;

    External "current-second" (rt) => {
        rt.heap.flonum(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64())
    };
    External "current-jiffy" (rt) => Value::fixnum(rt.started.elapsed().as_micros() as i64);
    Pure "jiffies-per-second" (_) => Value::fixnum(JIFFIES_PER_SECOND);
    Reads "features" (rt) => {
        let names: Vec<_> = crate::features().map(|name| rt.symbols.intern(name)).collect();
        rt.heap.list(&names)
    };
}

fn check_access(rt: &Runtime, kind: &'static str) -> Fallible<()> {
    let refusal = || Fault::of_kind(kind, "this program has no access to files or the process", &[]);
    rt.system_access.then_some(()).ok_or_else(refusal)
}

fn file_error(error: &io::Error, path: Value) -> Fault {
    Fault::of_kind("file", &describe(error), &[path])
}

fn open(rt: &mut Runtime, path: Value, direction: Direction, mode: Mode) -> Fallible {
    check_access(rt, "file")?;
    let name = text(path)?;
    let file = rt.open_file(|| if direction == Input { open_for_input(&name) } else { File::create(&name) })?;
    let port = Port::file(direction, mode, &name, file.map_err(|error| file_error(&error, path))?);
    Ok(rt.ports.add(&mut rt.heap, port))
}

fn open_for_input(path: &str) -> io::Result<File> {
    let file = File::open(path)?;
    if file.metadata()?.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { Ok(file) }
}

/// Only `#t` and 0 mean success, so an integer whose low byte is zero becomes 1.
fn exit(rt: &Runtime, status: Option<Value>) -> Fallible {
    check_access(rt, "error")?;
    let status = match status.filter(|&status| status != Value::TRUE).map_or(Some(0), Value::as_fixnum) {
        Some(n) if n == 0 || n as u8 != 0 => n as u8,
        _ => 1,
    };
    Err(Stop::Exit(status.into()).into())
}

fn environment(rt: &mut Runtime) -> Fallible {
    check_access(rt, "error")?;
    let entry = |(name, value): (std::ffi::OsString, _)| {
        let [name, value] = [name, value].map(|text| rt.heap.string(&text.to_string_lossy()));
        rt.heap.cons(name, value)
    };
    let entries: Vec<_> = env::vars_os().map(entry).collect();
    Ok(rt.heap.list(&entries))
}
