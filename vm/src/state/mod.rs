//! The state of one virtual machine.

pub mod backtrace;
mod changes;
mod core_library;
mod failure;
mod handles;
mod inheritance;
mod interrupts;
mod linking;
mod position;
mod primitives;

pub use changes::Change;
pub use core_library::CoreLibrary;
pub use failure::{Error, Failure, Halt};
pub use handles::{Handle, Handles};
pub use interrupts::{Interrupts, Reason};
pub use linking::{Linker, storage_of};
pub use primitives::Unapplied;

use crate::code::{Code, Fixed, GlobalCell, Globals, Heirs, Hotness, Units};
use crate::driver::HostFunctions;
use crate::stack::{Frame, Stack};
use crate::tracing::Tracing;
use crate::update::Updates;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use tracejit_compiler::bytecode::Pc;
use tracejit_compiler::{Compiled, Compiler, Diagnostic};
use tracejit_runtime::{Runtime, Value, allowance};

/// The compiled libraries, for [`Compiler::new`].
pub static LIBRARY_IMAGE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libraries.image"));

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most live data, in bytes.
    pub max_heap: usize,
    /// The most that waiting frames may take, in bytes.
    pub max_stack: usize,
}

impl Default for Options {
    /// A share of the memory of the machine or its container, and a gigabyte.
    fn default() -> Options {
        let share = |bytes: usize| (bytes.saturating_sub(PROCESS_BYTES) / PEAK_FACTOR).max(1 << 20) >> 20 << 20;
        Options { max_heap: allowance::memory().map_or(4 << 30, share), max_stack: 1 << 30 }
    }
}

/// The heap can take this many times its limit: the live data, a new object as large, and the copy of one of them.
const PEAK_FACTOR: usize = 3;
/// What the process needs besides its heap, with the compile thread at work.
const PROCESS_BYTES: usize = 32 << 20;
/// A limit on the heap is granted up to this, or up to twice the memory.
const AMPLE_HEAP: usize = 32 << 30;

/// A warning that cannot be written is no reason to stop the program.
fn print_warning(warning: &Diagnostic) {
    let _ = std::io::stderr().write_all(warning.render().as_bytes());
}

/// Lives in a box and never moves, because native code knows the addresses of its fields.
///
/// The frame pointer and the position are up to date whenever anything but the interpreter's own loop runs.
pub struct Vm {
    pub rt: Runtime,
    pub fp: Frame,
    /// With `pc`, the position: the instruction that runs next. The code is prepared.
    pub code: Fixed<Code>,
    pub pc: Pc,
    pub stack: Stack,
    pub interrupts: Arc<Interrupts>,
    pub compiler: Compiler,
    pub tracing: Tracing,
    pub hotness: Hotness,
    pub globals: Globals,
    pub units: Units,
    pub(crate) heirs: Heirs,
    pub(crate) linker: Linker,
    pub core: CoreLibrary,
    /// Called with each later part of a program or an entry, just before it is linked.
    pub inspect: fn(&Compiled),
    /// Called with each warning of the compiler. At first it prints them on standard error.
    pub warn: Box<dyn FnMut(&Diagnostic)>,
    /// Called at an entry or a loop header to serve [`Reason::Update`]. It may move the position.
    pub serve_update: fn(&mut Vm) -> Result<(), Halt>,
    pub updates: Updates,
    pub(crate) host_functions: HostFunctions,
    /// While a patch runs, how many of the open extents are those of the program that stands still for it.
    pub(crate) outer_extents: Option<usize>,
    /// What the tracer has yet to hear of.
    pub(crate) changes: Vec<Change>,
    pub max_stack: usize,
    pub(crate) handles: Handles,
    /// The limit when no interrupt is waiting.
    pub(crate) collect_at: usize,
    /// How many calls from Rust are under way. At 0 there are no frames, and the position means nothing.
    pub(crate) depth: usize,
    /// The frames that wait beneath each of those calls but the outermost.
    pub(crate) suspended: Vec<Handle>,
    /// A buffer for arguments, kept to save allocations.
    pub(crate) arguments: Vec<Value>,
}

impl Vm {
    pub fn new(options: Options) -> Result<Box<Vm>, Failure> {
        Vm::with_tracing(options, Tracing::default())
    }

    pub fn with_tracing(options: Options, tracing: Tracing) -> Result<Box<Vm>, Failure> {
        let cannot_start = |error: std::io::Error| match error.kind() {
            ErrorKind::OutOfMemory => Diagnostic::error(format!("cannot reserve memory: {error}")),
            _ => Diagnostic::error(format!("cannot start: {error}")),
        };
        // Address space is reserved in proportion to the limit, and a limit that no data could reach needs no more.
        let reachable = || allowance::memory().map_or(usize::MAX, |bytes| bytes.saturating_mul(2)).max(AMPLE_HEAP);
        let max_heap = if options.max_heap > AMPLE_HEAP { options.max_heap.min(reachable()) } else { options.max_heap };
        let mut rt = Runtime::new(max_heap).map_err(cannot_start)?;
        rt.procedure_name = |_, closure| Code::name_of(closure).map(String::from);
        let mut compiler = Compiler::new(LIBRARY_IMAGE);
        let (mut globals, mut units) = (Globals::default(), Units::new(primitives::find));
        let (core, body) = CoreLibrary::load(&mut rt, &mut compiler, &mut globals, &mut units)?;
        let hotness = tracing.hotness();
        let stack = Stack::new(CoreLibrary::underflow_site(&body.unit, &hotness)).map_err(cannot_start)?;
        let mut vm = Box::new(Vm {
            interrupts: Arc::new(Interrupts::new(rt.ports.waker())),
            rt,
            fp: stack.bottom,
            code: stack.underflow.code,
            pc: 0,
            stack,
            compiler,
            tracing,
            hotness,
            linker: Linker::new(&globals),
            globals,
            units,
            heirs: Heirs::default(),
            inspect: |_| {},
            core,
            warn: Box::new(print_warning),
            serve_update: crate::update::serve,
            updates: Updates::default(),
            host_functions: HostFunctions::default(),
            outer_extents: None,
            changes: Vec::new(),
            max_stack: options.max_stack,
            handles: Handles::default(),
            collect_at: 0,
            depth: 0,
            suspended: Vec::new(),
            arguments: Vec::new(),
        });
        vm.renew_budget();
        let body = crate::code::closure(&mut vm.rt, &body, &[]);
        vm.run_on_empty_stack(body, &[])?;
        Ok(vm)
    }

    /// Whether a patch is running, so that what is done may be rolled back.
    pub fn is_updating(&self) -> bool {
        self.outer_extents.is_some()
    }

    /// Defines or assigns a global.
    pub fn assign(&mut self, cell: Fixed<GlobalCell>, value: Value) {
        cell.store(value);
        self.globals.list(cell);
        if cell.watched.get() {
            cell.watched.set(self.heirs.exist_for(cell));
            self.changes.push(Change::Assigned(cell));
        }
    }

    /// Holds `value` across collections.
    pub fn root(&mut self, value: Value) -> Handle {
        self.handles.root(value)
    }
}
