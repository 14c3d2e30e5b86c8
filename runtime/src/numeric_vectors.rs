//! The vectors of SRFI 4. One of bytes is a bytevector. Any other is a record of a built-in type, whose one field is a
//! bytevector that nothing else refers to, with the elements in little-endian order.

use crate::Value;
use crate::heap::Heap;
use crate::layout::Kind;
use crate::number::{Number, Real, operands, rust_integer_to_value};
use crate::records::FIRST_NUMERIC_ID;
use std::fmt::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    S8,
    U16,
    S16,
    U32,
    S32,
    U64,
    S64,
    F32,
    F64,
    U8,
}

/// An element, as wide as any.
#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    Integer(i128),
    Real(f64),
}

/// The type of a numeric vector's elements, and the bytevector that holds them.
#[inline]
pub fn open(value: Value) -> Option<(Element, Value)> {
    match value.kind()? {
        Kind::Bytevector => Some((Element::U8, value)),
        Kind::Record => {
            let id = value.type_of_record().as_record_type()?.checked_sub(FIRST_NUMERIC_ID)?;
            Some((*Element::WRAPPED.get(id as usize)?, value.field(0)))
        }
        _ => None,
    }
}

impl Element {
    /// Those whose vectors are records, in the order of their types.
    pub const WRAPPED: [Element; 9] = {
        use Element::*;
        [S8, U16, S16, U32, S32, U64, S64, F32, F64]
    };

    /// Its letter and width, as in `#f64(1.5)`.
    pub fn tag(self) -> &'static str {
        ["s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "u8"][self as usize]
    }

    pub fn tagged(tag: &str) -> Option<Element> {
        Element::WRAPPED.into_iter().chain([Element::U8]).find(|element| element.tag().eq_ignore_ascii_case(tag))
    }

    /// The logarithm of its size in bytes.
    #[inline]
    pub const fn size_bits(self) -> u32 {
        [0, 1, 1, 2, 2, 3, 3, 2, 3, 0][self as usize]
    }

    #[inline]
    pub const fn size(self) -> usize {
        1 << self.size_bits()
    }

    /// The least and the greatest element, if they are integers.
    #[inline]
    pub const fn range(self) -> Option<(i128, i128)> {
        let count = 1i128 << (8 * self.size());
        match self {
            Element::U8 | Element::U16 | Element::U32 | Element::U64 => Some((0, count - 1)),
            Element::S8 | Element::S16 | Element::S32 | Element::S64 => Some((-count / 2, count / 2 - 1)),
            Element::F32 | Element::F64 => None,
        }
    }

    /// What its vectors hold, for messages.
    pub fn description(self) -> String {
        self.range().map_or("a real number".into(), |(least, most)| format!("an exact integer from {least} to {most}"))
    }

    /// It must be one of [`Element::WRAPPED`].
    #[inline]
    pub const fn record_type(self) -> Value {
        Value::record_type(FIRST_NUMERIC_ID + self as u32, 1)
    }

    /// The vector whose elements are in the new bytevector `bytes`.
    pub fn wrap(self, heap: &mut Heap, bytes: Value) -> Value {
        if self == Element::U8 { bytes } else { heap.record(self.record_type(), &[bytes]) }
    }

    pub fn vector(self, heap: &mut Heap, bytes: &[u8]) -> Value {
        let bytes = heap.bytevector_with(bytes.len(), |to| to.copy_from_slice(bytes));
        self.wrap(heap, bytes)
    }

    /// `number` as an element, if it can be one.
    pub fn scalar(self, number: &Number) -> Option<Scalar> {
        match (number, self.range()) {
            (Number::Real(real), None) => Some(Scalar::Real(real.to_f64())),
            (Number::Real(Real::Integer(n)), Some(_)) => self.integer(n.try_into().ok()?),
            _ => None,
        }
    }

    #[inline]
    pub fn integer(self, n: i128) -> Option<Scalar> {
        match self.range() {
            Some((least, most)) => (least..=most).contains(&n).then_some(Scalar::Integer(n)),
            None => Some(Scalar::Real(n as f64)),
        }
    }

    /// The same as [`Element::scalar`], for any value.
    #[inline]
    pub fn scalar_of(self, value: Value) -> Option<Scalar> {
        match (value.as_fixnum(), value.as_flonum()) {
            (Some(n), _) => self.integer(n.into()),
            (_, Some(x)) => self.range().is_none().then_some(Scalar::Real(x)),
            _ => self.scalar(&operands::number(value).ok()?),
        }
    }

    /// `bytes` has the size of one element.
    #[inline]
    pub fn store(self, scalar: Scalar, bytes: &mut [u8]) {
        let bits = match scalar {
            Scalar::Integer(n) => n as u64,
            Scalar::Real(x) if self == Element::F32 => (x as f32).to_bits().into(),
            Scalar::Real(x) => x.to_bits(),
        };
        bytes.copy_from_slice(&bits.to_le_bytes()[..self.size()]);
    }

    #[inline]
    pub fn load(self, bytes: &[u8]) -> Scalar {
        let mut word = [0; 8];
        word[..self.size()].copy_from_slice(bytes);
        let (bits, unused) = (u64::from_le_bytes(word), 64 - 8 * self.size());
        match self.range() {
            Some((0, _)) => Scalar::Integer(bits.into()),
            Some(_) => Scalar::Integer(((bits << unused) as i64 >> unused).into()),
            None if self == Element::F32 => Scalar::Real(f32::from_bits(bits as u32).into()),
            None => Scalar::Real(f64::from_bits(bits)),
        }
    }

    pub fn scalars(self, bytes: &[u8]) -> impl ExactSizeIterator<Item = Scalar> + DoubleEndedIterator {
        bytes.chunks_exact(self.size()).map(move |bytes| self.load(bytes))
    }

    pub fn write(self, out: &mut impl Write, bytes: &[u8]) -> fmt::Result {
        write!(out, "#{}(", self.tag())?;
        for (index, scalar) in self.scalars(bytes).enumerate() {
            out.write_str(if index > 0 { " " } else { "" })?;
            match scalar {
                Scalar::Integer(n) => write!(out, "{n}"),
                Scalar::Real(x) => write!(out, "{}", Number::Real(Real::Flonum(x))),
            }?;
        }
        out.write_char(')')
    }
}

impl Scalar {
    /// It takes three words at most.
    #[inline]
    pub fn to_value(self, heap: &mut Heap) -> Value {
        match self {
            Scalar::Integer(n) => {
                i64::try_from(n).ok().and_then(Value::try_fixnum).unwrap_or_else(|| rust_integer_to_value(heap, n))
            }
            Scalar::Real(x) => heap.flonum(x),
        }
    }

    /// The bits by which it is compared and hashed. All NaNs are one, as among flonums.
    pub fn key(self) -> u64 {
        match self {
            Scalar::Integer(n) => n as u64,
            Scalar::Real(x) => if x.is_nan() { f64::NAN } else { x }.to_bits(),
        }
    }
}
