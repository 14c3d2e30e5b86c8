//! Moves that all happen at once, as those of a jump's arguments do.

use super::machine::{Location, Machine};

#[derive(Clone, Copy, PartialEq)]
pub struct Move {
    pub to: Location,
    pub from: Location,
}

/// A move waits while another has yet to read its destination. When all wait they form cycles, and the spare register
/// breaks one. No two have the same destination.
pub fn perform<M: Machine>(machine: &mut M, moves: &mut Vec<Move>) {
    moves.retain(|one| one.to != one.from);
    while let Some(&first) = moves.first() {
        let before = moves.len();
        for index in (0..before).rev() {
            let Move { to, from } = moves[index];
            if !moves.iter().any(|other| other.from == to) {
                machine.copy(to, from);
                moves.remove(index);
            }
        }
        // Arguments that shift along the buffer wait for each other in one direction or the other.
        moves.reverse();
        if moves.len() == before {
            let spare = Location::Register(M::SPARE);
            machine.copy(spare, first.to);
            moves.iter_mut().filter(|one| one.from == first.to).for_each(|one| one.from = spare);
        }
    }
}
