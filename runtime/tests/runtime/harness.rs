//! Just enough of an interpreter to call primitives on data written as text.

use std::time::Instant;
use tracejit_runtime::heap::{Collection, Collector, HeapExhausted, Mutator, Options, Permit};
use tracejit_runtime::printer::{Style, render};
use tracejit_runtime::{ErrorObject, Raised, Runtime, Value, list, primitives};

pub const MB: usize = 1 << 20;

pub struct Harness {
    pub rt: Runtime,
    permit: Permit,
    /// What survives a collection. Text names these `$0`, `$1` and so on.
    pub roots: Vec<Value>,
}

struct Roots<'a>(&'a mut [Value]);

impl Mutator for Roots<'_> {
    fn roots(&mut self, _: Collection, collector: &mut Collector) {
        collector.visit_all(self.0);
    }

    fn held_values(&mut self, collector: &mut Collector) {
        collector.visit_all(self.0);
    }

    /// The segments of these tests hold a raw word and then a value.
    fn scan_segment(&mut self, words: &mut [u64], collector: &mut Collector) {
        collector.visit_word(&mut words[1]);
    }
}

impl Harness {
    pub fn new() -> Harness {
        Harness::with_heap(512 * MB)
    }

    pub fn with_heap(bytes: usize) -> Harness {
        Harness::with(Options::with_limit(bytes))
    }

    pub fn with(options: Options) -> Harness {
        let (rt, permit) = Runtime::new(options).unwrap();
        Harness { rt, permit, roots: Vec::new() }
    }

    pub fn try_call(&mut self, name: &str, args: &[Value]) -> Result<Value, Raised> {
        let primitive = primitives::find(name).unwrap_or_else(|| panic!("no primitive {name}"));
        assert!(args.len() >= primitive.min_args && primitive.max_args.is_none_or(|max| args.len() <= max), "{name}");
        (primitive.body)(&mut self.rt, args)
    }

    pub fn call(&mut self, name: &str, args: &[Value]) -> Value {
        self.try_call(name, args).unwrap_or_else(|Raised| panic!("{}", self.failure()))
    }

    pub fn read(&mut self, text: &str) -> Value {
        let text = self.rt.heap.string(text);
        let port = self.call("open-input-string", &[text]);
        self.call("%read", &[port])
    }

    fn evaluate(&mut self, form: Value) -> Result<Value, Raised> {
        if form.as_symbol().is_some() {
            return Ok(self.roots[self.written(form)[1..].parse::<usize>().unwrap()]);
        } else if !form.is_pair() {
            return Ok(form);
        }
        let name = self.written(form.car());
        if name == "quote" {
            return Ok(form.cdr().car());
        }
        let args = list::elements(form.cdr()).map(|arg| self.evaluate(arg)).collect::<Result<Vec<_>, _>>()?;
        if name == "closure" {
            return Ok(self.rt.heap.procedure_with(0, args.len(), |captured| captured.copy_from_slice(&args)));
        }
        self.try_call(&name, &args)
    }

    /// Evaluates nested calls of primitives, and gives the written result or how it failed.
    pub fn run(&mut self, text: &str) -> String {
        let form = self.read(text);
        self.evaluate(form).map(|value| self.written(value)).unwrap_or_else(|Raised| self.failure())
    }

    /// Makes the value of `text` the next root.
    pub fn keep(&mut self, text: &str) -> Value {
        let form = self.read(text);
        let value = self.evaluate(form).unwrap_or_else(|Raised| panic!("{}", self.failure()));
        self.roots.push(value);
        value
    }

    /// Runs each line of `table`, which has the form `expression => outcome` unless the outcome is unspecified.
    pub fn check(&mut self, table: &str) {
        let mut wrong = Vec::new();
        for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let (text, expected) = line.split_once(" => ").unwrap_or((line, "#<unspecified>"));
            let found = self.run(text);
            if found != expected {
                wrong.push(format!("{line}, but found {found}"));
            }
        }
        assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
    }

    fn failure(&mut self) -> String {
        if let Some(stop) = self.rt.stop.take() {
            return format!("{stop:?}");
        }
        let error = ErrorObject::from_value(self.rt.raised.take().unwrap()).unwrap();
        let message = format!("{}! {}", self.written(error.kind), String::from_iter(error.message.chars()));
        list::elements(error.irritants).fold(message, |text, irritant| text + " " + &self.written(irritant))
    }

    pub fn written(&self, value: Value) -> String {
        render(&self.rt, value, Style::Write, usize::MAX)
    }

    pub fn collect(&mut self, kind: Collection) {
        assert_eq!(self.try_collect(Some(kind)), Ok(()));
    }

    pub fn verify(&mut self) -> Result<(), String> {
        self.permit.verify(&mut self.rt, &mut Roots(&mut self.roots))
    }

    pub fn try_collect(&mut self, kind: Option<Collection>) -> Result<(), HeapExhausted> {
        self.permit.collect(&mut self.rt, &mut Roots(&mut self.roots), kind, Instant::now())
    }

    /// Collects if the nursery's budget is spent, as a safepoint does.
    pub fn safepoint(&mut self) -> Result<(), HeapExhausted> {
        let heap = &self.rt.heap;
        if heap.top - heap.nursery_start() > heap.nursery_budget() {
            self.try_collect(None)?;
        }
        Ok(())
    }

    /// `depth` lists and vectors in turn, each holding the next.
    pub fn nest(&mut self, depth: usize, innermost: Value) -> Value {
        (0..depth).fold(innermost, |inner, level| self.call(["list", "vector"][level % 2], &[inner]))
    }
}

pub fn check(table: &str) {
    Harness::new().check(table);
}
