//! `--updates SOCKET`. Each client has a thread of its own, and the program hears only of whole requests.

use super::listener::{SocketFile, listen};
use super::protocol::{Reply, read_request};
use crate::limits::{ACCEPT_PAUSE, MAX_CLIENTS, READ_TIMEOUT, WRITE_TIMEOUT};
use std::io::{self, BufReader, ErrorKind, Read};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use tracejit_compiler::Diagnostic;
use tracejit_vm::Vm;
use tracejit_vm::update::Updater;

#[derive(clap::Args)]
pub struct ServerArgs {
    /// Accept reloads, patches and REPLs on a Unix socket that only its owner can use
    #[arg(long, value_name = "SOCKET")]
    pub updates: Option<PathBuf>,
}

/// Dropping it removes the socket.
pub struct Server(SocketFile);

impl ServerArgs {
    /// Starts to take patches for `vm`, if that was asked for.
    pub fn start(&self, vm: &Vm) -> Result<Option<Server>, Diagnostic> {
        let Some(path) = &self.updates else { return Ok(None) };
        let started = Server::start(path, vm.updater());
        started.map(Some).map_err(|error| Diagnostic::error(format!("cannot listen on {}: {error}", path.display())))
    }
}

impl Server {
    fn start(path: &Path, updater: Updater) -> io::Result<Server> {
        let (listener, file) = listen(path)?;
        let server = Server(file);
        thread::Builder::new().name("update server".into()).spawn(move || accept(&listener, &Arc::new(updater)))?;
        Ok(server)
    }

    /// For whoever ends the process without dropping the server.
    pub fn socket(&self) -> SocketFile {
        self.0.clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.remove();
    }
}

/// Each client's thread holds a clone of `updater`, which counts them.
fn accept(listener: &UnixListener, updater: &Arc<Updater>) {
    for stream in listener.incoming() {
        let Ok(stream) = stream.and_then(|stream| stream.set_write_timeout(Some(WRITE_TIMEOUT)).map(|()| stream))
        else {
            thread::sleep(ACCEPT_PAUSE);
            continue;
        };
        if Arc::strong_count(updater) > MAX_CLIENTS {
            answer(&stream, &Reply::refusal(Diagnostic::error("too many clients are connected").to_string()));
            continue;
        }
        let stream = Arc::new(stream);
        let updater = updater.clone();
        // Without a thread the connection closes, which tells the client.
        let _ = thread::Builder::new().name("update client".into()).spawn(move || {
            if let Err(error) = serve(&stream, &updater) {
                answer(&stream, &Reply::refusal(Diagnostic::error(error.to_string()).to_string()));
            }
        });
    }
}

fn serve(stream: &Arc<UnixStream>, updater: &Updater) -> io::Result<()> {
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    let patch = read_request(BufReader::new(&**stream))?;
    stream.set_read_timeout(None)?;
    let client = stream.clone();
    let submitted = updater.submit(patch, move |outcome| answer(&client, &Reply::of(outcome)));
    let ticket = submitted.map_err(|refusal| io::Error::other(refusal.message))?;
    // The read ends when the answer has been sent, or when the client has gone.
    while (&**stream).read(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::Interrupted) {}
    ticket.withdraw();
    Ok(())
}

fn answer(stream: &UnixStream, reply: &Reply) {
    // A client that has gone need not be told.
    let _ = reply.write(stream);
    let _ = stream.shutdown(Shutdown::Both);
}
