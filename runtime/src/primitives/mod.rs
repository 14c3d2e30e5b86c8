//! The procedures written in Rust. One declaration gives each its name, arity, effects and body.

pub mod arguments;
mod bitwise;
mod bytevectors;
mod characters;
mod hashing;
mod lists;
mod numbers;
mod ports;
mod predicates;
mod random;
mod records;
mod strings;
mod system;
mod tables;
mod vectors;

use crate::{Raised, Runtime, Value};

/// What a call may do besides allocating and raising. Traces trust this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effects {
    /// The result depends on nothing that can change, and is not a fresh mutable object.
    Pure,
    /// Reads mutable objects or makes fresh ones, and changes nothing.
    Reads,
    /// Uses the outside world or the runtime's own state, and changes no object.
    External,
    /// May change its first argument, and no other object.
    Mutates,
}

pub type Body = fn(&mut Runtime, &[Value]) -> Result<Value, Raised>;

/// A [`Body`] for native code: it takes a count and [`DIRECT_ARGS`] values, of which that many are arguments.
pub type Direct = extern "C" fn(&mut Runtime, usize, Value, Value, Value, Value) -> Value;
pub const DIRECT_ARGS: usize = 4;
/// What a [`Direct`] gives when it has raised. No primitive returns it otherwise.
pub const FAILED: Value = Value::UNBOUND;

pub struct Primitive {
    pub name: &'static str,
    pub min_args: usize,
    /// `None` for any number.
    pub max_args: Option<usize>,
    pub effects: Effects,
    /// Whether the body names the runtime. One that does not can allocate nothing but its error.
    pub may_allocate: bool,
    /// Called with an accepted number of arguments. When it fails, it has changed no object.
    pub body: Body,
    pub direct: Direct,
}

/// Declares a module's primitives as `pub(crate) const PRIMITIVES`, to be listed in the table.
///
/// Parameters after `;` are optional and have type `Option<Value>`; one after `..` is the slice of the remaining
/// arguments. The body is a [`Value`], and may use `?` on a [`Fault`](crate::Fault) or on [`Raised`].
///
/// ```
/// use tracejit_runtime::{Value, primitives, primitives::arguments::pair};
/// primitives! {
///     Reads "first" (_, list) => pair(list)?.car();
///     Reads "wrap" (rt, x; tail) => rt.heap.cons(x, tail.unwrap_or(Value::NULL));
///     Pure "count" (_, ..all) => Value::fixnum(all.len() as i64);
/// }
/// assert_eq!((PRIMITIVES[1].min_args, PRIMITIVES[1].max_args), (1, Some(2)));
/// ```
#[macro_export]
macro_rules! primitives {
    ($($effects:ident $name:literal
        ($rt:tt $(, $required:ident)* $(, ..$rest:ident)? $(; $($optional:ident),+)?) => $body:expr;)*) => {
        pub(crate) const PRIMITIVES: &[$crate::primitives::Primitive] = &[$({
            const REQUIRED: usize = <[&str]>::len(&[$(stringify!($required)),*]);
            const OPTIONAL: usize = <[&str]>::len(&[$($(stringify!($optional)),+)?]);
            const VARIADIC: bool = !<[&str]>::is_empty(&[$(stringify!($rest))?]);
            #[inline(always)]
            fn body($rt: &mut $crate::Runtime, args: &[$crate::Value]) -> $crate::Fallible {
                let Some((&[$($required),*], _more)) = args.split_first_chunk::<REQUIRED>() else {
                    return Err($crate::Fault::new("too few arguments", args));
                };
                $(let $rest = _more;)?
                $(let mut more = _more.iter().copied(); $(let $optional = more.next();)+)?
                let result = $body;
                Ok(result)
            }
            extern "C" fn direct(
                rt: &mut $crate::Runtime,
                count: usize,
                a: $crate::Value,
                b: $crate::Value,
                c: $crate::Value,
                d: $crate::Value,
            ) -> $crate::Value {
                let count = if VARIADIC || OPTIONAL != 0 { count } else { REQUIRED };
                body(rt, [a, b, c, d].get(..count).unwrap_or_default()).unwrap_or_else(|fault| {
                    rt.fail($name, fault);
                    $crate::primitives::FAILED
                })
            }
            $crate::primitives::Primitive {
                name: $name,
                min_args: REQUIRED,
                max_args: if VARIADIC { None } else { Some(REQUIRED + OPTIONAL) },
                effects: $crate::primitives::Effects::$effects,
                may_allocate: !matches!(stringify!($rt).as_bytes(), b"_"),
                body: |rt, args| body(rt, args).map_err(|fault| rt.fail($name, fault)),
                direct,
            }
        }),*];
    };
}

/// Every module's declarations.
static GROUPS: &[&[Primitive]] = &[
    // One module a line.
    bitwise::PRIMITIVES,
    bytevectors::PRIMITIVES,
    characters::PRIMITIVES,
    hashing::PRIMITIVES,
    lists::PRIMITIVES,
    numbers::PRIMITIVES,
    ports::PRIMITIVES,
    predicates::PRIMITIVES,
    random::PRIMITIVES,
    crate::reader::PRIMITIVES,
    records::PRIMITIVES,
    strings::PRIMITIVES,
    system::PRIMITIVES,
    tables::PRIMITIVES,
    vectors::PRIMITIVES,
];

const SLOTS: usize = 1024;

/// An open-addressed table by name, built at compile time.
static BY_NAME: [Option<&Primitive>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut group = 0;
    while group < GROUPS.len() {
        let mut index = 0;
        while index < GROUPS[group].len() {
            let primitive = &GROUPS[group][index];
            let mut slot = first_slot(primitive.name);
            while table[slot].is_some() {
                slot = (slot + 1) % SLOTS;
            }
            table[slot] = Some(primitive);
            index += 1;
        }
        group += 1;
    }
    table
};

const fn first_slot(name: &str) -> usize {
    let (mut hash, mut bytes) = (0usize, name.as_bytes());
    while let [byte, rest @ ..] = bytes {
        (hash, bytes) = (hash.wrapping_mul(37).wrapping_add(*byte as usize), rest);
    }
    hash % SLOTS
}

pub fn all() -> impl Iterator<Item = &'static Primitive> {
    GROUPS.iter().copied().flatten()
}

pub fn find(name: &str) -> Option<&'static Primitive> {
    (first_slot(name)..).map_while(|slot| BY_NAME[slot % SLOTS]).find(|primitive| primitive.name == name)
}

#[test]
fn every_primitive_is_found_under_a_name_of_its_own() {
    assert!(all().all(|primitive| find(primitive.name).is_some_and(|found| std::ptr::eq(found, primitive))));
    assert!(find("no-such-primitive").is_none());
}
