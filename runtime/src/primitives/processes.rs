//! Child processes, and the state of this one.

use super::arguments::{pair, symbol, system_integer, text};
use super::system::{check_access, failure, file_error};
use crate::port::Direction::{Input, Output};
use crate::port::{Channel, Transport};
use crate::{Fallible, Fault, Runtime, Value, list};
use nix::sys::signal::Signal;
use nix::unistd::{self, Gid, Group, Uid, User};
use rustix::fs::Mode;
use std::os::fd::OwnedFd;
use std::process::{Child, Command, Stdio};

crate::primitives! {
    External "%spawn-process" (rt, words, streams, directory, variables) => spawn(rt, words, streams, directory, variables)?;
    External "%process-signal" (rt, id, name) -> Boolean => {
        check_access(rt, "file")?;
        let signal = format!("SIG{}", rt.symbols.name(symbol(name)?).to_uppercase()).parse::<Signal>();
        let signal = signal.map_err(|_| Fault::expected("the name of a signal, such as term or kill", name))?;
        Value::boolean(rt.children.signal(system_integer(id)?, signal))
    };

    External "umask" (rt) => {
        check_access(rt, "file")?;
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        Value::fixnum(mask.bits().into())
    };
    External "set-umask!" (rt, mask) => {
        check_access(rt, "file")?;
        rustix::process::umask(Mode::from_bits_truncate(system_integer(mask)?));
        Value::UNSPECIFIED
    };
    External "nice" (rt; delta) => {
        check_access(rt, "file")?;
        Value::fixnum(rustix::process::nice(delta.map_or(Ok(1), system_integer)?).map_err(failure)?.into())
    };
    External "pid" (rt) => number(rt, std::process::id())?;
    External "user-uid" (rt) => number(rt, unistd::getuid().as_raw())?;
    External "user-gid" (rt) => number(rt, unistd::getgid().as_raw())?;
    External "user-effective-uid" (rt) => number(rt, unistd::geteuid().as_raw())?;
    External "user-effective-gid" (rt) => number(rt, unistd::getegid().as_raw())?;
    External "user-supplementary-gids" (rt) => {
        check_access(rt, "file")?;
        let groups = unistd::getgroups().map_err(failure)?;
        rt.heap.list_from(groups.iter().map(|group| Value::fixnum(group.as_raw().into())), Value::NULL)
    };
    External "%user-info" (rt, key) => user(rt, key)?;
    External "%group-info" (rt, key) => group(rt, key)?;
}

fn number(rt: &Runtime, number: u32) -> Fallible {
    check_access(rt, "file").map(|()| Value::fixnum(number.into()))
}

/// The list of its name, its number, its group's, its home, its shell and its full name, or false.
fn user(rt: &mut Runtime, key: Value) -> Fallible {
    check_access(rt, "file")?;
    let found = if key.is_fixnum() {
        User::from_uid(Uid::from_raw(system_integer(key)?))
    } else {
        User::from_name(&text(key)?)
    };
    let Some(user) = found.map_err(failure)? else { return Ok(Value::FALSE) };
    let texts =
        [user.name.into(), user.dir.to_string_lossy(), user.shell.to_string_lossy(), user.gecos.to_string_lossy()];
    let [name, home, shell, full_name] = texts.map(|text| rt.heap.string(&text));
    let [uid, gid] = [user.uid.as_raw(), user.gid.as_raw()].map(|id| Value::fixnum(id.into()));
    Ok(rt.heap.list(&[name, uid, gid, home, shell, full_name]))
}

/// The list of its name and its number, or false.
fn group(rt: &mut Runtime, key: Value) -> Fallible {
    check_access(rt, "file")?;
    let found = if key.is_fixnum() {
        Group::from_gid(Gid::from_raw(system_integer(key)?))
    } else {
        Group::from_name(&text(key)?)
    };
    let Some(group) = found.map_err(failure)? else { return Ok(Value::FALSE) };
    let name = rt.heap.string(&group.name);
    Ok(rt.heap.list(&[name, Value::fixnum(group.gid.as_raw().into())]))
}

/// What a standard stream of a child is connected to: `pipe`, `inherit`, `null`, or the port of a file.
fn connection(rt: &mut Runtime, choice: Value) -> Fallible<Stdio> {
    match choice.as_symbol().map(|id| &**rt.symbols.name(id)) {
        Some("pipe") => return Ok(Stdio::piped()),
        Some("inherit") => return Ok(Stdio::inherit()),
        Some("null") => return Ok(Stdio::null()),
        _ => {}
    }
    let is_file = rt.ports.channel(choice).is_none();
    let copy = rt.ports.with_descriptor(choice, |descriptor| descriptor.try_clone_to_owned()).filter(|_| is_file);
    let copy = copy.ok_or_else(|| Fault::expected("pipe, inherit, null or the open port of a file", choice))?;
    rt.ports.flush(choice)?;
    Ok(copy.map_err(failure)?.into())
}

/// The list of the child's number, a socket for its status, and a port or false for each of its streams.
fn spawn(rt: &mut Runtime, words: Value, streams: Value, directory: Value, variables: Value) -> Fallible {
    check_access(rt, "file")?;
    let program = pair(words)?.car();
    let mut command = Command::new(text(program)?);
    command.args(list::to_vec(words.cdr())?.into_iter().map(text).collect::<Fallible<Vec<_>>>()?);
    if directory.is_true() {
        command.current_dir(text(directory)?);
    }
    let mut environment = rt.environment.clone();
    for entry in list::to_vec(variables)? {
        let value = Some(pair(entry)?.cdr()).filter(|value| value.is_true()).map(text).transpose()?;
        environment.insert(text(entry.car())?.into(), value.map(Into::into));
    }
    for (name, value) in environment {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    let [input, output, errors] = list::to_vec(streams)?[..] else {
        return Err(Fault::expected("three streams", streams));
    };
    command.stdin(connection(rt, input)?).stdout(connection(rt, output)?).stderr(connection(rt, errors)?);
    rt.ports.flush_before_waiting()?;

    let take_pipes = |child: &mut Child| {
        let pipes: [Option<OwnedFd>; 3] = [
            child.stdin.take().map(Into::into),
            child.stdout.take().map(Into::into),
            child.stderr.take().map(Into::into),
        ];
        (child.id(), pipes)
    };
    let children = rt.children.clone();
    let spawned = rt.open_descriptor(|| children.spawn(&mut command, take_pipes))?;
    let ((id, pipes), status) = spawned.map_err(|error| file_error(&error, program))?;
    let status = rt.ports.open_channel(&mut rt.heap, &Channel::new(status, Transport::Pipe), Input, "a process");
    let mut parts = vec![Value::fixnum(id.into()), status];
    for (pipe, direction) in pipes.into_iter().zip([Output, Input, Input]) {
        pipe.iter().try_for_each(|pipe| rustix::io::ioctl_fionbio(pipe, true)).map_err(failure)?;
        let channel = pipe.map(|pipe| Channel::new(pipe, Transport::Pipe));
        parts.push(
            channel
                .map_or(Value::FALSE, |channel| rt.ports.open_channel(&mut rt.heap, &channel, direction, "a process")),
        );
    }
    Ok(rt.heap.list(&parts))
}
