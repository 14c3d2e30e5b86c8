//! Arithmetic on inexact complex numbers.

use super::numbers::Arithmetic;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::Ref;

impl Recorder<'_, '_> {
    pub(super) fn complex_part(&mut self, z: Traced, word: usize) -> Option<Ref> {
        let z = self.check_kind(z, Kind::Complex)?;
        Some(self.immutable(z, word).ir)
    }

    pub(super) fn make_rectangular(&mut self, [re, im]: [Traced; 2]) -> Option<Ref> {
        if !re.now.is_flonum() || !im.now.is_flonum() {
            return None;
        }
        self.check_tag(re);
        self.check_tag(im);
        Some(self.object(Kind::Complex, &[re.ir, im.ir]))
    }

    fn parts(&mut self, z: Traced) -> Option<[Ref; 2]> {
        self.check_kind(z, Kind::Complex)?;
        let [re, im] = [1, 2].map(|word| self.immutable(z, word));
        Some([self.unbox(re)?, self.unbox(im)?])
    }

    pub(super) fn on_complex(&mut self, op: Arithmetic, z: Traced, w: Traced) -> Option<Ref> {
        if op == Arithmetic::Multiply && !is_plain_product(z.now, w.now) {
            return None;
        }
        let ([a, b], [c, d]) = (self.parts(z)?, self.parts(w)?);
        let parts = match op {
            Arithmetic::Add => [(FAdd, a, c), (FAdd, b, d)],
            Arithmetic::Subtract => [(FSub, a, c), (FSub, b, d)],
            Arithmetic::Multiply => {
                let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.out.binary(FMul, x, y));
                [(FSub, ac, bd), (FAdd, ad, bc)]
            }
        };
        let [re, im] = parts.map(|(op, x, y)| self.out.binary(op, x, y));
        if op == Arithmetic::Multiply {
            // Only a finite number less itself is not NaN, and this test needs no constants.
            let sum = self.out.binary(FAdd, re, im);
            let difference = self.out.binary(FSub, sum, sum);
            let is_finite = self.out.binary(FEq, difference, difference);
            self.check(is_finite, true);
        }
        let parts = [re, im].map(|real| self.flonum(real));
        Some(self.object(Kind::Complex, &parts))
    }
}

/// Whether the parts of the plain formula have a finite sum. If either is not finite, the runtime computes another.
fn is_plain_product(z: Value, w: Value) -> bool {
    let [[a, b], [c, d]] = [z, w].map(|z| [0, 1].map(|part| z.field(part).as_flonum().unwrap_or(f64::NAN)));
    ((a * c - b * d) + (a * d + b * c)).is_finite()
}

pub(super) fn is_inexact_complex(z: Value) -> bool {
    z.is(Kind::Complex) && z.field(0).is_flonum() && z.field(1).is_flonum()
}
