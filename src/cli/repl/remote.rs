//! `repl --connect`: each entry is sent to the running program, and is applied there as a patch is.

use super::editor::{Editor, Entry};
use super::forms::Forms;
use super::{SOURCE_NAME, is_interactive};
use crate::cli::output::print;
use crate::cli::signals::interrupt_flag;
use crate::cli::status::{FAILED, tell};
use crate::updates::client::Client;
use std::io::{self, BufRead};
use std::sync::atomic::Ordering::Relaxed;
use tracejit_compiler::Diagnostic;
use tracejit_vm::Failure;
use tracejit_vm::update::{Kind, Patch};

const COMMANDS: &str = "the commands are `,in (library name)`, `,in` for the program itself, and `,threads`";

/// It runs at a top level of its own, so that the program imports nothing new.
const THREADS: &str = "(eval '(begin (display (thread-report)) (newline))
                             (environment '(scheme base) '(scheme write) '(tracejit debug)))";

struct Remote {
    client: Client,
    library: Option<String>,
    forms: Forms,
    has_failed: bool,
}

/// From a pipe, the status tells whether every entry has succeeded.
pub fn run(client: Client) -> Result<u8, Failure> {
    let mut remote = Remote { client, library: None, forms: Forms::default(), has_failed: false };
    if is_interactive() {
        return remote.at_terminal().map(|()| 0);
    }
    remote.client.probe()?;
    for line in io::stdin().lock().split(b'\n') {
        let line = line.map_err(|error| Diagnostic::error(format!("cannot read standard input: {error}")))?;
        remote.take_line(String::from_utf8_lossy(&line).trim_start_matches('\u{feff}'))?;
    }
    let rest = remote.forms.discard();
    if !rest.trim().is_empty() {
        remote.evaluate(remote.library.clone(), &rest)?;
    }
    Ok(if remote.has_failed { FAILED } else { 0 })
}

impl Remote {
    fn at_terminal(&mut self) -> Result<(), Failure> {
        self.client.probe()?;
        tell(format!("Connected. Ctrl-D leaves the program running; {COMMANDS}."));
        let interrupted = interrupt_flag();
        self.client.interrupted = Some(interrupted.clone());
        let mut editor = Editor::open()?;
        loop {
            let names = self.client.send(Patch { kind: Kind::Names, ..Patch::new(SOURCE_NAME, []) })?.output;
            match editor.read(names.lines().map(String::from).collect())? {
                Entry::Text(entry) => self.take_line(&entry)?,
                Entry::Cancelled => {}
                Entry::End => return Ok(()),
            }
            interrupted.store(false, Relaxed);
        }
    }

    fn take_line(&mut self, line: &str) -> Result<(), Failure> {
        if let Some(command) = line.trim().strip_prefix(',').filter(|_| self.forms.is_empty()) {
            return self.obey(command);
        }
        self.forms.add_line(line);
        while let Some(form) = self.forms.take() {
            self.evaluate(self.library.clone(), &form)?;
        }
        Ok(())
    }

    fn obey(&mut self, command: &str) -> Result<(), Failure> {
        match command.split_whitespace().collect::<Vec<_>>()[..] {
            ["in"] => self.library = None,
            ["in", ref words @ ..] => {
                let library = Some(words.join(" "));
                if self.evaluate(library.clone(), "")? {
                    self.library = library;
                }
            }
            ["threads"] => _ = self.evaluate(None, THREADS)?,
            _ => {
                self.has_failed = true;
                tell(Diagnostic::error(format!("unknown command: ,{command}")).with_help(COMMANDS));
            }
        }
        Ok(())
    }

    /// Tells whether the entry has succeeded. A failure is one that ends the session.
    fn evaluate(&mut self, library: Option<String>, form: &str) -> Result<bool, Failure> {
        let reply = self.client.send(Patch { kind: Kind::Entry { library }, ..Patch::new(SOURCE_NAME, form) })?;
        print(&reply.output)?;
        if !reply.errors.is_empty() {
            tell(reply.errors.trim_end());
        }
        self.has_failed |= !reply.succeeded;
        Ok(reply.succeeded)
    }
}
