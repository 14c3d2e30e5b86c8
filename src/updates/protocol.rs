//! One request and one reply a connection. Both are private to a version of tracejit's protocol.
//!
//! A request is a line of JSON and then the patch, whose length that line gives. So a patch that is cut short is
//! never taken for a whole one. The client keeps the connection open, and withdraws the patch by closing it. The
//! reply is JSON up to the end of the stream.

use crate::limits::{MAX_HEADER_BYTES, MAX_PATCH_BYTES, MAX_TEXT_BYTES};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::io::{self, BufRead, Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tracejit_compiler::Diagnostic;
use tracejit_vm::update::{Kind, Patch, Refusal, Report};

/// A plain patch is sent as the first, which the programs of every release take.
const VERSIONS: [u64; 2] = [1, 2];

/// What the client is to print.
pub struct Reply {
    pub succeeded: bool,
    pub output: String,
    /// The error, or any warnings.
    pub errors: String,
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

pub fn check_size(bytes: u64) -> io::Result<()> {
    if bytes > MAX_PATCH_BYTES {
        return Err(invalid(&format!("the patch exceeds the limit of {} MiB", MAX_PATCH_BYTES >> 20)));
    }
    Ok(())
}

pub fn write_request(mut stream: impl Write, patch: &Patch) -> io::Result<()> {
    let (kind, library) = match &patch.kind {
        Kind::Source => (None, None),
        Kind::Reload => (Some("reload"), None),
        Kind::Entry { library } => (Some("entry"), library.as_ref()),
        Kind::Names => (Some("names"), None),
    };
    let header = json!({
        "protocol": VERSIONS[usize::from(kind.is_some())],
        "kind": kind,
        "library": library,
        "path": path_to_json(&patch.path),
        "check": patch.check_only,
        "timeout": patch.timeout.as_secs_f64(),
        "bytes": patch.source.len(),
    });
    stream.write_all(&[format!("{header}\n").as_bytes(), &patch.source].concat())
}

pub fn read_request(mut stream: impl BufRead) -> io::Result<Patch> {
    let mut line = Vec::new();
    stream.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)?;
    let header: Value = serde_json::from_slice(&line).unwrap_or_default();
    if header["protocol"].as_u64().is_some_and(|version| !VERSIONS.contains(&version)) {
        return Err(invalid("the program runs another version of tracejit; update it with that one"));
    }
    let (mut patch, bytes) =
        parse_header(&header).ok_or_else(|| invalid("this is not a request of `tracejit update`"))?;
    check_size(bytes)?;
    if stream.take(bytes).read_to_end(&mut patch.source)? as u64 != bytes {
        return Err(invalid("the patch was cut short"));
    }
    Ok(patch)
}

/// The patch without its source, and the length of that.
fn parse_header(header: &Value) -> Option<(Patch, u64)> {
    header["protocol"].as_u64()?;
    let patch = Patch {
        kind: match header["kind"].as_str() {
            None => Kind::Source,
            Some("reload") => Kind::Reload,
            Some("entry") => Kind::Entry { library: header["library"].as_str().map(String::from) },
            Some("names") => Kind::Names,
            Some(_) => return None,
        },
        check_only: header["check"].as_bool()?,
        timeout: Duration::try_from_secs_f64(header["timeout"].as_f64()?).ok()?,
        ..Patch::new(path_from_json(&header["path"])?, [])
    };
    Some((patch, header["bytes"].as_u64()?))
}

/// A string, or an array of bytes if the path is not UTF-8.
fn path_to_json(path: &Path) -> Value {
    path.to_str().map_or_else(|| json!(path.as_os_str().as_bytes()), |text| json!(text))
}

fn path_from_json(path: &Value) -> Option<PathBuf> {
    let from_bytes = || serde_json::from_value(path.clone()).ok().map(OsString::from_vec);
    path.as_str().map(OsString::from).or_else(from_bytes).map(PathBuf::from)
}

impl Reply {
    pub fn of(outcome: Result<Report, Refusal>) -> Reply {
        match outcome {
            Ok(report) => {
                let errors = report.warnings.iter().map(Diagnostic::render).collect();
                Reply {
                    succeeded: true,
                    output: report.output.clone().unwrap_or_else(|| format!("{report}\n")),
                    errors,
                }
            }
            Err(Refusal { error, output }) => Reply { output, ..Reply::refusal(error) },
        }
    }

    pub fn refusal(error: String) -> Reply {
        Reply { succeeded: false, output: String::new(), errors: error + "\n" }
    }

    pub fn write(&self, mut stream: impl Write) -> io::Result<()> {
        let [output, errors] = [&self.output, &self.errors].map(|text| shortened(text));
        stream
            .write_all(json!({"succeeded": self.succeeded, "output": output, "errors": errors}).to_string().as_bytes())
    }

    /// `None` if the stream ends without a whole reply.
    pub fn read(stream: impl Read) -> io::Result<Option<Reply>> {
        let mut replies = serde_json::Deserializer::from_reader(io::BufReader::new(stream)).into_iter::<Value>();
        let reply = match replies.next() {
            Some(Err(error)) if error.is_io() => return Err(error.into()),
            reply => reply.and_then(Result::ok).unwrap_or_default(),
        };
        let text = |key: &str| reply[key].as_str().unwrap_or_default().to_string();
        Ok(reply["succeeded"].as_bool().map(|succeeded| Reply {
            succeeded,
            output: text("output"),
            errors: text("errors"),
        }))
    }
}

/// Leaves out the middle of a long text.
fn shortened(text: &str) -> String {
    if text.len() <= MAX_TEXT_BYTES {
        return text.into();
    }
    let head = text.floor_char_boundary(MAX_TEXT_BYTES / 2);
    let tail = text.len() - MAX_TEXT_BYTES / 2;
    format!("{} ... {}", &text[..head], &text[text.ceil_char_boundary(tail)..])
}
