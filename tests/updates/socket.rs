//! `--updates SOCKET` and `tracejit update`, between real processes.

use crate::running::{Program, client, finish, run_in, source};
use crate::scenario::{CONFIGURATIONS, tracejit};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::ffi::OsStr;
use std::fs;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

/// Writes the value of `(answer)` for each line that it reads.
const ECHO: &str = "(define (answer) 'old) (define (never) #f)
                    (do () ((eof-object? (read-line))) (write (answer)) (newline))";

#[test]
fn endless_computations_are_finished_by_their_patches() {
    for options in CONFIGURATIONS {
        for name in ["fib", "server"] {
            let file = |extension| source(&format!("tests/updates/live/{name}.{extension}"));
            let mut program = Program::start(&[*options, &["--stats-json", "stats.json"]].concat(), &file("scm"));
            std::thread::sleep(Duration::from_millis(300));
            assert!(program.commit(&file("patch")).contains("compensated"));
            assert_eq!(program.finish(), file("out"), "{name} with {options:?}");
            let statistics = fs::read(program.folder.path().join("stats.json")).unwrap();
            let statistics: serde_json::Value = serde_json::from_slice(&statistics).unwrap();
            assert_eq!(statistics["traces"]["label"].as_u64().unwrap() > 0, !options.contains(&"interp"));
        }
    }
}

#[test]
fn the_name_table_becomes_a_tree() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/update");
    for options in CONFIGURATIONS {
        let answer = finish(tracejit().arg("run").args(*options).arg("names.scm").current_dir(&folder));
        assert_eq!(answer.output + &answer.errors, source("examples/update/names.out"));
    }
}

#[test]
fn the_store_is_upgraded_while_it_waits_for_the_rest_of_a_line() {
    for options in CONFIGURATIONS {
        let mut program = Program::start(options, &source("examples/update/store.scm"));
        assert_eq!(["set a 1", "set b two words", "info"].map(|request| program.ask(request)), ["ok", "ok", "list 2"]);
        program.child.stdin.as_ref().unwrap().write_all(b"get").unwrap();
        let report = program.commit(&source("examples/update/store.patch"));
        assert!(report.contains("(store) store-ref") && report.contains("converted: 1 object\npause: "), "{report}");
        assert_eq!([" b", "delete a", "info"].map(|request| program.ask(request)), ["two words", "ok", "table 1"]);
        assert_eq!(program.finish(), "");
    }
}

#[test]
fn the_store_is_upgraded_under_load_without_losing_a_request() {
    const KEYS: usize = 50;
    for options in CONFIGURATIONS {
        let mut program = Program::start(options, &source("examples/update/store.scm"));
        let mut input = program.child.stdin.take().unwrap();
        let (stop, stopped) = std::sync::mpsc::channel::<()>();
        // Each round reads the value that was set a whole turn of the keys before.
        let load = std::thread::spawn(move || {
            let rounds = (0..).take_while(|_| stopped.try_recv().is_err());
            rounds.map(|n| write!(input, "get {0}\nset {0} {n}\ninfo\n", n % KEYS).unwrap()).count()
        });
        let mut update = client(program.folder.path(), "new.patch", &[], &source("examples/update/store.patch"));
        let mut client = None;
        let mut answered = 0usize;
        let mut upgraded = 0;
        while let value = program.line()
            && !value.is_empty()
        {
            assert_eq!(value, answered.checked_sub(KEYS).map_or("missing".into(), |n| n.to_string()));
            assert_eq!(program.line(), "ok");
            upgraded += usize::from(program.line().starts_with("table"));
            answered += 1;
            client = client.or_else(|| (answered == 1000).then(|| update.stdout(Stdio::null()).spawn().unwrap()));
            if upgraded == 1000 {
                stop.send(()).unwrap();
            }
        }
        assert!(client.unwrap().wait().unwrap().success());
        assert_eq!((answered, program.finish().as_str()), (load.join().unwrap(), ""));
    }
}

