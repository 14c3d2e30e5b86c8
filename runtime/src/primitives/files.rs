//! The file system, for SRFI 170.

use super::arguments::{pair, system_integer, text};
use super::system::{check_access, file_error, open_file};
use crate::number::rust_integer_to_value;
use crate::port::Direction::{Input, Output};
use crate::port::Mode::{Binary, Textual};
use crate::port::{Buffering, Port};
use crate::{Fallible, Fault, Runtime, Value, list};
use rustix::fs::{self as posix, AtFlags, CWD, Mode, OFlags, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT};
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::{BorrowedFd, RawFd};
use std::os::unix::fs::{MetadataExt, chown, symlink};
use std::path::PathBuf;

/// What the bits of `open-file`'s flags stand for, from the lowest.
const OPEN_FLAGS: [OFlags; 5] = [OFlags::APPEND, OFlags::CREATE, OFlags::EXCL, OFlags::NOFOLLOW, OFlags::TRUNC];

crate::primitives! {
    External "%open-file" (rt, path, kind, flags, bits, buffering) => {
        check_access(rt, "file")?;
        let (make_port, direction) = port_maker(kind, buffering)?;
        let chosen: u8 = system_integer(flags)?;
        let flags = OPEN_FLAGS.iter().enumerate().filter(|(bit, _)| chosen >> bit & 1 == 1).map(|(_, &flag)| flag);
        let file = open_file(rt, path, direction, flags.collect(), system_integer(bits)?)?;
        rt.ports.add(&mut rt.heap, make_port(&text(path)?, file))
    };
    External "%fd->port" (rt, number, kind, buffering) => {
        check_access(rt, "file")?;
        let (make_port, _) = port_maker(kind, buffering)?;
        let descriptor = system_integer(number)?;
        let file = rt.open_descriptor(|| inherited(descriptor))?.map_err(|error| file_error(&error, number))?;
        rt.ports.add(&mut rt.heap, make_port(&format!("descriptor {descriptor}"), file))
    };
    External "terminal?" (rt, port) -> Boolean => {
        rt.ports.get_mut(port)?;
        Value::boolean(rt.ports.with_descriptor(port, |descriptor| descriptor.is_terminal()) == Some(true))
    };

    External "create-directory" (rt, path; bits) => {
        check_access(rt, "file")?;
        let mode = bits.map_or(Ok(Mode::from(0o775)), mode)?;
        change(rt, path, |path| Ok(posix::mkdir(path, mode)?))?
    };
    External "create-fifo" (rt, path; bits) => {
        check_access(rt, "file")?;
        let mode = bits.map_or(Ok(Mode::from(0o664)), mode)?;
        change(rt, path, |path| Ok(posix::mkfifoat(CWD, path, mode)?))?
    };
    External "create-hard-link" (rt, old, new) => relate(rt, old, new, |old, new| fs::hard_link(old, new))?;
    External "create-symlink" (rt, old, new) => relate(rt, old, new, |old, new| symlink(old, new))?;
    External "rename-file" (rt, old, new) => relate(rt, old, new, |old, new| fs::rename(old, new))?;
    External "delete-directory" (rt, path) => change(rt, path, |path| fs::remove_dir(path))?;
    External "set-current-directory!" (rt, path) => change(rt, path, |path| std::env::set_current_dir(path))?;
    External "set-file-mode" (rt, path, bits) => {
        check_access(rt, "file")?;
        let mode = mode(bits)?;
        change(rt, path, |path| Ok(posix::chmod(path, mode)?))?
    };
    External "set-file-owner" (rt, path, owner, group) => {
        check_access(rt, "file")?;
        let id = |id: Value| (id != Value::fixnum(-1)).then(|| system_integer(id)).transpose();
        let (owner, group) = (id(owner)?, id(group)?);
        change(rt, path, |path| chown(path, owner, group))?
    };
    External "%set-file-times" (rt, path, accessed, modified) => {
        check_access(rt, "file")?;
        let times = Timestamps { last_access: timestamp(accessed)?, last_modification: timestamp(modified)? };
        change(rt, path, |path| Ok(posix::utimensat(CWD, path, &times, AtFlags::empty())?))?
    };
    External "truncate-file" (rt, file, length) => {
        check_access(rt, "file")?;
        let length = system_integer(length)?;
        let by_path = |path: &str| File::options().write(true).open(path)?.set_len(length);
        on_file(rt, file, by_path, |descriptor| Ok(posix::ftruncate(descriptor, length)?))?;
        Value::UNSPECIFIED
    };

    External "read-symlink" (rt, path) => find(rt, path, |path| fs::read_link(path))?;
    External "real-path" (rt, path) => find(rt, path, |path| fs::canonicalize(path))?;
    External "current-directory" (rt) => {
        let here = rt.heap.string(".");
        find(rt, here, |_| std::env::current_dir())?
    };
    External "%directory-files" (rt, path) => {
        let list = |path: &str| fs::read_dir(path)?.map(|entry| Ok(entry?.file_name())).collect();
        let mut names: Vec<_> = on_path(rt, path, list)?;
        names.sort();
        rt.room(names.iter().map(|name| name.len() + size_of::<Value>()).sum(), size_of::<char>())?;
        let names: Vec<_> = names.iter().map(|name| rt.heap.string(&name.to_string_lossy())).collect();
        rt.heap.list(&names)
    };
    External "file-space" (rt, file) => {
        let volume = on_file(rt, file, |path| Ok(posix::statvfs(path)?), |descriptor| Ok(posix::fstatvfs(descriptor)?))?;
        rust_integer_to_value(&mut rt.heap, u128::from(volume.f_bavail) * u128::from(volume.f_frsize))
    };
    External "%file-info" (rt, file, follows) => {
        let by_path = |path: &str| if follows.is_true() { fs::metadata(path) } else { fs::symlink_metadata(path) };
        let info = on_file(rt, file, by_path, |descriptor| File::from(descriptor.try_clone_to_owned()?).metadata())?;
        file_info(rt, &info)
    };
}

