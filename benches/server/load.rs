//! `examples/kv` under load. It needs `redis-server`, `redis-benchmark`, and a limit of more than 10,000 descriptors.

use crate::median;
use crate::process::{Running, reload, save, tracejit};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

const FILES: [&str; 4] = ["server.scm", "kv/commands.sld", "kv/protocol.sld", "kv/store.sld"];
const CLIENTS: usize = 50;
const INCREMENTS: usize = 1_000_000;
const RELOADS: usize = 200;
const IDLE: usize = 10_000;

fn source(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/kv").join(name))
        .expect("the example is there")
}

fn start(folder: &Path) -> (Running, u16) {
    fs::create_dir_all(folder.join("kv")).expect("the folder is writable");
    FILES.iter().for_each(|name| save(folder, name, &source(name)));
    let mut server = Running::start(&mut tracejit(folder, "run --updates socket server.scm 0"));
    let port = server.line().rsplit(' ').next().and_then(|port| port.parse().ok()).expect("the server tells its port");
    (server, port)
}

fn connect(port: u16) -> BufReader<TcpStream> {
    BufReader::with_capacity(64, TcpStream::connect(("127.0.0.1", port)).expect("the server accepts"))
}

/// The first line of the reply.
fn ask(client: &mut BufReader<TcpStream>, request: &[u8]) -> String {
    let mut line = String::new();
    client.get_mut().write_all(request).and_then(|()| client.read_line(&mut line)).expect("the server answers");
    line
}

/// Requests a second, of SET and of GET.
fn rates(port: u16, pipeline: usize) -> [f64; 2] {
    let requests = 100_000 * pipeline.isqrt();
    let options = format!("-h 127.0.0.1 -p {port} -c {CLIENTS} -n {requests} -r 100000 -P {pipeline} -t set,get --csv");
    let output =
        Command::new("redis-benchmark").args(options.split(' ')).output().expect("redis-benchmark is installed");
    let table = String::from_utf8_lossy(&output.stdout).replace('"', "");
    let rate = |name: &str| table.lines().find_map(|line| line.strip_prefix(name)?.split(',').next()?.parse().ok());
    ["SET,", "GET,"].map(|name| rate(name).expect("redis-benchmark gives a rate"))
}

pub fn throughput(folder: &Path) {
    let (_server, port) = start(folder);
    let free =
        TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr()).expect("a port is free").port();
    let mut redis = Command::new("redis-server");
    let mut redis = Running::start(
        redis.args(["--bind", "127.0.0.1", "--port", &free.to_string(), "--save", ""]).current_dir(folder),
    );
    while !redis.line().contains("Ready to accept") {}
    for (pipeline, target) in [(1, "target: 0.8"), (16, "16 requests at a time")] {
        let rounds = [(); 7].map(|()| (rates(port, pipeline), rates(free, pipeline)));
        for (index, name) in ["SET", "GET"].into_iter().enumerate() {
            let ratio = median(rounds.map(|(ours, theirs)| ours[index] / theirs[index]));
            println!(
                "{name}: {:.0} a second, {ratio:.2} of redis-server's ({target})",
                median(rounds.map(|(ours, _)| ours[index]))
            );
        }
    }
}

/// In turn: a procedure, the fields of the entries, a file that does not parse, and a call that is wrong.
fn edit(folder: &Path, n: usize) -> bool {
    let commands = source("kv/commands.sld");
    match n % 4 {
        0 => {
            save(folder, "kv/commands.sld", &commands.replace("(add! key 1)", &format!("(add! key (- {} {n}))", n + 1)))
        }
        1 => {
            let fields: String = (0..n % 3).map(|field| format!(" spare-{field}-{n}")).collect();
            save(
                folder,
                "kv/store.sld",
                &source("kv/store.sld").replace("entry?\n", &format!("entry?{fields} mark-{n}\n")),
            );
        }
        2 => save(folder, "kv/commands.sld", &commands[..commands.len() / 2]),
        _ => save(folder, "kv/commands.sld", &commands.replace("(add! key 1)", "(add! key)")),
    }
    n % 4 < 2
}

pub fn reloads_under_load(folder: &Path) {
    let (server, port) = start(folder);
    let mut control = connect(port);
    (0..10_000).for_each(|key| drop(ask(&mut control, format!("SET key{key} value\r\n").as_bytes())));
    let (done, failed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let (mut sizes, mut pauses) = (Vec::new(), [Vec::new(), Vec::new()]);
    std::thread::scope(|scope| {
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                let mut client = connect(port);
                for _ in 0..INCREMENTS / CLIENTS {
                    let is_right = ask(&mut client, b"*2\r\n$4\r\nINCR\r\n$1\r\nn\r\n").starts_with(':');
                    failed.fetch_add((!is_right).into(), Relaxed);
                    done.fetch_add(1, Relaxed);
                }
            });
        }
        for n in 0..RELOADS {
            while done.load(Relaxed) < n * INCREMENTS / (RELOADS + RELOADS / 10) {
                std::thread::sleep(Duration::from_millis(1));
            }
            let is_sound = edit(folder, n);
            let pause = reload(folder);
            assert_eq!(pause.is_some(), is_sound, "reload {n}");
            pauses[n % 2].extend(pause);
            sizes.extend((n % 25 == 24).then(|| format!("{:.1}", server.resident_megabytes())));
        }
        println!("{RELOADS} reloads were over after {} of {INCREMENTS} INCRs", done.load(Relaxed));
    });
    let count = ask(&mut control, b"INCRBY n 0\r\n");
    println!(
        "{} requests failed, and the count is {} (target: none, and {INCREMENTS})",
        failed.into_inner(),
        count[1..].trim()
    );
    println!("resident after each 25 reloads: {} MB (target: it levels off)", sizes.join(", "));
    let [procedure, record] = pauses.map(median);
    println!("a procedure paused it for {procedure:.1} ms, and the fields of 10,000 entries for {record:.1} ms");
}

pub fn idle_connections(folder: &Path) {
    let (server, port) = start(folder);
    let used = |_| {
        let mut client = connect(port);
        assert_eq!(ask(&mut client, b"PING\r\n"), "+PONG\r\n");
        client
    };
    let clients: Vec<_> = (0..IDLE).map(used).collect();
    println!(
        "with {} idle connections it has {:.0} MB (target: under 100)",
        clients.len(),
        server.resident_megabytes()
    );
}
