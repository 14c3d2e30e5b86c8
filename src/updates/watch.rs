//! `run --watch`: reloads the program whenever one of its files has been saved.
//!
//! Folders are watched, and not files, since many editors save by renaming a new file over the old. An event only
//! prompts a look: once the files have been quiet for a moment, their bytes are compared with those that were read.

use super::protocol::Reply;
use crate::cli::status::tell;
use crate::limits::{QUIET_AFTER_SAVE, SLOW_SAVE};
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Instant;
use tracejit_compiler::{Diagnostic, Observer, read_source};
use tracejit_vm::update::{Patch, Ticket, Updater};

/// The bytes of a file, if it is there.
type Content = Option<Arc<[u8]>>;

enum Message {
    /// The sender is dropped once the file is watched.
    Read(PathBuf, Content, Sender<()>),
    Event(Event),
    /// With the number of its reload.
    Answer(u64, Reply),
}

struct Watch {
    watcher: RecommendedWatcher,
    updater: Updater,
    messages: Sender<Message>,
    /// The folders within this one are watched as far as it, in case one of them is replaced.
    root: PathBuf,
    files: HashMap<PathBuf, Content>,
    /// With their inodes.
    folders: HashMap<PathBuf, u64>,
    /// The names of those files and folders. Events about others are ignored.
    names: HashSet<OsString>,
    /// The files that have been written to and not closed.
    unclosed: HashSet<PathBuf>,
    /// When the last event came that has not been looked into.
    disturbed: Option<Instant>,
    /// The last reload was refused, and no file has been saved since.
    was_refused: bool,
    /// One has, so even the same text is tried again.
    must_retry: bool,
    reloads: u64,
    ticket: Option<Ticket>,
}

/// Returns what must be told of each file that the program reads.
pub fn start(root: &Path, updater: Updater) -> Result<Observer, Diagnostic> {
    let failure =
        |error: &dyn std::fmt::Display| Diagnostic::error(format!("cannot watch the program's files: {error}"));
    let (messages, inbox) = channel();
    let (events, reads) = (messages.clone(), messages.clone());
    // An error of the watcher may stand for any event.
    let forward = move |event: notify::Result<Event>| _ = events.send(Message::Event(event.unwrap_or_default()));
    let config = Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
    let watcher = RecommendedWatcher::new(forward, config).map_err(|error| failure(&error))?;
    let (files, folders, names, unclosed, disturbed, was_refused, must_retry, reloads, ticket) = Default::default();
    let root = root.into();
    let watch = Watch {
        watcher,
        updater,
        messages,
        root,
        files,
        folders,
        names,
        unclosed,
        disturbed,
        was_refused,
        must_retry,
        reloads,
        ticket,
    };
    let thread = std::thread::Builder::new().name("file watcher".into());
    thread.spawn(move || watch.run(&inbox)).map_err(|error| failure(&error))?;
    let known = RefCell::new(HashSet::new());
    Ok(Box::new(move |path, content| {
        let is_new = known.borrow_mut().insert(path.clone());
        let (done, watched) = channel();
        _ = reads.send(Message::Read(path, content, done));
        // A save that began unseen could not be told from one that has ended.
        if is_new {
            _ = watched.recv_timeout(SLOW_SAVE);
        }
    }))
}

impl Watch {
    fn run(mut self, inbox: &Receiver<Message>) {
        loop {
            let patience = if self.unclosed.is_empty() { QUIET_AFTER_SAVE } else { SLOW_SAVE };
            let message = match self.disturbed {
                Some(since) => inbox.recv_timeout(patience.saturating_sub(since.elapsed())),
                None => inbox.recv().map_err(RecvTimeoutError::from),
            };
            match message {
                Ok(Message::Read(path, content, _done)) => self.note_read(path, content),
                Ok(Message::Event(event)) => self.note_event(&event),
                Ok(Message::Answer(number, reply)) if number == self.reloads || reply.succeeded => {
                    self.was_refused = !reply.succeeded;
                    show(&reply);
                }
                Ok(Message::Answer(..)) => {}
                Err(RecvTimeoutError::Timeout) => self.look(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    /// The file may have changed again since, and before its folder was watched.
    fn note_read(&mut self, path: PathBuf, content: Content) {
        if self.files.get(&path) != Some(&content) {
            self.watch_folders_of(&path);
            self.files.insert(path, content);
            self.disturbed = Some(Instant::now());
        }
    }

    fn note_event(&mut self, event: &Event) {
        let is_ours = |path: &&PathBuf| path.file_name().is_some_and(|name| self.names.contains(name));
        let paths: Vec<&PathBuf> = event.paths.iter().filter(is_ours).collect();
        match event.kind {
            _ if paths.is_empty() && !event.paths.is_empty() => return,
            EventKind::Modify(ModifyKind::Data(_)) => self.unclosed.extend(paths.into_iter().cloned()),
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => {
                self.unclosed.retain(|path| !paths.contains(&path))
            }
            EventKind::Access(_) => return,
            _ => {}
        }
        self.must_retry |= std::mem::take(&mut self.was_refused);
        self.disturbed = Some(Instant::now());
    }

    /// A link is watched, and what it leads to. For a file that is missing, so is the nearest folder that is there.
    fn watch_folders_of(&mut self, file: &Path) {
        for path in std::iter::once(file.to_path_buf()).chain(file.canonicalize()) {
            self.names.extend(path.iter().map(OsString::from));
            for folder in path.ancestors().skip(1).filter(|folder| folder.is_dir()) {
                self.watch_folder(folder);
                if folder == self.root || !folder.starts_with(&self.root) {
                    break;
                }
            }
        }
    }

    fn watch_folder(&mut self, folder: &Path) {
        let Ok((folder, inode)) = folder.canonicalize().and_then(|real| Ok((real, folder.metadata()?.ino()))) else {
            return;
        };
        if self.folders.insert(folder.clone(), inode) != Some(inode) {
            // It fails for a folder that was not watched, or has gone.
            let _ = self.watcher.unwatch(&folder);
            if let Err(error) = self.watcher.watch(&folder, RecursiveMode::NonRecursive) {
                tell(Diagnostic::warning(format!("cannot watch {}: {error}", folder.display())));
            }
        }
    }

    fn look(&mut self) {
        self.disturbed = None;
        self.unclosed.clear();
        let mut has_changed = std::mem::take(&mut self.must_retry);
        for path in self.files.keys().cloned().collect::<Vec<_>>() {
            self.watch_folders_of(&path);
            let content: Content = path.is_file().then(|| read_source(&path).ok()).flatten().map(Arc::from);
            has_changed |= self.files.insert(path, content.clone()) != Some(content);
        }
        if has_changed {
            self.reload();
        }
    }

    /// A reload that is still waiting is for text that is out of date.
    fn reload(&mut self) {
        self.ticket.take().iter().for_each(Ticket::withdraw);
        self.reloads += 1;
        let (number, answers) = (self.reloads, self.messages.clone());
        match self
            .updater
            .submit(Patch::reload(), move |outcome| _ = answers.send(Message::Answer(number, Reply::of(outcome))))
        {
            Ok(ticket) => self.ticket = Some(ticket),
            Err(error) => tell(error),
        }
    }
}

fn show(reply: &Reply) {
    let verdict = if reply.succeeded { reply.output.trim_end() } else { "refused, and the program goes on as before" };
    tell(format!("{}reload: {verdict}", reply.errors));
}
