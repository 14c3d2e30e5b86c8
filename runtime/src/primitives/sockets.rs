//! Sockets. Scheme holds one by a port on its channel that nothing reads, and an address as a host and a port number.
//!
//! Whatever has to wait does so before it has changed anything.

use super::arguments::{bytevector, count, slice, system_integer, text};
use super::system::{check_access, failure};
use crate::limits::{BACKLOG, LARGEST_RECEIPT};
use crate::port::Direction::{self, Input, Output};
use crate::port::{Channel, Transport};
use crate::{Fallible, Fault, Runtime, Value, describe_io_error};
use dns_lookup::{AddrInfoHints, getaddrinfo};
use rustix::io::Errno;
use rustix::net::{RecvFlags, recvfrom};
use socket2::{Domain, Protocol, SockAddr, SockRef, Socket, Type};
use std::io::{self, ErrorKind, Write};
use std::net::{IpAddr, Shutdown, SocketAddr};
use std::os::unix::net::UnixStream;
use std::rc::Rc;

const NAME: &str = "a socket";

crate::primitives! {
    External "%resolve" (rt, host, service, family, kind, flags) => resolve(rt, host, service, [family, kind, flags])?;
    External "%make-socket" (rt, address, kind, protocol) => open(rt, address, kind, protocol)?;
    External "%make-server-socket" (rt, socket, address) => listen(rt, socket, address)?;
    External "%make-client-socket" (rt, socket, address) => connect(rt, socket, address)?;
    External "%socket-accept" (rt, socket) => accept(rt, socket)?;
    External "%socket-send" (rt, socket, bytes, start, flags; address) => send(rt, socket, [bytes, start, flags], address)?;
    External "%socket-recv" (rt, socket, size, flags) => receive(rt, socket, size, flags)?;
    External "%socket-shutdown" (rt, socket, how) => shut_down(rt, socket, how)?;
    External "%socket-close" (rt, socket) => {
        let channel = channel(rt, socket)?;
        rt.ports.close_channel(&channel)?;
        Value::UNSPECIFIED
    };
    External "%socket-port" (rt, socket, is_output) => {
        let channel = channel(rt, socket)?;
        channel.descriptor().map_err(failure)?;
        rt.ports.open_channel(&mut rt.heap, &channel, if is_output.is_true() { Output } else { Input }, NAME)
    };
    External "%socket-address" (rt, socket, is_peers) => {
        let find = |socket: SockRef| if is_peers.is_true() { socket.peer_addr() } else { socket.local_addr() };
        let address = with_socket(&*channel(rt, socket)?, find).map_err(failure)?;
        address_value(rt, address.as_socket())
    };
}

fn failure_at(address: Value) -> impl Fn(io::Error) -> Fault {
    move |error| Fault::of_system("", &error, &[address.car(), address.cdr()])
}

fn channel(rt: &Runtime, socket: Value) -> Fallible<Rc<Channel>> {
    check_access(rt, "file")?;
    rt.ports.channel(socket).ok_or_else(|| Fault::expected(NAME, socket))
}

fn with_socket<T>(channel: &Channel, work: impl FnOnce(SockRef) -> io::Result<T>) -> io::Result<T> {
    work(SockRef::from(&*channel.descriptor()?))
}

fn parse_address(address: Value) -> Fallible<SocketAddr> {
    let parse = || {
        let host: IpAddr = text(Some(address).filter(|address| address.is_pair())?.car()).ok()?.parse().ok()?;
        Some(SocketAddr::new(host, system_integer(address.cdr()).ok()?))
    };
    parse().ok_or_else(|| Fault::expected("an address, as in (\"127.0.0.1\" . 80)", address))
}

fn address_value(rt: &mut Runtime, address: Option<SocketAddr>) -> Value {
    address.map_or(Value::FALSE, |address| {
        let host = rt.heap.string(&address.ip().to_string());
        rt.heap.cons(host, Value::fixnum(address.port().into()))
    })
}

