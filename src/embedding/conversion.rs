//! Conversions between Rust types and Scheme values.

use super::context::{Context, Value};
use super::error::Result;
use tracejit_runtime::heap::Heap;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::number::{Real, rust_integer_to_value};
use tracejit_runtime::primitives::arguments::{bytevector, text};
use tracejit_runtime::{Value as Raw, list};

/// A Rust type that can be given to Scheme. Data is copied.
///
/// | Rust | Scheme |
/// |---|---|
/// | `()` | the unspecified value |
/// | `bool`, `char` | boolean, character |
/// | integer types, `f64` | exact integer, inexact real |
/// | `&str`, `String` | string |
/// | `&[u8]` | bytevector |
/// | `Vec<T>` | list |
/// | `Option<T>` | `#f` for `None` |
/// | `Result<T>` | `Err` is raised |
/// | [`Value`] | itself |
pub trait IntoScheme {
    /// Makes the Scheme value.
    fn into_scheme(self, context: &mut Context) -> Result<Value>;
}

/// A Rust type that can be taken from Scheme. A value of another type, or out of range, is an error.
///
/// | Rust | accepts |
/// |---|---|
/// | `()`, [`Value`] | anything |
/// | `bool` | anything; only `#f` is `false` |
/// | `char`, `String` | a character, a string |
/// | integer types | an exact integer |
/// | `f64` | a real number |
/// | `Box<[u8]>` | a bytevector |
/// | `Vec<T>` | a proper list or a vector |
/// | `Option<T>` | `#f` for `None`, or what `T` accepts |
///
/// A type of your own converts by way of these:
///
/// ```
/// use tracejit::{Context, Engine, FromScheme, Result, Value};
///
/// struct Celsius(f64);
///
/// impl FromScheme for Celsius {
///     fn from_scheme(value: &Value, context: &mut Context) -> Result<Celsius> {
///         f64::from_scheme(value, context).map(Celsius)
///     }
/// }
///
/// assert_eq!(Engine::new()?.eval::<Celsius>("(/ 43 2)")?.0, 21.5);
/// # Ok::<(), tracejit::Error>(())
/// ```
pub trait FromScheme: Sized {
    /// Reads the Scheme value.
    fn from_scheme(value: &Value, context: &mut Context) -> Result<Self>;
}

/// The arguments of a call: a tuple of up to eight [`IntoScheme`] values, or a `Vec` of any number.
pub trait Arguments {
    /// Converts each argument.
    fn into_values(self, context: &mut Context) -> Result<Vec<Value>>;
}

impl Context<'_> {
    /// Roots what `make` allocates, which is `count` items of `size` bytes.
    fn allocate(&mut self, count: usize, size: usize, make: impl FnOnce(&mut Heap) -> Raw) -> Result<Value> {
        self.reserve(count, size)?;
        let made = make(&mut self.vm.runtime_mut().heap);
        Ok(self.root(made))
    }

    /// What `read` makes of `value`, or else an error that expects `what`.
    fn read<T>(&self, value: &Value, what: &str, read: impl FnOnce(Raw) -> Option<T>) -> Result<T> {
        let raw = self.open(value)?;
        read(raw).ok_or_else(|| self.expected(what, raw))
    }
}

impl IntoScheme for Value {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        context.open(&self).map(|_| self)
    }
}

impl IntoScheme for &Value {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        self.clone().into_scheme(context)
    }
}

impl FromScheme for Value {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<Value> {
        value.into_scheme(context)
    }
}

impl IntoScheme for () {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        Ok(context.root(Raw::UNSPECIFIED))
    }
}

impl FromScheme for () {
    fn from_scheme(_: &Value, _: &mut Context) -> Result<()> {
        Ok(())
    }
}

impl IntoScheme for bool {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        Ok(context.root(Raw::boolean(self)))
    }
}

impl FromScheme for bool {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<bool> {
        context.open(value).map(Raw::is_true)
    }
}

impl IntoScheme for char {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        Ok(context.root(Raw::char(self)))
    }
}

