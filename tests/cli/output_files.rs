//! The files that `compile -o`, `--stats-json` and `--report` write.

use crate::process::{Folder, finish};
use nix::sys::stat::Mode;
use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};

const PROGRAM: [(&str, &str); 1] = [("a.scm", "(display 1)")];

/// Each way to write `path`, with how the file starts.
fn writers(path: &str) -> [([&str; 4], &[u8]); 3] {
    [
        (["compile", "a.scm", "-o", path], b"\0TJB"),
        (["run", "--stats-json", path, "a.scm"], b"{\n"),
        (["run", "--report", path, "a.scm"], b"<!doctype"),
    ]
}

#[test]
fn a_file_is_replaced_whole_and_keeps_its_mode() {
    for (arguments, start) in writers("out") {
        let folder = Folder::with(&[PROGRAM[0], ("out", "before")]);
        fs::set_permissions(folder.path("out"), Permissions::from_mode(0o764)).unwrap();
        let mut earlier_reader = File::open(folder.path("out")).unwrap();
        assert_eq!(finish(folder.command_after("umask 077", &arguments).spawn().unwrap(), "").status, Some(0));
        assert_eq!(fs::metadata(folder.path("out")).unwrap().permissions().mode() & 0o7777, 0o764);
        assert!(fs::read(folder.path("out")).unwrap().starts_with(start));
        assert_eq!(std::io::read_to_string(&mut earlier_reader).unwrap(), "before");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
    }
}

#[test]
fn links_are_followed_to_a_file_that_need_not_exist() {
    let folder = Folder::with(&PROGRAM);
    fs::create_dir(folder.path("inner")).unwrap();
    symlink("inner/second", folder.path("first")).unwrap();
    symlink("target", folder.path("inner/second")).unwrap();
    for (arguments, start) in writers("first") {
        assert_eq!(folder.run(&arguments).status, Some(0));
        assert!(folder.path("first").is_symlink() && folder.path("inner/second").is_symlink());
        assert!(fs::read(folder.path("inner/target")).unwrap().starts_with(start));
    }
}

#[test]
fn an_open_descriptor_keeps_what_was_written_before() {
    for (path, setup) in [("/dev/stdout", "exec >>log"), ("/dev/stderr", "exec 2>>log"), ("/dev/fd/3", "exec 3>>log")] {
        for (arguments, start) in writers(path) {
            let folder = Folder::with(&[("a.scm", "1"), ("log", "before")]);
            assert_eq!(finish(folder.command_after(setup, &arguments).spawn().unwrap(), "").status, Some(0));
            assert!(fs::read(folder.path("log")).unwrap().starts_with(&[b"before", start].concat()), "{arguments:?}");
        }
    }
}

#[test]
fn a_fifo_is_opened_once() {
    let folder = Folder::with(&PROGRAM);
    nix::unistd::mkfifo(&folder.path("fifo"), Mode::S_IRWXU).unwrap();
    for (arguments, start) in writers("fifo") {
        let child = folder.command(&arguments).spawn().unwrap();
        let mut received = Vec::new();
        File::open(folder.path("fifo")).unwrap().read_to_end(&mut received).unwrap();
        assert!(received.starts_with(start));
        assert_eq!(finish(child, "").status, Some(0));
    }
}

#[test]
fn a_bad_path_shows_before_the_run() {
    let folder = Folder::with(&PROGRAM);
    symlink("circle", folder.path("circle")).unwrap();
    symlink("none/out", folder.path("astray")).unwrap();
    for path in ["none/out", ".", "new/", "a.scm/out", "circle", "astray"] {
        for (arguments, _) in writers(path) {
            let outcome = folder.run(&arguments);
            assert_eq!(outcome.fails(1, &format!("cannot write {path}: ")).stdout, "");
            assert!(!outcome.stderr.contains(".tracejit"), "{outcome:?}");
        }
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn an_unwritable_page_is_an_error_and_the_output_is_kept() {
    let outcome = Folder::with(&PROGRAM).run(&["run", "--report=/dev/full", "a.scm"]);
    assert_eq!(outcome.fails(1, "cannot write /dev/full").stdout, "1");
}
