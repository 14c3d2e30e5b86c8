//! Trace IR to x86-64 and AArch64 with Cranelift: code generation, code memory and the compile thread.
//!
//! This crate is internal to tracejit and has no stable API. It knows nothing of Scheme.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]
#![allow(unsafe_code)]

mod generator;
mod limits;
mod listing;
mod lower;
mod memory;

use crate::limits::THREAD_STACK_BYTES;
use generator::{Generated, Generator};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use tracejit_tracer::ir::GateId;
use tracejit_tracer::{Backend, Departure, NativeCode, Region, RegionId};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Compiles on a second thread.
    pub background: bool,
    /// Each region on standard error, in Cranelift's IR.
    pub dump_clif: bool,
    /// Each region on standard error, disassembled.
    pub dump_asm: bool,
    /// Names each region in `/tmp/perf-PID.map`.
    pub perf_map: bool,
}

type Outcome = Result<Generated, String>;

enum Job {
    Compile(Region),
    Release(RegionId),
}

/// Nothing is set up until the first region comes, which most short programs never have.
enum Worker {
    Unstarted,
    Here(Box<Generator>),
    Thread(Sender<Job>),
}

/// The Cranelift back end.
pub struct Jit {
    options: Options,
    worker: Worker,
    results: (Sender<Outcome>, Receiver<Outcome>),
    /// Calls a region's code from Rust.
    trampoline: usize,
}

impl Jit {
    /// Fails if this processor is not supported, or the system refuses executable memory.
    pub fn new(options: Options) -> Result<Jit, String> {
        if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
            return Err("this processor is not supported".to_owned());
        }
        memory::check_executable().map_err(|error| format!("executable memory is refused: {error}"))?;
        Ok(Jit { options, worker: Worker::Unstarted, results: channel(), trampoline: 0 })
    }

    fn start(&self) -> Worker {
        let options = self.options;
        let results = self.results.0.clone();
        let (jobs, queue) = channel();
        let work = move || {
            let mut generator = Generator::new(options);
            queue.iter().for_each(|job| perform(&mut generator, job, &results));
        };
        let thread = std::thread::Builder::new().name("tracejit-compile".to_owned()).stack_size(THREAD_STACK_BYTES);
        if options.background && thread.spawn(work).is_ok() {
            Worker::Thread(jobs)
        } else {
            Worker::Here(Box::new(Generator::new(options)))
        }
    }

    fn send(&mut self, job: Job) {
        match &mut self.worker {
            Worker::Unstarted => {
                self.worker = self.start();
                self.send(job);
            }
            Worker::Here(generator) => perform(generator, job, &self.results.0),
            Worker::Thread(jobs) => _ = jobs.send(job),
        }
    }
}

/// The generator owns the code, so a panic in Cranelift must not take it down.
fn perform(generator: &mut Generator, job: Job, results: &Sender<Outcome>) {
    match job {
        Job::Compile(region) => {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| generator.compile(&region)));
            _ = results.send(outcome.unwrap_or_else(|_| Err("the code generator failed".to_owned())));
        }
        Job::Release(region) => generator.release(region),
    }
}

impl Backend for Jit {
    fn is_parallel(&self) -> bool {
        self.options.background && std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1)
    }

    fn submit(&mut self, region: Region) {
        self.send(Job::Compile(region));
    }

    fn finished(&mut self) -> Option<Result<NativeCode, String>> {
        match self.results.1.try_recv() {
            Ok(outcome) => Some(outcome.map(|Generated { code, trampoline }| {
                memory::before_running_new_code();
                self.trampoline = trampoline;
                code
            })),
            Err(TryRecvError::Empty | TryRecvError::Disconnected) => None,
        }
    }

    fn release(&mut self, region: RegionId) {
        self.send(Job::Release(region));
    }

    unsafe fn enter(&self, entry: usize) -> Departure {
        // SAFETY: the trampoline came with the code at `entry`, and has this signature.
        let both = unsafe { std::mem::transmute::<usize, extern "C" fn(usize) -> u64>(self.trampoline)(entry) };
        Departure { from: RegionId((both >> 32) as u32), to: GateId(both as u32) }
    }
}
