//! What is declared about a primitive, and the macro that does it.

use super::Intrinsic;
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

/// What a call says about its operands. Traces check those types ahead of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operands {
    Any,
    Numbers,
    /// A sequence, and perhaps an index into it.
    Indexed,
}

/// The compiler trusts this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Any,
    Boolean,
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
    pub operands: Operands,
    pub result: Returns,
    /// A call with more than two arguments means the same as calls on two at a time: a chain if the result is a
    /// boolean, and otherwise a fold from the left.
    pub is_pairwise: bool,
    /// Whether a call may allocate any amount. A body that is not given the runtime allocates nothing but its error.
    pub is_unbounded: bool,
    pub intrinsic: Option<Intrinsic>,
    /// Called with an accepted number of arguments. When it fails, it has changed no object.
    pub body: Body,
    pub direct: Direct,
}

/// Declares a module's primitives as `pub(crate) const PRIMITIVES`, to be listed in the table.
///
/// Parameters after `;` are optional and have type `Option<Value>`; one after `..` is the slice of the remaining
/// arguments. The body is a [`Value`], and may use `?` on a [`Fault`](crate::Fault) or on [`Raised`]. Any of these
/// may stand between the parameters and the body, in this order:
///
/// | | |
/// |---|---|
/// | `: Numbers` | its [`Operands`] |
/// | `-> Boolean` | what it [`Returns`] |
/// | `[pairwise]` | [`Primitive::is_pairwise`] |
/// | `as Name` | a new [`Intrinsic`], as a variant of the `enum` that the block begins by naming |
/// | `like INTRINSIC` | one that it shares with other primitives |
///
/// ```
/// use tracejit_runtime::primitives::{Returns, arguments::pair};
/// use tracejit_runtime::{Value, primitives};
/// primitives! {
///     Reads "first" (_, list) => pair(list)?.car();
///     Reads "wrap" (rt, x; tail) => rt.heap.cons(x, tail.unwrap_or(Value::NULL));
///     Pure "none?" (_, ..all) -> Boolean => Value::boolean(all.is_empty());
/// }
/// assert_eq!((PRIMITIVES[1].min_args, PRIMITIVES[1].max_args), (1, Some(2)));
/// assert_eq!(PRIMITIVES[2].result, Returns::Boolean);
/// ```
#[macro_export]
macro_rules! primitives {
    (@first $first:expr $(, $otherwise:expr)?) => { $first };
    (@flag pairwise) => { true };
    ($effects:ident $name:literal $($rest:tt)*) => { $crate::primitives! { enum NoIntrinsics; $effects $name $($rest)* } };
    (enum $family:ident; $(
        $effects:ident $name:literal ($rt:tt $(, $required:ident)* $(, ..$rest:ident)? $(; $($optional:ident),+)?)
        $(: $operands:ident)? $(-> $result:ident)? $([$flag:ident])? $(as $variant:ident)? $(like $shared:expr)?
        => $body:expr;
    )*) => {
        /// The intrinsics that one module declares.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(dead_code, reason = "a module may declare none")]
        pub enum $family { $($($variant,)?)* }

        pub(crate) const PRIMITIVES: &[$crate::primitives::Primitive] = &[$({
            #[allow(unused_imports, reason = "a declaration need not name them all")]
            use $crate::primitives::{Effects, Intrinsic, Operands, Returns};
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
                effects: Effects::$effects,
                operands: $crate::primitives!(@first $(Operands::$operands,)? Operands::Any),
                result: $crate::primitives!(@first $(Returns::$result,)? Returns::Any),
                is_pairwise: $crate::primitives!(@first $($crate::primitives!(@flag $flag),)? false),
                intrinsic: $crate::primitives!(
                    @first $(Some(Intrinsic::$family($family::$variant)),)? $(Some($shared),)? None::<Intrinsic>
                ),
                is_unbounded: !matches!(stringify!($rt).as_bytes(), b"_"),
                body: |rt, args| body(rt, args).map_err(|fault| rt.fail($name, fault)),
                direct,
            }
        }),*];
    };
}
