//! Compiled regular expressions. `regex-automata` runs them in linear time, and `fancy-regex` backtracks through those
//! that look around or refer back.
//!
//! Both read UTF-8, so the text is encoded for each search. A search for one match in a long text first finds out how
//! much of it matters, or a lexer would take quadratic time.

use crate::heap::Heap;
use crate::limits::{BACKTRACKING_STEPS, MAX_PATTERN_BYTES, PATTERN_BYTES_PER_CHARACTER, SHORT_SEARCH};
use crate::{Fallible, Fault, text};
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::captures::Captures;
use regex_automata::util::{start, syntax};
use regex_automata::{Input, meta};
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::rc::{Rc, Weak};

/// Each by the name of the symbol that is its source, and for as long as that lives.
#[derive(Default)]
pub struct Patterns {
    compiled: FxHashMap<usize, Pattern>,
    bytes: usize,
}

pub(crate) struct Pattern {
    /// It also keeps the name's address from being used again.
    source: Weak<str>,
    engine: Engine,
}

enum Engine {
    /// The second is made for the first long text.
    Automata(meta::Regex, OnceCell<Option<Box<Scout>>>),
    Backtracking(fancy_regex::Regex),
}

/// Goes through a text one byte at a time.
struct Scout {
    automaton: DFA,
    cache: RefCell<Cache>,
}

/// The start and the end of each group of each match, in characters.
pub(crate) struct Spans {
    pub per_match: usize,
    pub indices: Vec<Option<usize>>,
}

fn flags() -> syntax::Config {
    syntax::Config::new().multi_line(true).crlf(true).nest_limit(u16::MAX.into())
}

impl Patterns {
    pub(crate) fn get(&mut self, source: &Rc<str>, heap: &mut Heap) -> Fallible<&Pattern> {
        let key = Rc::as_ptr(source).addr();
        if !self.compiled.contains_key(&key) {
            let pattern = Pattern { source: Rc::downgrade(source), engine: Engine::new(source)? };
            self.bytes += pattern.bytes();
            heap.note_external(pattern.bytes());
            self.compiled.insert(key, pattern);
        }
        Ok(&self.compiled[&key])
    }

    /// Drops those whose symbols have been freed.
    pub(crate) fn sweep(&mut self) {
        self.compiled.retain(|_, pattern| pattern.source.strong_count() > 0);
        self.bytes = self.compiled.values().map(Pattern::bytes).sum();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Engine {
    fn new(source: &str) -> Fallible<Engine> {
        let refuse = |why: &dyn std::error::Error| Fault::new(&format!("cannot compile the expression: {why}"), &[]);
        let limits = meta::Config::new().nfa_size_limit(Some(MAX_PATTERN_BYTES));
        match meta::Builder::new().syntax(flags()).configure(limits).build(source) {
            Ok(regex) => Ok(Engine::Automata(regex, OnceCell::new())),
            Err(error) if error.syntax_error().is_none() => Err(Fault::new("the expression is too large", &[])),
            Err(_) => {
                let mut builder = fancy_regex::RegexBuilder::new(source);
                builder.multi_line(true).crlf(true).backtrack_limit(BACKTRACKING_STEPS);
                builder
                    .delegate_size_limit(MAX_PATTERN_BYTES)
                    .build()
                    .map(Engine::Backtracking)
                    .map_err(|why| refuse(&why))
            }
        }
    }
}

impl Scout {
    fn new(source: &str) -> Option<Box<Scout>> {
        let config = DFA::config().unicode_word_boundary(true);
        let automaton = DFA::builder().syntax(flags()).configure(config).build(source).ok()?;
        Some(Box::new(Scout { cache: automaton.create_cache().into(), automaton }))
    }

    /// After how many characters of `text` its first match is certain, unless it takes them all.
    fn reach(&self, text: &[char]) -> Option<usize> {
        let cache = &mut self.cache.borrow_mut();
        let mut state = self.automaton.start_state(cache, &start::Config::new()).ok()?;
        let mut buffer = [0; 4];
        for (index, c) in text.iter().enumerate() {
            for &byte in c.encode_utf8(&mut buffer).as_bytes() {
                state = self.automaton.next_state(cache, state, byte).ok().filter(|state| !state.is_quit())?;
            }
            if state.is_dead() {
                return Some(index + 1);
            }
        }
        None
    }
}

/// Turns offsets in UTF-8 into indices of characters. It is quick for an offset near the last.
struct Counter<'text> {
    bytes: &'text [u8],
    is_ascii: bool,
    offset: usize,
    index: usize,
}

impl Counter<'_> {
    fn index_of(&mut self, offset: usize) -> usize {
        if self.is_ascii {
            return offset;
        }
        let between = &self.bytes[self.offset.min(offset)..self.offset.max(offset)];
        let characters = between.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        self.index = if offset < self.offset { self.index - characters } else { self.index + characters };
        self.offset = offset;
        self.index
    }
}

