//! How primitives fail, and the error objects that programs see.
//!
//! Code below a primitive returns a [`Fault`], which needs no runtime and does not know the procedure's name. The
//! primitive's declaration turns it into an error object on the cold path.

use crate::heap::Heap;
use crate::limits::SHORT_MESSAGE;
use crate::records::ERROR_TYPE;
use crate::{Raised, Runtime, Stop, Value};
use smallvec::SmallVec;

/// A failure on its way out of a primitive. It is one word, so results stay in registers.
#[derive(Debug)]
pub struct Fault(Box<Cause>);

#[derive(Debug)]
enum Cause {
    Error { kind: &'static str, message: Text, irritants: SmallVec<[Value; 2]>, errno: Option<i32> },
    NoRoom,
    Stop(Stop),
    AlreadyRaised,
}

/// UTF-8. A program may catch millions of errors, and most messages need no allocation of their own.
type Text = SmallVec<[u8; SHORT_MESSAGE]>;

/// In place, since to move a text that was just written stalls the processor.
fn append(text: &mut Text, parts: &[&[u8]]) {
    parts.iter().for_each(|part| text.extend_from_slice(part));
}

pub type Fallible<T = Value> = Result<T, Fault>;

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(message: &str, irritants: &[Value]) -> Fault {
        Fault::of_kind("error", message, irritants)
    }

    #[cold]
    #[inline(never)]
    pub fn of_kind(kind: &'static str, message: &str, irritants: &[Value]) -> Fault {
        Fault::of_parts(kind, &[message.as_bytes()], irritants, None)
    }

    fn of_parts(kind: &'static str, parts: &[&[u8]], irritants: &[Value], errno: Option<i32>) -> Fault {
        let irritants = SmallVec::from_slice(irritants);
        let mut cause = Box::new(Cause::Error { kind, message: Text::new(), irritants, errno });
        if let Cause::Error { message, .. } = &mut *cause {
            append(message, parts);
        }
        Fault(cause)
    }

    /// A failure of the operating system, whose reason follows `prefix`.
    #[cold]
    #[inline(never)]
    pub fn of_system(prefix: &str, error: &std::io::Error, irritants: &[Value]) -> Fault {
        Fault::of_parts("file", &[prefix.as_bytes(), describe(error).as_bytes()], irritants, error.raw_os_error())
    }

    /// An argument of the wrong type. `what` has its article, as in "a pair".
    #[cold]
    #[inline(never)]
    pub fn expected(what: &str, found: Value) -> Fault {
        Fault::of_parts("error", &[b"expected ", what.as_bytes()], &[found], None)
    }

    /// The result would not fit in the heap.
    #[cold]
    #[inline(never)]
    pub fn no_room() -> Fault {
        Fault(Box::new(Cause::NoRoom))
    }
}

impl From<Stop> for Fault {
    #[cold]
    fn from(stop: Stop) -> Fault {
        Fault(Box::new(Cause::Stop(stop)))
    }
}

impl From<Raised> for Fault {
    #[cold]
    fn from(_: Raised) -> Fault {
        Fault(Box::new(Cause::AlreadyRaised))
    }
}

/// The fields of an error object.
#[derive(Clone, Copy, Debug)]
pub struct ErrorObject {
    /// A symbol: `error`, `file`, `read`, `update` and so on.
    pub kind: Value,
    pub message: Value,
    pub irritants: Value,
    /// A fixnum if the operating system reported it, or else false.
    pub errno: Value,
    /// Where it was first raised, as the VM records that, or false until then.
    pub origin: Value,
}

impl ErrorObject {
    pub const ORIGIN_FIELD: usize = 4;

    pub fn from_value(value: Value) -> Option<ErrorObject> {
        let [kind, message, irritants, errno, origin] =
            value.is_record_of(ERROR_TYPE).then(|| std::array::from_fn(|index| value.field(index)))?;
        Some(ErrorObject { kind, message, irritants, errno, origin })
    }

    pub(crate) fn new(kind: Value, message: Value, irritants: Value) -> ErrorObject {
        ErrorObject { kind, message, irritants, errno: Value::FALSE, origin: Value::FALSE }
    }

    pub(crate) fn to_value(self, heap: &mut Heap) -> Value {
        heap.record(ERROR_TYPE, &[self.kind, self.message, self.irritants, self.errno, self.origin])
    }
}

impl Runtime {
    /// Leaves an error object of kind `error` in [`Runtime::raised`].
    #[cold]
    pub fn error(&mut self, message: &str, irritants: &[Value]) -> Raised {
        self.error_of_kind("error", message, irritants)
    }

    #[cold]
    pub fn error_of_kind(&mut self, kind: &str, message: &str, irritants: &[Value]) -> Raised {
        self.raised = Some(self.make_error(kind, message, irritants));
        Raised
    }

    pub fn make_error(&mut self, kind: &str, message: &str, irritants: &[Value]) -> Value {
        self.error_fields(kind, message, irritants).to_value(&mut self.heap)
    }

    fn error_fields(&mut self, kind: &str, message: &str, irritants: &[Value]) -> ErrorObject {
        ErrorObject::new(self.symbols.intern(kind), self.heap.string(message), self.heap.list(irritants))
    }

    /// Reports `fault` as a failure of the procedure `who`. A leading `%` is left out of the name.
    #[cold]
    #[inline(never)]
    pub fn fail(&mut self, who: &str, fault: Fault) -> Raised {
        let who = who.strip_prefix('%').unwrap_or(who);
        match *fault.0 {
            Cause::Error { kind, ref message, ref irritants, errno } => {
                let mut whole = Text::new();
                append(&mut whole, &[who.as_bytes(), b": ", message]);
                let fields = self.error_fields(kind, str::from_utf8(&whole).unwrap_or_default(), irritants);
                let errno = errno.map_or(Value::FALSE, |errno| Value::fixnum(errno.into()));
                self.raised = Some(ErrorObject { errno, ..fields }.to_value(&mut self.heap));
                Raised
            }
            Cause::NoRoom => {
                let limit = self.heap.max_bytes().div_ceil(1 << 20);
                self.error(&format!("{who}: out of memory: the result does not fit in --max-heap ({limit}M)"), &[])
            }
            Cause::Stop(stop) => {
                self.stop = Some(stop);
                Raised
            }
            Cause::AlreadyRaised => Raised,
        }
    }

    /// Checks that `count` items of `size` bytes may be allocated.
    #[inline]
    pub fn room(&self, count: usize, size: usize) -> Fallible<()> {
        self.heap.room(count, size)
    }
}

/// The system's reason for a failure, as part of a message.
pub fn describe(error: &std::io::Error) -> String {
    let text = error.to_string();
    let mut reason = text.split(" (os error").next().unwrap_or_default().chars();
    reason.next().into_iter().flat_map(char::to_lowercase).chain(reason).collect()
}
