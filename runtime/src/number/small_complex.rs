//! Complex numbers whose parts each fit in a machine word, and so need nothing of the tower.

use super::box_double_word;
use super::operands::nearest_double;
use crate::Value;
use crate::heap::Heap;
use crate::layout::Kind;
use num_complex::{Complex, Complex64};

/// It has room for a sum of products of fixnums.
pub type Gaussian = Complex<i128>;

#[inline(always)]
fn with_parts<T>(z: Value, part: impl Fn(Value) -> Option<T>) -> Option<Complex<T>> {
    z.is(Kind::Complex).then(|| Some(Complex::new(part(z.field(0))?, part(z.field(1))?)))?
}

#[inline]
pub fn inexact_complex(z: Value) -> Option<Complex64> {
    with_parts(z, Value::as_flonum)
}

/// The same, or the nearest to an exact number that is not real.
#[inline]
pub fn nearest_complex(z: Value) -> Option<Complex64> {
    with_parts(z, nearest_double)
}

/// A fixnum, or a number whose parts are.
#[inline]
pub fn gaussian(z: Value) -> Option<Gaussian> {
    let part = |n: Value| n.as_fixnum().map(i128::from);
    part(z).map(Gaussian::from).or_else(|| with_parts(z, part))
}

#[inline]
pub fn box_complex(heap: &mut Heap, z: Complex64) -> Value {
    let parts = [heap.flonum(z.re), heap.flonum(z.im)];
    heap.object(Kind::Complex, &parts)
}

#[inline]
pub fn box_gaussian(heap: &mut Heap, z: Gaussian) -> Value {
    let parts = [box_double_word(heap, z.re), box_double_word(heap, z.im)];
    if z.im == 0 { parts[0] } else { heap.object(Kind::Complex, &parts) }
}
