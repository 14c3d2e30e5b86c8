//! Packs small pieces of code into shared pages.
//!
//! Only the thread that runs the code adds to it. So it can make the last pages writable for a moment, and they are
//! never writable and executable at once. A chunk of pages goes back when all the code in it has been released.

use crate::limits::{CHUNK_BYTES, CODE_ALIGNMENT};
use crate::memory::{self, CodeSpace};
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

struct Chunk {
    end: usize,
    /// How many pieces of code in it are in use.
    pieces: usize,
}

pub struct Packer {
    space: CodeSpace,
    /// By their starts.
    chunks: BTreeMap<usize, Chunk>,
    held_bytes: usize,
    /// What is left of the newest chunk.
    room: Range<usize>,
    /// Code that is to follow at the start of `room`.
    unpublished: Vec<u8>,
}

impl Packer {
    pub fn new(space: CodeSpace) -> Packer {
        Packer { space, chunks: BTreeMap::new(), held_bytes: 0, room: 0..0, unpublished: Vec::new() }
    }

    /// The address that `code` has once it is published.
    pub fn add(&mut self, code: &[u8]) -> io::Result<usize> {
        if self.unpublished.len() + code.len() > self.room.len() {
            self.publish()?;
            self.room = self.space.take(code.len().max(CHUNK_BYTES))?;
            self.held_bytes += self.room.len();
            self.chunks.insert(self.room.start, Chunk { end: self.room.end, pieces: 0 });
        }
        let address = self.room.start + self.unpublished.len();
        self.unpublished.extend_from_slice(code);
        self.unpublished.resize(self.unpublished.len().next_multiple_of(CODE_ALIGNMENT), 0);
        self.chunks.range_mut(..=address).next_back().into_iter().for_each(|(_, chunk)| chunk.pieces += 1);
        Ok(address)
    }

    /// Makes what has been added ready to run on this thread.
    pub fn publish(&mut self) -> io::Result<()> {
        if !self.unpublished.is_empty() {
            // SAFETY: the room is in a chunk of this packer, and this thread is not running any code in that.
            let outcome = unsafe { self.space.write(self.room.start, &self.unpublished) };
            self.room.start += self.unpublished.len();
            self.unpublished.clear();
            outcome?;
            memory::before_running_new_code();
        }
        Ok(())
    }

    /// The code at `address` will not run again.
    pub fn release(&mut self, address: usize) {
        let Some((&start, chunk)) = self.chunks.range_mut(..=address).next_back() else { return };
        chunk.pieces -= 1;
        if chunk.pieces == 0 {
            let run = start..chunk.end;
            self.chunks.remove(&start);
            self.held_bytes -= run.len();
            if self.room.end == run.end {
                self.room = 0..0;
            }
            self.space.give_back(run);
        }
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }
}

#[test]
fn pieces_share_a_chunk_until_the_last_is_released() {
    let mut packer = Packer::new(CodeSpace::reserve().unwrap());
    let pieces: Vec<usize> = (0..100).map(|byte| packer.add(&[byte; 20]).unwrap()).collect();
    packer.publish().unwrap();
    // SAFETY: published code can be read.
    assert!((0..).zip(&pieces).all(|(byte, &piece)| unsafe { *(piece as *const [u8; 20]) } == [byte; 20]));
    for piece in pieces {
        assert_eq!(packer.held_bytes(), CHUNK_BYTES);
        packer.release(piece);
    }
    assert_eq!(packer.held_bytes(), 0);
}