#[test]
fn the_client_reports_errors_with_their_position_and_check_rolls_back() {
    let mut program = Program::start(&[], ECHO);
    let failed = program.update(&[], "(define (answer) 'new)\n(car 5)");
    assert_eq!((failed.status, failed.output.as_str()), (Some(1), ""));
    assert!(failed.errors.contains("car: expected a pair: 5") && failed.errors.contains("new.patch:2:1"));
    let checked = program.update(&["--check"], "(define (answer) 'new)");
    assert!(checked.status == Some(0) && checked.output.starts_with("checked, and rolled back\nrebound: answer\n"));
    assert_eq!(program.update(&["--timeout", "0"], "").status, Some(2));
    assert_eq!(program.ask(""), "old");
    assert!(program.commit("(define (answer) 'new)").starts_with("committed\nrebound: answer\nconverted: 0 objects\n"));
    assert_eq!((program.ask("").as_str(), program.finish().as_str()), ("new", ""));
    let late = program.update(&[], "");
    assert!(late.status == Some(1) && late.errors.contains("cannot connect to socket"));
}

#[test]
fn a_wait_or_a_patch_that_takes_too_long_is_refused() {
    let library = |fields: &str| {
        format!(
            "(define-library (server) (export serve) (import (scheme base) (scheme write))
               (begin (define-record-type state make-state state? {fields})
                      (define (serve) (do () ((eof-object? (read-line))) (display \"served\n\")))))"
        )
    };
    let mut program = Program::start(
        &[],
        &(library("a") + "(import (scheme base) (server)) (define (never) #f) (serve) (define late 1)"),
    );
    assert_eq!(program.ask(""), "served");
    for (patch, why) in [
        (library("b").as_str(), "in the way: serve at main.scm:3:"),
        ("(compensate (never) values)", "the program did not enter `never`"),
        ("(define late 2)", "has not reached its definition of `late`"),
        ("(read-line)", "new.patch:1:1"),
    ] {
        let answer = program.update(&["--timeout", "0.3"], patch);
        assert!(answer.errors.contains("timed out after 0.3 s") && answer.errors.contains(why), "{}", answer.errors);
        assert_eq!((answer.status, program.ask("").as_str()), (Some(1), "served"));
    }
}

#[test]
fn a_definition_that_a_failed_evaluation_never_reached_is_not_waited_for() {
    let failure = "(guard (e (#t #f)) (eval '(begin (car 1) (define lost 1))))";
    let mut program = Program::start(&[], &format!("{failure} {ECHO}"));
    assert_eq!(program.ask(""), "old");
    program.commit("(define lost 2) (define (answer) lost)");
    assert_eq!(program.ask(""), "2");
}

#[test]
fn patches_from_several_clients_apply_one_at_a_time() {
    let mut program = Program::start(&[], &format!("(define n 0) {ECHO}"));
    let patch = "(let ((seen n)) (do ((i 0 (+ i 1))) ((= i 100000))) (set! n (+ seen 1))) (define (answer) n)";
    let start = |n| client(program.folder.path(), &format!("{n}.patch"), &[], patch).stdout(Stdio::null()).spawn();
    let clients: Vec<_> = (0..8).map(|n| start(n).unwrap()).collect();
    assert!(clients.into_iter().all(|mut client| client.wait().unwrap().success()));
    assert_eq!(program.ask(""), "8");
}

#[test]
fn bad_clients_do_not_disturb_the_program() {
    let mut program = Program::start(&[], ECHO);
    let header =
        |bytes: usize| format!(r#"{{"protocol":1,"path":"p","check":false,"timeout":600,"bytes":{bytes}}}"#) + "\n";
    let connect = |request: &[u8]| {
        let mut stream = UnixStream::connect(program.socket()).unwrap();
        let _ = stream.write_all(request);
        stream
    };
    let _stalled = [connect(b""), connect((header(100) + "(define").as_bytes())];
    for (request, why) in [
        (b"\xff\x00garbage\n".to_vec(), "not a request"),
        (vec![b'['; 1 << 20], "not a request"),
        (b"{\"protocol\":99}\n".to_vec(), "another version"),
        (header(1 << 40).into_bytes(), "exceeds the limit"),
        ((header(100) + "(define (answer) 'cut)").into_bytes(), "cut short"),
    ] {
        let mut stream = connect(&request);
        let mut reply = Vec::new();
        stream.shutdown(std::net::Shutdown::Write).unwrap_or_default();
        let _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8(reply).unwrap();
        assert!(reply.contains(why), "{reply}");
    }
    // Its patch would be held for ten minutes, and those behind it too.
    let held = "(compensate (never) values)";
    drop(connect((header(held.len()) + held).as_bytes()));
    assert_eq!(program.ask(""), "old");
    assert!(program.update(&[], &" ".repeat(17 << 20)).errors.contains("exceeds the limit of 16 MiB"));
    program.commit("(define (answer) 'new)");
    assert_eq!((program.ask("").as_str(), program.finish().as_str()), ("new", ""));
}

#[test]
fn the_socket_is_private_and_replaces_only_a_stale_one() {
    let folder = tempfile::tempdir().unwrap();
    drop(UnixListener::bind(folder.path().join("socket")).unwrap());
    let mut program = Program::start_in(folder, &[], ECHO);
    assert_eq!(fs::metadata(program.socket()).unwrap().permissions().mode() & 0o777, 0o600);

    let second = finish(&mut run_in(program.folder.path(), &[]));
    assert!(second.status == Some(1) && second.errors.contains("another program is listening"));
    program.commit("");
    program.finish();

    fs::write(program.socket(), "precious").unwrap();
    let third = finish(&mut run_in(program.folder.path(), &[]));
    assert!(third.status == Some(1) && third.errors.contains("not a socket"));
    assert_eq!(fs::read_to_string(program.socket()).unwrap(), "precious");
}

#[test]
fn the_report_spells_out_control_characters() {
    let program = Program::start(&[], ECHO);
    assert!(program.commit("(define |a\x1b[2J| 1)").contains(r"defined: a\x1b;[2J"));
    assert!(program.update(&[], "(error \"a\x1b[2J\")").errors.contains(r"error: a\x1b;[2J"));
}

#[test]
fn a_patch_includes_files_from_a_folder_whose_name_is_not_utf8() {
    let mut program = Program::start(&[], ECHO);
    let folder = program.folder.path().join(OsStr::from_bytes(b"caf\xe9"));
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("part.scm"), "(define (answer) 'new)").unwrap();
    fs::write(folder.join("new.patch"), "(include \"part.scm\")").unwrap();
    let answer = finish(tracejit().arg("update").arg(program.socket()).arg(folder.join("new.patch")));
    assert_eq!((answer.errors.as_str(), program.ask("").as_str()), ("", "new"));
}

#[test]
fn the_socket_is_removed_however_the_program_ends() {
    for (ending, signal) in [
        ("(emergency-exit 4)", None),
        ("(exit 3)", None),
        ("(car 1)", None),
        ("", Some(Signal::SIGTERM)),
        ("", Some(Signal::SIGINT)),
    ] {
        let mut program = Program::start(&[], &format!("(read-line) (display \"up\n\") (read-line) {ending}"));
        let input = program.child.stdin.take().unwrap();
        writeln!(&input).unwrap();
        assert_eq!(program.line(), "up");
        match signal {
            Some(signal) => kill(Pid::from_raw(program.child.id() as i32), signal).unwrap(),
            None => writeln!(&input).unwrap(),
        }
        assert!(!program.child.wait().unwrap().success());
        assert!(!program.socket().exists());
    }
}
