//! What the scheduler of threads needs of the runtime. A deadline is in jiffies, or false for none.

use super::arguments::system_integer;
use crate::port::Waited;
use crate::{Fallible, Runtime, Value};
use std::time::Duration;

crate::primitives! {
    External "%can-switch?" (rt) -> Boolean => Value::boolean(rt.ports.waits.is_cooperative);
    External "%await-events" (rt, deadline) => {
        let patience = time_until(rt, deadline)?;
        let keys = rt.ports.await_events(patience)?.map(|key| Value::fixnum(key.0.into()));
        rt.heap.list_from(keys, Value::NULL)
    };
    External "%sleep-until" (rt, deadline) => {
        let time = time_until(rt, deadline)?.unwrap_or(Duration::MAX);
        rt.ports.flush_before_waiting()?;
        rt.ports.waits.sleep(time)?;
        Value::UNSPECIFIED
    };
    External "%wait-for-input" (rt, port, deadline) => match rt.ports.await_input(port, time_until(rt, deadline)?)? {
        Waited::Ready => Value::TRUE,
        Waited::TimedOut => Value::FALSE,
        Waited::Pending(key) => Value::fixnum(key.0.into()),
    };
}

fn time_until(rt: &Runtime, deadline: Value) -> Fallible<Option<Duration>> {
    let jiffies = deadline.is_true().then(|| system_integer(deadline)).transpose()?;
    Ok(jiffies.map(|jiffies| Duration::from_micros(jiffies).saturating_sub(rt.started.elapsed())))
}