fn wait(rt: &mut Runtime, channel: &Rc<Channel>, direction: Direction) -> Fallible<()> {
    if !rt.ports.waits.is_cooperative {
        rt.ports.flush_before_waiting()?;
    }
    rt.ports.waits.wait_for_channel(channel, direction)
}

fn is_early(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// The addresses, or a port from which they or the reason for a failure can be read. A name may take seconds to look
/// up, so a thread of the system does that.
fn resolve(rt: &mut Runtime, host: Value, service: Value, [family, kind, flags]: [Value; 3]) -> Fallible {
    check_access(rt, "file")?;
    let (host, service) = (host.is_true().then(|| text(host)).transpose()?, text(service)?);
    let (address, socktype, flags) = (system_integer(family)?, system_integer(kind)?, system_integer(flags)?);
    let look_up = move |flags: i32| -> io::Result<Vec<SocketAddr>> {
        let hints = AddrInfoHints { flags, address, socktype, protocol: 0 };
        getaddrinfo(host.as_deref(), Some(&service), Some(hints))?.map(|found| Ok(found?.sockaddr)).collect()
    };
    if let Ok(found) = look_up(flags & !libc::AI_ADDRCONFIG | libc::AI_NUMERICHOST) {
        let addresses: Vec<_> = found.into_iter().map(|address| address_value(rt, Some(address))).collect();
        return Ok(rt.heap.list(&addresses));
    }
    let (ours, mut theirs) = rt.open_descriptor(UnixStream::pair)?.map_err(failure)?;
    ours.set_nonblocking(true).map_err(failure)?;
    let answer = move || {
        let written = |address: &SocketAddr| format!("(\"{}\" . {})", address.ip(), address.port());
        let text = match look_up(flags) {
            Ok(found) => format!("({})", found.iter().map(written).collect::<String>()),
            Err(error) => format!("\"{}\"", describe_io_error(&error).replace(['"', '\\'], " ")),
        };
        // The thread that asked may have been terminated.
        let _ = theirs.write_all(text.as_bytes());
    };
    std::thread::Builder::new().name("name lookup".into()).spawn(answer).map_err(failure)?;
    Ok(rt.ports.open_channel(&mut rt.heap, &Channel::new(ours, Transport::Pipe), Input, "a name lookup"))
}

fn adopt(rt: &mut Runtime, socket: Socket, transport: Transport) -> Value {
    // Ports gather small writes already. This fails for all but TCP, which alone would delay them.
    let _ = socket.set_tcp_nodelay(true);
    rt.ports.open_channel(&mut rt.heap, &Channel::new(socket, transport), Input, NAME)
}

fn open(rt: &mut Runtime, address: Value, kind: Value, protocol: Value) -> Fallible {
    check_access(rt, "file")?;
    let domain = Domain::for_address(parse_address(address)?);
    let (kind, transport) = match system_integer(kind)? {
        libc::SOCK_STREAM => (Type::STREAM, Transport::Stream),
        libc::SOCK_DGRAM => (Type::DGRAM, Transport::Datagrams),
        _ => return Err(Fault::expected("*sock-stream* or *sock-dgram*", kind)),
    };
    let protocol = Protocol::from(system_integer::<i32>(protocol)?);
    let socket = rt.open_descriptor(|| Socket::new(domain, kind.nonblocking(), Some(protocol)))?;
    Ok(adopt(rt, socket.map_err(failure_at(address))?, transport))
}

fn listen(rt: &mut Runtime, socket: Value, address: Value) -> Fallible {
    let channel = channel(rt, socket)?;
    let place = SockAddr::from(parse_address(address)?);
    let listen = |socket: SockRef| {
        if channel.transport == Transport::Datagrams {
            return socket.bind(&place);
        }
        socket.set_reuse_address(true)?;
        socket.bind(&place)?;
        socket.listen(BACKLOG)
    };
    with_socket(&channel, listen).map(|()| socket).map_err(failure_at(address))
}

/// Asking again tells how the first attempt has ended.
fn connect(rt: &mut Runtime, socket: Value, address: Value) -> Fallible {
    let channel = channel(rt, socket)?;
    let peer = SockAddr::from(parse_address(address)?);
    loop {
        let Err(error) = with_socket(&channel, |socket| socket.connect(&peer)) else { return Ok(socket) };
        match Errno::from_io_error(&error) {
            Some(Errno::ISCONN) => return Ok(socket),
            Some(Errno::INPROGRESS | Errno::ALREADY | Errno::INTR) => wait(rt, &channel, Output)?,
            _ => return Err(failure_at(address)(error)),
        }
    }
}

fn accept(rt: &mut Runtime, listener: Value) -> Fallible {
    let channel = channel(rt, listener)?;
    let accept = || with_socket(&channel, |socket| socket.accept4(libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC));
    loop {
        match rt.open_descriptor(accept)? {
            Ok((socket, _)) => return Ok(adopt(rt, socket, Transport::Stream)),
            Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
            Err(error) if is_early(&error) => wait(rt, &channel, Input)?,
            Err(error) => return Err(failure(error)),
        }
    }
}

/// Returns how many of the bytes from `start` on were taken.
fn send(rt: &mut Runtime, socket: Value, [bytes, start, flags]: [Value; 3], address: Option<Value>) -> Fallible {
    let channel = channel(rt, socket)?;
    let bytes = slice(bytevector(bytes)?, Some(start), None)?;
    let flags = system_integer::<i32>(flags)? | libc::MSG_NOSIGNAL;
    let peer = address.map(parse_address).transpose()?.map(SockAddr::from);
    let send = |socket: SockRef| match &peer {
        Some(peer) => socket.send_to_with_flags(bytes, peer, flags),
        None => socket.send_with_flags(bytes, flags),
    };
    loop {
        match with_socket(&channel, send) {
            Ok(count) => return Ok(Value::fixnum(count as i64)),
            Err(error) if is_early(&error) => wait(rt, &channel, Output)?,
            Err(error) => return Err(failure(error)),
        }
    }
}

/// The bytes, or for a datagram a pair of them and their sender.
fn receive(rt: &mut Runtime, socket: Value, size: Value, flags: Value) -> Fallible {
    let channel = channel(rt, socket)?;
    let size = count(size)?.min(LARGEST_RECEIPT);
    let flags = RecvFlags::from_bits_retain(system_integer(flags)?) - RecvFlags::TRUNC;
    rt.room(size, 1)?;
    if size == 0 && channel.transport == Transport::Stream {
        return super::bytevectors::copy(&mut rt.heap, &[]);
    }
    if flags.is_empty() && rt.ports.waits.is_drained(&channel) {
        wait(rt, &channel, Input)?;
    }
    let mut buffer = Vec::<u8>::with_capacity(size);
    let ((bytes, _), _, sender) = loop {
        let space = &mut buffer.spare_capacity_mut()[..size];
        let received = recvfrom(&*channel.descriptor().map_err(failure)?, space, flags);
        match received {
            Err(Errno::AGAIN | Errno::INTR) => wait(rt, &channel, Input)?,
            outcome => break outcome.map_err(failure)?,
        }
    };
    if flags.is_empty() {
        channel.note_read(size, bytes.len());
    }
    let bytes = super::bytevectors::copy(&mut rt.heap, bytes)?;
    if channel.transport != Transport::Datagrams {
        return Ok(bytes);
    }
    let sender = address_value(rt, sender.and_then(|sender| sender.try_into().ok()));
    Ok(rt.heap.cons(bytes, sender))
}

/// `how` has a bit for reading, and then one for writing.
fn shut_down(rt: &mut Runtime, socket: Value, how: Value) -> Fallible {
    let channel = channel(rt, socket)?;
    let how = match how.as_fixnum() {
        Some(1) => Shutdown::Read,
        Some(2) => Shutdown::Write,
        Some(3) => Shutdown::Both,
        _ => return Err(Fault::expected("*shut-rd*, *shut-wr* or *shut-rdwr*", how)),
    };
    if how != Shutdown::Read {
        rt.ports.flush_channel(&channel)?;
    }
    with_socket(&channel, |socket| socket.shutdown(how)).map(|()| Value::UNSPECIFIED).map_err(failure)
}
