//! A region as a Cranelift function. Each trace is a run of blocks, and a jump within the region is a branch.
//!
//! Every region has the same signature: the heap pointer and [`REGISTER_ARGS`] words. Regions leave for each other
//! by tail calls, so the native stack never grows. The result names the region and the gate of a departure.

mod instructions;
mod jumps;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, Block, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use tracejit_tracer::ir::{GateId, Inst, Ref, Trace, Type};
use tracejit_tracer::{REGISTER_ARGS, Region};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

#[derive(Clone, Copy)]
pub struct Host {
    /// The convention of `extern "C"`.
    c: CallConv,
}

impl Host {
    pub fn new(triple: &target_lexicon::Triple) -> Host {
        Host { c: CallConv::triple_default(triple) }
    }
}

fn signature(call_conv: CallConv, ty: clif::Type, count: usize) -> Signature {
    Signature { params: vec![AbiParam::new(ty); count], returns: vec![AbiParam::new(ty)], call_conv }
}

fn region_signature() -> Signature {
    signature(CallConv::Tail, I64, 1 + REGISTER_ARGS)
}

fn clif_type(ty: Type) -> clif::Type {
    if ty == Type::Float { F64 } else { I64 }
}

/// Starts the function, and returns its parameters.
fn begin(builder: &mut FunctionBuilder, signature: Signature) -> Vec<Value> {
    builder.func.signature = signature;
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.block_params(entry).to_vec()
}

pub fn region(builder: &mut FunctionBuilder, host: Host, region: &Region) {
    let params = begin(builder, region_signature());
    let mut lowering = Lowering::new(builder, host, region);
    for (gate, trace) in &region.traces {
        let block = lowering.block_for(trace);
        lowering.members.insert(*gate, block);
    }
    lowering.enter(&params);
    for (gate, trace) in &region.traces {
        lowering.trace(*gate, trace);
    }
    lowering.finish_exits();
}

/// The heap pointer, with the allocations that have not been added to it yet.
#[derive(Clone, Copy, PartialEq)]
struct Heap {
    base: Value,
    offset: i32,
}

struct Lowering<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    host: Host,
    region: &'a Region,
    /// The first block of each trace. It takes the heap pointer and the trace's parameters.
    members: FxHashMap<GateId, Block>,
    exits: jumps::Exits,
    /// The results of the current trace's instructions. Constants are made where they are used.
    values: Vec<Option<Value>>,
    heap: Heap,
}

impl<'a, 'f> Lowering<'a, 'f> {
    fn new(builder: &'a mut FunctionBuilder<'f>, host: Host, region: &'a Region) -> Self {
        let heap = Heap { base: Value::from_u32(0), offset: 0 };
        Lowering {
            builder,
            host,
            region,
            members: FxHashMap::default(),
            exits: Default::default(),
            values: vec![],
            heap,
        }
    }

    fn block_with(&mut self, types: impl IntoIterator<Item = clif::Type>) -> Block {
        let block = self.builder.create_block();
        for ty in types {
            self.builder.append_block_param(block, ty);
        }
        block
    }

    fn cold_block(&mut self, words: usize) -> Block {
        let block = self.block_with(vec![I64; words]);
        self.builder.set_cold_block(block);
        block
    }

    fn block_for(&mut self, trace: &Trace) -> Block {
        self.block_with([I64].into_iter().chain(trace.params().map(clif_type)))
    }

    /// Goes on in a block made by [`Lowering::block_for`], whose parameters are the results from `first` on.
    fn open(&mut self, block: Block, first: usize) {
        self.builder.switch_to_block(block);
        let params = self.builder.block_params(block);
        self.heap = Heap { base: params[0], offset: 0 };
        self.values[first..].iter_mut().zip(&params[1..]).for_each(|(value, &param)| *value = Some(param));
    }

    fn trace(&mut self, gate: GateId, trace: &Trace) {
        self.values = vec![None; trace.insts.len()];
        self.open(self.members[&gate], 0);
        let mut repeat = None;
        for (index, inst) in trace.insts.iter().enumerate() {
            if *inst == Inst::Loop {
                let block = *repeat.insert(self.block_for(trace));
                let phis = trace.insts[index + 1..].iter().take_while(|inst| matches!(inst, Inst::Phi(_)));
                let args = self.block_args(trace, &phis.flat_map(Inst::operands).collect::<Vec<Ref>>());
                self.builder.ins().jump(block, &args);
                self.open(block, index + 1);
            } else if let Some(result) = self.inst(trace, inst) {
                self.values[index] = Some(result);
            }
        }
        self.end(trace, repeat);
    }

    fn word(&mut self, word: usize) -> Value {
        self.builder.ins().iconst(I64, word as i64)
    }

    fn load_from(&mut self, address: usize) -> Value {
        let address = self.word(address);
        self.builder.ins().load(I64, TRUSTED, address, 0)
    }

    fn store_to(&mut self, address: usize, value: Value) {
        let address = self.word(address);
        self.builder.ins().store(TRUSTED, value, address, 0);
    }

    fn heap_pointer(&mut self) -> Value {
        if self.heap.offset != 0 {
            self.heap =
                Heap { base: self.builder.ins().iadd_imm_s(self.heap.base, i64::from(self.heap.offset)), offset: 0 };
        }
        self.heap.base
    }
}
