//! Tokens of UTF-8 text. A token that looked past the end of the text says so, since more text could change it.
//!
//! A line ends in LF, CRLF or CR, and any of them is a newline in a string.

use super::{ReadError, Reading, Shape, malformed, unfinished};
use crate::number::{self, Number};
use crate::numeric_vectors::Element;
use crate::text;
use std::borrow::Cow;

/// A datum without parts.
#[derive(Debug)]
pub enum Atom<'text> {
    Boolean(bool),
    /// An exact integer that is a fixnum.
    Integer(i64),
    /// Any other number.
    Number(Box<Number>),
    Char(char),
    Symbol(Cow<'text, str>),
    String(Cow<'text, str>),
    /// A bytevector or another numeric vector.
    Numbers(Element, Vec<u8>),
}

pub(super) enum Token<'text> {
    Atom(Atom<'text>),
    Open(Shape),
    Close(u8),
    Abbreviation(&'static str),
    Reference(u64),
    Dot,
    End,
}

/// The bytes that go on a word without a second look.
static IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b'!';
    while byte < 0x7f {
        table[byte as usize] = !matches!(byte, b'(' | b')' | b'[' | b']' | b'"' | b';' | b'|');
        byte += 1;
    }
    table
};

const CURLY_QUOTES: [char; 5] = ['‘', '’', '“', '”', '„'];

const CHARACTER_NAMES: [(&str, char); 13] = [
    ("space", ' '),
    ("newline", '\n'),
    ("tab", '\t'),
    ("return", '\r'),
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
    ("nul", '\0'),
    ("linefeed", '\n'),
    ("page", '\x0c'),
    ("rubout", '\x7f'),
];

/// White space, with the marks that editors leave where nobody sees them.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a')
}

fn from_hex(digits: &str) -> Option<char> {
    u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+')).and_then(char::from_u32)
}

pub(super) struct Lexer<'text> {
    text: &'text [u8],
    /// Where the last token starts.
    pub start: usize,
    pub at: usize,
    pub fold_case: bool,
    pub saw_end: bool,
}

impl<'text> Lexer<'text> {
    pub fn new(text: &'text [u8], at: usize, fold_case: bool) -> Lexer<'text> {
        Lexer { text, start: at, at, fold_case, saw_end: false }
    }

    #[inline(always)]
    pub fn token(&mut self) -> Reading<Token<'text>> {
        loop {
            self.start = self.at;
            let Some(byte) = self.next() else { return Ok(Token::End) };
            return Ok(match byte {
                b' ' | b'\t'..=b'\r' => continue,
                b'(' => Token::Open(Shape::List { closer: b')', dot: None }),
                b'[' => Token::Open(Shape::List { closer: b']', dot: None }),
                b')' | b']' => Token::Close(byte),
                b'\'' => Token::Abbreviation("quote"),
                b'`' => Token::Abbreviation("quasiquote"),
                b',' => Token::Abbreviation(if self.eat(b'@') { "unquote-splicing" } else { "unquote" }),
                b'"' => Token::Atom(Atom::String(self.quoted(byte)?)),
                b'|' => Token::Atom(Atom::Symbol(self.quoted(byte)?)),
                b';' => {
                    self.skip_line();
                    continue;
                }
                b'#' => match self.after_hash()? {
                    Some(token) => token,
                    None => continue,
                },
                _ if !IN_WORD[usize::from(byte)] && self.skip_blank()? => continue,
                _ => self.symbol_or_number()?,
            });
        }
    }

    #[inline]
    fn peek(&mut self) -> Option<u8> {
        let byte = self.text.get(self.at).copied();
        if byte.is_none() {
            self.saw_end = true;
        }
        byte
    }

    #[inline]
    fn next(&mut self) -> Option<u8> {
        let next = self.peek()?;
        self.at += 1;
        Some(next)
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    #[inline]
    fn skip_while(&mut self, keep_going: impl Fn(u8) -> bool) -> Option<u8> {
        self.at += self.text[self.at..].iter().take_while(|&&byte| keep_going(byte)).count();
        self.peek()
    }

    fn skip_line(&mut self) {
        self.skip_while(|byte| byte != b'\n' && byte != b'\r');
    }

    #[cold]
    fn error(&self, message: impl Into<String>) -> Box<ReadError> {
        malformed(message, self.start..self.at)
    }

    /// Consumes the character at the cursor.
    fn char(&mut self) -> Reading<char> {
        let rest = &self.text[self.at..];
        let Some((c, size)) = text::decode_first(rest) else {
            self.at = self.text.len();
            self.saw_end = true;
            let cut_short = (!rest.is_empty()).then_some(char::REPLACEMENT_CHARACTER);
            return cut_short.ok_or_else(|| unfinished("expected a character", self.start..self.at));
        };
        self.at += size;
        Ok(c)
    }

    #[inline]
    fn text_from(&self, from: usize) -> Cow<'text, str> {
        let bytes = &self.text[from..self.at];
        str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
    }

