//! The accumulator machine's instructions, and their text.

use tracejit_tracer::GateKind;
use tracejit_tracer::ir::Binary;

/// The accumulator, and the registers `a` to `h`.
pub const SLOTS: usize = 9;
pub const ACCUMULATOR: usize = 0;

#[derive(Clone, Copy)]
pub enum Operand {
    Slot(usize),
    Number(u64),
}

#[derive(Clone, Copy)]
pub enum Instruction {
    Load(Operand),
    Store(usize),
    /// Combines the accumulator with the operand.
    Compute(Binary, Operand),
    Jump(usize),
    JumpIfZero(usize),
    /// A place to jump to. The machine's only hints: `loop` marks a loop header, and `join` the end of a branch.
    Mark(Option<GateKind>),
    Halt,
}

/// Instructions are separated by line ends or commas, and `;` starts a comment.
pub fn assemble(text: &str) -> Result<Vec<Instruction>, String> {
    let statements = text.lines().filter_map(|line| line.split(';').next()).flat_map(|code| code.split(','));
    let statements: Vec<Vec<&str>> =
        statements.map(|code| code.split_whitespace().collect::<Vec<_>>()).filter(|words| !words.is_empty()).collect();
    let target = |name: &str| {
        let is_mark = |words: &Vec<&str>| matches!(words[..], ["loop" | "join" | "mark", other] if other == name);
        statements.iter().position(is_mark).ok_or(format!("there is no mark `{name}`"))
    };
    let instruction = |words: &Vec<&str>| match words[..] {
        ["load", source] => operand(source).map(Instruction::Load),
        ["store", name] => register(name).map(Instruction::Store),
        ["jump", name] => target(name).map(Instruction::Jump),
        ["jz", name] => target(name).map(Instruction::JumpIfZero),
        ["loop", _] => Ok(Instruction::Mark(Some(GateKind::Label))),
        ["join", _] => Ok(Instruction::Mark(Some(GateKind::Merge))),
        ["mark", _] => Ok(Instruction::Mark(None)),
        ["halt"] => Ok(Instruction::Halt),
        [name, source] if let Some(op) = operation(name) => Ok(Instruction::Compute(op, operand(source)?)),
        _ => Err(format!("unknown instruction `{}`", words.join(" "))),
    };
    statements.iter().map(instruction).chain([Ok(Instruction::Halt)]).collect()
}

fn operation(name: &str) -> Option<Binary> {
    [Binary::Add, Binary::Sub, Binary::Mul, Binary::And, Binary::Shr].into_iter().find(|op| op.name() == name)
}

fn register(name: &str) -> Result<usize, String> {
    match name.as_bytes() {
        &[letter @ b'a'..=b'h'] => Ok(1 + usize::from(letter - b'a')),
        _ => Err(format!("there is no register `{name}`")),
    }
}

fn operand(word: &str) -> Result<Operand, String> {
    word.parse().map(Operand::Number).or_else(|_| register(word).map(Operand::Slot))
}
