use crate::harness::{Harness, check};
use std::cell::RefCell;
use std::io::{self, PipeWriter, Read, Write};
use std::os::fd::AsRawFd;
use std::rc::Rc;
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection::{Major, Minor};

/// A harness whose `$0` is the path of a file with these contents.
fn with_file(contents: &[u8]) -> (Harness, tempfile::NamedTempFile) {
    let mut m = Harness::new();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(contents).unwrap();
    m.roots.push(m.rt.heap.string(file.path().to_str().unwrap()));
    (m, file)
}

/// A harness whose `$0` reads from a pipe.
fn with_pipe() -> (Harness, PipeWriter) {
    let mut m = Harness::new();
    let (reader, writer) = io::pipe().unwrap();
    m.keep(&format!("(open-input-file \"/dev/fd/{}\")", reader.as_raw_fd()));
    (m, writer)
}

#[derive(Clone, Default)]
struct Capture(Rc<RefCell<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives one byte at a time, so that everything straddles a refill.
struct Trickle(&'static [u8]);

impl Read for Trickle {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut to[..1])
    }
}

#[test]
fn text_survives_marks_line_endings_and_invalid_bytes() {
    const TEXT: &[u8] = b"\xef\xbb\xbf\xce\xbba\r\nb\rc\xff\n\n\xf0\x9f\x98\x80\xe2\x82d\xe2\x82";
    let (mut m, _file) = with_file(TEXT);
    m.rt.ports.set_stdin(Box::new(Trickle(TEXT)));
    for port in ["(open-input-file $0)", "(%standard-port 0)"] {
        m.roots.truncate(1);
        m.keep(port);
        m.check(
            "(list (%peek-char $1) (%read-char $1)) => (#\\λ #\\λ)
             (list (%read-line $1) (%read-line $1) (%read-line $1) (%read-line $1)) => (\"a\" \"b\" \"c\u{fffd}\" \"\")
             (list (%read-string 3 $1) (%read-char $1)) => (\"😀\u{fffd}d\" #\\\u{fffd})
             (list (%read-string 0 $1) (%read-line $1) (%read-string 1 $1)) => (\"\" #<eof> #<eof>)",
        );
    }
    m.check("(%read-bytevector 4 (open-binary-input-file $0)) => #u8(239 187 191 206)");
}

#[test]
fn read_replaces_invalid_bytes_and_counts_every_line_ending() {
    const TEXT: &[u8] = b"(caf\xe9 \"\xff\xe2\x82\" |\xc0| #\\\xe9 \x80a) ;\xff\r\n\r\r\n\n) \xe2\x82";
    let (mut m, _file) = with_file(TEXT);
    m.rt.ports.set_stdin(Box::new(Trickle(TEXT)));
    for port in ["(open-input-file $0)", "(%standard-port 0)"] {
        m.roots.truncate(1);
        m.keep(port);
        assert_eq!(m.run("(%read $1)"), "(caf? \"??\" ? #\\? ?a)".replace('?', "\u{fffd}"));
        assert!(m.run("(%read $1)").contains("line 5 of the input"));
        m.check("(list (%read $1) (%read $1)) => (\u{fffd} #<eof>)");
    }
}

#[test]
fn read_takes_a_long_token_from_a_pipe_and_leaves_what_follows() {
    let (mut m, mut writer) = with_pipe();
    let writing = std::thread::spawn(move || write!(writer, "\"{}\" next ", "a".repeat(300_000)).map(|()| writer));
    m.check("(list (string-length (%read $0)) (%read $0) (%read-char $0)) => (300000 next #\\space)");
    writing.join().unwrap().unwrap();
}

#[test]
fn a_line_longer_than_the_buffer_round_trips() {
    let (mut m, _file) = with_file(b"");
    m.keep("(open-output-file $0)");
    m.keep("(string-append (make-string 100001 #\\a) (make-string 100000 #\\λ))");
    m.check("(%display $2 $1)\n(close-port $1)\n(equal? (%read-line (open-input-file $0)) $2) => #t");
}

#[test]
fn misuse_is_an_error() {
    let mut m = Harness::new();
    m.keep("(open-output-string)");
    m.check(
        r#"(%read-char $0) => error! read-char: expected a textual input port #<output-port>
           (%write-u8 1 $0) => error! write-u8: expected a binary output port #<output-port>
           (%write-char #\a $0)
           (close-port $0)
           (close-port $0)
           (%newline $0) => error! newline: the port is closed #<closed output-port>
           (get-output-string $0) => "a"
           (open-input-file "no such file") => file! open-input-file: no such file or directory "no such file"
           (open-input-file ".") => file! open-input-file: is a directory ".""#,
    );
}

#[test]
fn an_interrupted_read_consumes_nothing() {
    for (read, result) in [("%read-line", "\"(a λ)\""), ("%read-string 5", "\"(a λ)\""), ("%read", "(a λ)")] {
        let (mut m, mut writer) = with_pipe();
        writer.write_all(b"(a \xce").unwrap();
        m.check("(%peek-char $0) => #\\(");
        let waker = m.rt.ports.waker();
        let waking = std::thread::spawn(move || waker.wake());
        assert_eq!(m.run(&format!("({read} $0)")), "Interrupted");
        waking.join().unwrap();
        writer.write_all(b"\xbb)\n").unwrap();
        assert_eq!(m.run(&format!("({read} $0)")), result);
    }
}

#[test]
fn a_character_is_ready_only_when_it_is_whole() {
    let (mut m, mut writer) = with_pipe();
    m.check("(%char-ready? $0) => #f");
    writer.write_all(b"\xce").unwrap();
    m.check("(%char-ready? $0) => #f");
    writer.write_all(b"\xbb").unwrap();
    m.check("(list (%char-ready? $0) (%read-char $0) (%char-ready? $0)) => (#t #\\λ #f)");
    drop(writer);
    m.check("(list (%char-ready? $0) (%read-char $0)) => (#t #<eof>)");
}

#[test]
fn standard_output_is_flushed_before_a_wait_and_before_standard_error() {
    let (mut m, mut writer) = with_pipe();
    let seen = Capture::default();
    m.rt.ports.set_stdout(Box::new(seen.clone()));
    m.rt.ports.set_stderr(Box::new(seen.clone()));
    writer.write_all(b"y").unwrap();
    m.check("(%display 'prompt (%standard-port 1))");
    assert_eq!(*seen.0.borrow(), b"");
    m.check("(%read-char $0) => #\\y");
    assert_eq!(*seen.0.borrow(), b"prompt");
    m.check("(%display 1 (%standard-port 1))\n(%display 2 (%standard-port 2))");
    assert_eq!(*seen.0.borrow(), b"prompt12");
}

#[test]
fn a_closed_pipe_stops_the_program() {
    let mut m = Harness::new();
    m.rt.ports.set_stdout(Box::new(io::pipe().unwrap().1));
    m.check("(%display (make-string 100000) (%standard-port 1)) => BrokenPipe\n(%newline (%standard-port 1))");
    assert!(m.rt.ports.flush_all().unwrap_err().is_broken_pipe());
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_is_reported_even_for_a_dead_port() {
    let mut m = Harness::new();
    m.keep("(open-output-file \"/dev/full\")");
    m.check(
        "(%newline $0)
         (close-port $0) => file! close-port: cannot write to /dev/full: no space left on device
         (%newline (open-output-file \"/dev/full\"))",
    );
    m.collect(Minor);
    assert_eq!(m.rt.ports.flush_all().unwrap_err().to_string(), "cannot write to /dev/full: no space left on device");
    assert!(m.rt.ports.flush_all().is_ok());
}

#[test]
fn dead_ports_are_flushed_and_closed() {
    let (mut m, file) = with_file(b"");
    m.keep("(open-output-file $0)");
    m.collect(Minor);
    m.check("(%display 'kept $1)");
    m.roots.pop();
    m.collect(Major);
    assert_eq!(std::fs::read(file.path()).unwrap(), b"kept");
    for _ in 0..5000 {
        m.check("(%read-char (open-input-file $0)) => #\\k");
        m.safepoint().unwrap();
    }
    assert!(file.reopen().unwrap().as_raw_fd() < 256);
}

#[test]
fn endless_input_and_output_meet_the_heap_limit() {
    let mut m = Harness::with_heap(4 << 20);
    m.rt.ports.set_stdin(Box::new(io::repeat(b'a')));
    assert!(m.run("(%read-line (%standard-port 0))").contains("--max-heap"));
    m.keep("(open-output-string)");
    m.keep("(make-string 100000)");
    assert!((0..100).any(|_| m.run("(%display $1 $0)").contains("--max-heap")));
}

#[test]
fn a_short_text_cannot_make_read_pass_the_heap_limit() {
    const LIMIT: usize = 2 << 20;
    for (piece, times) in [("(", 200_000), ("'", 200_000), ("1 ", 200_000), ("#e1e9999 ", 4000)] {
        let (mut m, _file) = with_file(format!("({}a)", piece.repeat(times)).as_bytes());
        let path = m.written(m.roots[0]);
        m = Harness::with_heap(LIMIT);
        assert!(m.run(&format!("(%read (open-input-file {path}))")).contains("--max-heap"), "{piece}");
        // A primitive may take the limit, beside the garbage that a collection would have made room for.
        assert!(m.rt.heap.statistics().allocated_bytes < 3 * LIMIT as u64, "{piece}");
    }
}

#[test]
fn a_large_read_fits_if_its_result_does_and_leaves_no_large_buffer() {
    let mut m = Harness::with_heap(4 << 20);
    m.rt.ports.set_stdin(Box::new(io::repeat(0)));
    m.keep("(%read-bytevector 3000000 (%standard-port 0))");
    m.collect(Major);
}

#[test]
fn the_buffers_of_failed_reads_count_towards_the_heap_limit() {
    let (mut m, _file) = with_file(&[b'a'; 2 << 20]);
    let open = format!("(open-input-file {})", m.written(m.roots[0]));
    m = Harness::with_heap(4 << 20);
    for _ in 0..12 {
        m.keep(&open);
    }
    m.collect(Major);
    assert!((0..12).any(|port| {
        assert!(m.run(&format!("(%read-line ${port})")).contains("--max-heap"));
        m.safepoint().is_err()
    }));
}

#[test]
fn a_write_that_does_not_fit_leaves_a_string_port_as_it_was() {
    let mut m = Harness::with_heap(1 << 20);
    m.keep("(open-output-string)");
    m.roots.push((0..100).fold(Value::NULL, |half, _| m.rt.heap.cons(half, half)));
    m.check("(%display 'before $0)");
    assert!(m.run("(%display $1 $0)").contains("--max-heap"));
    m.check("(%display '-after $0)\n(get-output-string $0) => \"before-after\"");
}

#[test]
fn the_buffers_of_live_ports_count_towards_the_heap_limit() {
    let mut m = Harness::with_heap(4 << 20);
    m.keep("(make-bytevector 100000)");
    assert!((0..200).any(|_| {
        m.keep("(open-input-bytevector $0)");
        m.safepoint().is_err()
    }));
}

#[test]
fn exit_statuses() {
    check(
        "(%exit) => Exit(0)
         (%exit #t) => Exit(0)
         (%exit #f) => Exit(1)
         (%exit 3) => Exit(3)
         (emergency-exit 256) => Exit(1)",
    );
}

#[test]
fn system_access_can_be_withheld() {
    let (mut m, file) = with_file(b"kept");
    m.rt.system_access = false;
    let on_files = ["open-input-file $0", "open-binary-output-file $0", "delete-file $0", "file-exists? $0"];
    let on_process =
        ["%exit", "emergency-exit", "command-line", "get-environment-variable \"A\"", "get-environment-variables"];
    for call in on_files.iter().chain(&on_process) {
        assert!(m.run(&format!("({call})")).contains("has no access"), "{call}");
    }
    assert_eq!(std::fs::read(file.path()).unwrap(), b"kept");
}