    /// Consumes the unusual character that starts a token, and tells whether it is white space.
    #[cold]
    fn skip_blank(&mut self) -> Reading<bool> {
        self.at = self.start;
        let c = self.char()?;
        if CURLY_QUOTES.contains(&c) {
            let help = Some("word processors put these in; use the straight quotes \" and ' instead");
            return Err(Box::new(ReadError { help, ..*self.error(format!("curly quote {c} is not Scheme syntax")) }));
        }
        if c.is_control() && !is_blank(c) {
            return Err(self.error(format!("unexpected control character U+{:04X}", u32::from(c))));
        }
        Ok(is_blank(c))
    }

    /// The text from the start of the token up to the next delimiter.
    #[inline]
    fn word(&mut self) -> Reading<Cow<'text, str>> {
        while let Some(..b'\t' | 0x0e..b' ' | 0x7f..) = self.skip_while(|byte| IN_WORD[usize::from(byte)]) {
            let before = self.at;
            let c = self.char()?;
            if is_blank(c) || c.is_control() {
                self.at = before;
                break;
            }
        }
        Ok(self.text_from(self.start))
    }

    #[inline]
    fn symbol_or_number(&mut self) -> Reading<Token<'text>> {
        let word = self.word()?;
        if matches!(word.as_bytes()[0], b'0'..=b'9' | b'+' | b'-' | b'.') {
            if word == "." {
                return Ok(Token::Dot);
            }
            if let Some(number) = number_atom(&word) {
                return Ok(Token::Atom(number));
            }
        }
        Ok(Token::Atom(Atom::Symbol(if self.fold_case { text::fold(word.chars()).collect() } else { word })))
    }

    /// A token that starts with `#`, or `None` for a comment or directive.
    fn after_hash(&mut self) -> Reading<Option<Token<'text>>> {
        Ok(Some(if self.eat(b'(') {
            Token::Open(Shape::Vector)
        } else if self.eat(b'\\') {
            Token::Atom(Atom::Char(self.character()?))
        } else if self.eat(b'\'') {
            Token::Abbreviation("syntax")
        } else if self.eat(b'`') {
            Token::Abbreviation("quasisyntax")
        } else if self.eat(b',') {
            Token::Abbreviation(if self.eat(b'@') { "unsyntax-splicing" } else { "unsyntax" })
        } else if self.eat(b';') {
            Token::Open(Shape::Comment)
        } else if self.eat(b'|') {
            return self.skip_block_comment().map(|()| None);
        } else if self.eat(b'!') {
            return self.directive().map(|()| None);
        } else if self.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            self.label()?
        } else {
            self.hash_word()?
        }))
    }

    fn hash_word(&mut self) -> Reading<Token<'text>> {
        let word = self.word()?;
        let is = |name: &str| word.eq_ignore_ascii_case(name);
        if is("#t") || is("#true") || is("#f") || is("#false") {
            Ok(Token::Atom(Atom::Boolean(word.as_bytes()[1].eq_ignore_ascii_case(&b't'))))
        } else if let Some(element) = Element::tagged(&word[1..]).filter(|_| self.eat(b'(')) {
            Ok(Token::Open(Shape::Numbers(element)))
        } else if is("#lang") || is("#reader") {
            let help = Some("this is R7RS Scheme: remove the line, or put (import (scheme base) ...) in its place");
            Err(Box::new(ReadError { help, ..*self.error(format!("a `{word}` line belongs to Racket")) }))
        } else {
            number_atom(&word).map(Token::Atom).ok_or_else(|| self.error(format!("unknown syntax `{word}`")))
        }
    }

    fn label(&mut self) -> Reading<Token<'text>> {
        self.skip_while(|byte| byte.is_ascii_digit());
        match (self.text_from(self.start + 1).parse(), self.next()) {
            (Ok(label), Some(b'=')) => Ok(Token::Open(Shape::Label(label))),
            (Ok(label), Some(b'#')) => Ok(Token::Reference(label)),
            _ => Err(self.error("malformed datum label: expected #N= or #N#")),
        }
    }

    fn directive(&mut self) -> Reading<()> {
        if let Some(b'/' | b' ') = self.peek() {
            self.skip_line();
            return Ok(());
        }
        match self.word()?.to_ascii_lowercase().as_str() {
            "#!fold-case" => self.fold_case = true,
            "#!no-fold-case" => self.fold_case = false,
            "#!r7rs" => {}
            word => return Err(self.error(format!("unknown directive `{word}`"))),
        }
        Ok(())
    }

    fn skip_block_comment(&mut self) -> Reading<()> {
        let mut depth = 1usize;
        while depth > 0 {
            match self.next() {
                Some(b'|') if self.eat(b'#') => depth -= 1,
                Some(b'#') if self.eat(b'|') => depth += 1,
                Some(_) => {}
                None => return Err(unfinished("unclosed comment", self.start..self.start + 2)),
            }
        }
        Ok(())
    }

    fn character(&mut self) -> Reading<char> {
        let first = self.char()?;
        if first == '\r' && self.eat(b'\n') {
            return Ok('\n');
        }
        if !first.is_alphanumeric() {
            return Ok(first);
        }
        let name = &self.word()?[2..];
        if name.len() == first.len_utf8() {
            return Ok(first);
        }
        let named = CHARACTER_NAMES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)).map(|&(_, c)| c);
        named
            .or_else(|| from_hex(name.strip_prefix(['x', 'X'])?))
            .ok_or_else(|| self.error(format!("unknown character name `#\\{name}`")))
    }

    /// The contents of a string or of a symbol between bars.
    fn quoted(&mut self, quote: u8) -> Reading<Cow<'text, str>> {
        let mut contents = String::new();
        loop {
            let from = self.at;
            let stop = self.skip_while(|byte| byte != quote && byte != b'\\' && (byte != b'\r' || quote == b'|'));
            if stop.is_none() {
                let what = if quote == b'"' { "string" } else { "|symbol|" };
                return Err(unfinished(&format!("unclosed {what}"), self.start..self.start + 1));
            }
            let run = self.text_from(from);
            self.at += 1;
            if stop == Some(quote) {
                return Ok(if contents.is_empty() { run } else { (contents + &run).into() });
            }
            contents.push_str(&run);
            if stop == Some(b'\r') {
                self.eat(b'\n');
                contents.push('\n');
            } else {
                contents.extend(self.escape()?);
            }
        }
    }

    /// What follows a backslash: a character, or `None` for a continued line.
    fn escape(&mut self) -> Reading<Option<char>> {
        let from = self.at - 1;
        let is_space = |byte| byte == b' ' || byte == b'\t';
        if let Some(b'\n' | b'\r') = self.skip_while(is_space) {
            self.eat(b'\r');
            self.eat(b'\n');
            self.skip_while(is_space);
            return Ok(None);
        }
        self.at = from + 1;
        Ok(Some(match self.char()? {
            'a' => '\x07',
            'b' => '\x08',
            't' => '\t',
            'n' => '\n',
            'r' => '\r',
            c @ ('"' | '\\' | '|' | '\'') => c,
            'x' | 'X' => {
                self.skip_while(|byte| byte.is_ascii_hexdigit());
                let c = from_hex(&self.text_from(from + 2)).filter(|_| self.eat(b';'));
                c.ok_or_else(|| malformed("expected a character's code and a semicolon, as in \\x41;", from..self.at))?
            }
            c => return Err(malformed(format!("unknown escape `\\{c}`"), from..self.at)),
        }))
    }
}

#[inline]
fn number_atom(word: &str) -> Option<Atom<'static>> {
    let fixnum = |n: &i64| crate::Value::try_fixnum(*n).is_some();
    if let Some(n) = word.parse().ok().filter(fixnum) {
        return Some(Atom::Integer(n));
    }
    let number = number::parse(word, 10)?;
    Some(number.as_i64().filter(fixnum).map_or_else(|| Atom::Number(Box::new(number)), Atom::Integer))
}
