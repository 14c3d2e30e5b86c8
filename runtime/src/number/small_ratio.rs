//! Fractions of fixnums. One operation on them cannot overflow 128 bits, so they need no bignums.

use super::box_double_word;
use crate::Value;
use crate::heap::Heap;
use crate::layout::Kind;
use dashu_base::{FloatEncoding, Gcd};

/// The denominator is positive. The terms need not be lowest.
#[derive(Clone, Copy)]
pub struct SmallRatio {
    numerator: i128,
    denominator: i128,
}

impl SmallRatio {
    /// Exactly `x`, unless that is very large or small.
    pub fn from_double(x: f64) -> Option<SmallRatio> {
        let (mantissa, exponent) = x.decode().ok().filter(|&(mantissa, _)| mantissa != 0)?;
        let zeros = mantissa.trailing_zeros();
        let places =
            u32::try_from(-i32::from(exponent) - zeros as i32).ok().filter(|&places| places < i64::BITS - 1)?;
        Some(SmallRatio { numerator: (mantissa >> zeros).into(), denominator: 1 << places })
    }

    #[inline]
    pub fn from_value(value: Value) -> Option<SmallRatio> {
        let parts = if value.is(Kind::Ratio) { [value.field(0), value.field(1)] } else { [value, Value::fixnum(1)] };
        Some(SmallRatio { numerator: parts[0].as_fixnum()?.into(), denominator: parts[1].as_fixnum()?.into() })
    }

    #[inline]
    pub fn plus(self, other: SmallRatio) -> SmallRatio {
        let numerator = self.numerator * other.denominator + other.numerator * self.denominator;
        SmallRatio { numerator, denominator: self.denominator * other.denominator }
    }

    #[inline]
    pub fn minus(self, other: SmallRatio) -> SmallRatio {
        self.plus(SmallRatio { numerator: -other.numerator, ..other })
    }

    #[inline]
    pub fn times(self, other: SmallRatio) -> SmallRatio {
        SmallRatio { numerator: self.numerator * other.numerator, denominator: self.denominator * other.denominator }
    }

    /// `other` must not be zero.
    #[inline]
    pub fn over(self, other: SmallRatio) -> SmallRatio {
        let numerator = other.denominator * other.numerator.signum();
        self.times(SmallRatio { numerator, denominator: other.numerator.abs() })
    }

    #[inline]
    pub fn compare(self, other: SmallRatio) -> std::cmp::Ordering {
        self.minus(other).numerator.cmp(&0)
    }

    pub fn to_value(self, heap: &mut Heap) -> Value {
        let terms = [self.numerator, self.denominator];
        let lowest = match terms.map(i64::try_from) {
            [_, Ok(1)] => terms,
            [Ok(m), Ok(n)] => {
                let divisor = m.unsigned_abs().gcd(n as u64) as i64;
                [m, n].map(|term| (term / divisor).into())
            }
            _ => {
                let divisor = terms[0].unsigned_abs().gcd(terms[1] as u128) as i128;
                terms.map(|term| term / divisor)
            }
        };
        let parts = lowest.map(|term| box_double_word(heap, term));
        if lowest[1] == 1 { parts[0] } else { heap.object(Kind::Ratio, &parts) }
    }
}
