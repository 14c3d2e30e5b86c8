//! The engine, its settings, and the handle that interrupts it.

use super::context::{Context, Shared, Value};
use super::conversion::{Arguments, FromScheme, IntoScheme};
use super::error::{Error, Result};
use super::function::Function;
use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;
use tracejit_compiler::{Edition, Files, read_source};
use tracejit_jit::Jit;
use tracejit_vm::tracing::Tracing;
use tracejit_vm::update::Patch;
use tracejit_vm::{Failure, Vm};
use tracejit_vm::{Interrupts, Reason};

/// One Scheme system, with its own heap, top level and native code.
///
/// Its top level sees every standard and `(tracejit ...)` library, and may import others. What Scheme code writes is
/// flushed before a method returns.
pub struct Engine {
    vm: Vm,
    shared: Rc<Shared>,
}

/// The settings of a new [`Engine`].
///
/// ```
/// let mut engine = tracejit::Engine::builder().max_heap(16 << 20).system_access(false).build()?;
/// assert!(engine.eval::<()>("(open-input-file \"Cargo.toml\")").is_err());
/// assert!(engine.eval::<()>("(let grow ((list '())) (grow (cons 0 list)))").is_err());
/// assert_eq!(engine.eval::<i64>("(+ 1 2)")?, 3);
/// # Ok::<(), tracejit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    limits: tracejit_vm::Options,
    jit: bool,
    system_access: bool,
    library_directories: Vec<PathBuf>,
}

/// Stops an engine's code from any thread.
///
/// ```
/// use tracejit::{Engine, ErrorKind};
///
/// let mut engine = Engine::new()?;
/// let interrupter = engine.interrupter();
/// std::thread::spawn(move || interrupter.interrupt());
/// assert_eq!(engine.eval::<()>("(let loop () (loop))").unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), tracejit::Error>(())
/// ```
#[derive(Clone)]
pub struct Interrupter(Arc<Interrupts>);

impl Engine {
    /// An engine with the default settings, which are those of `tracejit run`.
    pub fn new() -> Result<Engine> {
        Engine::builder().build()
    }

    /// The default settings, to change.
    pub fn builder() -> Builder {
        Builder { limits: Default::default(), jit: true, system_access: true, library_directories: Vec::new() }
    }

    /// Evaluates the forms of `source` at the top level, and converts the value of the last.
    ///
    /// ```
    /// let squares: Vec<u32> = tracejit::Engine::new()?.eval("(map square '(1 2 3))")?;
    /// assert_eq!(squares, [1, 4, 9]);
    /// # Ok::<(), tracejit::Error>(())
    /// ```
    pub fn eval<T: FromScheme>(&mut self, source: &str) -> Result<T> {
        self.with_context(|context| context.eval(source))
    }

    /// Evaluates a file, which errors then name. It is read even when Scheme code has no access to files.
    pub fn load<T: FromScheme>(&mut self, path: impl AsRef<Path>) -> Result<T> {
        let path = path.as_ref();
        let source =
            read_source(path).map_err(|error| Error::new(format!("cannot read {}: {error}", path.display())))?;
        self.with_context(|context| context.eval_file(path, &source))
    }

    /// Calls a Scheme procedure, and converts its result.
    ///
    /// Within a registered function, a continuation that would enter or leave this call is an error.
    pub fn call<T: FromScheme>(&mut self, procedure: &Value, arguments: impl Arguments) -> Result<T> {
        self.with_context(|context| context.call(procedure, arguments))
    }

    /// The value of a top-level variable.
    pub fn get<T: FromScheme>(&mut self, name: &str) -> Result<T> {
        self.with_context(|context| context.get(name))
    }

    /// Defines a top-level variable, or gives it a new value.
    pub fn set(&mut self, name: &str, value: impl IntoScheme) -> Result<()> {
        self.with_context(|context| context.set(name, value))
    }

    /// Defines `name` as a procedure that calls `function`.
    ///
    /// A wrong number or type of arguments, or an `Err` result, is an error that Scheme code can handle. A panic
    /// skips all Scheme handlers and goes on from the method that ran the code; the engine stays usable.
    ///
    /// ```
    /// use tracejit::{Engine, Error};
    ///
    /// let mut engine = Engine::new()?;
    /// engine.register("parse", |text: String| text.parse::<i64>().map_err(Error::new))?;
    /// let message: String = engine.eval("(guard (e (#t (error-object-message e))) (parse \"x\"))")?;
    /// assert_eq!(message, "invalid digit found in string");
    /// # Ok::<(), tracejit::Error>(())
    /// ```
    pub fn register<Signature>(&mut self, name: &str, function: impl Function<Signature>) -> Result<()> {
        self.with_context(|context| {
            let procedure = context.procedure(name, function)?;
            context.set(name, procedure)
        })
    }