impl Pattern {
    fn bytes(&self) -> usize {
        match &self.engine {
            Engine::Automata(regex, _) => regex.memory_usage() + size_of::<meta::Cache>(),
            Engine::Backtracking(regex) => regex.as_str().len() * PATTERN_BYTES_PER_CHARACTER,
        }
    }

    /// The first `most` matches in `chars`, unless they have more than `room` indices. After an empty match, the
    /// search goes on one character later.
    pub fn find(&self, chars: &[char], most: usize, room: usize) -> Fallible<Spans> {
        let reach = match &self.engine {
            Engine::Automata(_, scout) if most == 1 && chars.len() > SHORT_SEARCH => {
                scout.get_or_init(|| Scout::new(&self.source.upgrade()?)).as_ref().and_then(|scout| scout.reach(chars))
            }
            _ => None,
        };
        // One more character is there for the assertions to see, and no match may end after it.
        let shown = &chars[..reach.map_or(chars.len(), |reach| chars.len().min(reach + 1))];
        let bytes = text::encode(shown);
        let text = str::from_utf8(&bytes).unwrap_or_default();
        let end =
            reach.filter(|&reach| reach < shown.len()).map_or(text.len(), |reach| text.len() - shown[reach].len_utf8());
        let mut counter = Counter { bytes: &bytes, is_ascii: bytes.len() == shown.len(), offset: 0, index: 0 };
        let mut spans = Spans { per_match: 2 * self.groups(), indices: Vec::new() };
        let mut captures = None;
        let mut from = 0;
        while from <= end && spans.indices.len() / spans.per_match < most {
            let first = spans.indices.len();
            self.search(text, from..end, &mut captures, &mut spans.indices)?;
            let Some(&[Some(start), Some(stop), ..]) = spans.indices.get(first..) else { break };
            from = if start < stop { stop } else { stop + text[stop..].chars().next().map_or(1, char::len_utf8) };
            spans.indices[first..].iter_mut().flatten().for_each(|offset| *offset = counter.index_of(*offset));
            if spans.indices.len() + spans.indices.len() / 2 > room {
                return Err(Fault::no_room());
            }
        }
        Ok(spans)
    }

    fn groups(&self) -> usize {
        match &self.engine {
            Engine::Automata(regex, _) => regex.captures_len(),
            Engine::Backtracking(regex) => regex.captures_len(),
        }
    }

    /// Adds the offsets of the first match within `span` to `found`, if there is one.
    fn search(
        &self,
        text: &str,
        span: std::ops::Range<usize>,
        captures: &mut Option<Captures>,
        found: &mut Vec<Option<usize>>,
    ) -> Fallible<()> {
        match &self.engine {
            Engine::Automata(regex, _) => {
                let captures = captures.get_or_insert_with(|| regex.create_captures());
                regex.search_captures(&Input::new(text).span(span), captures);
                let groups = captures.iter().filter(|_| captures.is_match());
                found.extend(groups.flat_map(|group| [group.map(|group| group.start), group.map(|group| group.end)]));
            }
            Engine::Backtracking(regex) => {
                let captures = regex.captures_from_pos(text, span.start);
                let captures = captures.map_err(|_| Fault::new("the expression backtracks too much", &[]))?;
                let groups = captures.iter().flat_map(|captures| captures.iter());
                found.extend(
                    groups.flat_map(|group| [group.map(|group| group.start()), group.map(|group| group.end())]),
                );
            }
        }
        Ok(())
    }
}
