//! The key-value server of `examples/kv`, on the loopback address.

use crate::reload_cases::copy;
use crate::running::{Program, source};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;

struct Connection(BufReader<TcpStream>);

impl Connection {
    fn open(port: u16) -> Connection {
        Connection(BufReader::new(TcpStream::connect(("127.0.0.1", port)).unwrap()))
    }

    /// The first line of the reply, or the text of a bulk string.
    fn ask(&mut self, command: &str) -> String {
        let words: String = command.split(' ').map(|word| format!("${}\r\n{word}\r\n", word.len())).collect();
        self.0.get_mut().write_all(format!("*{}\r\n{words}", command.split(' ').count()).as_bytes()).unwrap();
        let mut lines = self.0.by_ref().lines().map(Result::unwrap);
        let first = lines.next().unwrap();
        if first.starts_with('$') && first != "$-1" { lines.next().unwrap() } else { first }
    }
}

fn start() -> (Program, u16) {
    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/kv"), folder.path());
    let mut program = Program::start_in(folder, &[], &source("examples/kv/server.scm").replace("\"6379\"", "\"0\""));
    let port = program.line().rsplit(' ').next().unwrap().parse().unwrap();
    (program, port)
}

#[test]
fn it_answers_as_redis_does() {
    let (_program, port) = start();
    let mut client = Connection::open(port);
    let talk = [
        ("set a 1", "+OK"),
        ("SET a 2 NX", "$-1"),
        ("incrby a 41", ":42"),
        ("append a x", ":3"),
        ("get a", "42x"),
        ("incr a", "-ERR value is not an integer or out of range"),
        ("expire a 100", ":1"),
        ("set b 1 px -1", "+OK"),
        ("exists a b", ":1"),
        ("get", "-ERR wrong number of arguments for 'get' command"),
        ("nothing", "-ERR unknown command"),
        ("del a b", ":1"),
    ];
    talk.iter().for_each(|(command, reply)| assert_eq!(client.ask(command), *reply, "{command}"));
    let mut rude = Connection::open(port);
    rude.0.get_mut().write_all(b"PING\r\n*1\r\n$x").unwrap();
    assert_eq!(
        rude.0.lines().map(Result::unwrap).collect::<Vec<_>>(),
        ["+PONG", "-ERR Protocol error: invalid length"]
    );
    assert_eq!(client.ask("dbsize"), ":0");
}

#[test]
fn no_request_is_lost_to_reloads() {
    let (program, port) = start();
    let (store, commands) = (source("examples/kv/kv/store.sld"), source("examples/kv/kv/commands.sld"));
    let is_done = std::sync::atomic::AtomicBool::new(false);
    let count = || {
        let mut client = Connection::open(port);
        let rounds = (0..).take_while(|_| !is_done.load(std::sync::atomic::Ordering::Relaxed));
        rounds.inspect(|_| assert!(client.ask("incr n").starts_with(':'))).count()
    };
    let total: usize = std::thread::scope(|scope| {
        let clients = [(); 4].map(|()| scope.spawn(count));
        let reloads = (0..15).map(|n| match n % 3 {
            0 => program.reload(&[], &[("kv/store.sld", &store.replace("entry?\n", &format!("entry? spare{n}\n")))]),
            1 => program.reload(&[], &[("kv/commands.sld", &commands.replace("(add! key 1)", "(add! key)"))]),
            _ => program
                .reload(&[], &[("kv/commands.sld", &commands.replace("(add! key 1)", &format!("{n} (add! key 1)")))]),
        });
        let statuses: Vec<_> = reloads.map(|answer| answer.status).collect();
        is_done.store(true, std::sync::atomic::Ordering::Relaxed);
        assert_eq!(statuses, [Some(0), Some(1), Some(0)].repeat(5));
        clients.into_iter().map(|client| client.join().unwrap()).sum()
    });
    assert_eq!(Connection::open(port).ask("get n"), total.to_string());
}