impl FromScheme for char {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<char> {
        context.read(value, "a character", Raw::as_char)
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl IntoScheme for $integer {
            fn into_scheme(self, context: &mut Context) -> Result<Value> {
                context.allocate(1, size_of::<Self>(), |heap| rust_integer_to_value(heap, self))
            }
        }

        impl FromScheme for $integer {
            fn from_scheme(value: &Value, context: &mut Context) -> Result<Self> {
                let what = concat!("an exact integer that fits in ", stringify!($integer));
                context.read(value, what, |raw| raw.with_integer(|integer| integer.try_into().ok())?)
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl IntoScheme for f64 {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        context.allocate(1, size_of::<f64>(), |heap| heap.flonum(self))
    }
}

impl FromScheme for f64 {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<f64> {
        context.read(value, "a real number", |raw| Some(Real::from_value(raw)?.to_f64()))
    }
}

impl IntoScheme for &str {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        context.allocate(self.chars().count(), size_of::<char>(), |heap| heap.string(self))
    }
}

impl IntoScheme for String {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        self.as_str().into_scheme(context)
    }
}

impl FromScheme for String {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<String> {
        context.read(value, "a string", |raw| text(raw).ok())
    }
}

impl IntoScheme for &[u8] {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        context.allocate(self.len(), 1, |heap| heap.bytevector_with(self.len(), |to| to.copy_from_slice(self)))
    }
}

impl FromScheme for Box<[u8]> {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<Box<[u8]>> {
        context.read(value, "a bytevector", |raw| bytevector(raw).ok().map(Box::from))
    }
}

impl<T: IntoScheme> IntoScheme for Vec<T> {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        let items = self.into_values(context)?;
        context.reserve(items.len(), size_of::<[Raw; 2]>())?;
        let items = context.open_all(&items)?;
        let list = context.vm.runtime_mut().heap.list(&items);
        Ok(context.root(list))
    }
}

impl<T: FromScheme> FromScheme for Vec<T> {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<Vec<T>> {
        let elements =
            |raw: Raw| if raw.is(Kind::Vector) { Some(raw.elements().to_vec()) } else { list::to_vec(raw).ok() };
        let items = context.read(value, "a proper list or a vector", elements)?;
        // All are rooted first, since converting one may collect.
        let items: Vec<Value> = items.into_iter().map(|item| context.root(item)).collect();
        items.iter().map(|item| T::from_scheme(item, context)).collect()
    }
}

impl<T: IntoScheme> IntoScheme for Option<T> {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        match self {
            Some(inner) => inner.into_scheme(context),
            None => false.into_scheme(context),
        }
    }
}

impl<T: FromScheme> FromScheme for Option<T> {
    fn from_scheme(value: &Value, context: &mut Context) -> Result<Option<T>> {
        bool::from_scheme(value, context)?.then(|| T::from_scheme(value, context)).transpose()
    }
}

impl<T: IntoScheme> IntoScheme for Result<T> {
    fn into_scheme(self, context: &mut Context) -> Result<Value> {
        self?.into_scheme(context)
    }
}

impl<T: IntoScheme> Arguments for Vec<T> {
    fn into_values(self, context: &mut Context) -> Result<Vec<Value>> {
        self.into_iter().map(|item| item.into_scheme(context)).collect()
    }
}

impl Arguments for () {
    fn into_values(self, _: &mut Context) -> Result<Vec<Value>> {
        Ok(Vec::new())
    }
}

/// Implements [`Arguments`] for the tuple of these types and for each shorter one.
macro_rules! tuples {
    () => {};
    ($first:ident $first_type:ident $($name:ident $type:ident)*) => {
        impl<$first_type: IntoScheme, $($type: IntoScheme),*> Arguments for ($first_type, $($type),*) {
            fn into_values(self, context: &mut Context) -> Result<Vec<Value>> {
                let ($first, $($name),*) = self;
                Ok(vec![$first.into_scheme(context)?, $($name.into_scheme(context)?),*])
            }
        }
        tuples!($($name $type)*);
    };
}

tuples!(a A b B c C d D e E f F g G h H);
