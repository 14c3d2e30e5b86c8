//! Counting the lines of input that comes in pieces, for the positions of errors.

use memchr::memchr_iter;

/// A line ends in LF, CRLF or CR.
#[derive(Clone, Copy, Default)]
pub(super) struct LineCount {
    ends: usize,
    is_after_return: bool,
}

impl LineCount {
    pub fn ends(self) -> usize {
        self.ends
    }

    /// The count once `bytes` have followed.
    pub fn after(self, bytes: &[u8]) -> LineCount {
        let Some(&last) = bytes.last() else { return self };
        let feeds = memchr_iter(b'\n', bytes).count();
        let lone_returns = memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n')).count();
        let counted_before = usize::from(self.is_after_return && bytes[0] == b'\n');
        LineCount { ends: self.ends + feeds + lone_returns - counted_before, is_after_return: last == b'\r' }
    }
}