fn mode(bits: Value) -> Fallible<Mode> {
    system_integer(bits).map(Mode::from_bits_truncate)
}

/// `kind` is the list of whether the port is for output, and whether it is binary.
fn port_maker(kind: Value, buffering: Value) -> Fallible<(impl Fn(&str, File) -> Port, crate::port::Direction)> {
    let [is_output, is_binary] = list::to_vec(kind)?[..] else { return Err(Fault::expected("a type of port", kind)) };
    let direction = if is_output.is_true() { Output } else { Input };
    let mode = if is_binary.is_true() { Binary } else { Textual };
    let choices = [Buffering::Block, Buffering::Line, Buffering::None];
    let chosen = buffering.as_fixnum().and_then(|index| choices.get(index as usize).copied());
    let buffering = chosen.ok_or_else(|| Fault::expected("buffer-block, buffer-line or buffer-none", buffering))?;
    Ok((move |name: &str, file| Port::file(direction, mode, name, file).with_buffering(buffering), direction))
}

/// A copy of a descriptor that the process was started with. All that it opens itself are closed on `exec`.
#[expect(unsafe_code, reason = "a descriptor that was inherited has only a number")]
fn inherited(number: RawFd) -> io::Result<File> {
    // SAFETY: the call only reads the flags, and fails for a number that is not open.
    if number < 0 || unsafe { libc::fcntl(number, libc::F_GETFD) } != 0 {
        return Err(rustix::io::Errno::BADF.into());
    }
    // SAFETY: it is open, and no owner in this process can close it.
    unsafe { BorrowedFd::borrow_raw(number) }.try_clone_to_owned().map(File::from)
}

fn on_path<T>(rt: &Runtime, path: Value, work: impl FnOnce(&str) -> io::Result<T>) -> Fallible<T> {
    check_access(rt, "file")?;
    work(&text(path)?).map_err(|error| file_error(&error, path))
}

fn change(rt: &Runtime, path: Value, work: impl FnOnce(&str) -> io::Result<()>) -> Fallible {
    on_path(rt, path, work).map(|()| Value::UNSPECIFIED)
}

fn relate(rt: &Runtime, old: Value, new: Value, work: impl FnOnce(&str, &str) -> io::Result<()>) -> Fallible {
    check_access(rt, "file")?;
    work(&text(old)?, &text(new)?)
        .map(|()| Value::UNSPECIFIED)
        .map_err(|error| Fault::of_system("", &error, &[old, new]))
}

fn find(rt: &mut Runtime, path: Value, work: impl FnOnce(&str) -> io::Result<PathBuf>) -> Fallible {
    let found = on_path(rt, path, work)?;
    Ok(rt.heap.string(&found.to_string_lossy()))
}

/// `file` is a path, or a port, which is flushed first.
fn on_file<T>(
    rt: &mut Runtime,
    file: Value,
    by_path: impl FnOnce(&str) -> io::Result<T>,
    by_descriptor: impl FnOnce(BorrowedFd) -> io::Result<T>,
) -> Fallible<T> {
    if rt.ports.get(file).is_none() {
        return on_path(rt, file, by_path);
    }
    check_access(rt, "file")?;
    rt.ports.flush(file)?;
    let outcome = rt.ports.with_descriptor(file, by_descriptor);
    outcome.ok_or_else(|| Fault::expected("the open port of a file", file))?.map_err(|error| file_error(&error, file))
}

/// True for now, false for no change, or seconds and nanoseconds.
fn timestamp(time: Value) -> Fallible<Timespec> {
    Ok(match time {
        Value::TRUE => Timespec { tv_sec: 0, tv_nsec: UTIME_NOW },
        Value::FALSE => Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        _ => Timespec { tv_sec: system_integer(pair(time)?.car())?, tv_nsec: system_integer(time.cdr())? },
    })
}

/// The list of the fields of a `file-info`, with each time as seconds and nanoseconds.
fn file_info(rt: &mut Runtime, info: &Metadata) -> Value {
    let [mode, uid, gid] = [info.mode(), info.uid(), info.gid()].map(u64::from);
    let numbers =
        [info.dev(), info.ino(), mode, info.nlink(), uid, gid, info.rdev(), info.size(), info.blksize(), info.blocks()];
    let mut fields = Vec::from(numbers.map(|number| rust_integer_to_value(&mut rt.heap, number)));
    for time in
        [[info.atime(), info.atime_nsec()], [info.mtime(), info.mtime_nsec()], [info.ctime(), info.ctime_nsec()]]
    {
        let [seconds, nanoseconds] = time.map(|number| rust_integer_to_value(&mut rt.heap, number));
        fields.push(rt.heap.cons(seconds, nanoseconds));
    }
    rt.heap.list(&fields)
}
