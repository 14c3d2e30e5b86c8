//! Where an error object was first raised, and the backtraces of continuations.
//!
//! A stack here is a segment object or false, and an extent is the core library's record or false.

use crate::limits::{ORIGIN_FRAMES, ORIGIN_SEARCH};
use crate::stack::{listed_sites, site_list};
use crate::state::backtrace::Backtrace;
use crate::state::core_library::waiting_sites;
use smallvec::SmallVec;
use tracejit_runtime::primitives::arguments::error_object;
use tracejit_runtime::{ErrorObject, Fallible, Runtime, Value};

tracejit_runtime::primitives! {
    Mutates "%note-origin!" (rt, error, stack, extent) => {
        if !error_object(error)?.origin.is_true() {
            let sites = waiting_sites(stack, extent).take(ORIGIN_SEARCH).filter(|site| !site.code.procedure.system);
            let mut kept = SmallVec::<[_; ORIGIN_FRAMES]>::new();
            sites.take(ORIGIN_FRAMES).for_each(|site| kept.push(site));
            let origin = site_list(&mut rt.heap, &kept);
            rt.heap.set_field(error, ErrorObject::ORIGIN_FIELD, origin);
        }
        Value::UNSPECIFIED
    };
    Reads "error-object-position" (rt, error) => {
        origin(error)?.location().map_or(Value::FALSE, |location| rt.heap.string(&location.to_string()))
    };
    Reads "error-object-backtrace" (rt, error) => lines(rt, &origin(error)?);
    Reads "%backtrace" (rt, stack, extent) => lines(rt, &Backtrace::of_sites(waiting_sites(stack, extent)));
}

fn origin(error: Value) -> Fallible<Backtrace> {
    Ok(Backtrace::of_sites(listed_sites(error_object(error)?.origin)))
}

fn lines(rt: &mut Runtime, backtrace: &Backtrace) -> Value {
    let lines: Vec<_> = backtrace.lines(true).iter().map(|line| rt.heap.string(line)).collect();
    rt.heap.list(&lines)
}