    /// Converts a held [`Value`] to a Rust type, or a Rust value to a [`Value`].
    pub fn convert<T: FromScheme>(&mut self, value: impl IntoScheme) -> Result<T> {
        self.with_context(|context| context.convert(value))
    }

    /// The object that was raised, if `error` is an uncaught exception of this engine.
    pub fn raised(&mut self, error: &Error) -> Option<Value> {
        self.context().raised(error)
    }

    /// Evaluates `patch` as a live update: it takes effect whole, converting live records, or not at all.
    ///
    /// A patch with a compensation is refused, because no code is running.
    ///
    /// ```
    /// let mut engine = tracejit::Engine::new()?;
    /// engine.eval::<()>("(define (price) 10)")?;
    /// assert!(engine.apply_update("(define (price) 12) (error \"not today\")").is_err());
    /// assert_eq!(engine.eval::<i64>("(price)")?, 10);
    /// # Ok::<(), tracejit::Error>(())
    /// ```
    pub fn apply_update(&mut self, patch: &str) -> Result<()> {
        self.with_context(|context| {
            context.safepoint()?;
            context.enter(|vm| vm.apply_update(&Patch::new("<update>", patch)).map(drop))
        })
    }

    /// A handle that other threads can use to stop this engine's code.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.vm.interrupts().clone())
    }

    fn context(&mut self) -> Context<'_> {
        Context { vm: &mut self.vm, shared: &self.shared }
    }

    fn with_context<T>(&mut self, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        let result = work(&mut self.context());
        let flushed = self.context().enter(Vm::flush);
        result.and_then(|value| flushed.map(|()| value))
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").finish_non_exhaustive()
    }
}

impl Builder {
    /// The most live data, in bytes. The default is a third of the memory of the machine or its container.
    pub fn max_heap(mut self, bytes: usize) -> Builder {
        self.limits.max_heap = bytes;
        self
    }

    /// The most that pending calls may take, in bytes. The default is 1 GiB.
    pub fn max_stack(mut self, bytes: usize) -> Builder {
        self.limits.max_stack = bytes;
        self
    }

    /// The longest pause that the collector aims for. The default is 20 ms.
    pub fn max_pause(mut self, pause: Duration) -> Builder {
        self.limits.max_pause = pause;
        self
    }

    /// Whether hot code is compiled to native code, where the system allows it. The default is `true`.
    pub fn jit(self, jit: bool) -> Builder {
        Builder { jit, ..self }
    }

    /// With `false`, it is an error for Scheme code to use files (by `load`, `include` and `import` too), sockets,
    /// processes, environment variables, the command line or `exit`. The standard streams, clocks and threads stay open
    /// to it. The default is `true`.
    pub fn system_access(self, system_access: bool) -> Builder {
        Builder { system_access, ..self }
    }

    /// Looks for the library `(a b)` at `directory/a/b.sld`, after the directories added before.
    pub fn library_directory(mut self, directory: impl Into<PathBuf>) -> Builder {
        self.library_directories.push(directory.into());
        self
    }

    /// Makes the engine. It fails if the system grants too little memory.
    pub fn build(self) -> Result<Engine> {
        let mut vm = Vm::with_tracing(self.limits, self.tracing()).map_err(|failure| match failure {
            Failure::Error(error) => Error::new(error.diagnostic.message),
            other => Error::new(format!("cannot start: {other:?}")),
        })?;
        self.library_directories.into_iter().for_each(|directory| vm.compiler().add_search_directory(directory));
        vm.runtime_mut().command_line = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
        vm.runtime_mut().system_access = self.system_access;
        if !self.system_access {
            vm.compiler().set_files(Files::Memory(Vec::new()), Edition::LATEST);
        }
        Ok(Engine { vm, shared: Rc::default() })
    }

    fn tracing(&self) -> Tracing {
        let options = tracejit_jit::Options { background: true, ..Default::default() };
        let jit = self.jit.then(|| Jit::new(options).ok()).flatten();
        jit.map_or_else(Tracing::default, |jit| Tracing::new(Default::default(), Some(Box::new(jit))))
    }
}

impl Interrupter {
    /// Makes the code that is running, or else the next that runs, fail with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) at its next call or loop.
    pub fn interrupt(&self) {
        self.0.request(Reason::Cancel);
    }
}

impl fmt::Debug for Interrupter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interrupter").finish_non_exhaustive()
    }
}
