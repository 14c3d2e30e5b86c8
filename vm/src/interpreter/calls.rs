//! Calls to every kind of procedure, and returns.

use crate::code::{Code, CodeKind, Fixed, Site};
use crate::state::Vm;
use tracejit_runtime::{Raised, Value, list};

/// Where the result of a call goes.
#[derive(Clone, Copy)]
pub enum Linkage {
    /// To the current frame, which waits at this site.
    Call(Fixed<Site>),
    /// To the current frame's caller.
    Tail,
}

impl Vm {
    /// Calls `callee` from the current frame. Bytecode is entered; anything else runs to its end. After a failure
    /// the frame and the position are unchanged.
    pub fn invoke(&mut self, callee: Value, arguments: &[Value], linkage: Linkage) -> Result<(), Raised> {
        self.with_buffer(|vm, buffer| {
            buffer.extend_from_slice(arguments);
            vm.dispatch(callee, buffer, linkage)
        })
    }

    fn dispatch(&mut self, mut callee: Value, arguments: &mut Vec<Value>, linkage: Linkage) -> Result<(), Raised> {
        let result = loop {
            let Some(code) = Code::of(callee) else {
                return Err(self.rt.error("attempt to call a value that is not a procedure", &[callee]));
            };
            if !code.accepts(arguments.len()) {
                return Err(self.wrong_argument_count(callee, arguments.len()));
            }
            match &code.kind {
                CodeKind::Bytecode => {
                    self.enter(callee, code, arguments, linkage);
                    return Ok(());
                }
                CodeKind::CaseLambda => match Code::clauses(callee).find(|(_, code)| code.accepts(arguments.len())) {
                    Some((clause, _)) => callee = clause,
                    None => return Err(self.wrong_argument_count(callee, arguments.len())),
                },
                CodeKind::Apply => callee = self.spread_last(arguments)?,
                CodeKind::Primitive(primitive) => break self.apply_primitive(*primitive, arguments)?,
                CodeKind::Host(function) => break self.call_host(function.clone(), arguments)?,
            }
        };
        if let Linkage::Call(site) = linkage {
            self.fp = self.fp.push(site);
        }
        self.return_value(result);
        Ok(())
    }

    #[inline]
    fn enter(&mut self, closure: Value, code: Fixed<Code>, arguments: &[Value], linkage: Linkage) {
        if let Linkage::Call(site) = linkage {
            self.fp = self.fp.push(site);
        }
        self.fp.set(0, closure);
        self.spread(arguments, self.fp.above(1), code.procedure.required.into(), code.procedure.rest);
        self.set_position(code, 0);
    }

    /// Turns the arguments of `apply` into those of the procedure that it applies, and returns that.
    fn spread_last(&mut self, arguments: &mut Vec<Value>) -> Result<Value, Raised> {
        let last = arguments.pop().unwrap_or(Value::NULL);
        list::length(last).map_err(|fault| self.rt.fail("apply", fault))?;
        let procedure = arguments.remove(0);
        arguments.extend(list::elements(last));
        Ok(procedure)
    }

    /// Pops the current frame, and gives `value` to the one beneath.
    #[inline]
    pub fn return_value(&mut self, value: Value) {
        let (fp, site) = self.fp.pop();
        fp.receive(site, value);
        (self.fp, self.code, self.pc) = (fp, site.code, site.resume_pc());
    }
}
