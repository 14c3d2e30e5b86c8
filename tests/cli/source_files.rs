//! How source files are found and read.

use crate::process::{Folder, finish};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

const READERS: [&str; 3] = ["load", "include", "apply-update"];

#[test]
fn a_file_that_is_too_large_is_refused_by_its_size() {
    let folder = Folder::with(&[]);
    // It is sparse. Reading it would find only zeros, and give another message.
    fs::File::create(folder.path("huge.scm")).unwrap().set_len((1 << 30) + 1).unwrap();
    for reader in READERS {
        folder.run(&["eval", &format!("({reader} \"huge.scm\")")]).fails(1, "exceeds the limit of 1 GiB");
    }
    folder.run(&["run", "huge.scm"]).fails(1, "exceeds the limit of 1 GiB");
}

#[test]
fn an_endless_device_is_refused_and_a_pipe_is_read() {
    let folder = Folder::with(&[]);
    folder.run(&["eval", "(load \"/dev/zero\")"]).fails(1, "it is binary");
    folder.run(&["run", "/dev/zero"]).fails(1, "it is binary");
    folder.feed(&["eval", "(load \"/dev/stdin\")"], "(* 6 7)").prints("42\n");
}

#[test]
fn load_gives_the_reason_of_the_system() {
    let folder = Folder::with(&[]);
    folder.run(&["eval", "(load \"none.scm\")"]).fails(1, "load: no such file or directory: \"none.scm\"");
    folder.run(&["eval", "(load \".\")"]).fails(1, "load: is a directory");
}

#[test]
fn files_are_found_in_a_folder_whose_name_is_not_utf8() {
    let folder = Folder::with(&[]);
    let name = OsStr::from_bytes(b"caf\xe9");
    let inner = folder.path("").join(name);
    fs::create_dir(&inner).unwrap();
    let files = [
        ("main.scm", "(import (scheme base) (scheme write) (part)) (include \"show.scm\")"),
        ("show.scm", "(display found)"),
        ("part.sld", "(define-library (part) (import (scheme base)) (export found) (include \"body.scm\"))"),
        ("body.scm", "(define found 'here)"),
        ("self.scm", "(include \"self.scm\")"),
    ];
    files.iter().for_each(|(name, text)| fs::write(inner.join(name), text).unwrap());
    let run = |name| finish(folder.command(&[inner.join(name)]).spawn().unwrap(), "");
    run("main.scm").prints("here");
    run("self.scm").fails(1, "includes itself");
}
