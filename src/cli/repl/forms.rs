//! Cuts lines of input into top-level forms, with the reader that the compiler uses.

use tracejit_runtime::reader::{Outcome, Reader, Skipper};

pub struct Forms {
    /// The input from the end of the last form on.
    text: String,
    reader: Reader<()>,
    /// Whether `#!fold-case` held at the start of `text`.
    folds_case: bool,
}

impl Default for Forms {
    fn default() -> Forms {
        Forms { text: String::new(), reader: Reader::new(false), folds_case: false }
    }
}

impl Forms {
    /// Whether no form has begun.
    pub fn is_empty(&self) -> bool {
        !is_incomplete(&self.text)
    }

    pub fn add_line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    /// The text of the next form, unless that needs more lines. Malformed text is taken to the end of the input, for
    /// the compiler to report.
    pub fn take(&mut self) -> Option<String> {
        match self.reader.read(self.text.as_bytes(), false, &mut Skipper::default()) {
            Ok(Outcome::Datum(())) => Some(self.cut(self.reader.offset)),
            Ok(Outcome::End | Outcome::NeedMore) => None,
            Err(_) => Some(self.discard()),
        }
    }

    /// Takes all the text that is left.
    pub fn discard(&mut self) -> String {
        self.cut(self.text.len())
    }

    fn cut(&mut self, end: usize) -> String {
        let directive = if self.folds_case { "#!fold-case " } else { "" };
        let form = format!("{directive}{}", self.text.drain(..end).as_str().trim_start());
        self.folds_case = self.reader.fold_case;
        self.reader = Reader::new(self.folds_case);
        form
    }
}

/// Whether `text` ends inside a form.
pub fn is_incomplete(text: &str) -> bool {
    let mut reader = Reader::new(false);
    loop {
        match reader.read(text.as_bytes(), true, &mut Skipper::default()) {
            Ok(Outcome::Datum(())) => {}
            Ok(Outcome::End | Outcome::NeedMore) => return false,
            Err(error) => return error.incomplete,
        }
    }
}
